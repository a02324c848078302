"""A figure with its uncertainty budget."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from calc.quantities.accuracy import MISPLACED, MISSING, NOISE, SCATTER


@dataclass(frozen=True)
class Estimate:
    """Arithmetic carries the budget to first order, so errors that two figures share cancel."""

    value: float
    shifts: Mapping[str, float] = field(default_factory=dict)
    """How far one standard uncertainty of each independent source moves the value."""

    @property
    def u(self) -> float:
        return math.hypot(*self.shifts.values())

    @property
    def u_noise(self) -> float:
        return math.hypot(*(shift for name, shift in self.shifts.items() if name.endswith(NOISE)))

    @property
    def u_bias(self) -> float:
        return math.hypot(*(shift for name, shift in self.biases.items() if name != MISPLACED))

    @property
    def u_sampling(self) -> float:
        return math.hypot(*(self.shifts.get(name, 0) for name in (SCATTER, MISSING, MISPLACED)))

    @property
    def biases(self) -> dict[str, float]:
        """What figures from separate readings share."""
        return {n: s for n, s in self.shifts.items() if not n.endswith((NOISE, SCATTER, MISSING))}

    def budget(self) -> list[tuple[str, float]]:
        """Each source with its share of the variance, the largest first."""
        variance = self.u**2
        shares = ((name, s**2 / variance) for name, s in self.shifts.items() if variance > 0 and s)
        return sorted(shares, key=lambda entry: -entry[1])

    @property
    def largest_source(self) -> str | None:
        return next((name for name, _ in self.budget()), None)

    def __add__(self, other: "Estimate | float") -> "Estimate":
        other = _as_estimate(other)
        return self._with(other, self.value + other.value, 1, 1)

    def __sub__(self, other: "Estimate | float") -> "Estimate":
        return self + _as_estimate(other) * -1

    def __mul__(self, other: "Estimate | float") -> "Estimate":
        other = _as_estimate(other)
        return self._with(other, self.value * other.value, other.value, self.value)

    def __truediv__(self, other: "Estimate | float") -> "Estimate":
        """NaN where the divisor is zero."""
        other = _as_estimate(other)
        inverse = 1 / other.value if other.value else math.nan
        ratio = self.value * inverse
        return self._with(other, ratio, inverse, -ratio * inverse)

    def __pow__(self, exponent: float) -> "Estimate":
        """Of a positive figure."""
        power = self.value**exponent
        return self._with(Estimate(0.0), power, exponent * power / self.value, 0)

    def _with(self, other: "Estimate", value: float, own: float, others: float) -> "Estimate":
        shifts = {
            name: own * self.shifts.get(name, 0) + others * other.shifts.get(name, 0)
            for name in {**self.shifts, **other.shifts}
        }
        return Estimate(value, shifts)


def weighted_mean(parts: Sequence[Estimate], weights: Sequence[float]) -> Estimate:
    """Of figures from separate readings: they share their sensors' biases, but no noise."""
    if not parts:
        return Estimate(math.nan)
    shares = [part * (weight / sum(weights)) for part, weight in zip(parts, weights, strict=True)]
    total = sum(shares, Estimate(0.0))
    noises = {
        name: math.hypot(*(share.shifts.get(name, 0) for share in shares))
        for name in total.shifts.keys() - total.biases.keys()
    }
    return Estimate(total.value, {**total.shifts, **noises})


def _as_estimate(figure: Estimate | float) -> Estimate:
    return figure if isinstance(figure, Estimate) else Estimate(figure)
