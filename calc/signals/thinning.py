"""Fewer points for a plot, with every peak and trough still among them."""

import numpy as np

from calc.quantities.arrays import Floats, Ints


def extremes(time_s: Floats, value: Floats, step_s: float) -> Ints:
    """In time order, the indices of the lowest and the highest value in each step of time."""
    known = np.flatnonzero(np.isfinite(value))
    step = np.floor(time_s[known] / step_s)
    order = np.lexsort((value[known], step))
    is_lowest = np.diff(step[order], prepend=-np.inf) > 0
    is_highest = np.diff(step[order], append=np.inf) > 0
    return np.sort(known[order[is_lowest | is_highest]])
