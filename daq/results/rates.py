"""The one way to rows of results, for the live view and for any past period."""

import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime
from functools import cache, partial
from typing import Any

from calc.quantities.notes import Note
from daq.errors import UserError
from daq.results.cells import as_json, columns_of
from daq.results.days import day_holding, days_on_record, exhaust_channels, until
from daq.results.enquiry import Enquiry, extent_s
from daq.results.kept.lookup import Product, Wanted, look_up
from daq.results.rows import Per, Row
from daq.results.soundness.findings import suspicions
from daq.results.sources.day import SourceDay, Suspicion
from daq.site.model import Site
from daq.store.snapshot import ALWAYS, Period
from drivers.settings import suggest

# A visit that began this long before a period can still reach into it.
_LONGEST_VISIT_S = 3600.0
_COLUMNS = columns_of(Row)


def results(
    enquiry: Enquiry,
    per: Per,
    period: Period = ALWAYS,
    sources: Collection[str] = (),
    gases: Collection[str] = (),
) -> Iterator[Row]:
    """The whole rows that overlap `period`, by source and then by time. No filter means all."""
    site = enquiry.site
    require_known(site, sources, gases)
    chosen = {
        name: [gas for gas in site.gases(source) if gas in gases or not gases]
        for name, source in site.sources.items()
        if name in sources or not sources
    }
    if per is Per.VISIT:
        rows = _by_visit(enquiry, period, chosen)
    else:
        rows = _by_period(enquiry, ROWS[per], period, chosen)
    return (row for row in rows if _overlaps(row, period) and _is_in_window(site, row))


def days_of(
    enquiry: Enquiry, name: str, gases: Collection[str], period: Period, per: Per
) -> list[Period]:
    """The source's days on record, each cut to the site's window if rows are by the day."""
    site = enquiry.site
    channels = exhaust_channels(site, site.sources[name], gases)
    days = days_on_record(enquiry.data, channels, period, partial(day_holding, site, per=per))
    return [until(day, site.zone, site.day_ends if per is Per.DAY else None) for day in days]


def require_known(site: Site, sources: Collection[str], gases: Collection[str]) -> None:
    if not site.sources:
        raise UserError(f"{site.path} describes no chamber or barn, so there are no results")
    _require("source", sources, site.sources)
    _require("gas", gases, {gas for source in site.sources.values() for gas in site.gases(source)})


def _by_visit(enquiry: Enquiry, period: Period, chosen: dict[str, list[str]]) -> Iterator[Row]:
    reach = period._replace(start_s=period.start_s - _LONGEST_VISIT_S)
    days = [(n, day) for n in chosen for day in days_of(enquiry, n, chosen[n], reach, Per.VISIT)]
    suspect = suspicions(enquiry, days)
    items = [(name, chosen[name], day, period, suspect[name, day]) for name, day in days]
    for rows in enquiry.each(_visits_of_a_day, items):
        yield from rows


def _visits_of_a_day(
    enquiry: Enquiry,
    name: str,
    gases: list[str],
    period: Period,
    wanted: Period,
    suspect: Sequence[Suspicion],
) -> list[Row]:
    day = enquiry.source_day(name, period, Per.VISIT, suspect)
    return _in_time_order(row for gas in gases for row in day.rows(gas, wanted))


def _by_period(
    enquiry: Enquiry, product: Product, period: Period, chosen: dict[str, list[str]]
) -> Iterator[Row]:
    site = enquiry.site
    days = {name: days_of(enquiry, name, own, period, product.per) for name, own in chosen.items()}
    found = look_up(
        enquiry,
        [Wanted(product, n, gas, day) for n in chosen for day in days[n] for gas in chosen[n]],
    )
    for name, gases in chosen.items():
        recorded_s = enquiry.data.extent(exhaust_channels(site, site.sources[name], gases))
        for day in days[name]:
            packed = (json.loads(found.pop(Wanted(product, name, gas, day))) for gas in gases)
            rows = _in_time_order(_unpacked(site, cells) for each in packed for cells in each)
            yield from (row for row in rows if recorded_s and _is_on_record(row, *recorded_s))


def _packed_rows(enquiry: Enquiry, day: SourceDay[Any], gas: str) -> list[list[Any]]:
    """The view `results` takes their cells by their places."""
    rows = (row for row in day.rows(gas) if _is_on_record(row, *enquiry.once(extent_s, day.name)))
    return [[as_json(getattr(row, name)) for name in _COLUMNS] for row in rows]


ROWS = {per: Product(per.value, per, _packed_rows) for per in (Per.HOUR, Per.DAY)}


def _unpacked(site: Site, packed: list[Any]) -> Row:
    cells = dict(zip(_COLUMNS, packed, strict=True))
    for name in ("start", "end"):
        cells[name] = datetime.fromisoformat(cells[name]).astimezone(site.zone)
    cells["flags"] = _notes_named(cells["flags"])
    return Row(**cells)


@cache
def _notes_named(text: str) -> Note:
    return Note(sum(Note[name.upper()] for name in text.split(";") if name))


def _in_time_order(rows: Iterable[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: row.start.timestamp())


def _is_on_record(row: Row, first_s: float, last_s: float) -> bool:
    return row.end.timestamp() > first_s and (row.start.timestamp() < last_s or first_s == last_s)


def _is_in_window(site: Site, row: Row) -> bool:
    if site.day_ends is None:
        return True
    day = day_holding(site, row.start.timestamp(), Per.DAY)
    return row.end.timestamp() <= until(day, site.zone, site.day_ends).end_s


def _overlaps(row: Row, period: Period) -> bool:
    start_s, end_s = row.start.timestamp(), row.end.timestamp()
    return start_s < period.end_s and (end_s > period.start_s or start_s >= period.start_s)


def _require(what: str, names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise UserError(f'there is no {what} "{name}"; {suggest(name, sorted(known))}')
