"""Stays that end before the analyser has forgotten the previous line."""

from collections.abc import Sequence

import numpy as np

from calc.faults.evidence import quantile_of
from calc.quantities.arrays import Floats, Ints
from calc.signals.series import Series
from calc.signals.visits import Visit

TOLERABLE = 0.025
_FEWEST_VISITS = 10
_LEAST_STEP = 0.4  # of the higher of two lines
_SLOWEST_DECAY = 0.8
_STANDARD_ERRORS = 4.0


def share_left(readings: Series, visits: Sequence[Visit], means: Floats) -> float:
    """How much of the step from one line to the next is still in what is kept; 0 if none shows.

    The fall of three late readings is carried on as a geometric series. Slow walls hold more.
    """
    valve = np.array([each.valve for each in visits])
    usual = {each: quantile_of(means[valve == each]) for each in set(valve.tolist())}
    level = np.array([usual[each] for each in valve.tolist()])
    before = np.roll(level, 1)
    first = np.searchsorted(readings.time_s, [each.start_s for each in visits])
    count = np.searchsorted(readings.time_s, [each.end_s for each in visits], "right") - first
    is_used = (np.abs(before - level) > _LEAST_STEP * np.fmax(np.abs(before), np.abs(level))) & (
        count > 1
    )
    is_used &= np.isfinite(means)
    if is_used.sum() < _FEWEST_VISITS:
        return 0.0
    first, count, step = first[is_used], count[is_used], (before - level)[is_used]
    apart: Ints = np.maximum(count // 4, 1)
    last = first + count - 1 - count // 10  # the very last may be of the next line's air
    early, middle, late = (readings.value[(last - n * apart).clip(min=0)] for n in (2, 1, 0))
    falls, kept = (middle - late) / step, (means[is_used] - late) / step
    fall, fall_before = quantile_of(falls), quantile_of((early - middle) / step)
    decay = min(max(fall, 0) / (fall_before if fall_before > 0 else 1), _SLOWEST_DECAY)
    to_come = fall * decay / (1 - decay) if _is_clear(falls) else 0.0
    return to_come + (quantile_of(kept) if _is_clear(kept) else 0.0)


def _is_clear(shares: Floats) -> bool:
    middle = quantile_of(shares)
    error = 1.86 * quantile_of(np.abs(shares - middle)) / np.sqrt(len(shares))
    return bool(middle > _STANDARD_ERRORS * error)
