"""What is known of a sensor's errors, with noise and bias kept apart."""

import math
from dataclasses import dataclass, replace

import numpy as np

from calc.quantities.arrays import Floats, Ints

NOISE = " noise"
"""How the name of a source of noise ends."""

SCATTER, MISSING = "scatter between visits", "missing time"
"""What sampling adds. Like noise, these are independent from day to day."""

MISPLACED = "hours that are missing"
"""How far the missing hours usually are from the rest, which is alike from day to day."""


@dataclass(frozen=True)
class Spread:
    """A size given as a share of the reading plus a fixed amount in the reading's unit."""

    relative: float = 0.0
    absolute: float = 0.0


@dataclass(frozen=True)
class Noise:
    """One sensor's noise in a run of values."""

    size: Floats
    reading: Ints
    """Which reading each value comes from. Values from one reading share its noise."""

    is_shared: bool = False
    """Whether `reading` means the same in every signal that has this noise."""


@dataclass(frozen=True)
class Accuracy:
    sensor: str = ""
    """Readings that name the same sensor share its bias."""

    tolerance: Spread | None = None
    """The ± limit of the bias, as data sheets state it."""

    noise: Spread | None = None
    """The standard deviation of one reading."""

    scatter: float = 0.0
    """What the air itself adds to that at each visit, as a share."""

    def scaled(self, scale: float) -> "Accuracy":
        """For the same readings in another unit."""
        tolerance, noise = (
            each and Spread(each.relative, each.absolute * scale)
            for each in (self.tolerance, self.noise)
        )
        return replace(self, tolerance=tolerance, noise=noise)

    def noise_of(self, value: Floats) -> Floats:
        noise = self.noise or Spread()
        return np.abs(value) * noise.relative + noise.absolute

    def noises_of(
        self, value: Floats, reading: Ints, count: Floats | float = 1
    ) -> dict[str, Noise]:
        """Of values that are each the mean of `count` readings."""
        noises = {}
        if self.noise:
            noises[f"{self.sensor}{NOISE}"] = Noise(self.noise_of(value) / np.sqrt(count), reading)
        if self.scatter:
            noises[SCATTER] = Noise(np.abs(value) * self.scatter, reading)
        return noises

    def biases_of(self, value: Floats) -> dict[str, Floats]:
        """How far one standard uncertainty of each independent bias shifts `value`."""
        tolerance = self.tolerance or Spread()
        shifts = {
            f"{self.sensor} span": value * tolerance.relative,
            f"{self.sensor} zero": np.full_like(value, tolerance.absolute),
        }
        # A limit of ±a, with every value inside it equally likely, has u = a/√3.
        return {name: shift / math.sqrt(3) for name, shift in shifts.items() if shift.any()}


EXACT = Accuracy()
