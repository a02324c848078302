"""Water is measured twice: by the analyser at the end of a tube, and by a probe at its start."""

import math

import numpy as np

from calc.faults.evidence import DAY_S, Outlet, quantile_of
from calc.quantities.arrays import Floats

WATER = "H2O"
_FEWEST_TO_LEVEL = 4
_CREDIBLE, _USABLE = 0.12, 0.35  # how far a probe and an analyser can differ


def levelled(outlet: Outlet) -> Floats | None:
    """Its probe as the analyser would read it, going by the first day on which they agreed."""
    if WATER not in outlet.gases or WATER not in outlet.background:
        return None
    off = _log_ratio(outlet.gases[WATER], outlet.probe_water)
    if not np.isfinite(off).any():
        return None
    is_sound = np.isfinite(off)
    if (is_sound & outlet.is_rich).sum() >= _FEWEST_TO_LEVEL:  # when the tube was surely on
        is_sound &= outlet.is_rich
    day = (outlet.time_s - outlet.time_s[is_sound][0]) // DAY_S
    days = ((day == each) & is_sound for each in np.unique(day))
    found = [quantile_of(off[own]) for own in days if own.sum() >= _FEWEST_TO_LEVEL]
    for limit in (_CREDIBLE, _USABLE):
        for usual in found:
            if abs(usual) < limit:
                return outlet.probe_water * math.exp(usual)
    return None


def mismatch(outlet: Outlet, probe: Floats) -> Floats:
    return _log_ratio(outlet.gases[WATER], probe)


def _log_ratio(one: Floats, other: Floats) -> Floats:
    is_known = (one > 0) & (other > 0)
    return np.where(
        is_known, np.log(np.where(is_known, one, 1) / np.where(is_known, other, 1)), np.nan
    )
