"""Following an analyser's zero and span from check to check.

    x = low + (reading - low - offset) / gain

`low` is the level of the zero gas. Offset and gain each run in straight lines between their checks.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from calc.analyser.corrected import Corrected, Doubt, nearest_of
from calc.quantities.accuracy import NOISE
from calc.quantities.arrays import Bools, Floats, Ints
from calc.quantities.notes import Note
from calc.signals.scatter import off_the_line

_TOGETHER_S = 2 * 3600.0
_LOW_SHARE_OF_RANGE = 0.1
_DISTINCT = 1.03
_FEWEST_THAT_SCATTER = 4
# Checks that are further apart can miss what the day's warmth does to the analyser.
_FOLLOWS_THE_DAY_S, _LEFT_BY_RARE_CHECKS = 13 * 3600.0, 1 / 3


class Part(StrEnum):
    ZERO = "zero"
    SPAN = "span"
    BETWEEN = "between"


@dataclass(frozen=True)
class Check:
    """What an analyser read of a known gas."""

    time_s: float
    holds: float
    read: float
    reach_s: float
    """How far from it a reading can be, and still be corrected by it."""

    bounds: float
    bottle: str
    tolerance: float | None
    """The ± limit of `holds`, as a share of it."""

    is_doubted: bool = False
    """Another gas shows that the bottle did not reach the analyser."""


class Judged(NamedTuple):
    check: Check
    part: Part
    error: float
    """For a zero, the offset. For any other, the gain less 1."""

    limit: float

    @property
    def is_sound(self) -> bool:
        return abs(self.error) <= self.limit and not self.check.is_doubted


class _Followed(NamedTuple):
    error: Floats
    is_known: Bools
    nearest: Ints
    left: Floats
    """The share of the stated accuracy that the checks do not replace."""


class ZeroAndSpan:
    def __init__(self, checks: Sequence[Check], widest_lone_zero: float = math.inf) -> None:
        """`widest_lone_zero` is the limit of an offset where no span gas gives a scale."""
        checks = sorted(checks, key=lambda check: check.time_s)
        self._low = _level_of_zero(checks)
        width = max((each.holds for each in checks), default=0.0) - self._low
        is_zero = [c.holds <= self._low + _LOW_SHARE_OF_RANGE * width for c in checks]
        # A span gas that is stated in too small a unit must not condemn the zero too.
        reads = (c.read for c, is_low in zip(checks, is_zero, strict=True) if not is_low)
        half = max(width, min(reads, default=0.0) - self._low) / 2
        zeros = [
            Judged(c, Part.ZERO, c.read - c.holds, c.bounds * (c.holds + half) or widest_lone_zero)
            for c, is_low in zip(checks, is_zero, strict=True)
            if is_low
        ]
        self._zeros = [each for each in zeros if each.is_sound]
        higher = [c for c, is_low in zip(checks, is_zero, strict=True) if not is_low]
        others = self._judge_higher(higher)
        self._spans = [each for each in others if each.is_sound and each.part is Part.SPAN]
        self.judged = sorted([*zeros, *others], key=lambda each: each.check.time_s)

    def correct(self, given: Corrected, sensor: str, noise: float) -> Corrected:
        """`noise` is that of one reading, as a share. It stands in where checks are few."""
        time_s, value = given.readings.at_middles().time_s, given.readings.value
        zero, span = _follow(self._zeros, time_s), _follow(self._spans, time_s)
        gain, rests_on = 1 + span.error, span.is_known if self._spans else zero.is_known
        doubts = []
        if self._zeros:
            name, size = _scatter(self._zeros, f"{sensor} zero checks", 0.0)
            doubts.append(
                Doubt(name, absolute=np.where(zero.is_known, size, 0), check=zero.nearest)
            )
        if self._spans:
            name, size = _scatter(self._spans, f"{sensor} span checks", noise)
            size_at = np.where(span.is_known, size, 0.0)
            doubts.append(Doubt(name, size_at, -size_at * self._low, span.nearest))
            if (drift := _drift_beyond(self._spans, time_s) * span.is_known).any():
                doubts.append(Doubt(f"{sensor} drift since its last check", drift))
        tolerances = np.array([each.check.tolerance or 0.0 for each in self._spans])
        bottles = np.array([each.check.bottle for each in self._spans])
        for bottle in dict.fromkeys(bottles[tolerances > 0]):
            own = (tolerances * (bottles == bottle))[span.nearest] * span.is_known
            doubts.append(Doubt(f"{sensor}, bottle {bottle}", own / math.sqrt(3)))
        # A bottle of unknown worth is taken to be no better than the analyser.
        span_left = np.where(tolerances[span.nearest] > 0, span.left, 1) if self._spans else 1.0
        better = self._low + (value - self._low - zero.error) / gain
        corrected = given.with_values(better, rests_on * int(Note.CALIBRATED), *doubts)
        corrected = corrected.multiplied(np.where(span.is_known, 1 / gain, np.nan))
        return replace(corrected, span_left=span_left, zero_left=zero.left)

    def _judge_higher(self, checks: Sequence[Check]) -> list[Judged]:
        time_s, holds = np.array([(c.time_s, c.holds) for c in checks]).reshape(-1, 2).T
        zero, judged = _follow(self._zeros, time_s), []
        for check, offset, has_zero in zip(checks, zero.error, zero.is_known, strict=True):
            is_top = holds[_together(time_s, check.time_s)].max() < _DISTINCT * check.holds
            part = Part.SPAN if is_top and (has_zero or not self._low) else Part.BETWEEN
            low = self._low * has_zero
            error = (check.read - low - offset) / (check.holds - low) - 1
            judged.append(Judged(check, part, float(error), check.bounds))
        return judged


def _together(time_s: Floats, at_s: float) -> slice:
    return slice(*np.searchsorted(time_s, [at_s - _TOGETHER_S, at_s + _TOGETHER_S]))


def _level_of_zero(checks: Sequence[Check]) -> float:
    """Oxygen is checked at two high levels. One bottle that follows another is no such pair."""
    time_s, holds = np.array([(c.time_s, c.holds) for c in checks]).reshape(-1, 2).T
    lowest = holds.min(initial=np.inf)
    beside = (holds[_together(time_s, at_s)].max() for at_s in time_s[holds == lowest])
    return float(lowest) if any(each > _DISTINCT * lowest for each in beside) else 0.0


def _follow(knots: Sequence[Judged], time_s: Floats) -> _Followed:
    if not knots:
        nothing = np.zeros(len(time_s))
        return _Followed(nothing, nothing > 0, nothing.astype(np.int64), nothing + 1)
    knot_s, reach_s, error = np.array([(k.check.time_s, k.check.reach_s, k.error) for k in knots]).T
    nearest, after = nearest_of(knot_s, time_s), np.searchsorted(knot_s, time_s)
    apart_s = np.diff(knot_s, prepend=-np.inf, append=np.inf)[after]
    is_between = apart_s <= np.maximum(np.append(0, reach_s), np.append(reach_s, 0))[after]
    age = np.abs(time_s - knot_s[nearest]) / reach_s[nearest]
    is_known = is_between | (age <= 1)
    left = np.where(is_between & (len(knots) >= _FEWEST_THAT_SCATTER), 0, age.clip(max=1))
    is_rare = np.where(is_between, apart_s, 2 * age * reach_s[nearest]) > _FOLLOWS_THE_DAY_S
    followed = np.where(is_between, np.interp(time_s, knot_s, error), error[nearest])
    left = np.maximum(left, is_rare * _LEFT_BY_RARE_CHECKS)
    return _Followed(followed * is_known, is_known, nearest, left)


def _drift_beyond(knots: Sequence[Judged], time_s: Floats) -> Floats:
    """After the last check its error is held, though the checks before it may show a trend."""
    last = knots[-1].check
    recent = [k for k in knots if last.time_s - k.check.time_s <= last.reach_s]
    if len(recent) < 2 or last.time_s - recent[0].check.time_s < _FOLLOWS_THE_DAY_S:
        return np.zeros(len(time_s))
    per_s = np.polyfit([k.check.time_s - last.time_s for k in recent], [k.error for k in recent], 1)
    drift: Floats = abs(per_s[0]) * (time_s - last.time_s).clip(min=0)
    return drift


def _scatter(knots: Sequence[Judged], name: str, usual: float) -> tuple[str, float]:
    """It averages down from day to day, as noise does, only if each day has its own checks."""
    if len(knots) < _FEWEST_THAT_SCATTER:
        return name, usual
    time_s, error = np.array([(each.check.time_s, each.error) for each in knots]).T
    is_daily = np.median(np.diff(time_s)) <= 2 * _FOLLOWS_THE_DAY_S
    size = math.sqrt(np.nanmean(off_the_line(time_s, error) ** 2))
    return name + NOISE * bool(is_daily), size
