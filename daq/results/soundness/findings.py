"""Faults as the user meets them: whose they are, what they spoil, and whether they still stand."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from calc.faults.evidence import Extent, Fault, Kind
from daq.results.enquiry import Enquiry
from daq.results.inputs.analyser.standards import days_within
from daq.results.soundness.faults import faults_by_day, recorded_days
from daq.results.sources.day import OTHER_DAYS, Suspicion
from daq.site.enclosure import Ventilated
from daq.site.instruments import Source
from daq.site.model import Site
from daq.store.journal import Dismissal, Happening, What
from daq.store.schema import DAY_S
from daq.store.snapshot import Period

_ONE_SPELL_WITHIN_S = 3 * 3600.0
_NEARLY_ALL = 0.9


class Finding(NamedTuple):
    source: str
    fault: Fault
    dismissal: Dismissal | None = None


def suspicions(
    enquiry: Enquiry, wanted: Iterable[tuple[str, Period]]
) -> dict[tuple[str, Period], tuple[Suspicion, ...]]:
    """For each source and period, the times that a standing finding spoils."""
    shifts = {name: _shifts_s(source) for name, source in enquiry.site.sources.items()}
    looked_at = {
        (name, own): {s: Period(own.start_s + s, own.end_s + s) for s in shifts[name]}
        for name, own in wanted
    }
    periods = {period for own in looked_at.values() for period in own.values()}
    by_day = _by_day(enquiry, {day for period in periods for day in _days(period)})

    def spans(name: str, period: Period, shift_s: float) -> Iterator[Suspicion]:
        for day in _days(period):
            for source, fault, dismissal in by_day.get(day, ()):
                start_s, end_s = fault.extent.reach_s
                start_s = max(start_s, day * DAY_S, period.start_s)
                end_s = min(end_s, (day + 1) * DAY_S, period.end_s)
                if source == name and not dismissal and start_s < end_s:
                    gas = fault.gas if fault.kind is Kind.SHORT_STAYS else None
                    yield Suspicion(start_s - shift_s, end_s - shift_s, gas, bool(shift_s))

    return {
        key: tuple(each for s, period in own.items() for each in spans(key[0], period, s))
        for key, own in looked_at.items()
    }


def _shifts_s(source: Source) -> list[float]:
    """To each day that a day's rates can rest on."""
    reach = OTHER_DAYS * (isinstance(source, Ventilated) and source.gaps == "profile")
    return [days * DAY_S for days in range(-reach, reach + 1)]


def findings(enquiry: Enquiry, period: Period) -> list[Finding]:
    """In time order, each for the whole of its spell. Those that are dismissed are among them."""
    by_day = _by_day(enquiry, days_of_record(enquiry, period))
    found = spells(each for own in by_day.values() for each in own)
    return [each for each in found if touches(each.fault.extent, period)]


def days_of_record(enquiry: Enquiry, period: Period) -> list[int]:
    recorded, asked = enquiry.once(recorded_days, ""), _days(period)
    first, after = max(recorded.start, asked.start), min(recorded.stop, asked.stop)
    if after - first <= 2:
        return list(range(first, after))
    # A logger whose clock was reset can leave years between two readings.
    marked = enquiry.data.change_marks()
    return [day for day in range(first, after) if day in marked]


def touches(extent: Extent, period: Period) -> bool:
    return extent.start_s < period.end_s and extent.end_s > period.start_s


def spells(pieces: Iterable[Finding]) -> list[Finding]:
    alike: dict[object, list[Finding]] = defaultdict(list)
    for each in sorted(pieces, key=lambda each: each.fault.extent):
        fault, extent = each.fault, each.fault.extent
        gas = fault.gas if fault.kind in (Kind.SHORT_STAYS, Kind.BAD_STANDARD) else ""
        own = alike[each.source, fault.kind, fault.places, gas, bool(each.dismissal)]
        if own and extent.start_s <= (so_far := own[-1].fault.extent).end_s + _ONE_SPELL_WITHIN_S:
            later = max(so_far, extent, key=lambda each: (each.end_s, not each.is_open))
            joined = later._replace(start_s=so_far.start_s, first_s=so_far.first_s)
            each = each._replace(
                fault=(fault if later is extent else own[-1].fault)._replace(extent=joined)
            )
            own.pop()
        own.append(each)
    found = (each for own in alike.values() for each in own)
    return sorted(found, key=lambda each: (each.fault.extent.start_s, each.source))


def with_dismissal(enquiry: Enquiry, source: str, fault: Fault) -> Finding:
    extent = fault.extent
    own = (
        each
        for each in enquiry.data.entries(Dismissal, source)
        if each.finding == fault.kind and each.overlaps(extent.start_s, extent.end_s)
    )
    return Finding(source, fault, next(own, None))


def _days(period: Period) -> range:
    return days_within(Period(period.start_s, period.end_s - 1e-3))


def _by_day(enquiry: Enquiry, days: Iterable[int]) -> dict[int, list[Finding]]:
    by_day = faults_by_day(enquiry, days)
    told = enquiry.data.entries(Happening) if any(by_day.values()) else []
    excluded = [each for each in told if each.what is What.EXCLUDE]
    return {
        day: [
            with_dismissal(enquiry, source, fault)
            for fault in faults
            for source in _spoiled_by(enquiry.site, fault)
            if not _is_left_out(fault.extent, [e for e in excluded if e.source == source])
        ]
        for day, faults in by_day.items()
    }


def _spoiled_by(site: Site, fault: Fault) -> Iterator[str]:
    for name, source in site.ventilated.items():
        flows = (flow for flow, _ in source.streams() if isinstance(flow, str))
        is_of_its_gas = fault.kind is not Kind.SHORT_STAYS or fault.gas in site.gases(source)
        if is_of_its_gas and not {*source.inlets, *source.exhausts, *flows}.isdisjoint(
            fault.places
        ):
            yield name


def _is_left_out(extent: Extent, exclusions: Sequence[Happening]) -> bool:
    """The exclusions are in time order."""
    covered_s, reached_s = 0.0, extent.first_s
    for each in exclusions:
        end_s = min(each.until_s, extent.last_s)
        covered_s += max(end_s - max(each.start_s, reached_s), 0)
        reached_s = max(reached_s, end_s)
    return covered_s >= _NEARLY_ALL * (extent.last_s - extent.first_s) > 0
