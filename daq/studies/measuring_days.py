"""The days on which a barn was measured well enough to stand for others."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from calc.balances.balance import ENOUGH_COVERAGE
from calc.quantities.estimate import Estimate
from calc.quantities.notes import Note
from daq.results.days import day_parts, on_record
from daq.results.enquiry import Enquiry
from daq.results.means import Mean, means, means_of
from daq.store.schema import DAY_S
from daq.store.snapshot import Period

_PAUSE_S = DAY_S / 2
_LONGEST_CAMPAIGN_S = 7 * DAY_S
_SHORTEST_DAY_S = ENOUGH_COVERAGE * DAY_S


class MeasuringDay(NamedTuple):
    period: Period
    g_per_h: Estimate
    notes: Note

    @property
    def middle_s(self) -> float:
        return sum(self.period) / 2


def measuring_days(enquiry: Enquiry, name: str, gas: str, period: Period) -> list[MeasuringDay]:
    """A campaign's days count from its start, so that one from noon to noon is a whole day."""
    site, data = enquiry.site, enquiry.data
    if (recorded := on_record(site, data, [name], period)) is None:
        return []
    days: list[Period] = []
    for run in _runs(means(enquiry, {name: [gas]}, recorded)[name, gas], recorded):
        if run.end_s - run.start_s > _LONGEST_CAMPAIGN_S:
            days += day_parts(site, data, name, run)
        else:
            starts_s = [run.start_s + n * DAY_S for n in range(int(_LONGEST_CAMPAIGN_S / DAY_S))]
            days += [
                Period(*p) for p in pairwise([*(s for s in starts_s if s < run.end_s), run[1]])
            ]
    found = means_of(enquiry, [(name, gas, d) for d in days if d[1] - d[0] >= _SHORTEST_DAY_S])
    return [
        MeasuringDay(day, mean.g_per_h, mean.notes)
        for (_, _, day), mean in found.items()
        if mean.coverage * (day.end_s - day.start_s) >= _SHORTEST_DAY_S
    ]


def _runs(mean: Mean, recorded: Period) -> Iterator[Period]:
    pauses = (gap[:2] for gap in mean.gaps if gap.end_s - gap.start_s > _PAUSE_S)
    edges_s = [recorded.start_s, *(edge_s for pause in pauses for edge_s in pause), recorded.end_s]
    return (Period(a, b) for a, b in zip(edges_s[::2], edges_s[1::2], strict=True) if a < b)
