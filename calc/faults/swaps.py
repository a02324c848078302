"""Two tubes on each other's valves."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from calc.analyser.corrected import nearest_of
from calc.faults.evidence import (
    HOUR_S,
    OUTDOORS,
    Extent,
    Fault,
    Kind,
    Line,
    Outlet,
    deviation_of,
    extent_of,
    quantile_of,
    running_median,
    runs_of,
)
from calc.faults.probes import WATER, levelled, mismatch
from calc.quantities.arrays import Floats, Ints

_LEAST_DIFFERENCE, _LEAST_IN_WATER = 0.12, 0.08
_DEVIATIONS = 6.0
_ALIKE = 0.3  # as a share of the difference between the two
_INVERTED = 1.5
_LEAST_S = 28 * 60.0


def swaps(outlets: Sequence[Outlet], inlets: Sequence[Line]) -> Iterator[Fault]:
    for inlet in inlets:
        yield from _with_the_inlet(inlet, [each for each in outlets if inlet.name in each.inlets])
    probes = {each.name: levelled(each) for each in outlets}
    for one, other in combinations(outlets, 2):
        if one.analyser != other.analyser or one.source == other.source:
            continue
        beside = nearest_of(other.time_s, one.time_s)
        own = np.flatnonzero(np.abs(other.time_s[beside] - one.time_s) < HOUR_S / 2)
        if len(own) < 2:
            continue
        pair, time_s = (own, beside[own]), (one.time_s[own] + other.time_s[beside[own]]) / 2
        crossed, places = np.full(len(own), np.nan), (one.name, other.name)
        first, second = probes[one.name], probes[other.name]
        if first is not None and second is not None:
            apart = np.log(second[pair[1]] / first[own])
            waters = apart, mismatch(one, first)[own], mismatch(other, second)[pair[1]]
            least = max(_LEAST_IN_WATER, _DEVIATIONS * deviation_of(waters[1] - waters[2]))
            crossed = _crossed(least, *waters)
            # Two chambers that are much alike take longer to tell apart.
            smoothed = (_centred(time_s, each) for each in waters)
            slowly = _crossed(least / 3, *smoothed)
            for each, least_s in ((crossed, HOUR_S / 6), (slowly, 2 * HOUR_S)):
                for run in runs_of(np.abs(each - 1) < 0.4, time_s, least_s):
                    yield Fault(Kind.SWAPPED_LINES, places, extent_of(time_s, run), WATER)
        for run in _exchanges(one, other, pair):
            if not quantile_of(crossed[run]) < 0.5:  # or the probes show that the animals moved
                yield Fault(Kind.SWAPPED_LINES, places, extent_of(time_s, run), one.marker)


def _centred(time_s: Floats, value: Floats) -> Floats:
    smooth, count = running_median(time_s, value, 2 * HOUR_S)
    return np.pad(smooth, (0, count // 2), "edge")[count // 2 :]


def _crossed(least: float, apart: Floats, first: Floats, second: Floats) -> Floats:
    """1 where each line reads the other's probe, 0 where its own, and NaN where they are alike."""
    apart = np.where(np.abs(apart) > least, apart, np.nan)
    both: Floats = np.minimum(
        (first - second) / (2 * apart), 2 * np.minimum(first / apart, -second / apart)
    )
    return both


def _exchanges(one: Outlet, other: Outlet, pair: tuple[Ints, Ints]) -> Iterator[slice]:
    """Each steps to the level that the other had. It lasts until their order is as before."""
    if one.marker != other.marker:
        return
    first, second = (
        np.log(each.gases[one.marker][own].clip(min=1e-12))
        for each, own in zip((one, other), pair, strict=True)
    )
    apart, time_s, stay = (
        first - second,
        one.time_s[pair[0]],
        one.stay[pair[0]] + other.stay[pair[1]],
    )
    least = max(_LEAST_DIFFERENCE, _DEVIATIONS * deviation_of(apart))
    onsets: list[tuple[int, float]] = []
    for mixed in (0, 1):  # in the round of the swap, one of the two may still be its own
        at = np.arange(2 + mixed, len(apart) - 1)
        was = at - 1 - mixed
        size = np.abs(apart[was])
        is_swap = (size > least) & (stay[was] == stay[at + 1])
        is_swap &= time_s[at] - time_s[was] < 1.5 * HOUR_S
        for off in (
            apart[was - 1] - apart[was],
            first[at] - second[was],
            second[at] - first[was],
            (apart[at + 1] + apart[was]) / 2,
        ):
            is_swap &= np.abs(off) < _ALIKE * size
        onsets += zip(at[is_swap].tolist(), apart[was][is_swap].tolist(), strict=True)
    after = -2
    for start, before in sorted(onsets):
        if start > after + 1:
            is_back = apart[start:] / before > _ALIKE
            is_over = (is_back & np.append(is_back[1:], True)) | (stay[start:] != stay[start])
            after = start + int(np.argmax(np.append(is_over, True)))
            yield slice(start, after)


def _with_the_inlet(inlet: Line, outlets: Sequence[Outlet]) -> Iterator[Fault]:
    """The inlet is rich, and an outlet that should be is not."""
    found = []
    for outlet in (each for each in outlets if each.analyser == inlet.analyser):
        gas = outlet.marker
        level, other = outlet.gases[gas], inlet.at(gas, outlet.time_s)
        for run in runs_of(other > _INVERTED * level.clip(min=0), outlet.time_s, _LEAST_S):
            seen, expected = quantile_of(level[run]), quantile_of(other[run])
            was = quantile_of(level[max(run.start - 4, 0) : run.start])
            is_due = quantile_of(outlet.occupied[run]) == 1 and not run.start
            is_clean = seen < _INVERTED * quantile_of(np.fmin(level, other), 0.1)
            if (
                is_clean
                and expected > _INVERTED * OUTDOORS[gas]
                and (was > _INVERTED * seen or is_due)
                and (gas == "CO2" or expected > 5 * seen > 0)
            ):
                extent = _on_both_lines(inlet, outlet, run, (seen + expected) / 2)
                found.append(
                    Fault(
                        Kind.SWAPPED_LINES, (outlet.name, inlet.name), extent, gas, seen, expected
                    )
                )
    taken: list[Fault] = []
    for fault in sorted(found, key=lambda each: each.seen):
        if not any(fault.extent.overlaps(each.extent) for each in taken):
            taken.append(fault)
    yield from taken


def _on_both_lines(inlet: Line, outlet: Outlet, run: slice, middle: float) -> Extent:
    """The inlet's visit before the outlet's first may be swapped already, and so at the end."""
    gas = outlet.marker
    time_s = np.append(outlet.time_s, inlet.time_s)
    is_swapped = np.append(outlet.gases[gas] < middle, inlet.gases[gas] > middle)
    order = np.argsort(time_s)
    time_s, sound_s = time_s[order], time_s[~is_swapped]
    first_s, last_s = outlet.time_s[[run.start, run.stop - 1]]
    before_s = sound_s[sound_s < first_s].max(initial=first_s - HOUR_S)
    after_s = sound_s[sound_s > last_s].min(initial=last_s + HOUR_S)
    ends = np.searchsorted(time_s, before_s, "right"), np.searchsorted(time_s, after_s)
    return extent_of(time_s, slice(*map(int, ends)))
