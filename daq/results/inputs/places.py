"""The gases at each place: which readings belong to it, which count, and their signal."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from enum import Enum, auto
from weakref import proxy

import numpy as np
from numpy.typing import NDArray

from calc.analyser.corrected import Corrected
from calc.quantities.accuracy import Accuracy
from calc.quantities.arrays import Floats, Ints
from calc.quantities.gases import WATER
from calc.quantities.notes import Note
from calc.signals.scatter import unexplained_share
from calc.signals.series import Series, join, merge
from calc.signals.signal import Signal, Span
from calc.signals.visits import (
    Visit,
    settled_readings,
    usual_length_s,
    visit_means,
)
from daq.results.inputs.channels import Hold, window_of
from daq.results.inputs.corrections import Analyser, Analysers, analyser_corrections
from daq.results.inputs.visits import RawSignals
from daq.site.enclosure import Correction
from daq.site.instruments import Place
from daq.store.snapshot import Period, Snapshot

_PIECE_OF_BACKGROUND_S = 300.0
KEPT = "kept"
_FATES = {
    Note.BAD_READING: "marked bad by its device",
    Note.OUT_OF_RANGE: "out of range",
    Note.DOOR: "the door was open",
    Note.RECOVERY_TEST: "in a recovery test",
    Note.ANALYSER_CHECK: "in a check of the analyser",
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


class Signals(RawSignals):
    """Also those of the gases at each place: corrected, and as mole fractions."""

    def __init__(
        self,
        known: Analysers,
        data: Snapshot,
        period: Period,
        max_gap_s: float | None,
        hold: Hold,
        without: frozenset[Correction],
    ) -> None:
        super().__init__(known.site, data, window_of(period, max_gap_s), max_gap_s, hold)
        self._known, self._without = known, analyser_corrections(without)
        self._analysers: dict[str, Analyser] = {}
        self._corrected: dict[tuple[str, str], Corrected] = {}
        self._sightings: dict[Hashable, Sightings] = {}
        self._gases: dict[Hashable, Signal] = {}

    def of_gas(
        self,
        place: Place,
        gas: str,
        alongside: str,
        way: Way,
        left_out: tuple[Span, ...],
        tracer: str | None = None,
    ) -> Signal:
        """From the same readings of each visit as the gas `alongside`."""
        key = place, gas, self._site.selection(place, alongside), way, left_out, tracer
        if key not in self._gases:
            channel = self._site.gas_channels(place.device)[gas]
            accuracy = self.accuracy_as_fraction(channel)
            if way in (Way.DWELT, Way.DWELT_MEANS):
                piece_s = _PIECE_OF_BACKGROUND_S * (way is Way.DWELT_MEANS)
                series = self._settled(place, gas, alongside, piece_s)
                signal = join(series.continued_both_ways(), accuracy, np.inf)
            else:
                series = self.sightings(place, gas, alongside, left_out).series
                if gas not in (WATER.name, tracer):
                    other = self.sightings(place, tracer, alongside, left_out) if tracer else None
                    noise = accuracy.noise_of(series.value) / np.sqrt(series.count)
                    share = unexplained_share(series, noise, other.series if other else None)
                    accuracy = replace(accuracy, scatter=share)
                if way is Way.SLOPED:
                    signal = join(series.at_middles(), accuracy, self._max_gap_s)
                else:
                    held = series.each_held_until_the_next() if way is Way.STEPWISE else series
                    signal = self._join(channel, held, accuracy)
            self._gases[key] = self.with_doubts(place, gas, signal).broken_by(left_out)
        return self._gases[key]

    def with_doubts(
        self, place: Place, gas: str, signal: Signal, *, is_slope: bool = False
    ) -> Signal:
        """With the errors of the gas's corrections, in place of those that they mend."""
        channel = self._site.gas_channels(place.device)[gas]
        corrected = self._readings(place.device, gas)
        if is_slope:  # from which an offset drops out
            doubts = tuple(each._replace(absolute=0.0) for each in corrected.doubts)
            corrected = replace(corrected, doubts=doubts)
        return corrected.errors_on(signal, channel, self._site.delay_s(place))

    def span_multipliers(self, place: Place, gas: str) -> Series:
        """What each reading was multiplied by for its span; NaN for one that was not."""
        corrected = self._readings(place.device, gas)
        time_s, multiplier = corrected.readings.time_s, corrected.multiplier
        return Series.of_instants(time_s, np.nan * time_s if multiplier is None else multiplier)

    def accuracy_as_fraction(self, channel: str) -> Accuracy:
        return self.meaning(channel).accuracy.scaled(self.fraction_per_unit(channel))

    def sightings(
        self, place: Place, gas: str, alongside: str, left_out: tuple[Span, ...] = ()
    ) -> Sightings:
        selection = self._site.selection(place, alongside)
        key = place, gas, selection, left_out
        if key not in self._sightings:
            readings = self._gas_series(place, gas, left_out)
            found = Sightings(readings.time_s - readings.average_s, readings.time_s, readings)
            if place.cycle:
                visits = self.visits_by_line(place.cycle)[place.name]
                means = visit_means(readings, visits, selection)
                found = Sightings(
                    np.array([visit.start_s for visit in visits]),
                    np.array([visit.end_s for visit in visits]),
                    replace(means, time_s=means.time_s - self._site.delay_s(place)),
                )
            self._sightings[key] = found
        return self._sightings[key]

    def visits(self, place: Place) -> list[Visit]:
        return self.visits_by_line(place.cycle or "")[place.name]

    def fractions(self, place: Place, gas: str) -> Series:
        """Every reading of the place's analyser."""
        return self._readings(place.device, gas).readings

    def noise_as_fraction(self, channel: str, fraction: float) -> float:
        """Of one reading of that size; zero if it is not stated."""
        return float(self.accuracy_as_fraction(channel).noise_of(np.array(fraction)))

    def of_analyser(self, place: Place, gas: str) -> Signal:
        """Through all the readings of the place's analyser, whatever their line."""
        readings = self._gas_series(place, gas, ()).at_middles()
        delayed = replace(readings, time_s=readings.time_s - self._site.delay_s(place))
        return join(delayed, max_gap_s=self._max_gap_s)

    def _settled(self, place: Place, gas: str, alongside: str, piece_s: float) -> Series:
        readings = self._gas_series(place, gas, ())
        if not place.cycle:
            return readings
        by_line, selection = (
            self.visits_by_line(place.cycle),
            self._site.selection(place, alongside),
        )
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
            for number, each in enumerate(self.visits_by_line(place.cycle)[place.name]):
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
        return self.fractions(place, gas).without(left_out, self._site.delay_s(place))

    def _readings(self, device: str, gas: str) -> Corrected:
        if (device, gas) not in self._corrected:
            if device not in self._analysers:  # by a weak reference, so that a day is freed at once
                self._analysers[device] = Analyser(self._known, device, proxy(self), self._without)
            self._corrected[device, gas] = self._analysers[device].corrected(gas)
        return self._corrected[device, gas]
