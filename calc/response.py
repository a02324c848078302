"""A well-mixed chamber's rise and fall under a steady release, and its fit to readings."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calc.arrays import Floats

_LOG_TIME_CONSTANTS_S = math.log(10), math.log(10 * 86_400)
_MOST_READINGS_FITTED = 400
_CANDIDATES, _NARROWINGS = 21, 4


def response(elapsed_s: Floats, release_s: float, time_constant_s: Floats | float) -> Floats:
    """As a share of the level that the chamber would settle at."""
    risen = -np.expm1(-elapsed_s.clip(0, release_s) / time_constant_s)
    shape: Floats = risen * np.exp(-(elapsed_s - release_s).clip(min=0) / time_constant_s)
    return shape


@dataclass(frozen=True)
class Fit:
    height: float
    release_s: float
    time_constant_s: float
    explained: float
    """How much of the readings' sum of squares."""

    @property
    def has_time_constant(self) -> bool:
        """False where the best one lies at a limit of the search."""
        low, high = _LOG_TIME_CONSTANTS_S
        return low + 0.01 < math.log(self.time_constant_s) < high - 0.01

    def shape(self, elapsed_s: Floats) -> Floats:
        return response(elapsed_s, self.release_s, self.time_constant_s)

    def held(self, elapsed_s: float) -> float:
        """The share of the release that is in the chamber."""
        return float(self.shape(np.array(elapsed_s))) * self.time_constant_s / self.release_s

    def left(self, elapsed_s: Floats) -> Floats:
        """The share of the release that has left."""
        let_in_s = elapsed_s.clip(0, self.release_s)
        left_s: Floats = let_in_s - self.time_constant_s * self.shape(elapsed_s)
        return left_s / self.release_s


def fit(elapsed_s: Floats, level: Floats, release_s: float | None) -> Fit:
    """By least squares. A release of unknown length is fitted too."""
    every = -(-len(level) // _MOST_READINGS_FITTED)
    elapsed_s, level = elapsed_s[::every], level[::every]

    def of_release(length_s: float) -> Fit:
        def solved(log_time_constants: Floats) -> tuple[Floats, Floats]:
            """The height is linear, so it needs no search."""
            shapes = response(elapsed_s, length_s, np.exp(log_time_constants)[:, np.newaxis])
            heights = shapes @ level / np.maximum((shapes**2).sum(axis=1), 1e-30)
            return heights, heights * (shapes @ level)

        best = _highest(lambda each: solved(each)[1], *_LOG_TIME_CONSTANTS_S)
        (height,), (explained,) = solved(np.array([best]))
        return Fit(float(height), length_s, math.exp(best), float(explained))

    def scores(lengths_s: Floats) -> Floats:
        return np.array([of_release(each).explained for each in lengths_s])

    # Any release that ended before the first reading gives the same fall.
    return of_release(release_s or _highest(scores, elapsed_s[0], elapsed_s[-1]))


def _highest(score: Callable[[Floats], Floats], low: float, high: float) -> float:
    for _ in range(_NARROWINGS):
        candidates = np.linspace(low, high, _CANDIDATES)
        best = int(score(candidates).argmax())
        low, high = candidates[max(best - 1, 0)], candidates[min(best + 1, _CANDIDATES - 1)]
    return float(candidates[best])
