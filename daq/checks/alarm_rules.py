"""What counts as an alarm. Each rule looks at the present, and says whether all is well."""

import math
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import NamedTuple

from daq.acquire.acquisition import Acquisition
from daq.site import channels
from daq.site.alerts import Rule
from daq.site.channels import Role
from daq.site.instruments import Source
from daq.site.model import Site
from daq.store.delivery.writer import Writer
from daq.store.journal import HeadCount, Progress, RecoveryTest, Trial
from daq.store.records import UNSET_BEFORE_S
from daq.store.schema import DAY_S
from daq.store.snapshot import Snapshot
from drivers.device import SourceSettings
from drivers.readings import NO_FLAGS, UNUSABLE, Flag

_LEAST_AIR_CHANGES_PER_H = 1.0
_LOSS_STANDS_S = 3600.0
_ANALYSER_FLAGS = UNUSABLE | Flag.NOT_CALCULATED | Flag.DEVICE_WARNING | Flag.OPERATING_FAULT
_NEVER_STILL = (channels.TEMPERATURE, channels.HUMIDITY, channels.FLOW, channels.CONCENTRATION)


class Check(NamedTuple):
    rule: Rule
    source: str
    is_bad: bool | None
    """None where it cannot be told, or within the hysteresis: the alarm then stays as it is."""

    message: str
    is_certain: bool = False
    """It cannot pass by itself, so the alarm need not wait."""


@dataclass(frozen=True)
class Ledger:
    """What the rules need from the database, which is read now and then."""

    occupied: frozenset[str]
    last_tested_s: dict[str, float]

    @classmethod
    def read(cls, site: Site, data: Snapshot, now_s: float) -> "Ledger":
        first_s, _ = data.extent(data.channel_names[:1]) or (now_s, now_s)
        tests = (test for test in data.entries(RecoveryTest) if test.state is Progress.DONE)
        heads = {c.source: c.animals for c in data.entries(HeadCount) if c.start_s <= now_s}
        trials = (trial for trial in data.entries(Trial) if trial.overlaps(now_s, now_s + 1))
        return cls(
            frozenset([*filter(heads.get, heads), *(trial.source for trial in trials)]),
            dict.fromkeys(site.chambers, first_s) | {test.source: test.start_s for test in tests},
        )


class Rules:
    def __init__(
        self,
        site: Site,
        acquisition: Acquisition,
        writer: Writer,
        backup_trouble: Callable[[], str | None],
    ) -> None:
        self._writer, self._backup_trouble = writer, backup_trouble
        self._lost_samples, self._lost_s = 0, -math.inf
        self._acquisition = acquisition
        self._present = acquisition.present
        self._started_s = acquisition.clock.monotonic_s()
        self.adopt(site)

    def adopt(self, site: Site) -> None:
        self._site, self._limits = site, site.alarms
        self._roles: dict[str, Role] = {
            channel: channels.CONCENTRATION
            for device in site.live_devices
            for channel in site.gas_channels(device).values()
        }
        for source in site.sources.values():
            self._roles |= {channel: role for _, channel, role in source.named_channels()}
        self._measured = sorted({leaf for c in self._roles for leaf in site.measured_channels(c)})

    def checks(self, ledger: Ledger) -> Iterator[Check]:
        yield from self._devices()
        yield from self._channels()
        for name, source in self._site.sources.items():
            if name in self._site.closed_chambers:
                continue
            has_animal = name in ledger.occupied or "animals" in source.model_fields_set
            yield from self._air(name, source, has_animal)
            yield from self._ventilation(name, source, has_animal)
        now_s = self._acquisition.clock.now_s()
        # A finished study's files call for no test.
        for name, tested_s in ledger.last_tested_s.items() if self._site.live_devices else ():
            message = f"no recovery test for {(now_s - tested_s) / DAY_S:.0f} days"
            yield Check(
                "recovery_overdue", name, now_s - tested_s > self._limits.recovery_every_s, message
            )
        yield from self._storage()

    def _storage(self) -> Iterator[Check]:
        name, writer, free_mb = self._site.name, self._writer, math.nan
        with suppress(OSError):
            free_mb = shutil.disk_usage(self._site.database.parent).free / 1e6
        is_full = self._beyond(free_mb, self._limits.least_disk_mb, math.inf)
        yield Check("disk", name, is_full, f"{free_mb:.0f} MB are free")
        trouble = writer.loss or writer.trouble
        yield Check("database", name, bool(trouble), str(trouble), is_certain=bool(writer.loss))
        trouble = self._backup_trouble()
        yield Check("backup", name, bool(trouble), str(trouble), is_certain=bool(trouble))
        clock = self._acquisition.clock
        if writer.backlog.lost_samples > self._lost_samples:
            self._lost_samples, self._lost_s = writer.backlog.lost_samples, clock.monotonic_s()
        is_recent = clock.monotonic_s() - self._lost_s < self._limits.delay_s + _LOSS_STANDS_S
        yield Check("overflow", name, is_recent, f"{self._lost_samples} samples had no room")
        yield Check(
            "clock", name, clock.now_s() < UNSET_BEFORE_S, "this computer's clock is not set"
        )

    def _devices(self) -> Iterator[Check]:
        now_s = self._acquisition.clock.monotonic_s()
        for name, supervisor in self._acquisition.supervisors.items():
            settings, samples = self._site.devices[name], self._present.of_device(name)
            quiet_s = now_s - self._present.heard_s.get(name, self._started_s)
            every_s = settings.every_s if isinstance(settings, SourceSettings) else 0.0
            usual_s = max([every_s, *(sample.channel.average_s for sample in samples)])
            flags = reduce(or_, {sample.flags for sample in samples}, NO_FLAGS)
            is_quiet = isinstance(settings, SourceSettings) and bool(
                samples or settings.declared_channels()
            )
            is_quiet &= quiet_s > self._limits.silent_after_s + usual_s
            cause = supervisor.fault or f"no reading for {quiet_s / 60:.0f} min"
            yield Check("silent", name, bool(supervisor.fault) or is_quiet, cause)
            yield from self._sensors(name, is_heard=not (supervisor.fault or is_quiet))
            yield Check(
                "clock", name, Flag.CLOCK in flags, "its clock differs from this computer's"
            )
            change = self._acquisition.identities.verdicts[name].message
            yield Check("serial_number", name, bool(change), change, is_certain=bool(change))
            if self._site.gas_channels(name):
                flags &= _ANALYSER_FLAGS
                names = ", ".join(sorted(str(flag.name).lower() for flag in flags))
                yield Check("analyser_flag", name, bool(flags), names)

    def _sensors(self, device: str, is_heard: bool) -> Iterator[Check]:
        """A device can answer while a sensor on it is dead."""
        for channel in self._measured:
            if channel.partition(".")[0] == device:
                dead_s = self._present.unusable_for_s(channel)
                is_dead = dead_s > self._limits.silent_after_s if is_heard else None
                yield Check("silent", channel, is_dead, f"no reading for {dead_s / 60:.0f} min")

    def _channels(self) -> Iterator[Check]:
        for channel, role in self._roles.items():
            raw = self._present.raw(channel)
            is_outside = None if math.isnan(raw) else math.isnan(self._present.si(channel, role))
            yield Check("out_of_range", channel, is_outside, f"it reads {raw:g}")
            if role in _NEVER_STILL and not math.isnan(raw):
                still_s = self._present.unchanged_for_s(channel)
                is_stuck = bool(raw) and still_s > self._limits.stuck_after_s
                yield Check(
                    "stuck", channel, is_stuck, f"it has read {raw:g} for {still_s / 60:.0f} min"
                )

    def _air(self, name: str, source: Source, has_animal: bool) -> Iterator[Check]:
        places, limits = self._site.places, self._limits
        co2 = [self._present.gas_at(places[exhaust], "CO2") for exhaust in source.exhausts]
        highest = max((each for each in co2 if not math.isnan(each)), default=math.nan)
        is_high = has_animal and self._beyond(highest, -math.inf, limits.highest_co2)
        yield Check("co2", name, is_high, f"CO2 is {1e6 * highest:.0f} ppm")
        for inlet in source.inlets:
            methane = self._present.gas_at(places[inlet], "CH4")
            is_high = self._beyond(methane, -math.inf, limits.highest_inlet_methane)
            yield Check("inlet_methane", inlet, is_high, f"CH4 is {1e6 * methane:.1f} ppm")

    def _ventilation(self, name: str, source: Source, has_animal: bool) -> Iterator[Check]:
        m3_per_s = self._present.ventilation_m3_per_s(source)
        chamber = self._site.chambers.get(name)
        now = self._site.local(self._acquisition.clock.now_s())
        volume_m3 = (chamber.volume_m3(now) if chamber else None) or math.nan
        is_needed = has_animal or chamber is None
        usual_least = _LEAST_AIR_CHANGES_PER_H * volume_m3 / 3600
        if not math.isnan(least := self._limits.least_m3_per_s.get(name, usual_least)):
            is_low = is_needed and self._beyond(m3_per_s, least, math.inf)
            yield Check("ventilation", name, is_low, f"the flow is {3600 * m3_per_s:.3g} m3/h")
        if chamber:
            per_h = 3600 * m3_per_s / volume_m3
            is_outside = has_animal and self._beyond(per_h, *self._limits.air_changes_per_h)
            yield Check("air_changes", name, is_outside, f"{per_h:.1f} air changes an hour")

    def _beyond(self, value: float, low: float, high: float) -> bool | None:
        if value < low or value > high:
            return True
        margin = self._limits.hysteresis
        if math.isfinite(high - low):  # a narrow band must keep a middle in which it clears
            margin = min(margin, (high - low) / (high + low) / 2)
        return False if low * (1 + margin) <= value <= high * (1 - margin) else None
