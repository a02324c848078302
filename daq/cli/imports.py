"""`imports`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from typer import echo

from daq.cli.common import opened, site_at, warn
from daq.cli.options import Format
from daq.cli.showing.tables import for_people, print_rows
from daq.imports.unrecorded import record_earlier_imports
from daq.imports.withdrawing import find_imports, keep_as_read, put_in_state
from daq.results.rows import Cell
from daq.site.model import Site
from daq.store.database import Database
from daq.store.engines.engine import StoreError
from daq.store.imported.records import Extent, ImportRecord, Kind, State
from daq.store.snapshot import snapshot

_COLUMNS = ("import", "into", "file", "first", "last", "size", "state", "imported")


@contextmanager
def _opened(path: Path, simulated: bool) -> Iterator[tuple[Site, Database]]:
    site = site_at(path, simulated)
    with opened(site) as database:
        with suppress(StoreError):  # a reader need not be allowed to write
            record_earlier_imports(site, database)
        yield site, database


def list_(path: Path, simulated: bool, output: Format) -> None:
    with _opened(path, simulated) as (site, database), snapshot(database) as data:
        extents = data.import_extents()
        rows = [_row(site, each, extents.get(each.number), output) for each in data.imports()]
    print_rows(_COLUMNS, rows, output, sys.stdout)


def _row(site: Site, record: ImportRecord, extent: Extent | None, output: Format) -> list[Cell]:
    files = record.names if output is Format.TABLE else record.paths
    file = "; ".join(dict.fromkeys(files)) or "(all before imports were recorded)"
    is_followed = record.kind is Kind.FOLLOWED and record.state is State.IN_FORCE
    return [
        record.number,
        record.device or record.kind.value,
        file + f", sheet {record.sheet}" * bool(record.sheet),
        site.local(extent.first_s if extent else None),
        site.local(extent.last_s if extent else None),
        extent.size if extent else 0,
        "followed" if is_followed else record.state.value,
        site.local(round(record.imported_s)),
    ]


def withdraw(path: Path, simulated: bool, numbers: list[int]) -> None:
    with _opened(path, simulated) as (_, database):
        for record in find_imports(database, numbers):
            if record.counts:
                put_in_state(database, record, State.WITHDRAWN)
                echo(
                    for_people(
                        f"Withdrew {record}; `barndaq imports restore {record.number}` undoes that."
                    )
                )
                if record.kind is Kind.FOLLOWED:
                    warn("while `follow` matches the file, its new rows are still stored")
            else:
                echo(for_people(f"Nothing to do: {record} is {record.state} already."))


def restore(path: Path, simulated: bool, numbers: list[int]) -> None:
    with _opened(path, simulated) as (_, database):
        for record in find_imports(database, numbers):
            if record.state is State.IN_FORCE:
                echo(for_people(f"Nothing to do: {record} is in force already."))
                continue
            put_in_state(database, record, State.IN_FORCE)
            echo(for_people(f"Restored {record}."))
            if record.state is State.REPLACED:
                warn("the version that replaced it counts too, until you withdraw that")
            elif record.state is State.UNFINISHED:
                warn("if it was cut short while being stored, import the file again for the rest")


def keep(path: Path, simulated: bool, numbers: list[int]) -> None:
    with _opened(path, simulated) as (site, database):
        for record in find_imports(database, numbers):
            keep_as_read(site, database, record)
            echo(for_people(f"Kept {record} as it was read."))
