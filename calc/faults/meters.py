"""A flow that is not what its meter, or its unit, says."""

import math
from collections.abc import Iterator

import numpy as np

from calc.faults.evidence import (
    DAY_S,
    HOUR_S,
    Extent,
    Fault,
    Kind,
    Outlet,
    extent_of,
    growing_runs,
    quantile_of,
    running_median,
)
from calc.quantities.arrays import Bools, Floats

_LEAST_STILL_S = 15 * 60.0
_FEWEST_REPEATS, _FEWEST_CHANGES = 5, 50
_MOST_USUAL_REPEATS, _LEAST_USUAL_REPEATS = 0.6, 0.05
_IMPOSSIBLE = 1e-9
_MOST_RETURNS = 2  # a value that it comes back to is a setting

_STEADY_WITHIN = 0.06
_LEAST_DRIFT, _LEAST_ANSWER = 0.10, 0.3
_SMOOTHED_OVER_S = 6 * HOUR_S

AIR_CHANGES_PER_H = 0.6, 100.0
CO2_G_PER_H_PER_METABOLIC_KG = 0.35, 14.0  # a sleeping animal gives about 1, and a broiler 4
_CO2_G_PER_M3 = 1830.0
_FEWEST_VISITS = 6


def stillness(time_s: Floats, value: Floats, is_moving: Bools) -> Floats:
    """Rows of start, end, count and value: of each long run of one value, and of the two ends.

    The last row is different: the number of changes and of repeats, the lowest and the highest.
    `is_moving` is where an input of its formula changed, as behind a damper that is shut.
    """
    if not len(value):
        return np.array([[0, 0, np.inf, -np.inf]])
    firsts = np.flatnonzero((np.diff(value, prepend=np.nan) != 0) | is_moving)
    lasts = np.append(firsts[1:], len(value)) - 1
    count = lasts - firsts + 1
    is_long = count >= _FEWEST_REPEATS
    totals = len(firsts), (count - 1)[~is_long].sum(), value.min(), value.max()
    is_long[[0, -1]] = True
    runs = np.column_stack([time_s[firsts], time_s[lasts], count, value[firsts]])
    return np.vstack([runs[is_long], totals])


def frozen(channel: str, days: list[Floats]) -> Iterator[Fault]:
    """A noisy channel that repeats itself exactly. `days` are each one's `stillness`."""
    changes, repeats, lowest, highest = np.array([each[-1] for each in days]).T
    runs: list[list[float]] = []
    for each in days:
        for index, (start_s, end_s, count, value) in enumerate(each[:-1].tolist()):
            if not index and runs and runs[-1][3] == value:
                start_s, count = runs[-1][0], count + runs.pop()[2]
            runs.append([start_s, end_s, count, value])
    long = [run for run in runs if run[1] - run[0] >= _LEAST_STILL_S]
    repeated = repeats.sum() + sum(run[2] - 1 for run in runs if run[1] - run[0] < _LEAST_STILL_S)
    chance = max(repeated / (repeated + changes.sum() or 1), _LEAST_USUAL_REPEATS)
    if changes.sum() < _FEWEST_CHANGES or chance > _MOST_USUAL_REPEATS:
        return
    for run in long:
        start_s, end_s, count, value = run
        is_odd = sum(each[3] == value for each in long) <= _MOST_RETURNS
        is_odd &= value != 0 and lowest.min() < value < highest.max()
        if is_odd and count * math.log(chance) < math.log(_IMPOSSIBLE):
            extent = Extent(start_s, end_s, start_s, end_s, run is runs[-1])
            yield Fault(Kind.FROZEN_METER, (channel,), extent, seen=value, expected=count)


def drifting(outlet: Outlet) -> Iterator[Fault]:
    """A steady flow that truly changes moves the excess the other way. Each stay is by itself."""
    is_used = outlet.is_rich & (outlet.flow_m3_per_s > 0)
    for stay in np.unique(outlet.stay[is_used]):
        own = is_used & (outlet.stay == stay)
        time_s, flow = outlet.time_s[own], np.log(outlet.flow_m3_per_s[own])
        excess, is_first = np.log(outlet.excess(outlet.marker)[own]), time_s < time_s[0] + DAY_S
        if (
            is_first.all()
            or is_first.sum() < 4 * _FEWEST_VISITS
            or flow[is_first].std() > _STEADY_WITHIN
        ):
            continue
        flow -= quantile_of(flow[is_first])
        moved, count = running_median(time_s, flow, _SMOOTHED_OVER_S)
        if not (np.abs(moved) > _LEAST_DRIFT).any():
            continue
        excess -= np.interp(time_s, time_s[is_first], excess[is_first], period=DAY_S)
        answer = running_median(time_s, excess, _SMOOTHED_OVER_S)[0]
        is_unanswered = -answer * np.sign(moved) < _LEAST_ANSWER * np.abs(moved)
        limit = np.full_like(flow, _LEAST_DRIFT)
        # Growing animals get more air, and fill it as before. So do fewer animals with less.
        has_thinned = outlet.metabolic_kg[own][-1] < 0.95 * outlet.metabolic_kg[own][0]
        for sign in (1, -1) if outlet.is_chamber else () if has_thinned else (-1,):
            for run in growing_runs(sign * flow, sign * moved * is_unanswered, limit, count):
                if is_unanswered[run][np.abs(moved[run]) > _LEAST_DRIFT].mean() > 0.7:
                    seen, expected = (math.expm1(each[run.stop - 1]) for each in (moved, answer))
                    extent = extent_of(time_s, run)
                    yield Fault(
                        Kind.DRIFTING_METER, (outlet.name,), extent, outlet.marker, seen, expected
                    )


def wrong_unit(outlet: Outlet, is_today: Bools) -> Iterator[Fault]:
    """The flow must suit the animals, and the volume must suit the flow."""
    flow, is_alive = outlet.flow_m3_per_s, outlet.is_rich | (outlet.occupied == 1)
    is_used = is_today & (flow > 0) & is_alive
    if is_used.sum() < _FEWEST_VISITS:
        return
    used = np.flatnonzero(is_used)
    extent = extent_of(outlet.time_s, slice(used[0], used[-1] + 1))
    changes = quantile_of((HOUR_S * flow / outlet.volume_m3)[is_used])
    breathed = math.nan
    if outlet.marker == "CO2":
        g_per_h = HOUR_S * flow * outlet.excess("CO2") * _CO2_G_PER_M3
        each = g_per_h / np.where(outlet.metabolic_kg > 0, outlet.metabolic_kg, np.nan)
        breathed = quantile_of(each[is_used & outlet.is_rich])
    for gas, seen, (low, high) in (
        ("CO2", breathed, CO2_G_PER_H_PER_METABOLIC_KG),
        ("", changes, AIR_CHANGES_PER_H),
    ):
        if seen < low or seen > high:
            yield Fault(Kind.WRONG_UNIT, (outlet.name,), extent, gas, seen, np.nan_to_num(breathed))
            return
