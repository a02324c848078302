"""Time-weighted means of a function of signals, with their uncertainty."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from calc.accuracy import Noise
from calc.arrays import Bools, Floats, Ints
from calc.signal import Points, Signal, Trace, edges_of

Values = Mapping[Signal, Floats]


@dataclass(frozen=True)
class Grid:
    """Weighted points, each belonging to one row of a result. A row's weights add up to 1."""

    points: Points
    weight: Floats
    row: Ints
    rows: int
    is_of_periods: bool = True

    @classmethod
    def of_instants(cls, time_s: Floats) -> "Grid":
        size = len(time_s)
        return cls(Points.at(time_s), np.ones(size), np.arange(size), size, is_of_periods=False)

    @classmethod
    def of_periods(cls, bounds_s: Floats, signals: Iterable[Signal], also_s: Floats) -> "Grid":
        """The trapezoid rule between `bounds_s`, on every node of `signals` and on `also_s`."""
        edges_s = edges_of(signals, bounds_s, also_s)
        edges_s = edges_s[(bounds_s[0] <= edges_s) & (edges_s <= bounds_s[-1])]
        points = Points.between(edges_s)
        row = np.repeat(np.searchsorted(bounds_s, edges_s[:-1], "right") - 1, 2)
        weight = np.repeat(np.diff(edges_s) / 2, 2) / np.diff(bounds_s)[row]
        return cls(points, weight, row, len(bounds_s) - 1)

    def total(self, per_point: Floats) -> Floats:
        return np.bincount(self.row, per_point, self.rows).astype(np.float64)

    def any_of(self, notes: Ints) -> Ints:
        """For each row, the notes that any of its points has."""
        per_row = np.zeros(self.rows, np.int64)
        np.bitwise_or.at(per_row, self.row, notes)
        return per_row


class Average:
    """Means over the covered part of each row of a grid."""

    def __init__(self, grid: Grid, covered: Bools) -> None:
        self._grid = grid
        self._covered = covered
        self.coverage = grid.total(grid.weight * covered)
        # NaN weights make every figure of a row without coverage NaN.
        share = np.where(self.coverage > 0, self.coverage, np.nan)
        self._weight = grid.weight * covered / share[grid.row]

    def of(self, per_point: Floats) -> Floats:
        return self._grid.total(self._weight * np.where(self._covered, per_point, 0))

    def uncertainty(
        self, function: Callable[[Values], Floats], traces: Mapping[Signal, Trace]
    ) -> tuple[Floats, Floats]:
        """The standard uncertainty of the mean of `function`: from noise, and from bias.

        First-order propagation. A bias moves all the readings of its sensor together, so it never
        averages down, and an analyser's zero cancels between two of its lines. Noise is
        independent from reading to reading.
        """
        values = {signal: trace.value for signal, trace in traces.items()}
        centre = function(values)
        noise_variance = 0 * self.of(centre)
        bias_variance = noise_variance.copy()
        shifts: dict[str, Floats] = {}
        for signal, trace in traces.items():
            if not (signal.biases or signal.noises):
                continue
            step = 1e-6 * max(np.abs(signal.value).max(), 1e-9)
            nudged = function({**values, signal: values[signal] + step})
            slope = np.nan_to_num((nudged - centre) / step)
            for noise in signal.noises.values():
                noise_variance += self._noise_variance(slope, trace, noise)
            for name, shift in signal.biases.items():
                effect = self.of(np.nan_to_num(slope * trace.interpolate(shift)))
                shifts[name] = shifts.get(name, 0) + effect
        for effect in shifts.values():
            bias_variance += effect**2
        return np.sqrt(noise_variance), np.sqrt(bias_variance)

    def _noise_variance(self, slope: Floats, trace: Trace, noise: Noise) -> Floats:
        """Each reading's whole effect on a row is added up before it is squared."""
        node = np.concatenate([trace.left, trace.right])
        share = np.concatenate([1 - trace.share, trace.share])
        effect = np.nan_to_num(np.tile(self._weight * slope, 2) * share) * noise.size[node]
        readings = noise.reading.max() + 1
        pairs, pair = np.unique(
            np.tile(self._grid.row, 2) * readings + noise.reading[node], return_inverse=True
        )
        squares = np.bincount(pair, effect) ** 2
        return np.bincount(pairs // readings, squares, self._grid.rows).astype(np.float64)
