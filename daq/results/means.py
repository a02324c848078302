"""A source over any period: its mean rate, and the times that have no rate."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from calc.balances.balance import ENOUGH_COVERAGE
from calc.quantities.estimate import Estimate, weighted_mean
from calc.quantities.notes import Note
from calc.signals.signal import Span
from daq.results.query import day_holding, exhaust_channels
from daq.results.recovery import Recoveries
from daq.results.rows import Per, days_on_record
from daq.results.sources.day import SourceDay
from daq.site.model import Site
from daq.store.snapshot import Period, Snapshot


@dataclass(frozen=True)
class Mean:
    g_per_h: Estimate
    coverage: float
    notes: Note
    gaps: list[Span]


def on_record(site: Site, data: Snapshot, names: Iterable[str], period: Period) -> Period | None:
    """The part of `period` between the first and the last reading of some sources' exhausts."""
    sources = map(site.source, names)
    channels = {c for each in sources for c in exhaust_channels(site, each, site.gases(each))}
    first_s, last_s = data.extent(channels) or (math.inf, math.inf)
    part = Period(max(period.start_s, first_s), min(period.end_s, last_s))
    return part if part.start_s < part.end_s else None


def on_record_text(site: Site, data: Snapshot) -> str:
    """For a message about an empty period."""
    if (extent := data.extent(data.channel_names)) is None:
        return "no reading is stored yet"
    first, last = (f"{site.local(time_s):%Y-%m-%d %H:%M}" for time_s in extent)
    return f"readings are stored from {first} to {last}"


def day_parts(site: Site, data: Snapshot, name: str, period: Period) -> Iterator[Period]:
    """The part of `period` in each day of the source's record."""
    source = site.source(name)
    channels = exhaust_channels(site, source, site.gases(source))
    for day in days_on_record(data, channels, period, lambda t: day_holding(site, t, Per.DAY)):
        yield Period(max(day.start_s, period.start_s), min(day.end_s, period.end_s))


class _Tally:
    """Adds up one gas over the parts of a period."""

    def __init__(self, gas: str) -> None:
        self._gas = gas
        self._rates: list[Estimate] = []
        self._weights_s: list[float] = []
        self._covered_s = 0.0
        self._notes = Note(0)
        self._parts: list[Period] = []
        self._gaps: list[Span] = []

    def add(self, part: Period, source_day: SourceDay) -> None:
        rates = source_day.over(source_day.model(self._gas), np.array(part))
        average, length_s = rates.average, part.end_s - part.start_s
        if math.isfinite(rates.g_per_h[0].value):
            self._rates.append(rates.g_per_h[0])
            self._weights_s.append(length_s * float(average.grid.weight @ average.covered))
        self._covered_s += length_s * float(average.coverage[0])
        self._notes |= Note(int(rates.notes[0]))
        self._parts.append(part)
        self._gaps += rates.gaps()

    def mean(self, period: Period) -> Mean:
        rate = weighted_mean(self._rates, self._weights_s)
        coverage = min(self._covered_s / (period.end_s - period.start_s), 1.0)
        notes = self._notes & ~(Note.INCOMPLETE | Note.NEGATIVE * (rate.value >= 0))
        edges_s = [
            period.start_s,
            *(edge_s for part in self._parts for edge_s in part),
            period.end_s,
        ]
        between = zip(edges_s[::2], edges_s[1::2], strict=True)
        unrecorded = [
            Span(start_s, end_s, Note.NO_EXHAUST) for start_s, end_s in between if start_s < end_s
        ]
        gaps = joined_gaps(sorted([*self._gaps, *unrecorded]))
        return Mean(rate, coverage, notes | Note.INCOMPLETE * (coverage < ENOUGH_COVERAGE), gaps)


def joined_gaps(gaps: Iterable[Span]) -> list[Span]:
    """One that runs past midnight comes in two."""
    joined: list[Span] = []
    for gap in gaps:
        before = joined.pop() if joined and joined[-1].end_s == gap.start_s else gap
        joined.append(Span(before.start_s, gap.end_s, before.note | gap.note))
    return joined


def means(
    site: Site, data: Snapshot, name: str, gases: Sequence[str], period: Period
) -> dict[str, Mean]:
    tallies = {gas: _Tally(gas) for gas in gases}
    recoveries = Recoveries(site, data)
    for part in day_parts(site, data, name, period):
        source_day = SourceDay(site, name, data, part, Per.DAY, recoveries)
        for tally in tallies.values():
            tally.add(part, source_day)
    return {gas: tally.mean(period) for gas, tally in tallies.items()}
