"""A source over any period: its mean rate, and the times that have no rate."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from calc.balances.balance import ENOUGH_COVERAGE
from calc.quantities.estimate import Estimate, weighted_mean
from calc.quantities.notes import Note
from calc.signals.signal import Span
from daq.results.days import day_parts
from daq.results.enquiry import Enquiry
from daq.results.kept.lookup import Product, Wanted, look_up
from daq.results.rows import Per
from daq.results.sources.day import SourceDay
from daq.store.snapshot import Period

Subject = tuple[str, str, Period]
"""A source, a gas and a period."""


@dataclass(frozen=True)
class Mean:
    g_per_h: Estimate
    coverage: float
    notes: Note
    gaps: list[Span]


class _Part(NamedTuple):
    """What one day adds to a mean."""

    g_per_h: float | None
    shifts: dict[str, float]
    weight_s: float
    covered_s: float
    notes: int
    gaps: list[tuple[float, float, int]]


def means(
    enquiry: Enquiry, gases: Mapping[str, Sequence[str]], period: Period
) -> dict[tuple[str, str], Mean]:
    """By source and gas, of the `gases` of each source."""
    found = means_of(enquiry, [(name, gas, period) for name in gases for gas in gases[name]])
    return {(name, gas): mean for (name, gas, _), mean in found.items()}


def means_of(enquiry: Enquiry, asked: Sequence[Subject]) -> dict[Subject, Mean]:
    parts = {
        (name, period): list(day_parts(enquiry.site, enquiry.data, name, period))
        for name, period in {(name, period) for name, _, period in asked}
    }
    wanted = {
        (name, gas, period): [Wanted(MEAN, name, gas, part) for part in parts[name, period]]
        for name, gas, period in asked
    }
    found = look_up(enquiry, [each for own in wanted.values() for each in own])
    return {
        key: _mean({each.period: _Part(*json.loads(found[each])) for each in own}, key[2])
        for key, own in wanted.items()
    }


def _part(_enquiry: Enquiry, day: SourceDay[Any], gas: str) -> _Part:
    rates, length_s = day.whole(gas), day.period.end_s - day.period.start_s
    average, rate = rates.average, rates.g_per_h[0]
    has_rate = math.isfinite(rate.value)
    return _Part(
        rate.value if has_rate else None,
        dict(rate.shifts) if has_rate else {},
        length_s * float(rates.rated_share[0]),
        length_s * float(average.coverage[0]),
        int(rates.notes[0]),
        list(rates.gaps()),
    )


MEAN = Product("mean", Per.DAY, _part)


def _mean(parts: Mapping[Period, _Part], period: Period) -> Mean:
    rated = [(each.g_per_h, each) for each in parts.values() if each.g_per_h is not None]
    rate = weighted_mean(
        [Estimate(g_per_h, each.shifts) for g_per_h, each in rated],
        [each.weight_s for _, each in rated],
    )
    coverage = min(sum(e.covered_s for e in parts.values()) / (period.end_s - period.start_s), 1.0)
    notes = Note(reduce(or_, (each.notes for each in parts.values()), 0))
    notes &= ~(Note.INCOMPLETE | Note.NEGATIVE * (rate.value >= 0))
    gaps = [Span(a_s, b_s, Note(note)) for each in parts.values() for a_s, b_s, note in each.gaps]
    edges_s = [period.start_s, *(edge_s for part in parts for edge_s in part), period.end_s]
    for start_s, end_s in zip(edges_s[::2], edges_s[1::2], strict=True):
        gaps += [Span(start_s, end_s, Note.NO_EXHAUST)] * (start_s < end_s)
    notes |= Note.INCOMPLETE * (coverage < ENOUGH_COVERAGE)
    return Mean(rate, coverage, notes, _joined(sorted(gaps)))


def _joined(gaps: Iterable[Span]) -> list[Span]:
    """One that runs past midnight comes in two."""
    joined: list[Span] = []
    for gap in gaps:
        before = joined.pop() if joined and joined[-1].end_s == gap.start_s else gap
        joined.append(Span(before.start_s, gap.end_s, before.note | gap.note))
    return joined
