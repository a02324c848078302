"""What is known of a sensor's errors, with noise and bias kept apart."""

import math
from dataclasses import dataclass

import numpy as np

from calc.quantities.arrays import Floats, Ints

NOISE = " noise"
"""How the name of a source of noise ends."""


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


@dataclass(frozen=True)
class Accuracy:
    sensor: str = ""
    """Readings that name the same sensor share its bias."""

    tolerance: Spread | None = None
    """The ± limit of the bias, as data sheets state it."""

    noise: Spread | None = None
    """The standard deviation of one reading."""

    def noises_of(self, value: Floats, reading: Ints) -> dict[str, Noise]:
        if self.noise is None:
            return {}
        size = np.abs(value) * self.noise.relative + self.noise.absolute
        return {f"{self.sensor}{NOISE}": Noise(size, reading)}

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
