"""What commands do alike: open a site's data, read times and amounts, and print records."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

from daq.cli.options import Format
from daq.cli.tables import Cell, print_rows
from daq.errors import UserError
from daq.site.load import load_site, parse_time_of_day
from daq.site.model import Site
from daq.store.database import Database
from daq.store.journal import AnyEntry
from daq.store.reading import ALWAYS, Period, Snapshot, snapshot

_T = TypeVar("_T")


def site_at(path: Path, simulated: bool) -> Site:
    site = load_site(path)
    return site.as_simulated() if simulated else site


@contextmanager
def stored(path: Path, simulated: bool) -> Iterator[tuple[Site, Snapshot]]:
    site = site_at(path, simulated)
    if not site.database.exists() and site.as_simulated().database.exists():
        raise UserError("there are no real data yet; add --simulated to see those of the rehearsal")
    with Database(site) as database, snapshot(database) as data:
        yield site, data


def parsed(option: str, parse: Callable[[str], _T], text: str | None) -> _T | None:
    """None for an option that was not given."""
    try:
        return None if text is None else parse(text)
    except ValueError as error:
        raise UserError(f"{option}: {error}") from None


def unix_s(site: Site, option: str, text: str | None) -> float | None:
    def parse(given: str) -> float:
        try:
            moment = datetime.fromisoformat(given.strip())
        except ValueError:
            raise ValueError(
                f'"{given}" is not a time like 2026-03-14 or 2026-03-14T08:00'
            ) from None
        return moment.replace(tzinfo=moment.tzinfo or site.zone).timestamp()

    return parsed(option, parse, text)


def period_of(site: Site, start: str | None, end: str | None) -> Period:
    start_s, end_s = unix_s(site, "--from", start), unix_s(site, "--to", end)
    period = Period(start_s or ALWAYS.start_s, end_s or ALWAYS.end_s)
    if period.start_s >= period.end_s:
        raise UserError("--to must be later than --from; a date alone means the start of that day")
    return period


def with_days_from(site: Site, text: str | None) -> Site:
    return replace(
        site, day_starts=parsed("--day-starts", parse_time_of_day, text) or site.day_starts
    )


def now_s(site: Site, data: Snapshot) -> float:
    """A simulation may have run ahead of the clock."""
    recorded = data.extent(data.channel_names) if site.simulated else None
    return round(max(time.time(), recorded[1] if recorded else 0))


def local(site: Site, time_s: float | None) -> datetime | None:
    return None if time_s is None else datetime.fromtimestamp(round(time_s, 3), site.zone)


def find_entry(data: Snapshot, kind: type[AnyEntry], number: int) -> AnyEntry:
    """Its latest revision, even if that is withdrawn."""
    latest = {entry.number: entry for entry in data.history(kind)}
    if number not in latest:
        noun = "test" if kind.kind == "recovery" else kind.kind
        known = f"the last is {max(latest)}" if latest else "there is none yet"
        raise UserError(f"there is no {noun} {number}; {known}")
    return latest[number]


def print_records(
    kind: Any, records: Iterable[Any], output: Format, in_a_table: Iterable[str] | None = None
) -> None:
    """Dataclasses, with their fields as the columns. A table may show only some."""
    columns = [field.name for field in fields(kind)]
    if output is Format.TABLE and in_a_table:
        columns = list(in_a_table)
    rows = ([_rounded(getattr(record, name)) for name in columns] for record in records)
    print_rows(columns, rows, output, sys.stdout)


def _rounded(cell: Cell) -> Cell:
    return float(f"{cell:.9g}") if isinstance(cell, float) else cell
