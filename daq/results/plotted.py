"""What a plot of one gas at one source shows, thinned to what a screen can."""

import math
import threading
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calc.quantities.arrays import Floats
from calc.signals.signal import Span
from calc.signals.thinning import extremes
from daq.results.fingerprints import Fingerprints
from daq.results.inputs.places import KEPT
from daq.results.means import day_parts, joined_gaps
from daq.results.query import exhaust_channels, results
from daq.results.recovery import Recoveries
from daq.results.rows import Per, Row
from daq.results.sources.day import SourceDay
from daq.site.model import Site
from daq.store.journal import Happening
from daq.store.snapshot import Period, Snapshot

STEPS = 600
MOST_READINGS_BY_VISIT = 50_000
LONG_S = 8 * 86_400.0
"""Beyond this, a plot has no step finer than an hour, so that its days can be used again."""

_HOUR_S = 3600.0
_MOST_DAYS_KEPT = 3000  # about 10 kB each
_READING = np.dtype([("time_s", "f8"), ("value", "f8"), ("is_kept", "?"), ("fate", "O")])


@dataclass(frozen=True)
class History:
    source: str
    period: Period
    per: Per
    rates: Floats
    """For every row: its start, its end, g/h and the uncertainty of that."""

    readings: dict[str, NDArray[Any]]
    """By place, with the fields `time_s`, `value`, `is_kept` and `fate`."""

    units: dict[str, str]
    gaps: list[Span]
    happenings: list[Happening]
    days: list[Row]

    def thinned_rates(self) -> Floats:
        """With some of those that have no value, so that a line breaks there."""
        time_s, _, g_per_h, _ = self.rates.T
        step_s = (self.period.end_s - self.period.start_s) / STEPS
        blanks = np.flatnonzero(np.isnan(g_per_h))
        _, first = np.unique(time_s[blanks] // step_s, return_index=True)
        return self.rates[np.union1d(extremes(time_s, g_per_h, step_s), blanks[first])]


class DayCache:
    """The days of one site's long plots, for as long as nothing that they rest on changes."""

    def __init__(self) -> None:
        self._days: dict[Hashable, tuple[Hashable, History]] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable, fingerprint: Hashable, make: Callable[[], History]) -> History:
        known = self._days.get(key)
        day = known[1] if known and known[0] == fingerprint else make()
        with self._lock:
            self._days.pop(key, None)
            self._days[key] = fingerprint, day
            if len(self._days) > _MOST_DAYS_KEPT:
                del self._days[next(iter(self._days))]
        return day


def rates_of(rows: Iterable[Row]) -> Floats:
    cells = [(r.start.timestamp(), r.end.timestamp(), r.g_per_h, r.u_g_per_h) for r in rows]
    return np.array(cells, np.float64).reshape(-1, 4)


def exhaust_readings(site: Site, data: Snapshot, name: str, period: Period) -> int:
    """Of one of its gases."""
    source = site.source(name)
    return data.count(exhaust_channels(site, source, site.gases(source)[:1]), period)


def history(
    site: Site, data: Snapshot, name: str, gas: str, period: Period, per: Per, cache: DayCache
) -> History:
    recoveries, length_s = Recoveries(site, data), period.end_s - period.start_s
    of_day = partial(_of_day, site, data, recoveries, name, gas, per)
    parts, step_s = day_parts(site, data, name, period), length_s / STEPS
    if length_s > LONG_S and per is not Per.VISIT:
        step_s = math.ceil(step_s / _HOUR_S) * _HOUR_S
        fingerprint = Fingerprints(site, data, recoveries, name).of
        days = [
            cache.get((name, gas, per, part), fingerprint(part), partial(of_day, part, _HOUR_S))
            for part in parts
        ]
    else:
        days = [of_day(part, step_s) for part in parts]
    # A row that reaches into a day from the one before is already there.
    later = (day.rates[day.rates[:, 0] >= day.period.start_s] for day in days[1:])
    units = days[-1].units if days else {}
    return History(
        name,
        period,
        per,
        np.concatenate([days[0].rates if days else rates_of([]), *later]),
        {at: _thinned(np.concatenate([day.readings[at] for day in days]), step_s) for at in units},
        units,
        joined_gaps(gap for day in days for gap in day.gaps),
        [each for each in data.entries(Happening, name) if _shows_in(each, period)],
        [row for day in days for row in day.days],
    )


def _of_day(
    site: Site,
    data: Snapshot,
    recoveries: Recoveries,
    name: str,
    gas: str,
    per: Per,
    part: Period,
    step_s: float,
) -> History:
    rows = {
        each: list(results(site, data, each, part, [name], [gas], recoveries))
        for each in {per, Per.DAY}
    }
    day, readings, units = SourceDay(site, name, data, part, Per.DAY, recoveries), {}, {}
    for place in dict.fromkeys((*day.source.exhausts, day.source.inlet)):
        fates, units[place] = day.fates(place, gas)
        found = np.empty(len(fates.time_s), _READING)
        found["time_s"], found["value"], found["fate"] = fates.time_s, fates.value, fates.fate
        found["is_kept"] = fates.fate == KEPT
        is_inside = (part.start_s <= fates.time_s) & (fates.time_s < part.end_s)
        readings[place] = _thinned(found[is_inside], step_s)
    gaps = list(day.over(day.model(gas), np.array(part)).gaps())
    return History(name, part, per, rates_of(rows[per]), readings, units, gaps, [], rows[Per.DAY])


def _thinned(readings: NDArray[Any], step_s: float) -> NDArray[Any]:
    """Those that were kept and those that were dropped, each by themselves."""
    values = (
        np.where(readings["is_kept"] == is_kept, readings["value"], np.nan)
        for is_kept in (True, False)
    )
    return readings.take(np.concatenate([extremes(readings["time_s"], v, step_s) for v in values]))


def _shows_in(happening: Happening, period: Period) -> bool:
    end_s = happening.end_s or happening.start_s
    return happening.start_s < period.end_s and end_s >= period.start_s
