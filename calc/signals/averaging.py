"""Time-weighted means of a function of signals, with their uncertainty."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calc.quantities.arrays import Bools, Floats, Ints
from calc.quantities.estimate import Estimate
from calc.signals.signal import Points, Signal, edges_of

Values = Mapping[Signal, Floats]
Function = Callable[[Values], Floats]


@dataclass(frozen=True)
class Grid:
    """Weighted points, each belonging to one row of a result."""

    points: Points
    weight: Floats
    row: Ints
    rows: int
    is_own: Bools
    """False for a point that stands in for a gap. A row's own weights add up to 1."""

    is_of_periods: bool = True

    @classmethod
    def of_instants(cls, time_s: Floats) -> "Grid":
        size = len(time_s)
        return cls(
            Points.at(time_s), np.ones(size), np.arange(size), size, np.full(size, True), False
        )

    @classmethod
    def of_periods(cls, bounds_s: Floats, signals: Iterable[Signal], *also_s: Floats) -> "Grid":
        """The trapezoid rule between `bounds_s`, on every node of `signals` and on `also_s`."""
        edges_s = edges_of(signals, bounds_s, *also_s)
        edges_s = edges_s[(bounds_s[0] <= edges_s) & (edges_s <= bounds_s[-1])]
        row = np.repeat(np.searchsorted(bounds_s, edges_s[:-1], "right") - 1, 2)
        weight = np.repeat(np.diff(edges_s) / 2, 2) / np.diff(bounds_s)[row]
        return cls(Points.between(edges_s), weight, row, len(bounds_s) - 1, row >= 0)

    def filling(
        self,
        gaps_s: Iterable[tuple[float, float]],
        bounds_s: Floats,
        signals: Sequence[Signal],
        changes_s: Sequence[float] = (),
    ) -> "Grid":
        """Each gap takes the straight line between the means of equal spans before and after it.

        Where one of `changes_s` falls in a gap, each side takes its own neighbour alone.
        """
        parts = [self]
        for start_s, end_s in gaps_s:
            length_s = end_s - start_s
            change_s = next((each for each in changes_s if start_s <= each <= end_s), None)
            inside_s = bounds_s.clip(start_s, end_s)
            for row in np.flatnonzero(np.diff(inside_s)):
                from_s, to_s = inside_s[row : row + 2]
                share = (to_s - from_s) / (bounds_s[row + 1] - bounds_s[row])
                if change_s is None:
                    later = ((from_s + to_s) / 2 - start_s + length_s / 2) / (2 * length_s)
                else:
                    later = np.clip((to_s - change_s) / (to_s - from_s), 0, 1)
                for beside_s, part in ((start_s - length_s, 1 - later), (end_s, later)):
                    span = Grid.of_periods(np.array([beside_s, beside_s + length_s]), signals)
                    weight, is_own = span.weight * share * part, ~span.is_own
                    parts.append(replace(span, weight=weight, row=span.row + row, is_own=is_own))
        return replace(
            self,
            points=Points(
                np.concatenate([part.points.time_s for part in parts]),
                np.concatenate([part.points.anchor_s for part in parts]),
            ),
            weight=np.concatenate([part.weight for part in parts]),
            row=np.concatenate([part.row for part in parts]),
            is_own=np.concatenate([part.is_own for part in parts]),
        )

    def total(self, per_point: Floats) -> Floats:
        return np.bincount(self.row, per_point, self.rows).astype(np.float64)

    def any_of(self, notes: Ints) -> Ints:
        """For each row, the notes that any of its points has."""
        per_row = np.zeros(self.rows, np.int64)
        np.bitwise_or.at(per_row, self.row, notes)
        return per_row


class Average:
    """Means over that part of each row of a grid where `function` has a value."""

    def __init__(self, grid: Grid, signals: Iterable[Signal], function: Function) -> None:
        self.grid = grid
        self.traces = {signal: signal.read(grid.points) for signal in signals}
        self.values = {signal: trace.value for signal, trace in self.traces.items()}
        self.per_point = function(self.values)
        self.covered = np.isfinite(self.per_point)
        # What would be covered without any line across an outage.
        self.measured = self.covered
        if unbridged := {
            signal: np.where(is_bridged, np.nan, self.values[signal])
            for signal, trace in self.traces.items()
            if (is_bridged := trace.is_bridged).any()
        }:
            self.measured = self.covered & np.isfinite(function({**self.values, **unbridged}))
        self.coverage = grid.total(grid.weight * self.measured * grid.is_own).clip(max=1)
        # NaN weights make every figure NaN in a row that has nothing.
        total = grid.total(grid.weight * self.covered)
        self._weight = grid.weight * self.covered / np.where(total > 0, total, np.nan)[grid.row]

    def of(self, per_point: Floats) -> Floats:
        return self.grid.total(self._weight * np.where(self.covered, per_point, 0))

    def estimates(self, function: Function) -> list[Estimate]:
        """Each row's mean of `function`, with its errors propagated to first order.

        A bias moves all the readings of its sensor together, so it never averages down, and an
        analyser's zero cancels between two of its lines. Noise is independent from reading to
        reading.
        """
        centre = function(self.values)
        shifts: dict[str, Floats] = defaultdict(lambda: np.zeros(self.grid.rows))
        # By sensor and run of readings, since a signal and its slope share theirs.
        effects: dict[tuple[str, int], list[tuple[Ints, Floats]]] = defaultdict(list)
        for signal, trace in self.traces.items():
            if not (len(signal.value) and (signal.biases or signal.noises)):
                continue
            # Sized point by point, so that a row never depends on readings far from it.
            sizes = signal.value, *signal.biases.values(), *(n.size for n in signal.noises.values())
            size = np.abs(sizes).sum(axis=0)
            step = 1e-6 * (size[trace.left] + size[trace.right]) + 1e-30
            nudged = function({**self.values, signal: self.values[signal] + step})
            slope = _finite((nudged - centre) / step)
            for name, shift in signal.biases.items():
                shifts[name] += self.of(_finite(slope * trace.interpolate(shift)))
            for name, noise in signal.noises.items():
                for node, share in zip((trace.left, trace.right), trace.weights, strict=True):
                    effect = _finite(self._weight * slope * share) * noise.size[node]
                    effects[name, 0 if noise.is_shared else id(noise.reading)].append(
                        (noise.reading[node], effect)
                    )
        for (name, _), parts in effects.items():
            shifts[name] = np.hypot(shifts[name], self._noise(parts))
        columns = {name: shift.tolist() for name, shift in shifts.items()}
        return [
            Estimate(mean, {name: column[row] for name, column in columns.items()})
            for row, mean in enumerate(self.of(centre).tolist())
        ]

    def _noise(self, parts: list[tuple[Ints, Floats]]) -> Floats:
        """Each reading's whole effect on a row is added up before it is squared."""
        reading = np.concatenate([reading for reading, _ in parts])
        effect = np.concatenate([effect for _, effect in parts])
        if self.grid.rows == 1:
            return np.array([np.sqrt(np.square(np.bincount(reading, effect)).sum())])
        readings = reading.max(initial=0) + 1
        rows = np.tile(self.grid.row, len(parts))
        pair = rows * readings + reading
        order = np.argsort(pair, kind="stable")  # which is quick on runs that are in order
        firsts = np.flatnonzero(np.diff(pair[order], prepend=-1))
        squares = np.add.reduceat(effect[order], firsts) ** 2
        return np.sqrt(np.bincount(rows[order[firsts]], squares, self.grid.rows), dtype=np.float64)


def _finite(own: Floats) -> Floats:
    """With NaN made zero, in place. `nan_to_num` takes several times as long."""
    own[np.isnan(own)] = 0
    return own
