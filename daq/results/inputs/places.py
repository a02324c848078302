"""The gases at each place: which readings belong to it, which count, and their signal."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from calc.quantities.accuracy import Spread
from calc.quantities.arrays import Floats, Ints
from calc.quantities.notes import Note
from calc.signals.series import Series, join, merge
from calc.signals.signal import Signal, Span
from calc.signals.visits import (
    Visit,
    find_visits,
    settled_readings,
    spoil_overlapping,
    usual_length_s,
    visit_means,
)
from daq.results.inputs.channels import ChannelSignals, Hold
from daq.results.inputs.corrections import corrected
from daq.site.channels import CONCENTRATION
from daq.site.instruments import Instruments, Place
from daq.store.records import TIME_STEP_S, VisitState
from daq.store.snapshot import Period, Snapshot
from drivers.files.settings import VALVE_CHANNEL

_PIECE_OF_BACKGROUND_S = 300.0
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
    STEPWISE = auto()  # each reading stands until the next
    DWELT = auto()  # through every settled reading, across any gap, and past both ends
    DWELT_MEANS = auto()  # the same in short means, since a few may stand for a whole test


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


class Signals(ChannelSignals):
    """Also those of the gases at each place."""

    def __init__(
        self, site: Instruments, data: Snapshot, period: Period, max_gap_s: float | None, hold: Hold
    ) -> None:
        super().__init__(site, data, period, max_gap_s, hold)
        self._visits: dict[str, dict[str, list[Visit]]] = {}
        self._sightings: dict[Hashable, Sightings] = {}
        self._corrected: dict[str, Series] = {}
        self._gases: dict[Hashable, Signal] = {}

    def of_gas(
        self, place: Place, gas: str, alongside: str, way: Way, left_out: tuple[Span, ...]
    ) -> Signal:
        """As a mole fraction, from the same readings of each visit as the gas `alongside`."""
        key = place, gas, self._site.selection(place, alongside), way, left_out
        if key not in self._gases:
            channel = self._site.gas_channels(place.device)[gas]
            accuracy = self.meaning(channel).accuracy
            if way in (Way.DWELT, Way.DWELT_MEANS):
                piece_s = _PIECE_OF_BACKGROUND_S * (way is Way.DWELT_MEANS)
                series = self._settled(place, gas, alongside, piece_s)
                signal = join(series.continued_both_ways(), accuracy, np.inf)
            elif way is Way.SLOPED:
                series = self.sightings(place, gas, alongside, left_out).series
                signal = join(series.at_middles(), accuracy, self._max_gap_s)
            else:
                series = self.sightings(place, gas, alongside, left_out).series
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
        readings = self._readings(channel)
        return replace(readings, value=readings.value * self._unit(channel, CONCENTRATION).scale)

    def noise_as_fraction(self, channel: str, fraction: float) -> float:
        """Of one reading of that size; zero if it is not stated."""
        noise = self.meaning(channel).accuracy.noise or Spread()
        return (
            noise.relative * abs(fraction)
            + noise.absolute * self._unit(channel, CONCENTRATION).scale
        )

    def of_analyser(self, place: Place, gas: str) -> Signal:
        """Through all the readings of the place's analyser, whatever their line."""
        readings = self._gas_series(place, gas, ()).at_middles()
        delayed = replace(readings, time_s=readings.time_s - self._site.delay_s(place))
        return join(delayed, max_gap_s=self._max_gap_s)

    def _settled(self, place: Place, gas: str, alongside: str, piece_s: float) -> Series:
        readings = self._gas_series(place, gas, ())
        if not place.cycle:
            return readings
        by_line, selection = self._cycle_visits(place.cycle), self._site.selection(place, alongside)
        usual_s = usual_length_s(visit for each in by_line.values() for visit in each)
        visits = by_line[place.name]
        if not self._site.cycles[place.cycle].multiplexer:
            # A file's visit is spoiled by being shorter than the last, but a long one had settled.
            visits = [
                replace(v, spoiled=False) if selection.skip or v.end_s - v.start_s >= usual_s else v
                for v in visits
            ]
        settled = settled_readings(readings, visits, selection, usual_s, piece_s)
        return replace(settled, time_s=settled.time_s - self._site.delay_s(place))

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
        readings = self._readings(self._site.gas_channels(place.device)[gas])
        return readings.without(left_out, self._site.delay_s(place))

    def _readings(self, channel: str) -> Series:
        if channel not in self._corrected:
            stored = self._series(channel, CONCENTRATION)
            self._corrected[channel] = corrected(self, channel, stored)
        return self._corrected[channel]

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
        stored = self._data.visits(self.window, cycle)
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
                and each.end_s < self.window.end_s
            ):
                yield each.line, visit

    def _file_visits(self, cycle: str) -> Iterator[tuple[str | None, Visit]]:
        valves = self._series(f"{self._site.cycles[cycle].analyser}.{VALVE_CHANNEL}", None)
        # Two valve numbers for one instant are a switch, and their mean is no third valve.
        numbers = np.where(valves.notes & Note.CONFLICT, 0.5, valves.value)
        return ((None, visit) for visit in find_visits(valves.time_s, numbers))
