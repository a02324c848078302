"""From stored samples to the signals that calculations take."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import tzinfo
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from calc.accuracy import Spread
from calc.arrays import Floats, Ints
from calc.notes import Note
from calc.series import NEVER_BRIDGED_S, Series, join, merge
from calc.signal import FOREVER_S, Signal, Span, combine, spliced
from calc.units import Unit, find_unit
from calc.visits import Visit, find_visits, split_dwell, spoil_overlapping, visit_means
from daq.acquire.records import TIME_STEP_S, VisitState
from daq.errors import UserError
from daq.site.channels import CONCENTRATION, Meaning, Role, interpret
from daq.site.inputs import ByDate, Constant, Input
from daq.site.model import UNDESCRIBED, FormulaChannel, Place, Site, channel_key
from daq.store.reading import Period, Samples, Snapshot
from drivers.files.settings import VALVE_CHANNEL
from drivers.readings import UNUSABLE, Flag
from drivers.settings import SettingError

_NOTES = {
    UNUSABLE | Flag.NOT_CALCULATED: Note.BAD_READING,
    Flag.DEVICE_WARNING
    | Flag.OPERATING_FAULT
    | Flag.POWER_LOST
    | Flag.PRESSURE_LIMIT: Note.DEVICE_WARNING,
    Flag.CLOCK: Note.CLOCK,
    Flag.CONFLICT: Note.CONFLICT,
}
_STRAY_S = 31 * 86_400  # a reading further off than this is no part of the same record

_OLDEST_AIR_S = 86_400.0
_LONGEST_USUAL_VISIT_S = 600.0
KEPT = "kept"
_FATES = {
    Note.BAD_READING: "marked bad by its device",
    Note.OUT_OF_RANGE: "out of range",
    Note.DOOR: "the door was open",
    Note.RECOVERY_TEST: "in a recovery test",
    Note.EXCLUDED: "excluded by an operator",
}


class Way(Enum):
    """How a gas's readings become a signal."""

    USUAL = auto()
    SLOPED = auto()  # never in steps and never held, so that its slope is what was measured
    DWELT = auto()  # sloped, and from all of a long stay on the line, not only its end
    STEPWISE = auto()  # each reading stands until the next
    UNBROKEN = auto()  # across any gap, and past both ends


@dataclass(frozen=True)
class Fates:
    """Every reading of one gas at one place, as it is stored, and what became of it."""

    time_s: Floats
    value: Floats
    visit: Ints
    fate: NDArray[np.object_]


@dataclass(frozen=True)
class Sightings:
    """When one gas was seen at one place: an element for each visit, or each reading."""

    start_s: Floats
    end_s: Floats
    series: Series


def window_of(period: Period, max_gap_s: float | None) -> Period:
    """The time whose readings can bear on `period`."""
    margin_s = max(NEVER_BRIDGED_S, max_gap_s or 0)
    return Period(period.start_s - margin_s, period.end_s + margin_s)


class Signals:
    """A site's signals over `period`, from its readings and those near enough to bear on it.

    With `hold`, the first and last readings of the whole record are carried on a little, so that
    the newest visit has a provisional rate before its neighbours have been measured again.
    """

    def __init__(
        self, site: Site, data: Snapshot, period: Period, max_gap_s: float | None, *, hold: bool
    ) -> None:
        self._site = site
        self._data = data
        self._window = window_of(period, max_gap_s)
        self._max_gap_s = max_gap_s
        self._hold = hold
        self._stored: dict[str, list[Samples]] = {}
        self._judged: dict[tuple[str, Role | None], Series] = {}
        self._visits: dict[str, dict[str, list[Visit]]] = {}
        self._sightings: dict[Hashable, Sightings] = {}
        self._gases: dict[Hashable, Signal] = {}
        self._signals: dict[tuple[str, Role | None], Signal] = {}

    def near(self, spans: Iterable[Span]) -> list[Span]:
        """Those that can touch its readings, whose air may be older than their stamps."""
        start_s, end_s = self._window.start_s - _OLDEST_AIR_S, self._window.end_s + _OLDEST_AIR_S
        return [span for span in spans if span.start_s < end_s and span.end_s > start_s]

    def meaning(self, channel: str) -> Meaning:
        settings = self._site.channel(channel) or UNDESCRIBED
        labels = [each.channel.unit for each in self._samples(channel)]
        stated = next(filter(None, labels[::-1]), "")
        if not labels and settings.unit is None:
            settings = settings.model_copy(update={"accuracy": None, "noise": None})
        try:
            return interpret(channel, settings, stated)
        except SettingError as error:
            raise self._refusal(channel, error) from None

    def of_input(self, given: Input, role: Role, *, stepwise: bool = False) -> Signal:
        """In SI. Values by date change in steps, or else along straight lines."""
        if isinstance(given, Constant):
            return Signal.constant(given.si)
        if isinstance(given, ByDate):
            return _by_date(given, self._site.zone, stepwise)
        return self._channel(given, role)

    def of_gas(
        self, place: Place, gas: str, alongside: str, way: Way, left_out: tuple[Span, ...]
    ) -> Signal:
        """As a mole fraction, from the same readings of each visit as the gas `alongside`."""
        key = place, gas, self._site.selection(place, alongside), way, left_out
        if key not in self._gases:
            channel = self._site.gas_channels(place.device)[gas]
            series = self.sightings(place, gas, alongside, left_out).series
            accuracy = self.meaning(channel).accuracy
            if way is Way.DWELT:
                series = self._dwelt(place, gas, alongside) if place.cycle else series.at_middles()
                signal = join(series, accuracy, self._max_gap_s)
            elif way is Way.UNBROKEN:
                signal = join(series.continued_both_ways(), accuracy, np.inf)
            elif way is Way.SLOPED:
                signal = join(series.at_middles(), accuracy, self._max_gap_s)
            else:
                stepwise = way is Way.STEPWISE
                signal = self._join(
                    channel, series.each_held_until_the_next() if stepwise else series
                )
            scale = self._unit(channel, CONCENTRATION).scale
            self._gases[key] = signal.broken_by(left_out).scaled(scale)
        return self._gases[key]

    def sightings(
        self, place: Place, gas: str, alongside: str, left_out: tuple[Span, ...] = ()
    ) -> Sightings:
        selection = self._site.selection(place, alongside)
        key = place, gas, selection, left_out
        if key not in self._sightings:
            readings = self._gas_series(place, gas, left_out)
            found = Sightings(readings.time_s - readings.average_s, readings.time_s, readings)
            if place.cycle:
                visits = self._cycle_visits(place.cycle)[place.name]
                means = visit_means(readings, visits, selection)
                found = Sightings(
                    np.array([visit.start_s for visit in visits]),
                    np.array([visit.end_s for visit in visits]),
                    replace(means, time_s=means.time_s - self._site.delay_s(place)),
                )
            self._sightings[key] = found
        return self._sightings[key]

    def visits(self, place: Place) -> list[Visit]:
        return self._cycle_visits(place.cycle or "")[place.name]

    def fractions(self, place: Place, gas: str) -> Series:
        """Every reading of the place's analyser, as a mole fraction."""
        channel = self._site.gas_channels(place.device)[gas]
        readings = self._series(channel, CONCENTRATION)
        return replace(readings, value=readings.value * self._unit(channel, CONCENTRATION).scale)

    def noise_as_fraction(self, channel: str, fraction: float) -> float:
        """Of one reading of that size; zero if it is not stated."""
        noise = self.meaning(channel).accuracy.noise or Spread()
        return (
            noise.relative * abs(fraction)
            + noise.absolute * self._unit(channel, CONCENTRATION).scale
        )

    def of_hour(self, function: Callable[[Floats], Floats]) -> Signal:
        """A function of the local hour."""
        time_s = np.arange(self._window.start_s // 900 * 900, self._window.end_s + 900, 900)
        local = [self._site.local(each) for each in time_s.tolist()]
        return join(
            Series.of_instants(time_s, function(np.array([t.hour + t.minute / 60 for t in local])))
        )

    def _dwelt(self, place: Place, gas: str, alongside: str) -> Series:
        by_line = self._cycle_visits(place.cycle or "")
        lengths_s = [
            v.end_s - v.start_s for each in by_line.values() for v in each if not v.settled
        ]
        usual_s = min(float(np.median(lengths_s or [0])), _LONGEST_USUAL_VISIT_S)
        visits = [piece for visit in by_line[place.name] for piece in split_dwell(visit, usual_s)]
        means = visit_means(
            self._gas_series(place, gas, ()), visits, self._site.selection(place, alongside)
        )
        means = means.take(np.isfinite(means.value))
        return replace(means, time_s=means.time_s - self._site.delay_s(place))

    def fates(self, place: Place, gas: str, left_out: tuple[Span, ...]) -> Fates:
        judged = self._gas_series(place, gas, left_out)
        channel = self._site.gas_channels(place.device)[gas]
        stored = self._samples(channel)
        value = merge(
            *(Series.of_instants(s.time_s, self._in_present_unit(s, s.value)) for s in stored)
        ).value
        fate = np.where(np.isnan(value), "no value", "mixed with the previous line's air").astype(
            object
        )
        for note, words in _FATES.items():
            fate[judged.notes & note != 0] = words
        fate[np.isfinite(judged.value)] = KEPT
        visit = np.arange(len(value))
        if place.cycle:
            visit[:] = -1
            for number, each in enumerate(self._cycle_visits(place.cycle)[place.name]):
                inside = each.among(judged.time_s)
                chosen = self._site.selection(place, gas).choose(judged.time_s[inside], each)
                visit[inside], own = number, fate[inside]
                own[: chosen.start][own[: chosen.start] == KEPT] = "too early in its visit"
                own[chosen.stop :] = "trimmed"
                if each.spoiled:
                    own[:] = "its visit was spoiled"
        here = visit >= 0
        return Fates(judged.time_s[here], value[here], visit[here], fate[here])

    def _gas_series(self, place: Place, gas: str, left_out: tuple[Span, ...]) -> Series:
        readings = self._series(self._site.gas_channels(place.device)[gas], CONCENTRATION)
        return readings.without(left_out, self._site.delay_s(place))

    def _channel(self, channel: str, role: Role | None) -> Signal:
        """In SI for a role; without one, in the channel's own unit."""
        key = channel, role
        if key not in self._signals:
            settings = self._site.channel(channel)
            if isinstance(settings, FormulaChannel):
                signal = self._formula(channel, settings, role)
            else:
                signal = self._join(channel, self._series(channel, role))
            unit = self._unit(channel, role) if role else None
            self._signals[key] = signal.scaled(unit.scale, unit.offset) if unit else signal
        return self._signals[key]

    def _formula(self, channel: str, settings: FormulaChannel, role: Role | None) -> Signal:
        for name in settings.channels:
            if len(self._units_given(name)) > 1 and not (self._site.channel(name) or settings).unit:
                cause = f"it has had several units; give the one that {channel} expects"
                raise self._refusal(name, SettingError("unit", cause))
        limits = self._limits(channel, role)
        formulas = [*(earlier for _, earlier in settings.until), settings.expression]
        parts = [
            combine(each, [self._channel(name, None) for name in each.channels], limits)
            for each in formulas
        ]
        changes_s = [time.replace(tzinfo=self._site.zone).timestamp() for time, _ in settings.until]
        return spliced(parts, changes_s).with_errors(self.meaning(channel).accuracy)

    def _join(self, channel: str, series: Series) -> Signal:
        def is_all_of_it(outside: Period) -> bool:
            return self._hold and self._data.extent([channel], outside) is None

        start_s, end_s = self._window
        return join(
            series,
            self.meaning(channel).accuracy,
            self._max_gap_s,
            hold_first=is_all_of_it(Period(start_s - _STRAY_S, start_s)),
            hold_last=is_all_of_it(Period(end_s, end_s + _STRAY_S)),
        )

    def _series(self, channel: str, role: Role | None) -> Series:
        if (channel, role) in self._judged:
            return self._judged[channel, role]
        parts = []
        for stored in self._samples(channel):
            notes = np.zeros_like(stored.flags)
            for flags, note in _NOTES.items():
                notes |= (stored.flags & int(flags) != 0) * int(note)
            value = np.where(stored.flags & int(UNUSABLE | Flag.MIXED), np.nan, stored.value)
            value = self._in_present_unit(stored, value)
            average_s = np.full_like(value, stored.channel.average_s)
            series = Series(stored.time_s, value, notes, average_s, np.ones_like(value))
            parts.append(series.within(*self._limits(channel, role)))
        return self._judged.setdefault((channel, role), merge(*parts))

    def _in_present_unit(self, stored: Samples, value: Floats) -> Floats:
        """A swapped sensor leaves earlier samples in another unit."""
        channel, label = stored.channel.name, stored.channel.unit
        present = self.meaning(channel).unit
        settings = self._site.channel(channel) or UNDESCRIBED
        was, now = find_unit(label), find_unit(present)
        is_relabelled = settings.unit is not None and self._site.is_labelled_by_device(channel)
        is_relabelled &= was is None or len(self._units_given(channel)) == 1
        if label in ("", present) or is_relabelled or not len(value):
            return value
        if was is None or now is None or was.kind != now.kind:
            cause = f'stored samples are in "{label}", which cannot be converted to "{present}"'
            raise self._refusal(channel, SettingError("unit", f"{cause}; give it another name"))
        return now.from_si(was.to_si(value))

    def _units_given(self, channel: str) -> set[Unit]:
        return set(filter(None, (find_unit(each.channel.unit) for each in self._samples(channel))))

    def _limits(self, channel: str, role: Role | None) -> tuple[float, float]:
        """In the channel's own unit."""
        if limits := self.meaning(channel).limits:
            return limits
        if role is None:
            return -np.inf, np.inf
        unit = self._unit(channel, role)
        return unit.from_si(role.limits_si[0]), unit.from_si(role.limits_si[1])

    def _unit(self, channel: str, role: Role) -> Unit:
        meaning = self.meaning(channel)
        if not (meaning.unit or self._samples(channel)):
            return Unit("", role.kinds[0], 1.0)  # nothing is stored, so nothing is converted
        try:
            return meaning.unit_as(role)
        except SettingError as error:
            raise self._refusal(channel, error) from None

    def _samples(self, channel: str) -> list[Samples]:
        if channel not in self._stored:
            self._stored[channel] = self._data.samples(channel, self._window)
        return self._stored[channel]

    def _cycle_visits(self, name: str) -> dict[str, list[Visit]]:
        """By line: as the service recorded them, or as a file's valve column shows them."""
        if name not in self._visits:
            cycle = self._site.cycles[name]
            found = self._recorded_visits(name) if cycle.multiplexer else self._file_visits(name)
            by_line: dict[str | None, list[Visit]] = defaultdict(list)
            for line, visit in found:
                # A line keeps its past when it moves to another valve, or else when it is renamed.
                if line not in cycle.lines:
                    start = self._site.local(visit.start_s).replace(tzinfo=None)
                    line = cycle.line_on(visit.valve, start)
                by_line[line].append(visit)
            self._visits[name] = {line: by_line[line] for line in cycle.lines}
        return self._visits[name]

    def _recorded_visits(self, cycle: str) -> Iterator[tuple[str | None, Visit]]:
        stored = self._data.visits(self._window, cycle)
        visits = []
        for each in stored:
            start_s = round(each.start_s + TIME_STEP_S, 3)  # it holds what comes after its start
            is_spoiled = each.state is VisitState.SPOILED
            visits.append(
                Visit(
                    each.valve,
                    start_s,
                    max(each.end_s, start_s),
                    is_spoiled,
                    each.state is VisitState.HELD,
                )
            )
        for each, visit in zip(stored, spoil_overlapping(visits), strict=True):
            # An open visit is still going on, or a kill cut it short.
            if (
                each.state not in (VisitState.OPEN, VisitState.MANUAL)
                and each.end_s < self._window.end_s
            ):
                yield each.line, visit

    def _file_visits(self, cycle: str) -> Iterator[tuple[str | None, Visit]]:
        valves = self._series(f"{self._site.cycles[cycle].analyser}.{VALVE_CHANNEL}", None)
        # Two valve numbers for one instant are a switch, and their mean is no third valve.
        numbers = np.where(valves.notes & Note.CONFLICT, 0.5, valves.value)
        return ((None, visit) for visit in find_visits(valves.time_s, numbers))

    def _refusal(self, channel: str, error: SettingError) -> UserError:
        return UserError(f"{self._site.path}: {channel_key(channel)}.{error.key}: {error}")


def _by_date(given: ByDate, zone: tzinfo, stepwise: bool) -> Signal:
    """Unknown before its first date, and unchanged after its last."""
    time_s = np.array([time.replace(tzinfo=zone).timestamp() for time, _ in given.entries])
    value = np.array([value for _, value in given.entries])
    time_s = np.append(time_s, FOREVER_S)
    if stepwise:
        series = Series.of_instants(time_s[1:], value)
        series = replace(series, average_s=np.diff(time_s))
    else:
        series = Series.of_instants(time_s, np.append(value, value[-1]))
    return join(series, max_gap_s=np.inf)
