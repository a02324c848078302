"""How much readings scatter, beyond the course that they follow together."""

import math

import numpy as np

from calc.quantities.arrays import Floats
from calc.signals.series import Series, gap_limit_s

_FEWEST = 5
_MOST_MEDIANS = 8
_ROUNDING = 1e-9


def off_the_line(time_s: Floats, value: Floats) -> Floats:
    """For all but the ends, how far each lies off the line through its neighbours.

    They are scaled so that their mean square is the variance of one reading.
    """
    apart_s = time_s[2:] - time_s[:-2]
    later = (time_s[1:-1] - time_s[:-2]) / np.where(apart_s > 0, apart_s, np.nan)
    off = value[1:-1] - (1 - later) * value[:-2] - later * value[2:]
    scaled: Floats = off / np.sqrt(1 + later**2 + (1 - later) ** 2)
    return scaled


def unexplained_share(series: Series, noise: Floats, moves_with: Series | None = None) -> float:
    """The standard deviation of a reading that its stated `noise` leaves out, as a share of it.

    What it has in common with `moves_with` is left out too, since that cancels in their ratio.
    """
    if len(series.value) < _FEWEST or series.average_s.any():  # an average misses nothing
        return 0.0
    off = off_the_line(series.time_s, series.value)
    is_joined = np.diff(series.time_s) <= gap_limit_s(series.time_s)
    is_used = np.isfinite(off) & is_joined[:-1] & is_joined[1:]
    if moves_with and len(moves_with.value) == len(series.value):
        common = np.nan_to_num(off_the_line(moves_with.time_s, moves_with.value)) * is_used
        off = off - common * (common @ np.nan_to_num(off)) / (common @ common or 1)
    off, noise, value = off[is_used], noise[1:-1][is_used], series.value[1:-1][is_used]
    if len(off) < _FEWEST or not value.any():
        return 0.0
    # One step, as when an animal comes in, says nothing of the other visits.
    level = np.abs(value).clip(min=1e-30)
    most = _MOST_MEDIANS * np.median(np.abs(off) / level) * level
    off = off.clip(-most, most)
    share = math.sqrt(max(float(off @ off - noise @ noise), 0) / float(value @ value))
    return share if share > _ROUNDING else 0.0
