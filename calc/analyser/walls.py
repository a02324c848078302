"""Gas that clings to tubes and cell, and comes off into the next line's air.

    reading = x + Σ share · (wall - x)        d wall / dt = (x - wall) / τ

One or two walls are fitted to a step from a strong line to a weak one.
"""

import math
from dataclasses import dataclass

import numpy as np

from calc.quantities.arrays import Floats

_MOST_HELD_BACK = 0.9  # beyond which undoing it would give only noise
_LONGEST_TIME_CONSTANT_S = 3600.0
_LEAST_STAY_S, _FEWEST_READINGS = 600.0, 6
_END_OF_STAY_S = 300.0
_NOT_YET_FALLEN = 0.93
_LEAST_STEP_IN_DEVIATIONS = 20
_NEGLIGIBLE = 0.01
_MOST_READINGS_FITTED = 600


class StepError(ValueError):
    """It says why some readings are no step that can be fitted."""


@dataclass(frozen=True)
class Walls:
    shares: tuple[float, ...]
    time_constants_s: tuple[float, ...]

    def remaining(self, elapsed_s: Floats) -> Floats:
        """The share of a step that has not yet shown."""
        left: Floats = np.exp(-np.divide.outer(elapsed_s, self.time_constants_s)) @ self.shares
        return left

    @property
    def settles_in_s(self) -> float:
        """To a hundredth of a step, in whole minutes."""
        elapsed_s = np.arange(60.0, 86_400, 60)
        return float(elapsed_s[np.argmax(self.remaining(elapsed_s) < _NEGLIGIBLE)])

    def undone(self, time_s: Floats, value: Floats, purge_s: float) -> Floats:
        """What the air held at each reading. NaN stays so."""
        used, exposed_s = _exposures_s(time_s, value, purge_s)
        if not len(used):
            return value
        idle_s = np.diff(time_s[used], prepend=time_s[0]) - exposed_s
        idle, exposed = (
            np.exp(-np.divide.outer(each.clip(min=0), self.time_constants_s))
            for each in (idle_s, exposed_s)
        )
        held = exposed * self.shares
        held *= _MOST_HELD_BACK / held.sum(axis=1, keepdims=True).clip(min=_MOST_HELD_BACK)
        air, true = float(value[used[0]]), []
        walls = [air] * len(self.shares)
        steps = zip(
            value[used].tolist(), idle.tolist(), exposed.tolist(), held.tolist(), strict=True
        )
        for reading, while_idle, while_exposed, shares in steps:
            walls = [
                air + (wall - air) * left for wall, left in zip(walls, while_idle, strict=True)
            ]
            from_walls = sum(share * wall for share, wall in zip(shares, walls, strict=True))
            air = (reading - from_walls) / (1 - sum(shares))
            walls = [air + (w - air) * left for w, left in zip(walls, while_exposed, strict=True)]
            true.append(air)
        undone = value.copy()
        undone[used] = true
        return undone


def fit_walls(time_s: Floats, value: Floats, switch_s: float, purge_s: float) -> Walls:
    """From the readings of a stay on a strong line, and after `switch_s` of one on a weak line."""
    used, exposed_s = _exposures_s(time_s, value, purge_s)
    time_s, value = time_s[used], value[used]
    strong, weak = time_s[time_s <= switch_s], time_s[time_s > switch_s]
    for name, stay_s in (("strong", strong), ("weak", weak)):
        if len(stay_s) < _FEWEST_READINGS or np.ptp(stay_s) < _LEAST_STAY_S:
            raise StepError(f"the stay on the {name} line needs at least 10 min and 6 readings")
    high = np.median(value[: len(strong)][strong >= strong[-1] - _END_OF_STAY_S])
    low = np.median(value[len(strong) :][weak >= weak[-1] - _END_OF_STAY_S])
    if not high > max(2 * low, 0):
        raise StepError("the first line must hold at least twice as much of the gas as the second")
    share = (value - low) / (high - low)
    # Until the new air has come down the tube, the walls have nothing to do.
    first = len(strong) + int(np.argmax(share[len(strong) :] < _NOT_YET_FALLEN))
    every = -(-(len(share) - first) // _MOST_READINGS_FITTED)
    elapsed_s, share = np.cumsum(exposed_s[first:])[::every], share[first::every]
    walls, deviation, _ = min((_fit(elapsed_s, share, n) for n in (1, 2)), key=lambda f: f[2])
    if deviation * _LEAST_STEP_IN_DEVIATIONS > 1:
        raise StepError("the readings scatter too much beside the step")
    return walls


def _fit(elapsed_s: Floats, share: Floats, count: int) -> tuple[Walls, float, float]:
    """With the scatter about it, and its BIC."""
    from scipy.optimize import least_squares  # which is slow to load

    weight = 1 / (0.2 + np.abs(share))  # since noise grows with the reading

    def parts(guess: Floats) -> tuple[float, Floats, Floats]:
        return guess[0], guess[1 : count + 1], np.exp(guess[count + 1 :])

    def misfit(guess: Floats) -> Floats:
        floor, at_first, tau_s = parts(guess)
        left = np.exp(-np.divide.outer(elapsed_s - elapsed_s[0], tau_s)) @ at_first
        weighted: Floats = (floor + (1 - floor) * left - share) * weight
        return weighted

    # A wall that is slower than the test cannot be told from the weak line's own level.
    shortest, longest = np.log([elapsed_s[0] / 3, min(elapsed_s[-1] / 2, _LONGEST_TIME_CONSTANT_S)])
    start = [0, *[0.1] * count, *np.linspace(shortest, longest, 2 * count + 1)[1::2]]
    bounds = [-0.3, *[0] * count, *[shortest] * count], [0.1, *[1] * count, *[longest] * count]
    found = least_squares(misfit, start, bounds=bounds)
    _, at_first, tau_s = parts(found.x)
    walls = Walls(tuple((at_first * np.exp(elapsed_s[0] / tau_s)).tolist()), tuple(tau_s.tolist()))
    size = len(share)
    score = size * math.log(found.cost + 1e-20) + 2 * count * math.log(size)
    return walls, float(np.std(found.fun / weight)), score


def _exposures_s(time_s: Floats, value: Floats, purge_s: float) -> tuple[np.ndarray, Floats]:
    """The usable readings, and for how long each one's air had been flowing since the last.

    In a pause between two visits, the earlier line's air goes on flowing.
    """
    used = np.flatnonzero(np.isfinite(value))
    usual_s = float(np.median(np.diff(time_s))) if len(time_s) > 1 else 1.0
    spans_s = np.diff(time_s, prepend=-np.inf)
    flowed_s = np.where(spans_s > 1.5 * usual_s + purge_s, usual_s + purge_s, spans_s)
    return used, np.diff(np.cumsum(flowed_s)[used], prepend=0)
