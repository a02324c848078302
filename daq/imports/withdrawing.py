"""Withdrawing an import, restoring it, and keeping it as it was read."""

import time
from dataclasses import replace

from daq.errors import UserError
from daq.imports.stale import present_terms
from daq.journal.rules import require_empty_barn
from daq.journal.stays import Stays
from daq.site.model import Site
from daq.store.database import Database
from daq.store.imported.records import ImportRecord, State, save_import
from daq.store.imported.sheet_book import ENTRIES, SheetBook, outcomes
from daq.store.imported.steps import blocks_of, save_record, set_state
from daq.store.journal import Batch, Trial
from daq.store.records import Event, Readings
from daq.store.snapshot import Snapshot, snapshot
from daq.store.transaction import write
from drivers import readings
from drivers.campbell.naming import Naming
from drivers.readings import EventKind


def find_imports(database: Database, numbers: list[int]) -> list[ImportRecord]:
    with snapshot(database) as data:
        records = {record.number: record for record in data.imports()}
    for number in numbers:
        if number not in records:
            raise UserError(f"there is no import {number}; see `barndaq imports list`")
    return [records[number] for number in dict.fromkeys(numbers)]


def put_in_state(database: Database, record: ImportRecord, state: State) -> None:
    if record.kind in ENTRIES:
        _replay_sheets(database, replace(record, state=state))
    else:
        set_state(database, record, state)
        if state is State.WITHDRAWN:
            _free_names(database, record)
    message = f"{record} is {state}"
    write(database, [Event(time.time(), record.device or record.kind, EventKind.IMPORTED, message)])


def keep_as_read(site: Site, database: Database, record: ImportRecord) -> None:
    """The site file's present settings are taken as having no bearing on it."""
    save_record(database, replace(record, kept_under=present_terms(site, record)))


def _replay_sheets(database: Database, changed: ImportRecord) -> None:
    with database.writing() as connection:
        save_import(connection, database.site_id, changed)
        book = SheetBook(
            Snapshot(connection, database.site_id, database.former_names), changed.kind
        )
        wanted = outcomes(book.timelines([record for record in book.records if record.counts]))
        differing = book.differing(wanted)
        numbers = {entry.number for entry in differing}
        stays = Stays(e for n, e in wanted.items() if isinstance(e, Trial) and n not in numbers)
        for entry in differing:
            try:
                if entry.until_s <= entry.start_s and not entry.withdrawn:
                    raise UserError("it would end before it starts")
                if isinstance(entry, Trial):
                    stays.enter(entry)
                elif isinstance(entry, Batch):
                    require_empty_barn(entry, wanted.values())
            except UserError as error:
                raise UserError(
                    f"{changed} stays as it is, for {entry.kind} {entry.number}: {error}"
                ) from None
        book.save(differing, changed)


def _free_names(database: Database, record: ImportRecord) -> None:
    """So that the right logger's fields can have the names that a wrong file had taken."""
    own = {block.channel.name for block in blocks_of(database, record)}
    with snapshot(database) as data:
        naming, stored = Naming(data.positions().get(record.device, {})), data.channel_names
    if freed := naming.free(name for name in own if f"{record.device}.{name}" not in stored):
        write(database, [Readings(record.device, readings.Batch([], freed))])
