"""Corrected readings, and the errors that correcting them leaves."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from calc.quantities.accuracy import Noise
from calc.quantities.arrays import Floats, Ints
from calc.signals.series import Series
from calc.signals.signal import Signal


class Doubt(NamedTuple):
    """One standard uncertainty of each reading: a share of it, plus an amount."""

    name: str
    relative: Floats | float = 0.0
    absolute: Floats | float = 0.0
    check: Ints | None = None
    """Where it is drawn anew at each check: which of them each reading rests on."""


@dataclass(frozen=True)
class Corrected:
    readings: Series
    doubts: tuple[Doubt, ...] = ()
    multiplier: Floats | None = None
    """By how much each reading's span was corrected; NaN where it was not."""

    span_left: Floats | float = 1.0
    zero_left: Floats | float = 1.0
    """The share of the analyser's stated accuracy that still applies."""

    def with_values(self, value: Floats, notes: Ints | int, *doubts: Doubt) -> "Corrected":
        readings = replace(self.readings, value=value, notes=self.readings.notes | notes)
        return replace(self, readings=readings, doubts=(*self.doubts, *doubts))

    def multiplied(self, multiplier: Floats) -> "Corrected":
        if self.multiplier is not None:
            earlier = np.where(np.isnan(self.multiplier), 1, self.multiplier)
            multiplier = np.where(np.isnan(multiplier), self.multiplier, multiplier * earlier)
        return replace(self, multiplier=multiplier)

    def errors_on(self, signal: Signal, sensor: str, delay_s: float) -> Signal:
        """`signal` is made of these readings, and has the errors that `sensor` is stated to."""
        if not (self.doubts and len(self.readings.time_s)):
            return signal
        nearest = nearest_of(self.readings.at_middles().time_s, signal.time_s + delay_s)

        def at_nodes(per_reading: Any) -> Any:
            return per_reading[nearest] if np.ndim(per_reading) else per_reading

        left = {f"{sensor} span": self.span_left, f"{sensor} zero": self.zero_left}
        biases = {n: shift * at_nodes(left.get(n, 1.0)) for n, shift in signal.biases.items()}
        noises = dict(signal.noises)
        for doubt in self.doubts:
            size = signal.value * at_nodes(doubt.relative) + at_nodes(doubt.absolute)
            if doubt.check is None:
                biases[doubt.name] = size
            else:
                noises[doubt.name] = Noise(size, doubt.check[nearest], is_shared=True)
        return replace(signal, biases=biases, noises=noises)


def nearest_of(known_s: Floats, time_s: Floats) -> Ints:
    """For each time, the index of the nearest of `known_s`, which are in order."""
    return np.searchsorted((known_s[:-1] + known_s[1:]) / 2, time_s)
