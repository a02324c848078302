"""One analyser, many lines: finding visits, and the concentration that each one stands for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from calc.quantities.arrays import Floats
from calc.quantities.notes import Note
from calc.signals.series import Series, gap_limit_s, merge

_NEARLY_WHOLE = 0.9
_PASSING_SHARE = 0.1
_PASSING_ROWS = 5
_LONGEST_USUAL_VISIT_S = 600.0
_END_OF_A_STAY_S = 15.0
_SPIKE_MIN_READINGS = 10
_SPIKE_DEVIATIONS = 10
_SPIKE_EFFECT = 0.005


@dataclass(frozen=True)
class Visit:
    """A stay on one valve. It holds the readings from `start_s` to `end_s`, both included."""

    valve: int
    start_s: float
    end_s: float
    spoiled: bool = False
    settled: bool = False
    """The valve was already there, so every reading counts."""

    is_start_unseen: bool = False
    """The record begins, or resumes, with the valve already there."""

    def among(self, time_s: Floats) -> slice:
        return slice(
            int(np.searchsorted(time_s, self.start_s)),
            int(np.searchsorted(time_s, self.end_s, "right")),
        )


@dataclass(frozen=True)
class Stretch:
    """Part of a visit, as a number of readings or else as a duration."""

    readings: int | None = None
    duration_s: float = 0.0

    def count(self, distance_s: Floats) -> int:
        """How many readings it takes in, given how far each is from the end that it starts at."""
        if self.readings is None:
            return int(np.count_nonzero(distance_s < self.duration_s))
        return min(self.readings, len(distance_s))


@dataclass(frozen=True)
class Selection:
    """Which of a visit's readings count: `trim` and `skip` go, and of the rest the last `keep`."""

    keep: Stretch | None = None
    skip: Stretch | None = None
    trim: Stretch = Stretch()

    @cached_property
    def is_by_count(self) -> bool:
        """Whether it chooses the same of any two visits that have as many readings."""
        has_no_duration = (s is None or s.readings is not None for s in (self.keep, self.skip))
        return all(has_no_duration) and not self.trim.duration_s

    def choose(self, time_s: Floats, visit: Visit) -> slice:
        """With neither `keep` nor `skip`, the later half counts."""
        if visit.settled:
            return slice(0, len(time_s))
        stop = len(time_s) - self.trim.count(visit.end_s - time_s)
        first = self.skip.count(time_s - visit.start_s) if self.skip else 0
        if self.keep:
            end_s = visit.end_s - self.trim.duration_s
            if self.trim.readings and stop:
                end_s = time_s[stop - 1]
            first = max(first, stop - self.keep.count(end_s - time_s[:stop]))
        elif not self.skip:
            first = stop - max(stop // 2, 1)
        return slice(max(first, 0), stop)

    def settled(self, time_s: Floats, visit: Visit, usual_s: float) -> slice:
        """All that are past `skip`, or else as late in the stay as those kept of a usual visit."""
        chosen = self.choose(time_s, visit)
        if visit.settled or visit.end_s - visit.start_s <= usual_s:
            return chosen
        if self.skip:
            first = self.skip.count(time_s - visit.start_s)
        else:
            usual = replace(visit, end_s=visit.start_s + usual_s)
            first = self.choose(time_s[time_s <= usual.end_s], usual).start
        # A valve's number may be logged late, and a long stay can spare its last seconds.
        ending = int(np.count_nonzero(time_s > visit.end_s - _END_OF_A_STAY_S))
        is_spared = ending > 1 and visit.end_s - visit.start_s > 2 * usual_s
        return slice(min(first, chosen.start), min(chosen.stop, len(time_s) - ending * is_spared))

    def falls_short(self, kept: int, visit: Visit) -> bool:
        """Whether the visit had less to give than `keep` asks for."""
        if self.keep is None or visit.settled:
            return False
        if self.keep.readings is not None:
            return kept < self.keep.readings
        length_s = visit.end_s - visit.start_s - self.trim.duration_s
        return length_s < _NEARLY_WHOLE * self.keep.duration_s


def find_visits(time_s: Floats, valve: Floats) -> list[Visit]:
    """The visits in a record of valve numbers.

    A change of valve or a gap ends a visit. Rows with a fractional or missing number belong to
    none. A visit that the record breaks off early is spoiled, since its air had not settled.
    """
    if not len(time_s):
        return []
    # A lone row without a number does not end a visit; a run of them does, as a gap.
    numbered = np.isfinite(valve)
    time_s, valve = time_s[numbered], valve[numbered]
    broken_off = np.append(np.diff(time_s) > gap_limit_s(time_s), True)[: len(time_s)]
    lasts = np.flatnonzero(broken_off | (np.diff(valve, append=np.nan) != 0))
    firsts = np.append(0, lasts + 1)[:-1]

    visits: list[Visit] = []
    length_s: dict[int | None, float] = {}  # of the last finished visit, by valve and overall
    for first, last in zip(firsts, lasts, strict=True):
        if not valve[first].is_integer():
            continue
        is_unseen = bool(first == 0 or broken_off[first - 1])
        visit = Visit(
            int(valve[first]), float(time_s[first]), float(time_s[last]), is_start_unseen=is_unseen
        )
        lasted_s = visit.end_s - visit.start_s
        if broken_off[last]:
            usual_s = length_s.get(visit.valve, length_s.get(None, 0.0))
            visit = replace(visit, spoiled=lasted_s < _NEARLY_WHOLE * usual_s)
        elif not is_unseen:
            length_s[visit.valve] = length_s[None] = lasted_s
        visits.append(visit)
    return _without_passing(visits, time_s)


def _without_passing(visits: list[Visit], time_s: Floats) -> list[Visit]:
    """A valve on its way from 1 to 3 may show 2 for a few rows."""
    usual_s = np.median([visit.end_s - visit.start_s for visit in visits] or [0])
    return [
        visit
        for visit in visits
        if visit.end_s - visit.start_s >= _PASSING_SHARE * usual_s
        or np.ptp(np.searchsorted(time_s, [visit.start_s, visit.end_s])) >= _PASSING_ROWS
    ]


def spoil_overlapping(visits: Sequence[Visit]) -> list[Visit]:
    """Visits overlap when the clock was set back, and each then holds the other's readings.

    They must be in the order of their starts.
    """
    start_s = np.array([visit.start_s for visit in visits])
    end_s = np.array([visit.end_s for visit in visits])
    overlaps = start_s < np.append(-np.inf, np.maximum.accumulate(end_s))[:-1]
    overlaps |= end_s > np.append(start_s, np.inf)[1:]
    return [replace(v, spoiled=True) if o else v for v, o in zip(visits, overlaps, strict=True)]


def visit_means(readings: Series, visits: Sequence[Visit], selection: Selection) -> Series:
    """One reading per visit: the mean of those that count, at their mean time.

    An unusable reading is left out, and no earlier one takes its place. A visit with nothing
    to count gives NaN.
    """
    start_s, end_s = np.array([(v.start_s, v.end_s) for v in visits], float).reshape(-1, 2).T
    bounds = (
        np.searchsorted(readings.time_s, start_s),
        np.searchsorted(readings.time_s, end_s, "right"),
    )
    means = Series.of_instants(end_s.copy(), np.full(len(visits), np.nan))
    chosen: list[range] = []
    by_count: dict[tuple[int, bool], slice] = {}
    for index, (visit, (first, after)) in enumerate(
        zip(visits, np.transpose(bounds).tolist(), strict=True)
    ):
        inside = range(first, first if visit.spoiled else after)
        if (alike := (len(inside), visit.settled)) not in by_count or not selection.is_by_count:
            by_count[alike] = selection.choose(readings.time_s[first : inside.stop], visit)
        chosen.append(own := inside[by_count[alike]])
        if visit.spoiled:
            means.notes[index] = Note.SPOILED_VISIT
        elif not own or selection.falls_short(len(own), visit):
            means.notes[index] = Note.SHORT_VISIT
        if len(own) >= _SPIKE_MIN_READINGS and _ends_in_a_spike(
            readings.value[own.start : own.stop]
        ):
            means.notes[index] |= Note.NEEDS_TRIM
    owner = np.repeat(np.arange(len(visits)), [len(each) for each in chosen])
    counted = readings.take(np.fromiter(chain.from_iterable(chosen), np.int64))
    np.bitwise_or.at(means.notes, owner, counted.notes)
    is_usable = np.isfinite(counted.value)
    kept, owner = counted.take(is_usable), owner[is_usable]
    filled, first_kept, count = np.unique(owner, return_index=True, return_counts=True)
    means.time_s[filled] = np.add.reduceat(kept.time_s - kept.average_s / 2, first_kept) / count
    means.value[filled] = np.add.reduceat(kept.value, first_kept) / count
    means.count[filled] = count
    return means


def usual_length_s(visits: Iterable[Visit]) -> float:
    """By its end, the line's own air has surely reached the analyser."""
    lengths_s = [visit.end_s - visit.start_s for visit in visits if not visit.settled]
    return min(float(np.median(lengths_s or [0])), _LONGEST_USUAL_VISIT_S)


def settled_readings(
    readings: Series,
    visits: Sequence[Visit],
    selection: Selection,
    usual_s: float,
    piece_s: float = 0.0,
) -> Series:
    """Every usable reading of a line's own air, however long the stay; or their means in pieces."""
    parts = []
    for visit in (each for each in visits if not each.spoiled):
        inside = readings.take(visit.among(readings.time_s))
        own = inside.take(selection.settled(inside.time_s, visit, usual_s))
        own = own.take(np.isfinite(own.value))
        own.notes[:] |= Note.NEEDS_TRIM * _ends_in_a_spike(own.value)
        if piece_s and len(own.value):
            pieces_s = np.array_split(
                own.time_s, min(1 + int(np.ptp(own.time_s) // piece_s), len(own.time_s))
            )
            pieces = [Visit(visit.valve, each[0], each[-1], settled=True) for each in pieces_s]
            own = visit_means(own, pieces, selection)
        parts.append(own.at_middles())
    return merge(*parts)


def _ends_in_a_spike(value: Floats) -> bool:
    """Whether the last readings leap away from the rest, by enough to move the mean."""
    if len(value) >= _SPIKE_MIN_READINGS:
        value = value[np.isfinite(value)]
    if len(value) < _SPIKE_MIN_READINGS:
        return False
    body = value[: -max(len(value) // 10, 1)]
    middle = np.median(body)
    leaps = abs(value[-1] - middle) > _SPIKE_DEVIATIONS * np.median(np.abs(body - middle))
    return bool(leaps and abs(value.mean() - body.mean()) > _SPIKE_EFFECT * abs(body.mean()))
