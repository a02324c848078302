"""A well-mixed chamber's rise and fall under a steady release, and its fit to readings."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calc.quantities.arrays import Floats

_LOG_TIME_CONSTANTS_S = math.log(10), math.log(10 * 86_400)
_MOST_READINGS_FITTED = 400
_CANDIDATES, _NARROWINGS = 21, 4
_TIE = 1e-8


def response(elapsed_s: Floats, release_s: float, time_constant_s: Floats | float) -> Floats:
    """As a share of the level that the chamber would settle at."""
    risen = -np.expm1(-elapsed_s.clip(0, release_s) / time_constant_s)
    shape: Floats = risen * np.exp(-(elapsed_s - release_s).clip(min=0) / time_constant_s)
    return shape


class Baseline(NamedTuple):
    """A level that has been washing out for `age_s` when the release starts."""

    level: float = 0.0
    age_s: float = 0.0

    def at(self, elapsed_s: Floats | float, time_constant_s: Floats | float) -> Floats:
        return self.level * np.exp(-np.add(elapsed_s, self.age_s) / time_constant_s)


@dataclass(frozen=True)
class Fit:
    height: float
    release_s: float
    time_constant_s: float
    baseline: Baseline
    score: float

    @property
    def has_time_constant(self) -> bool:
        """False where the best one lies at a limit of the search."""
        low, high = _LOG_TIME_CONSTANTS_S
        return low + 0.01 < math.log(self.time_constant_s) < high - 0.01

    def level(self, elapsed_s: Floats) -> Floats:
        own = self.height * response(elapsed_s, self.release_s, self.time_constant_s)
        return own + self.baseline.at(elapsed_s, self.time_constant_s)

    def shape(self, elapsed_s: Floats) -> Floats:
        """The level as a share of the height, which keeps its form where no gas was found."""
        tau_s = self.time_constant_s
        first = float(np.clip(self.baseline.at(0, tau_s) / (self.height or math.inf), 0, 1))
        own = response(elapsed_s, self.release_s, tau_s)
        shape: Floats = own + first * np.exp(-elapsed_s / tau_s)
        return shape

    def left(self, elapsed_s: Floats) -> Floats:
        """The share of the release that has left the chamber."""
        gathered_s = self.time_constant_s * (self.shape(elapsed_s) - self.shape(np.zeros(1)))
        left_s: Floats = elapsed_s.clip(0, self.release_s) - gathered_s
        return left_s / self.release_s

    def held(self, elapsed_s: float) -> float:
        """The share of the release that has gathered in it."""
        return min(elapsed_s / self.release_s, 1) - self.left(np.array([elapsed_s])).item()


def fit(elapsed_s: Floats, level: Floats, release_s: float | None, baseline: Baseline) -> Fit:
    """By least squares. A release of unknown length is fitted too."""
    every = -(-len(level) // _MOST_READINGS_FITTED)
    elapsed_s, level = elapsed_s[::every], level[::every]

    def of_release(length_s: float) -> Fit:
        def solved(log_time_constants: Floats) -> tuple[Floats, Floats]:
            """The height is linear, so it needs no search."""
            tau_s = np.exp(log_time_constants)[:, np.newaxis]
            shapes, own = (
                response(elapsed_s, length_s, tau_s),
                level - baseline.at(elapsed_s, tau_s),
            )
            heights = (shapes * own).sum(axis=1) / np.maximum((shapes**2).sum(axis=1), 1e-30)
            squares = ((own - heights[:, np.newaxis] * shapes) ** 2).sum(axis=1)
            # On a plateau all fit alike, and the shortest must win.
            return heights, -squares - _TIE * (level @ level) * log_time_constants

        best = _highest(lambda each: solved(each)[1], *_LOG_TIME_CONSTANTS_S)
        (height,), (score,) = solved(np.array([best]))
        return Fit(float(height), length_s, math.exp(best), baseline, float(score))

    def scores(lengths_s: Floats) -> Floats:
        return np.array([of_release(each).score for each in lengths_s])

    # Any release that ended before the first reading gives the same fall.
    return of_release(release_s or _highest(scores, elapsed_s[0], elapsed_s[-1]))


def _highest(score: Callable[[Floats], Floats], low: float, high: float) -> float:
    for _ in range(_NARROWINGS):
        candidates = np.linspace(low, high, _CANDIDATES)
        best = int(score(candidates).argmax())
        low, high = candidates[max(best - 1, 0)], candidates[min(best + 1, _CANDIDATES - 1)]
    return float(candidates[best])
