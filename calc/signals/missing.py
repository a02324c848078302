"""Time without a measured rate: what it would have held, and how far that can be known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calc.quantities.accuracy import MISPLACED, MISSING
from calc.quantities.arrays import Floats
from calc.quantities.estimate import Estimate
from calc.signals.averaging import Average

QUARTER_S = 900.0
_MEMORY_S = 3 * 3600.0  # for how long a rate says something of what follows it
_LEAST_DAILY_SWING = 0.15  # since the peak may be the very part that is missing
_LONGEST_PATCHED = 8  # quarters; other days have their doors at the same hours
_FEWEST_IN_COMMON = 16
_MOST_UNLIKE = 5.0
_UNLIKE_ANOTHER_DAY = 0.1
_ONE_SIDED_95 = 1.645
_STUDENT_95 = (12.71, 4.30, 3.18, 2.78, 2.57, 2.45)


@dataclass(frozen=True)
class Course:
    """A rate through time, as running totals."""

    edges_s: Floats
    amount: Floats
    known_s: Floats

    @classmethod
    def of_pieces(cls, edges_s: Floats, rate: Floats) -> "Course":
        """NaN is a piece that is not known."""
        known_s = np.diff(edges_s) * np.isfinite(rate)
        totals = (
            np.append(0, np.cumsum(each)) for each in (known_s * np.nan_to_num(rate), known_s)
        )
        return cls(edges_s, *totals)

    @classmethod
    def of(cls, average: Average) -> "Course":
        """What was measured, on a grid of periods."""
        is_own = average.grid.is_own
        time_s = average.grid.points.time_s[is_own]
        rate = np.where(average.measured, average.per_point, np.nan)[is_own]
        return cls.of_pieces(np.append(time_s[::2], time_s[-1]), (rate[::2] + rate[1::2]) / 2)

    def totals(self, bounds_s: Floats) -> tuple[Floats, Floats]:
        """Between `bounds_s`: the amount, and the time that it is of."""
        amount, known_s = (
            np.diff(np.interp(bounds_s, self.edges_s, each)) for each in (self.amount, self.known_s)
        )
        return amount, known_s

    def means(self, bounds_s: Floats) -> Floats:
        """NaN where less than half is known."""
        amount, known_s = self.totals(bounds_s)
        return amount / np.where(known_s > np.diff(bounds_s) / 2, known_s, np.nan)


class Guess(NamedTuple):
    """What a gap would have held."""

    start_s: float
    end_s: float
    course: Course
    spread: float
    """The standard uncertainty of its mean rate."""


def quarters_of(start_s: float, end_s: float) -> Floats:
    return QUARTER_S * np.arange(start_s // QUARTER_S, math.ceil(end_s / QUARTER_S) + 1)


def from_its_sides(day: Course, gaps_s: Sequence[tuple[float, float]]) -> list[Guess]:
    """A short gap is like its neighbours, and a long one like any other part of the day."""
    quarters = day.means(quarters_of(day.edges_s[0], day.edges_s[-1]))
    usual = day.amount[-1] / (day.known_s[-1] or math.nan)
    swing = np.nanstd(quarters) if np.isfinite(quarters).any() else 0.0
    swing, guesses = max(float(swing), _LEAST_DAILY_SWING * abs(usual)), []
    for start_s, end_s in gaps_s:
        beside_s = min(max(end_s - start_s, QUARTER_S), 4 * QUARTER_S)
        amount, known_s = day.totals(
            np.array([start_s - beside_s, start_s, end_s, end_s + beside_s])
        )
        sides = [amount[side] / known_s[side] for side in (0, 2) if known_s[side] > 0] or [usual]
        near = math.exp(-(((end_s - start_s) * (3 - len(sides)) / _MEMORY_S) ** 2))
        mean = near * sum(sides) / len(sides) + (1 - near) * usual
        # From one side to the other, it may have turned at any time, most likely near the middle.
        spread = math.hypot(near * (sides[-1] - sides[0]) / math.sqrt(24), (1 - near) * swing)
        course = Course.of_pieces(np.array([start_s, end_s]), np.array([mean]))
        guesses.append(Guess(start_s, end_s, course, spread))
    return guesses


def from_other_days(
    edges_s: Floats, own: Floats, others: Floats, start_s: float, end_s: float
) -> Guess | None:
    """The same quarter hours of each of `others`, scaled by the rest of the day."""
    is_inside = (edges_s[1:] > start_s) & (edges_s[:-1] < end_s)
    scaled = []
    for other in others:
        is_common = np.isfinite(own + other)
        other = _patched(other)
        if is_common.sum() >= _FEWEST_IN_COMMON and np.isfinite(other[is_inside]).all():
            scale = own[is_common].sum() / (other[is_common].sum() or math.nan)
            scaled += [other[is_inside] * scale] * bool(1 / _MOST_UNLIKE < scale < _MOST_UNLIKE)
    if not scaled:
        return None
    means, count = np.mean(scaled, axis=1), len(scaled)
    # The highest and the lowest are left out, since one of the days may have had a fault.
    middle = np.argsort(means)[1:-1] if count > 3 else np.arange(count)
    usual = np.full_like(own, np.nan)
    usual[is_inside] = np.array(scaled)[middle].mean(axis=0)
    spread = _UNLIKE_ANOTHER_DAY * abs(means.mean())
    if count > 1:
        seen = means.std(ddof=1) * math.sqrt(1 + 1 / count)
        spread = min(seen * _STUDENT_95[min(count, 7) - 2] / 2, max(seen, spread))
    return Guess(start_s, end_s, Course.of_pieces(edges_s, usual), float(spread))


def _patched(quarters: Floats) -> Floats:
    known, every = np.flatnonzero(np.isfinite(quarters)), np.arange(len(quarters))
    if not len(known):
        return quarters
    hole = np.diff(known, prepend=-1, append=len(every))[np.searchsorted(known, every)] - 1
    line = np.interp(every, known, quarters[known])
    return np.where(hole <= _LONGEST_PATCHED, line, quarters)


def shares_and_amounts(guess: Guess, bounds_s: Floats) -> tuple[Floats, Floats]:
    """For each row, the share of it that the gap takes, and what that adds to its mean."""
    inside_s, length_s = bounds_s.clip(guess.start_s, guess.end_s), np.diff(bounds_s)
    return np.diff(inside_s) / length_s, guess.course.totals(inside_s)[0] / length_s


def with_missing_time(
    rates: Sequence[Estimate], day: Course, guesses: Sequence[Guess], bounds_s: Floats
) -> list[Estimate]:
    """Each row's interval widens by what its gaps may have held."""
    expected, variance = day.totals(bounds_s)[0] / np.diff(bounds_s), np.zeros(len(rates))
    for guess in guesses:
        share, amount = shares_and_amounts(guess, bounds_s)
        expected, variance = expected + amount, variance + (share * guess.spread) ** 2
    return [
        _widened(rate, float(likely), math.sqrt(each)) if each > 0 else rate
        for rate, likely, each in zip(rates, expected, variance, strict=True)
    ]


def _widened(rate: Estimate, expected: float, spread: float) -> Estimate:
    """An error that is known and not corrected lies on one side. Then 2u = error + 1.645 u."""
    off, other = abs(expected - rate.value), math.hypot(rate.u, spread)
    if math.isnan(off):
        return rate
    u = (off + _ONE_SIDED_95 * other) / 2
    size = math.copysign(min(off, math.sqrt(max(u**2 - other**2, 0))), expected - rate.value)
    return Estimate(rate.value, {**rate.shifts, MISSING: spread, MISPLACED: size})
