"""What a plot of one gas at one source shows, thinned to what a screen can."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from calc.quantities.arrays import Floats
from calc.signals.signal import Span
from calc.signals.thinning import extremes
from daq.results.days import day_holding, day_parts
from daq.results.enquiry import Enquiry
from daq.results.inputs.places import KEPT
from daq.results.kept.lookup import Product, Wanted, look_up
from daq.results.means import means
from daq.results.rates import results
from daq.results.rows import Per, Row
from daq.results.sources.day import SourceDay
from daq.store.journal import Happening
from daq.store.records import TIME_STEP_S
from daq.store.snapshot import Period

STEPS = 600
MOST_READINGS_BY_VISIT = 50_000
LONG_S = 8 * 86_400.0
"""Beyond this, a plot has no step finer than an hour, so that its days can be kept."""

_HOUR_S = 3600.0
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


def rates_of(rows: Iterable[Row]) -> Floats:
    cells = [(r.start.timestamp(), r.end.timestamp(), r.g_per_h, r.u_g_per_h) for r in rows]
    return np.array(cells, np.float64).reshape(-1, 4)


def history(enquiry: Enquiry, name: str, gas: str, period: Period, per: Per) -> History:
    site, (start_s, end_s) = enquiry.site, period
    step_s, reach = (end_s - start_s) / STEPS, period
    if end_s - start_s > LONG_S and per is not Per.VISIT:
        step_s = math.ceil(step_s / _HOUR_S) * _HOUR_S
        first, last = (day_holding(site, each, Per.DAY) for each in (start_s, end_s - TIME_STEP_S))
        reach = Period(first.start_s, last.end_s)  # since only whole days are kept
        wanted = [
            Wanted(READINGS, name, gas, d) for d in day_parts(site, enquiry.data, name, reach)
        ]
        days = list(map(json.loads, look_up(enquiry, wanted).values()))
    else:
        items = [(name, gas, part, step_s) for part in day_parts(site, enquiry.data, name, period)]
        days = list(enquiry.each(_readings_of_a_part, items))
    units = {place: unit for day in days[-1:] for place, (unit, *_) in day.items()}
    readings = {}
    for place in units:
        _, *columns = zip(*(day[place] for day in days), strict=True)
        readings[place] = _thinned(period, step_s, *(list(chain(*each)) for each in columns))
    rows = {each: list(results(enquiry, each, period, [name], [gas])) for each in {per, Per.DAY}}
    gaps = [
        Span(max(gap.start_s, start_s), min(gap.end_s, end_s), gap.note)
        for gap in means(enquiry, {name: [gas]}, reach)[name, gas].gaps
        if gap.start_s < end_s and gap.end_s > start_s
    ]
    happenings = [each for each in enquiry.data.entries(Happening, name) if _shows_in(each, period)]
    rates = rates_of(rows[per])
    return History(name, period, per, rates, readings, units, gaps, happenings, rows[Per.DAY])


def _readings_of_a_part(enquiry: Enquiry, name: str, gas: str, part: Period, step_s: float) -> Any:
    return _readings(enquiry, enquiry.source_day(name, part, Per.DAY), gas, step_s)


def _readings(_enquiry: Enquiry, day: SourceDay[Any], gas: str, step_s: float = _HOUR_S) -> Any:
    """By place: their unit, times, values and fates."""
    by_place = {}
    for place in dict.fromkeys((*day.settings.exhausts, *day.settings.inlets)):
        fates, unit = day.fates(place, gas)
        found = _thinned(day.period, step_s, fates.time_s, fates.value, fates.fate)
        by_place[place] = unit, *(found[name].tolist() for name in ("time_s", "value", "fate"))
    return by_place


READINGS = Product("readings", Per.DAY, _readings)


def _thinned(period: Period, step_s: float, *columns: ArrayLike) -> NDArray[Any]:
    """Of these times, values and fates: those kept and those dropped, each by themselves."""
    readings = np.empty(np.size(columns[0]), _READING)
    readings["time_s"], readings["value"], readings["fate"] = columns
    readings["is_kept"] = readings["fate"] == KEPT
    readings = readings[
        (period.start_s <= readings["time_s"]) & (readings["time_s"] < period.end_s)
    ]
    values = (
        np.where(readings["is_kept"] == is_kept, readings["value"], np.nan)
        for is_kept in (True, False)
    )
    return readings.take(np.concatenate([extremes(readings["time_s"], v, step_s) for v in values]))


def _shows_in(happening: Happening, period: Period) -> bool:
    end_s = happening.end_s or happening.start_s
    return happening.start_s < period.end_s and end_s >= period.start_s
