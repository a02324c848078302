"""Curves to plot side by side: any channel's readings, and sources' rates."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import partial

import numpy as np

from calc.quantities.arrays import Floats
from calc.signals.averaging import Average, Grid
from calc.signals.signal import Signal
from calc.signals.thinning import extremes
from daq.results.animals.rows import animal_figures
from daq.results.days import day_holding, days_on_record, hours_of
from daq.results.enquiry import Enquiry
from daq.results.inputs.channels import ChannelSignals, Hold, window_of
from daq.results.plotted import STEPS
from daq.results.rates import results
from daq.results.rows import Per
from daq.store.journal import Trial
from daq.store.snapshot import Period


class Measure(StrEnum):
    HOURLY = "hourly"
    DAILY = "daily"
    YIELD = "yield"


@dataclass(frozen=True)
class Curve:
    name: str
    unit: str
    time_s: Floats
    value: Floats
    """NaN where the line breaks."""

    u: Floats | None = None


def channel_curve(enquiry: Enquiry, name: str, period: Period, *, by_hour: bool) -> Curve:
    """Its highest and lowest reading in each step, or else each hour's mean."""
    site, step_s = enquiry.site, None if by_hour else (period.end_s - period.start_s) / STEPS
    day_of = partial(day_holding, site, per=Per.HOUR)
    days = days_on_record(enquiry.data, site.measured_channels(name), period, day_of)
    parts = [Period(max(d.start_s, period.start_s), min(d.end_s, period.end_s)) for d in days]
    found = list(enquiry.each(_of_a_part, [(name, part, step_s) for part in parts]))
    time_s, value = np.concatenate([np.empty((2, 0)), *(each for _, each in found)], axis=1)
    return Curve(name, next((unit for unit, _ in found[::-1] if unit), ""), time_s, value)


def rate_curves(
    enquiry: Enquiry, sources: Sequence[str], gas: str, measure: Measure, period: Period
) -> Iterator[Curve]:
    for name in sources:
        if measure is Measure.YIELD:
            stays = [t for t in enquiry.data.entries(Trial, name) if t.overlaps(*period)]
            days = [f for f in animal_figures(enquiry, stays, period) if f.quantity == "CH4 yield"]
            points = [(f.start, f.end, f.value, f.u) for f in days]
            unit, scale = "g/kg DM", 1.0
        else:
            per = Per.HOUR if measure is Measure.HOURLY else Per.DAY
            rows = results(enquiry, per, period, [name], [gas])
            points = [(r.start, r.end, r.g_per_h, r.u_g_per_h) for r in rows]
            unit, scale = enquiry.site.rate_unit(name)
            if per is Per.DAY:
                unit, scale = f"{unit.removesuffix('h')}d", 24 * scale
        cells: list[tuple[float, float | None, float | None]] = []
        for at, (start, end, value, u) in enumerate(points):
            if at and start > points[at - 1][1]:  # no line runs across what was not measured
                cells.append((start.timestamp(), None, None))
            cells.append(((start.timestamp() + end.timestamp()) / 2, value, u))
        time_s, values, us = np.array(cells, float).reshape(-1, 3).T
        yield Curve(name, unit, time_s, scale * values, scale * us)


def _of_a_part(
    enquiry: Enquiry, name: str, part: Period, step_s: float | None
) -> tuple[str, Floats]:
    signals = ChannelSignals(enquiry.site, enquiry.data, window_of(part, None), None, Hold.NOWHERE)
    signal, unit = signals.in_its_own_unit(name), signals.meaning(name).unit
    if step_s is None:
        hours_s = hours_of(day_holding(enquiry.site, part.start_s, Per.HOUR))
        means = _means(signal, hours_s.clip(*part))
        return unit, np.array([(hours_s[:-1] + hours_s[1:]) / 2, means])
    inside = np.flatnonzero((part.start_s <= signal.time_s) & (signal.time_s < part.end_s))
    time_s, value = signal.time_s[inside], signal.value[inside]
    kept = extremes(time_s, value, step_s)
    kept = kept[
        np.append(True, (np.diff(time_s[kept]) > 0) | (np.diff(value[kept]) != 0))[: len(kept)]
    ]
    ends_s = time_s[~signal.joined[inside]]
    breaks_s = ends_s[np.unique(ends_s // step_s, return_index=True)[1]]
    points = np.array([[*time_s[kept], *breaks_s], [*value[kept], *breaks_s * math.nan]])
    return unit, points[:, np.argsort(points[0], kind="stable")]


def _means(signal: Signal, bounds_s: Floats) -> Floats:
    """Over time; or, where no reading is joined to another, of the lone ones."""
    average = Average(Grid.of_periods(bounds_s, [signal]), [signal], lambda values: values[signal])
    means = average.of(average.per_point)
    is_instant = signal.joined[:-1] & (np.diff(signal.time_s) == 0)
    time_s, value = signal.time_s[:-1][is_instant], signal.value[:-1][is_instant]
    for row in np.flatnonzero(np.isnan(means)):
        is_its = (bounds_s[row] <= time_s) & (time_s < bounds_s[row + 1]) & np.isfinite(value)
        means[row] = value[is_its].mean() if is_its.any() else math.nan
    return means
