"""A source's days: as they are kept if that is up to date, and otherwise worked out."""

import json
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from daq.results.days import day_holding
from daq.results.enquiry import Enquiry
from daq.results.kept.fingerprints import Fingerprints, digest, settings_digest
from daq.results.rows import Per
from daq.results.soundness.findings import suspicions
from daq.results.sources.day import SourceDay, Suspicion
from daq.store.engines.engine import StoreError
from daq.store.kept import KeptDay, Slot, read_kept
from daq.store.schema import to_ms
from daq.store.snapshot import Period


class Product(NamedTuple):
    """Something that is worked out for one gas of one source, a day at a time."""

    name: str
    per: Per
    """Which says when its days start."""

    make: Callable[[Enquiry, SourceDay[Any], str], Any]
    """Is given the gas, and gives what JSON can hold."""


class Wanted(NamedTuple):
    product: Product
    source: str
    gas: str
    period: Period
    """A day, or part of one. Only whole days are kept."""

    @property
    def slot(self) -> Slot:
        return Slot(self.product.name, self.source, self.gas, to_ms(self.period.start_s))


def look_up(enquiry: Enquiry, wanted: Sequence[Wanted]) -> dict[Wanted, str]:
    """As JSON, which takes far less room than what it stands for."""
    kept: dict[Slot, KeptDay] = {}
    with suppress(StoreError):  # a reader need not be allowed to see them
        kept = read_kept(enquiry.database, [each.slot for each in wanted]) if wanted else {}
    found = work_out(enquiry, outdated(enquiry, wanted, kept))
    return {each: found.get(each) or kept[each.slot].content for each in wanted}


def outdated(
    enquiry: Enquiry, wanted: Sequence[Wanted], kept: Mapping[Slot, KeptDay]
) -> list[Wanted]:
    settings, suspect = settings_digest(enquiry.site), _suspicions(enquiry, wanted)

    def is_good(each: Wanted) -> bool:
        if (day := kept.get(each.slot)) is None or day.settings != settings:
            return False
        return day.fingerprint == _fingerprint(
            enquiry, each, day, suspect[each.source, each.period]
        )

    return [each for each in wanted if not is_good(each)]


def work_out(enquiry: Enquiry, wanted: Sequence[Wanted]) -> dict[Wanted, str]:
    """Whole days are also left in `enquiry.worked_out`."""
    by_period = defaultdict(list)
    for each in wanted:
        by_period[each.period].append(each)
    # In the order in which they can share the most work.
    groups = [
        sorted(by_period[p], key=lambda each: (each.source, each.gas)) for p in sorted(by_period)
    ]
    found, suspect = {}, _suspicions(enquiry, wanted)
    items = [
        (own, {each.source: suspect[each.source, each.period] for each in own}) for own in groups
    ]
    for group, days in zip(groups, enquiry.each(_of_one_period, items), strict=True):
        for each, day in zip(group, days, strict=True):
            found[each] = day.content
            if each.period == day_holding(enquiry.site, each.period.start_s, each.product.per):
                enquiry.worked_out.append(day)
    return found


def _of_one_period(
    enquiry: Enquiry, group: Sequence[Wanted], suspect: Mapping[str, Sequence[Suspicion]]
) -> list[KeptDay]:
    """The fingerprints are made here, of the very data that the figures are."""
    settings, days = settings_digest(enquiry.site), []
    for each in group:
        day = enquiry.source_day(each.source, each.period, each.product.per, suspect[each.source])
        content = json.dumps(each.product.make(enquiry, day, each.gas), separators=(",", ":"))
        fingerprint = _fingerprint(enquiry, each, day, day.suspect)
        times = day.aftermath_s, float(day.reach_s), to_ms(time.time())
        days.append(KeptDay(each.slot, settings, fingerprint, *times, content))
    return days


def _suspicions(
    enquiry: Enquiry, wanted: Sequence[Wanted]
) -> dict[tuple[str, Period], tuple[Suspicion, ...]]:
    return suspicions(enquiry, ((each.source, each.period) for each in wanted))


def _fingerprint(
    enquiry: Enquiry, wanted: Wanted, day: KeptDay | SourceDay[Any], suspect: Sequence[Suspicion]
) -> str:
    own = enquiry.once(Fingerprints, wanted.source)
    spans = [(float(start_s), float(end_s), *rest) for start_s, end_s, *rest in suspect]
    return digest(own.of(wanted.period, day.aftermath_s, float(day.reach_s)), spans)
