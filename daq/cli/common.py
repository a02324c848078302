"""What commands do alike: open a site's data, and print records."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from daq.cli.options import Format
from daq.cli.tables import print_rows
from daq.errors import InputError, UserError
from daq.results.rows import cells_of, columns_of
from daq.service.typed import parsed
from daq.site.load import load_site, parse_time_of_day
from daq.site.model import Site
from daq.store.database import Database
from daq.store.reading import Snapshot, snapshot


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


def with_days_from(site: Site, text: str | None) -> Site:
    return replace(
        site, day_starts=parsed("day_starts", parse_time_of_day, text) or site.day_starts
    )


def within_window(site: Site, text: str | None) -> Site:
    """From text such as 14:00-09:00."""
    if text is None:
        return site
    starts, dash, ends = text.partition("-")
    if not dash:
        raise InputError("window", f'"{text}" is not like 14:00-09:00')
    both = [parsed("window", parse_time_of_day, each) for each in (starts, ends)]
    return replace(site, day_starts=both[0], day_ends=both[1])


def now_s(site: Site, data: Snapshot) -> float:
    """A simulation may have run ahead of the clock."""
    recorded = data.extent(data.channel_names) if site.simulated else None
    return round(max(time.time(), recorded[1] if recorded else 0))


def print_records(
    kind: Any, records: Iterable[Any], output: Format, in_a_table: Iterable[str] | None = None
) -> None:
    """Dataclasses, with their fields as the columns. A table may show only some."""
    columns = list(in_a_table) if output is Format.TABLE and in_a_table else columns_of(kind)
    rows = ([cells[name] for name in columns] for cells in map(cells_of, records))
    print_rows(columns, rows, output, sys.stdout)
