"""What an analyser read of known gases: on its standards' lines, and in checks by hand."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from calc.analyser.corrected import Corrected
from calc.analyser.zero_and_span import Check
from calc.signals.series import Series
from calc.signals.visits import Selection, Visit, usual_length_s
from daq.results.inputs.visits import RawSignals
from daq.site.instruments import Instruments
from daq.store.journal import Calibration, How
from daq.store.schema import DAY_S
from daq.store.snapshot import Period, Snapshot

LEAD_S = 3 * 3600.0
"""How long before a check its readings are wanted, for the walls to be known."""

_LEAST_REACH_S, _REACH_IN_A_FILE_S = 2 * DAY_S, 8 * DAY_S  # a file's checks may be weekly
_REACH_BY_HAND_S = 92.0 * DAY_S  # the time for which data sheets state a drift
_BOUNDS_BY_HAND = 0.3

Level = Callable[[str, Series], Corrected]
"""Is given a gas and its readings, and makes the corrections that come before any check."""


@dataclass(frozen=True)
class Sampling:
    """One visit to a standard, or one check by hand."""

    name: str
    period: Period
    checks: Mapping[str, Check]
    """Of the gases that it states."""

    read: Mapping[str, float]
    """Of those, and of any gas that disturbs one of them."""

    entry: Calibration | None = None


def reach_s(site: Instruments, device: str) -> float:
    """How far from a reading a visit to a standard can bear on it."""
    if not (standards := site.standards(device)):
        return 0.0
    if every_s := max(each.every_s or 0 for each in standards.values()):
        return max(2 * every_s, _LEAST_REACH_S)
    is_live = site.cycles[site.cycle_of(device) or ""].multiplexer
    return _LEAST_REACH_S if is_live else _REACH_IN_A_FILE_S


def days_within(window: Period, margin_s: float = 0.0) -> range:
    """Since 1970, in UTC."""
    return range(
        int((window.start_s - margin_s) // DAY_S), int((window.end_s + margin_s) // DAY_S) + 1
    )


def can_bear(entry: Calibration, window: Period) -> bool:
    if entry.how is How.CHECK:
        return window.start_s - _REACH_BY_HAND_S < entry.start_s < window.end_s + _REACH_BY_HAND_S
    return entry.from_s < window.end_s + _REACH_BY_HAND_S


class Samplings:
    """Of one analyser."""

    def __init__(self, site: Instruments, data: Snapshot, device: str, level: Level) -> None:
        self._site, self._data, self._device, self._level = site, data, device, level
        self._channels = site.gas_channels(device)
        self._by_hand = [
            each
            for each in data.entries(Calibration, device)
            if each.how is How.CHECK and each.gas in self._channels
        ]
        self._of_day, self.of_entry = cache(self._of_a_day), cache(self._of_an_entry)

    def bearing_on(self, window: Period) -> list[Sampling]:
        margin_s = reach_s(self._site, self._device)
        days = days_within(window, margin_s) if margin_s else ()
        by_hand = (self.of_entry(each) for each in self._by_hand if can_bear(each, window))
        return [*(each for day in days for each in self._of_day(day)), *filter(None, by_hand)]

    def _of_a_day(self, day: int) -> Sequence[Sampling]:
        site, start_s = self._site, float(day * DAY_S)
        name = site.cycle_of(self._device) or ""
        raw = RawSignals(site, self._data, Period(start_s - LEAD_S, start_s + DAY_S + LEAD_S))
        cycle, by_line, readings = site.cycles[name], raw.visits_by_line(name), self._reader(raw)
        usual_s = usual_length_s(visit for own in by_line.values() for visit in own)
        found = []
        for line, standard in cycle.standards.items():
            for visit in by_line[line]:
                if visit.spoiled or visit.settled or visit.start_s // DAY_S != day:
                    continue
                means = {
                    gas: _mean(readings(gas), visit, cycle.selection(gas), usual_s)
                    for gas in self._with_disturbers(list(standard.holds))
                }
                terms = reach_s(site, self._device), standard.bounds, line, standard.accuracy
                checks = {
                    gas: Check(visit.end_s, levels.at(site.local(visit.end_s)), means[gas], *terms)
                    for gas, levels in standard.holds.items()
                    if math.isfinite(means[gas])
                }
                found.append(Sampling(line, Period(visit.start_s, visit.end_s), checks, means))
        return found

    def _of_an_entry(self, entry: Calibration) -> Sampling | None:
        """None if it rests on readings, and none is stored."""
        period = Period(entry.start_s, entry.end_s or entry.start_s)
        if entry.read is not None:
            typed = Series.of_instants(np.array([entry.start_s]), np.array([entry.read]))
            read = {entry.gas: float(self._level(entry.gas, typed).readings.value[0])}
        else:
            window = Period(period.start_s - LEAD_S, period.end_s + 1)
            readings = self._reader(RawSignals(self._site, self._data, window))
            read = {
                gas: _mean(readings(gas), Visit(0, *period), Selection(), math.inf)
                for gas in self._with_disturbers([entry.gas])
            }
        if math.isnan(read[entry.gas]):
            return None
        holds = entry.holds or 0.0
        terms = _REACH_BY_HAND_S, _BOUNDS_BY_HAND, f"of {1e6 * holds:g} ppm", entry.accuracy
        check = Check(period.end_s, holds, read[entry.gas], *terms)
        return Sampling("", period, {entry.gas: check}, read, entry)

    def _reader(self, raw: RawSignals) -> Callable[[str], Series]:
        return cache(lambda gas: self._level(gas, raw.as_read(self._channels[gas])).readings)

    def _with_disturbers(self, gases: Sequence[str]) -> Iterator[str]:
        yield from gases
        for gas in gases:
            yield from self._site.disturbers(self._channels[gas])


def _mean(readings: Series, visit: Visit, selection: Selection, usual_s: float) -> float:
    inside = readings.take(visit.among(readings.time_s))
    value = inside.value[selection.settled(inside.time_s, visit, usual_s)]
    return float(np.nanmean(value)) if np.isfinite(value).any() else math.nan
