"""What commands do alike: open a site's data, and print records."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from typer import echo

from daq.cli.options import Format
from daq.cli.showing.tables import for_people, print_rows
from daq.errors import InputError, UserError
from daq.journal.rules import doubts_about
from daq.journal.typed import parsed
from daq.results.rows import cells_of, columns_of
from daq.site.load import load_site, parse_time_of_day
from daq.site.model import Site
from daq.site.side_files import SideFiles
from daq.site.stored_copy import copy_of, keys_that_rewrite_the_past
from daq.store.database import Database
from daq.store.engines.engine import StoreError
from daq.store.journal import Happening, Trial
from daq.store.records import SiteFileUsed
from daq.store.snapshot import Snapshot, snapshot
from daq.store.transaction import write


def site_at(path: Path, simulated: bool, *, needs_service: bool = False) -> Site:
    site = load_site(path)
    if (
        not simulated
        and site.as_simulated().side_files.are_in_use()
        and not site.side_files.are_in_use()
    ):
        if needs_service or not (site.server or site.database.exists()):
            raise UserError("only a rehearsal is running; add --simulated")
        warn("only a rehearsal is running, and this is about the real data; see --simulated")
    return site.as_simulated() if simulated else site


def service_files(path: Path, simulated: bool, *, needs_service: bool = False) -> SideFiles:
    """A service that runs from this site file is found without reading the file."""
    if (files := SideFiles.beside(path, simulated)).are_in_use():
        return files
    return site_at(path, simulated, needs_service=needs_service).side_files


@contextmanager
def stored(path: Path, simulated: bool) -> Iterator[tuple[Site, Snapshot]]:
    site = site_at(path, simulated)
    with opened(site) as database:
        _keep_site_file(site, database)
        with snapshot(database) as data:
            yield site, data


def opened(site: Site) -> Database:
    if not site.database.exists() and site.as_simulated().database.exists():
        raise UserError("there are no real data yet; add --simulated to see those of the rehearsal")
    return Database(site)


def _keep_site_file(site: Site, database: Database) -> None:
    """So that the figures about to be given can be traced to their settings."""
    with snapshot(database) as data:
        earlier = data.site_file()
    if (text := copy_of(site)) == earlier:
        return
    with suppress(StoreError):  # a reader need not be allowed to write
        write(database, [SiteFileUsed(time.time(), "results", text)])
        if keys := keys_that_rewrite_the_past(site, earlier or text):
            warn(
                f"the change to {', '.join(keys)} applies to the past too. If a tube or a sensor "
                "was changed, give the earlier setting under `until`"
            )


def warn(message: str) -> None:
    echo(for_people(f"Warning: {message}"), err=True)


def tell_doubts(site: Site, database: Database, entry: Trial | Happening) -> None:
    with snapshot(database) as data:
        for doubt in doubts_about(site, data, entry):
            warn(doubt)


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


def print_records(
    kind: Any, records: Iterable[Any], output: Format, in_a_table: Iterable[str] | None = None
) -> None:
    """Dataclasses, with their fields as the columns. A table may show only some."""
    columns = list(in_a_table) if output is Format.TABLE and in_a_table else columns_of(kind)
    rows = ([cells[name] for name in columns] for cells in map(cells_of, records))
    print_rows(columns, rows, output, sys.stdout)
