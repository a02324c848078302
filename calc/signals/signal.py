"""A quantity as a function of time: straight lines between nodes, with gaps and uncertainty."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from calc.quantities.accuracy import Accuracy, Noise
from calc.quantities.arrays import Bools, Floats, Ints
from calc.quantities.estimate import Estimate
from calc.quantities.notes import Note

FOREVER_S = 1e12


class Span(NamedTuple):
    """A time whose readings are left out, and why."""

    start_s: float
    end_s: float
    note: Note


@dataclass(frozen=True)
class Points:
    """Times at which to read signals."""

    time_s: Floats
    anchor_s: Floats
    """Where a signal steps or ends at `time_s`, the side to read: the one that holds this time."""

    @classmethod
    def at(cls, time_s: Floats) -> "Points":
        return cls(time_s, time_s)

    @classmethod
    def between(cls, edges_s: Floats) -> "Points":
        """Both ends of each interval between `edges_s`, as seen from inside it."""
        middle_s = (edges_s[:-1] + edges_s[1:]) / 2
        return cls(np.repeat(edges_s, 2)[1:-1], np.repeat(middle_s, 2))


@dataclass(frozen=True, eq=False)
class Signal:
    """Nodes in time order. Two nodes at one time make a step."""

    time_s: Floats
    value: Floats
    joined: Bools
    """Whether a line runs from each node to the next."""

    reading: Ints
    """Which reading each node shows."""

    noises: Mapping[str, Noise]
    biases: Mapping[str, Floats]
    notes: Ints
    left_out: Ints
    """Why readings are absent between each node and the next."""

    is_slope: bool = False
    is_nearest: bool = False

    @cached_property
    def slope(self) -> "Signal":
        """Reads as the change per second along each line."""
        return replace(self, is_slope=True)

    @cached_property
    def nearest(self) -> "Signal":
        """Reads as the nearer end of each line."""
        return replace(self, is_nearest=True, noises={}, biases={})

    @classmethod
    def constant(cls, value: float, notes: int = 0) -> "Signal":
        return cls.of_steps([], [Estimate(float(value))], int(notes))

    @classmethod
    def of_steps(
        cls, changes_s: Sequence[float], levels: Sequence[Estimate], notes: Sequence[int] | int = 0
    ) -> "Signal":
        """There is a level before the first change, and one after each."""
        level = np.repeat(np.arange(len(levels)), 2)
        sources = dict.fromkeys(name for each in levels for name in each.shifts)
        return cls(
            time_s=np.array([-FOREVER_S, *np.repeat(changes_s, 2), FOREVER_S]),
            value=np.array([each.value for each in levels])[level],
            joined=np.arange(len(level)) < len(level) - 1,
            reading=level,
            noises={},
            biases={
                n: np.array([each.shifts.get(n, 0) for each in levels])[level] for n in sources
            },
            notes=(np.zeros(len(levels), np.int64) | notes)[level],
            left_out=np.zeros_like(level),
        )

    def scaled(self, scale: float, offset: float = 0.0) -> "Signal":
        """The same signal in another unit."""
        return replace(
            self,
            value=self.value * scale + offset,
            noises={name: replace(n, size=n.size * scale) for name, n in self.noises.items()},
            biases={name: shift * scale for name, shift in self.biases.items()},
        )

    def noted(self, notes: int | Ints) -> "Signal":
        return replace(self, notes=self.notes | notes)

    def broken_by(self, spans: Iterable[Span]) -> "Signal":
        """The same signal, with no line running into or across any of `spans`."""
        joined, left_out = self.joined.copy(), self.left_out.copy()
        next_s = np.append(self.time_s[1:], np.inf)[: len(joined)]
        for start_s, end_s, note in spans:
            crosses = (self.time_s < end_s) & (next_s > start_s)
            joined &= ~crosses
            left_out |= crosses * int(note)
        return replace(self, joined=joined, left_out=left_out)

    def gaps_s(self, due_to: Note, but_not: Note) -> list[tuple[float, float]]:
        causes = self.left_out[:-1]
        gaps = np.flatnonzero(~self.joined[:-1] & (causes & due_to != 0) & (causes & but_not == 0))
        return [(self.time_s[node], self.time_s[node + 1]) for node in gaps]

    def spans_not_zero_s(self) -> list[tuple[float, float]]:
        """Each from the last node at zero to the next, or to where the signal breaks off."""
        is_on = self.value != 0
        touches = is_on | (np.roll(is_on, -1) & self.joined) | np.roll(is_on & self.joined, 1)
        goes_on = self.joined & (is_on | np.roll(is_on, -1))
        starts, ends = touches & ~np.roll(goes_on, 1), touches & ~goes_on
        return list(zip(self.time_s[starts].tolist(), self.time_s[ends].tolist(), strict=True))

    def covered_s(self, start_s: float, end_s: float) -> float:
        return float(np.diff(self.time_s.clip(start_s, end_s))[self._is_measured[:-1]].sum())

    def outages_s(self, start_s: float, end_s: float) -> list[tuple[float, float]]:
        """Each gap between its nodes that reaches into these times, bridged or not."""
        is_near = np.diff(self.time_s.clip(start_s, end_s)) > 0
        nodes = np.flatnonzero(is_near & ~self._is_measured[:-1])
        return [(self.time_s[node], self.time_s[node + 1]) for node in nodes]

    def is_bridged(self, start_s: float, end_s: float) -> bool:
        """Whether any of its line between these times runs across an outage."""
        is_bridge = self.joined & ~self._is_measured
        return bool(np.diff(self.time_s.clip(start_s, end_s))[is_bridge[:-1]].any())

    @property
    def _is_measured(self) -> Bools:
        is_measured: Bools = self.joined & (self.left_out & Note.BRIDGED == 0)
        return is_measured

    def with_errors(self, accuracy: Accuracy) -> "Signal":
        """The same signal with one more source of noise and bias."""
        return replace(
            self,
            noises={**self.noises, **accuracy.noises_of(self.value, self.reading)},
            biases={**self.biases, **accuracy.biases_of(self.value)},
        )

    def read(self, points: Points) -> "Trace":
        if not len(self.time_s):
            return Signal.constant(np.nan).read(points)
        after = np.searchsorted(self.time_s, points.anchor_s)
        right = after.clip(max=len(self.time_s) - 1)
        right_s = self.time_s[right]
        on_node = right_s == points.anchor_s
        left = np.where(on_node, right, (after - 1).clip(min=0))
        left_s = self.time_s[left]
        is_past_left = left_s < points.anchor_s
        on_line = self.joined[left] & is_past_left & (points.anchor_s < right_s)
        span_s = np.where(on_line, right_s - left_s, np.inf)
        share = (points.time_s - left_s) / span_s
        span_s = np.where(on_line, span_s, np.nan)
        return Trace(
            self,
            left,
            right,
            np.where(on_node | on_line, share, np.nan),
            self.left_out[left] * is_past_left,
            span_s,
        )


@dataclass(frozen=True)
class Trace:
    """A signal at some points, each lying `share` of the way from node `left` to node `right`."""

    signal: Signal
    left: Ints
    right: Ints
    share: Floats
    """NaN where the signal has a gap."""

    left_out: Ints
    span_s: Floats
    """From `left` to `right`; NaN off a line."""

    @cached_property
    def weights(self) -> tuple[Floats, Floats]:
        """Of the left and the right node."""
        if self.signal.is_slope:
            return -1 / self.span_s, 1 / self.span_s
        share = self.share.round() if self.signal.is_nearest else self.share
        return 1 - share, share

    def interpolate(self, per_node: Floats | Ints) -> Floats:
        left, right = self.weights
        blend: Floats = per_node[self.left] * left + per_node[self.right] * right
        return blend

    @property
    def value(self) -> Floats:
        return self.interpolate(self.signal.value)

    @property
    def is_bridged(self) -> Bools:
        is_bridged: Bools = (self.left_out & Note.BRIDGED != 0) & np.isfinite(self.share)
        return is_bridged

    @property
    def notes(self) -> Ints:
        notes = self.signal.notes
        return notes[self.left] * (self.share < 1) | notes[self.right] * (self.share > 0)


def edges_of(signals: Iterable[Signal], *more_s: Floats) -> Floats:
    """Every time at which one of `signals` has a node: the finest step that they allow."""
    time_s = np.concatenate([*(signal.time_s for signal in signals), *more_s])
    time_s.sort(kind="stable")  # which only has to merge them
    return time_s.compress(np.diff(time_s, prepend=np.nan) != 0)


def combine(
    function: Callable[..., Floats],
    signals: Sequence[Signal],
    limits: tuple[float, float] = (-np.inf, np.inf),
) -> Signal:
    """`function` of `signals`, worked out at each of their nodes and interpolated between.

    The result carries the inputs' notes and uncertainties. It has a gap wherever an input has one,
    or the function has no finite value within `limits`.
    """
    edges_s = edges_of(signals, np.array([-FOREVER_S, FOREVER_S]))
    # Each edge is read three ways, since a step or a gap may begin there: from before, on, after.
    middle_s = (edges_s[:-1] + edges_s[1:]) / 2
    anchor_s = np.column_stack([edges_s[:-1], middle_s, middle_s]).ravel()
    points = Points(np.repeat(edges_s, 3)[1:-2], anchor_s)
    traces = [signal.read(points) for signal in signals]
    inputs = [trace.value for trace in traces]
    nothing = np.zeros(len(anchor_s))

    def evaluate(shifts: Iterable[Floats]) -> Floats:
        with np.errstate(all="ignore"):
            result = function(*(x + shift for x, shift in zip(inputs, shifts, strict=True)))
        return np.where(np.isfinite(result), result, np.nan) + nothing

    value = evaluate(nothing for _ in inputs)

    def response(shifts: Iterable[Floats]) -> Floats:
        return np.nan_to_num(evaluate(shifts) - value)

    biases = {
        name: response(
            each.interpolate(each.signal.biases[name]) if name in each.signal.biases else nothing
            for each in traces
        )
        for name in sorted({name for signal in signals for name in signal.biases})
    }
    noises = {}
    for name, source in {name: each for each in traces for name in each.signal.noises}.items():
        size = response(
            each.interpolate(each.signal.noises[name].size)
            if name in each.signal.noises
            else nothing
            for each in traces
        )
        nearest = np.where(source.share > 0.5, source.right, source.left)
        own = source.signal.noises[name]
        noises[name] = replace(own, size=size, reading=own.reading[nearest])
    notes = np.zeros(len(value), np.int64)
    left_out = notes.copy()
    progress = nothing.copy()
    for trace in traces:
        notes |= trace.notes
        left_out[1::3] |= trace.left_out[1::3]
        progress += trace.interpolate(trace.signal.reading)

    outside = (value < limits[0]) | (value > limits[1])
    left_out |= outside * int(Note.OUT_OF_RANGE)
    present = np.isfinite(value) & np.isfinite(progress) & ~outside
    # `progress` stands still for as long as the inputs show the same readings.
    fresh = np.diff(progress, prepend=np.nan) != 0
    repeats = ~fresh & (np.diff(points.time_s, prepend=np.nan) == 0) & np.roll(present, 1)
    kept = np.flatnonzero(present & ~repeats)
    stretch = np.cumsum(~present)[kept]
    return Signal(
        time_s=points.time_s[kept],
        value=value[kept],
        joined=np.diff(stretch, append=-1) == 0,
        reading=np.cumsum(fresh)[kept],
        noises={
            name: replace(n, size=n.size[kept], reading=n.reading[kept])
            for name, n in noises.items()
        },
        biases={name: shift[kept] for name, shift in biases.items()},
        notes=notes[kept],
        left_out=np.bitwise_or.reduceat(left_out, kept),
    )


def spliced(parts: Sequence[Signal], changes_s: Sequence[float]) -> Signal:
    """The first of `parts` up to the first change, and so on."""
    if not changes_s:
        return parts[0]
    bounds_s = np.array([-FOREVER_S, *changes_s, FOREVER_S])
    cut = [
        combine(np.add, [part, replace(Signal.constant(0), time_s=bounds_s[index : index + 2])])
        for index, part in enumerate(parts)
    ]

    def noise(name: str) -> Noise:
        own = [each.noises.get(name, Noise(0 * each.value, 0 * each.reading)) for each in cut]
        return Noise(np.concatenate([n.size for n in own]), _counted_on([n.reading for n in own]))

    def bias(name: str) -> Floats:
        return np.concatenate([each.biases.get(name, 0 * each.value) for each in cut])

    return Signal(
        time_s=np.concatenate([each.time_s for each in cut]),
        value=np.concatenate([each.value for each in cut]),
        joined=np.concatenate([each.joined for each in cut]),
        reading=_counted_on([each.reading for each in cut]),
        noises={name: noise(name) for each in cut for name in each.noises},
        biases={name: bias(name) for each in cut for name in each.biases},
        notes=np.concatenate([each.notes for each in cut]),
        left_out=np.concatenate([each.left_out for each in cut]),
    )


def _counted_on(runs: Sequence[Ints]) -> Ints:
    firsts = np.cumsum([0, *(each.max(initial=0) + 1 for each in runs[:-1])])
    return np.concatenate([each + first for each, first in zip(runs, firsts, strict=True)])
