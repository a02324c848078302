"""What a plot of one gas at one source shows, thinned to what a screen can."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from calc.signal import Span
from calc.thinning import extremes
from daq.results.periods import Tally, parts_by_day
from daq.results.query import exhaust_channels, results
from daq.results.rows import Per, Row
from daq.results.signals import KEPT
from daq.site.model import Site
from daq.store.journal import Happening
from daq.store.reading import Period, Snapshot

STEPS = 600
MOST_READINGS_BY_VISIT = 50_000


class Reading(NamedTuple):
    time_s: float
    value: float
    fate: str


@dataclass(frozen=True)
class History:
    source: str
    period: Period
    per: Per
    rows: Sequence[Row]
    """All of them."""

    readings: dict[str, list[Reading]]
    """By place."""

    units: dict[str, str]
    gaps: list[Span]
    happenings: list[Happening]

    def thinned_rows(self) -> Iterator[Row]:
        """With some of those that have no rate, so that a line breaks there."""
        rows = self.rows
        time_s = np.array([row.start.timestamp() for row in rows])
        g_per_h = np.array([row.g_per_h for row in rows], np.float64)
        step_s = (self.period.end_s - self.period.start_s) / STEPS
        blanks = np.flatnonzero(np.isnan(g_per_h))
        _, first = np.unique(time_s[blanks] // step_s, return_index=True)
        return (rows[i] for i in np.union1d(extremes(time_s, g_per_h, step_s), blanks[first]))


def exhaust_readings(site: Site, data: Snapshot, name: str, period: Period) -> int:
    """Of one of its gases."""
    source = site.source(name)
    return data.count(exhaust_channels(site, source, site.gases(source)[:1]), period)


def history(site: Site, data: Snapshot, name: str, gas: str, period: Period, per: Per) -> History:
    source, step_s = site.source(name), (period.end_s - period.start_s) / STEPS
    rows = list(results(site, data, per, period, [name], [gas]))
    readings, units, tally = defaultdict[str, list[Reading]](list), {}, Tally(gas)
    for part, source_day in parts_by_day(site, data, name, period):
        tally.add(part, source_day)
        for place in dict.fromkeys((*source.exhausts, source.inlet)):
            fates, units[place] = source_day.fates(place, gas)
            is_inside = (part.start_s <= fates.time_s) & (fates.time_s < part.end_s)
            for is_chosen in (fates.fate == KEPT, fates.fate != KEPT):
                value = np.where(is_inside & is_chosen, fates.value, np.nan)
                chosen = extremes(fates.time_s, value, step_s)
                columns = (each[chosen].tolist() for each in (fates.time_s, value, fates.fate))
                readings[place] += map(Reading, *columns)
    happenings = [each for each in data.entries(Happening, name) if _shows_in(each, period)]
    thinned = {place: _thinned_again(each, step_s) for place, each in readings.items()}
    return History(name, period, per, rows, thinned, units, tally.gaps, happenings)


def _thinned_again(readings: list[Reading], step_s: float) -> list[Reading]:
    """A step may be longer than the days that they were gathered by."""
    thinned = []
    for _, group in groupby(sorted(readings, key=_is_kept), key=_is_kept):
        alike = list(group)
        time_s, value = np.array([each[:2] for each in alike]).T
        thinned += [alike[index] for index in extremes(time_s, value, step_s)]
    return thinned


def _is_kept(reading: Reading) -> bool:
    return reading.fate == KEPT


def _shows_in(happening: Happening, period: Period) -> bool:
    end_s = happening.end_s or happening.start_s
    return happening.start_s < period.end_s and end_s >= period.start_s
