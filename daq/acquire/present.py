"""The newest value of every channel, for decisions that cannot wait for the database."""

import math
from functools import cache

import numpy as np

from calc.quantities.arrays import Floats
from daq.acquire.file_lines import FileLines
from daq.site.barns import Barn, Fan
from daq.site.channels import CONCENTRATION, FLOW, SPEED, STATIC_PRESSURE, Role, interpret
from daq.site.inputs import Constant, Input
from daq.site.instruments import UNDESCRIBED, FormulaChannel, Place, Source
from daq.site.model import Site
from daq.store.records import Readings, ValveVisit, VisitState
from drivers.clock import Clock
from drivers.device import SourceSettings
from drivers.files.settings import VALVE_CHANNEL, FileSettings
from drivers.files.valves import valve_of
from drivers.readings import NO_FLAGS, UNUSABLE, Sample
from drivers.settings import ChannelSettings, SettingError

_FRESH_S = 150.0


class Present:
    def __init__(self, site: Site, clock: Clock) -> None:
        self._site = site
        self._clock = clock
        self._meaning = cache(lambda name, label: interpret(name, self._settings(name), label))
        self._newest: dict[str, Sample] = {}
        self._of_device: dict[str, dict[str, Sample]] = {}
        self._changed_s: dict[str, float] = {}
        self._usable_s: dict[str, float] = {}
        self._started_s = clock.monotonic_s()
        self._at_line: dict[str, dict[str, float]] = {}
        self._files = {
            name for name, each in site.devices.items() if isinstance(each, FileSettings)
        }
        self._file_lines = {
            cycle.analyser: FileLines(site, name)
            for name, cycle in site.cycles.items()
            if cycle.analyser in self._files & site.live_devices.keys() and not cycle.multiplexer
        }
        self.heard_s: dict[str, float] = {}
        """By device, on the monotonic clock."""

        self.visits: dict[str, ValveVisit] = {}
        """The latest of each cycle."""

    def adopt(self, site: Site) -> None:
        """One with the same devices and cycles."""
        self._site = site
        self._meaning.cache_clear()
        for lines in self._file_lines.values():
            lines.adopt(site)

    def note(self, readings: Readings) -> None:
        now_s, device = self._clock.monotonic_s(), readings.device
        newest = self._of_device.setdefault(device, {})
        for sample in readings.batch.samples:
            channel = f"{device}.{sample.channel.name}"
            self.heard_s[device] = now_s
            if device in self._files and self._is_history(channel, sample):
                if channel not in newest:  # it shows that there is such a channel, and no more
                    blank = sample._replace(time_s=0.0, value=None, flags=NO_FLAGS)
                    self._newest[channel] = newest[channel] = blank
                continue
            if channel not in newest or newest[channel].value != sample.value:
                self._changed_s[channel] = now_s
            self._newest[channel] = newest[channel] = sample
            if sample.value is not None and not (sample.flags and sample.flags & UNUSABLE):
                self._usable_s[channel] = now_s
            if device in self._file_lines:
                self._note_on_line(device, channel, sample.time_s)

    def _is_history(self, channel: str, sample: Sample) -> bool:
        """A file may hold a backlog, and files come in any order."""
        held, patience_s = self._newest.get(channel), self._patience_s(channel)
        if held and sample.time_s < held.time_s and self._stands(channel, held, patience_s):
            return True
        return not self._stands(channel, sample, patience_s)

    def _note_on_line(self, device: str, channel: str, time_s: float) -> None:
        lines = self._file_lines[device]
        if channel == f"{device}.{VALVE_CHANNEL}":
            name = self._newest[channel].value
            valve = valve_of(name) if isinstance(name, str) else self.raw(channel)
            lines.note(VALVE_CHANNEL, time_s, valve)
        for gas, own in self._site.gas_channels(device).items():
            if own == channel:
                lines.note(gas, time_s, self.si(channel, CONCENTRATION))

    def note_visit(self, visit: ValveVisit) -> None:
        self.visits[visit.cycle] = visit
        gases = self._site.gas_channels(self._site.cycles[visit.cycle].analyser)
        if visit.state in (VisitState.COMPLETE, VisitState.HELD):
            self._at_line[visit.line] = {gas: self.si(c, CONCENTRATION) for gas, c in gases.items()}
        elif visit.state is VisitState.MANUAL and "CO2" in gases:
            # It may be span gas, but an animal's air is worth a false alarm.
            self._at_line.setdefault(visit.line, {})["CO2"] = self.si(gases["CO2"], CONCENTRATION)

    def gas_at(self, place: Place, gas: str) -> float:
        """As a mole fraction; for a line, at the end of its last visit. NaN if it is not known."""
        if place.device in self._file_lines:
            return self._file_lines[place.device].gas_at(place.name, gas)
        if place.cycle:
            return self._at_line.get(place.name, {}).get(gas, math.nan)
        channel = self._site.gas_channels(place.device).get(gas)
        return self.si(channel, CONCENTRATION) if channel else math.nan

    def ventilation_m3_per_s(self, source: Source) -> float:
        def value(given: Input | None, role: Role) -> Floats:
            return np.array(
                [given.si if isinstance(given, Constant) else self.si(str(given), role)]
            )

        total = 0.0
        for flow, _ in source.streams():
            if isinstance(flow, Fan) and isinstance(source, Barn):
                state = flow.turning(value(*source.switch_of(flow))), value(flow.speed, SPEED)
                curve = flow.curves.at(self._site.local(self._clock.now_s()))
                total += curve.flow_of(value(source.pressure_across_fans, STATIC_PRESSURE), *state)[
                    0
                ]
            elif not isinstance(flow, Fan):
                total += value(flow, FLOW)[0]
        return float(total) if any(source.streams()) else math.nan

    def of_device(self, device: str) -> list[Sample]:
        return list(self._of_device.get(device, {}).values())

    def unchanged_for_s(self, channel: str) -> float:
        leaves = self._site.measured_channels(channel)
        now_s = self._clock.monotonic_s()
        return now_s - max((self._changed_s.get(leaf, now_s) for leaf in leaves), default=now_s)

    def unusable_for_s(self, channel: str) -> float:
        """Beyond the time that its next reading is due."""
        since_s = self._usable_s.get(channel, self._started_s)
        return self._clock.monotonic_s() - since_s - self.interval_s(channel)

    def interval_s(self, channel: str) -> float:
        """How long one of its readings usually stands."""
        return self._interval_s(channel, self._newest.get(channel))

    def _interval_s(self, channel: str, sample: Sample | None) -> float:
        device = self._site.devices.get(channel.partition(".")[0])
        every_s = device.every_s if isinstance(device, SourceSettings) else 0.0
        return max(sample.channel.average_s if sample else 0.0, every_s)

    def sample(self, channel: str) -> Sample | None:
        return self._newest.get(channel)

    def si(self, channel: str, role: Role) -> float:
        """NaN if it is absent, stale, marked bad, or out of range."""
        sample = self._newest.get(channel)
        try:
            meaning = self._meaning(channel, sample.channel.unit if sample else "")
            value = self.raw(channel)
            si = meaning.unit_as(role).to_si(value)
        except SettingError:
            return math.nan
        (low, high), checked = (meaning.limits, value) if meaning.limits else (role.limits_si, si)
        return si if low <= checked <= high else math.nan

    def fresh_si(self, channel: str, role: Role) -> float:
        """For letting gas flow: a file's row must be as fresh as a live reading."""
        for leaf in self._site.measured_channels(channel):
            if (sample := self._newest.get(leaf)) and not self._stands(leaf, sample, _FRESH_S):
                return math.nan
        return self.si(channel, role)

    def raw(self, channel: str) -> float:
        """In its own unit, whatever its range."""
        settings = self._settings(channel)
        if isinstance(settings, FormulaChannel):
            inputs = np.array([self.raw(name) for name in settings.expression.channels])
            return float(settings.expression(*inputs)) if np.isfinite(inputs).all() else math.nan
        sample = self._newest.get(channel)
        if sample is None or not isinstance(sample.value, float) or sample.flags & UNUSABLE:
            return math.nan
        stands = self._stands(channel, sample, self._patience_s(channel))
        return sample.value if stands else math.nan

    def _stands(self, channel: str, sample: Sample, patience_s: float) -> bool:
        age_s = abs(self._clock.now_s() - sample.time_s)
        return age_s <= patience_s + self._interval_s(channel, sample)

    def _patience_s(self, channel: str) -> float:
        """A file's rows come late and seldom, so each stands until its device counts as silent."""
        is_file = channel.partition(".")[0] in self._files
        return max(_FRESH_S, self._site.alarms.silent_after_s * is_file)

    def _settings(self, channel: str) -> ChannelSettings:
        return self._site.channel(channel) or UNDESCRIBED
