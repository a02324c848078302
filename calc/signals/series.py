"""From separate readings to a signal: which spans are bridged, and which are gaps."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from calc.quantities.accuracy import EXACT, Accuracy
from calc.quantities.arrays import Bools, Floats, Ints
from calc.quantities.notes import Note
from calc.signals.signal import FOREVER_S, Signal, Span

STEPS_BRIDGED = 3
ALWAYS_BRIDGED_S = 5 * 60.0
NEVER_BRIDGED_S = 6 * 3600.0
_NEIGHBOURS = 3
_STEPS_WITH_ONE_MISSED = 1.5
_STEPS_HELD = 1.25
_HELD_WITHOUT_A_STEP_S = 3600.0
_ALWAYS_HELD_S = 60.0


@dataclass(frozen=True)
class Series:
    """Readings in time order."""

    time_s: Floats
    value: Floats
    """NaN for a reading that cannot be used."""

    notes: Ints
    average_s: Floats
    """The length of the interval, ending at `time_s`, that a reading covers; 0 for an instant."""

    count: Floats
    """How many independent readings each value is the mean of."""

    @classmethod
    def of_instants(cls, time_s: Floats, value: Floats) -> "Series":
        size = len(time_s)
        return cls(time_s, value, np.zeros(size, np.int64), np.zeros(size), np.ones(size))

    def take(self, which: Ints | Bools | slice) -> "Series":
        return Series(*(column[which] for column in vars(self).values()))

    def within(self, low: float, high: float) -> "Series":
        """The same readings, with those outside the limits made unusable."""
        outside = (self.value < low) | (self.value > high)
        return replace(
            self,
            value=np.where(outside, np.nan, self.value),
            notes=self.notes | outside * int(Note.OUT_OF_RANGE),
        )

    def without(self, spans: Iterable[Span], delay_s: float = 0.0) -> "Series":
        """The same readings, with those whose air is from any of `spans` made unusable."""
        value, notes = self.value.copy(), self.notes.copy()
        for start_s, end_s, note in spans:
            inside = (self.time_s - delay_s > start_s) & (
                self.time_s - self.average_s - delay_s < end_s
            )
            value[inside] = np.nan
            notes[inside] |= note
        return replace(self, value=value, notes=notes)

    def at_middles(self) -> "Series":
        """Averages as instants, so that they have a slope."""
        return replace(self, time_s=self.time_s - self.average_s / 2, average_s=0 * self.average_s)

    def continued_both_ways(self) -> "Series":
        """The usable readings, with the first and the last standing for all time beyond them."""
        usable = self.at_middles().take(np.isfinite(self.value))
        if not len(usable.value):
            return usable
        padded = usable.take(np.pad(np.arange(len(usable.value)), 1, "edge"))
        padded.time_s[[0, -1]] = -FOREVER_S, FOREVER_S
        return padded

    def each_held_until_the_next(self) -> "Series":
        usable = self.at_middles().take(np.isfinite(self.value))
        if len(usable.value) < 2:
            return usable
        limit_s = gap_limit_s(usable.time_s)
        until_s = usable.time_s + np.append(np.minimum(np.diff(usable.time_s), limit_s), 0)
        return replace(usable, time_s=until_s, average_s=until_s - usable.time_s)


def merge(*parts: Series) -> Series:
    """All of `parts` in time order. Different values for one instant become their mean."""
    parts = (Series.of_instants(np.empty(0), np.empty(0)), *parts)
    whole = Series(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Series)))
    whole = whole.take(np.argsort(whole.time_s, kind="stable"))
    first = np.flatnonzero(np.diff(whole.time_s, prepend=np.nan) != 0)
    if len(first) == len(whole.time_s):
        return whole
    usable = np.add.reduceat(np.isfinite(whole.value), first)
    total = np.add.reduceat(np.nan_to_num(whole.value), first)
    return replace(
        whole.take(first),
        value=total / np.where(usable, usable, np.nan),
        notes=np.bitwise_or.reduceat(whole.notes, first) | (usable > 1) * int(Note.CONFLICT),
    )


def usual_step_s(time_s: Floats) -> Floats:
    """For each span between readings, the median length of the spans around it."""
    if len(time_s) < 2:
        return np.empty(0)
    spans_s = np.pad(np.diff(time_s), _NEIGHBOURS, mode="reflect")
    windows = sliding_window_view(spans_s, 2 * _NEIGHBOURS + 1)
    median_s: Floats = np.sort(windows, axis=1)[:, _NEIGHBOURS]
    # Mirroring repeats the spans next to an end, which lets one gap outvote a very short record.
    if len(time_s) <= 2 * _NEIGHBOURS + 1:
        median_s[:] = np.quantile(np.diff(time_s), 0.5, method="lower")
    return median_s


def gap_limit_s(time_s: Floats) -> Floats:
    """For each span between readings, the length beyond which it counts as a gap."""
    return np.clip(STEPS_BRIDGED * usual_step_s(time_s), ALWAYS_BRIDGED_S, NEVER_BRIDGED_S)


def join(
    series: Series,
    accuracy: Accuracy = EXACT,
    max_gap_s: float | None = None,
    *,
    hold_first: bool = False,
    hold_last: bool = False,
) -> Signal:
    """The signal through the usable readings of `series`.

    Spans up to `max_gap_s` are bridged; without it, the limit follows the pace of the readings,
    usable or not. An outage that only `max_gap_s` bridges is noted, unless that is infinite, as
    for values that are given and not measured. `hold_first` and `hold_last` carry an end value on,
    as provisional, until a little after the next reading would be due.
    """
    used = np.flatnonzero(np.isfinite(series.value))
    # Every reading gets a node at each end of the interval that it covers.
    end_s = series.time_s[used]
    start_s = np.maximum(end_s - series.average_s[used], np.append(-np.inf, end_s)[:-1])
    span_s, usual_limit_s = start_s[1:] - end_s[:-1], gap_limit_s(series.time_s)[used[:-1]]
    joined = np.ones(2 * len(used), np.bool_)
    joined[1:-1:2] = span_s <= (usual_limit_s if max_gap_s is None else max_gap_s)
    joined[-1:] = False
    time_s = np.column_stack([start_s, end_s]).ravel()
    reading = np.repeat(used, 2)
    notes = series.notes[reading]
    left_out = np.zeros_like(notes)
    left_out[1::2] = np.bitwise_or.reduceat(series.notes * np.isnan(series.value), used)
    is_skipped_interval = (start_s[1:] > end_s[:-1] + 1) & (series.average_s[used[1:]] > 0)
    left_out[1:-1:2] |= (is_skipped_interval & joined[1:-1:2]) * int(Note.FILLED)
    if max_gap_s and np.isfinite(max_gap_s):
        # Readings that are days apart by design have no outage between them.
        is_late = np.diff(end_s) > _STEPS_WITH_ONE_MISSED * usual_step_s(series.time_s)[used[:-1]]
        is_outage = is_late & (span_s > usual_limit_s)
        left_out[1:-1:2] |= (is_outage & joined[1:-1:2]) * int(Note.BRIDGED)

    # A held value is a copy of the node at that end, moved outwards.
    before, after = int(hold_first), int(hold_last)
    if len(used) and (before or after):
        nodes = np.pad(np.arange(len(time_s)), (before, after), "edge")
        time_s, joined, reading = time_s[nodes], joined[nodes], reading[nodes]
        notes, left_out = notes[nodes], left_out[nodes]
        held_s = _hold_s(end_s).clip(max=max_gap_s or NEVER_BRIDGED_S)
        time_s[[0, -1]] += [-before * held_s[0], after * held_s[-1]]
        notes[[0, -1]] |= np.array([before, after]) * int(Note.PROVISIONAL)
        joined[-2] = True

    value = series.value[reading]
    noises = accuracy.noises_of(value, reading, series.count[reading])
    biases = accuracy.biases_of(value)
    return Signal(time_s, value, joined, reading, noises, biases, notes, left_out)


def _hold_s(time_s: Floats) -> Floats:
    if len(time_s) < 2:
        return np.array([_HELD_WITHOUT_A_STEP_S])
    return np.maximum(_STEPS_HELD * usual_step_s(time_s), _ALWAYS_HELD_S)
