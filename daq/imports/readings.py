"""Storing the readings in files."""

import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from calc.quantities.units import units_differ
from daq.errors import UserError
from daq.imports.file_versions import Profile
from daq.imports.stale import file_settings
from daq.imports.unrecorded import record_earlier_imports
from daq.imports.weighing import History, Imported
from daq.results.progress import Progress
from daq.site.model import Site
from daq.site.stored_copy import copy_of
from daq.store.database import AbsentError, Database
from daq.store.imported.records import Kind, State, record_of
from daq.store.imported.steps import (
    add_blocks,
    blocks_of,
    save_record,
    set_state,
    strike_unrecorded,
)
from daq.store.records import TIME_STEP_S, Event, Readings, SiteFileUsed
from daq.store.snapshot import Period, snapshot
from daq.store.transaction import write
from drivers.campbell.logger import LoggerSettings
from drivers.campbell.naming import Naming
from drivers.files.blocks import Spool
from drivers.files.errors import FileError
from drivers.files.reader import Contents, Reader
from drivers.files.settings import VALVE_CHANNEL, Dialect, FileSettings
from drivers.files.terms import terms_of
from drivers.readings import Batch, EventKind, Flag, Position
from drivers.settings import suggest


class Import:
    """Reads every file before storing any, so that a refusal changes nothing."""

    def __init__(self, site: Site, device: str, dialect: Dialect, progress: Progress) -> None:
        takers = [
            n for n, d in site.devices.items() if isinstance(d, FileSettings | LoggerSettings)
        ]
        if device not in takers:
            raise UserError(f'no file or cr1000 device is "{device}"; {suggest(device, takers)}')
        self._site, self._device, self._progress = site, device, progress
        self._positions: Mapping[str, Position] = {}
        with suppress(AbsentError), Database(site) as database, snapshot(database) as data:
            self._positions = data.positions().get(device, {})
        settings = file_settings(site, device, dialect.model_dump(exclude_none=True))
        self._reader = Reader(settings, site.zone, Naming(self._positions), units_differ)
        self._spool = Spool()
        self._files: dict[Path, Imported] = {}

    def close(self) -> None:
        self._spool.close()

    def read(self, path: Path) -> Contents:
        """Raises FileError."""
        progress = partial(self._progress, f"Reading {path.name}")
        try:
            contents = self._reader.read(path, self._spool, progress=progress)
        finally:
            progress(1)
        settings, logger = self._site.devices[self._device], contents.table.logger
        expected = settings.serial_number if isinstance(settings, LoggerSettings) else None
        if expected and logger and logger.serial_number not in ("", expected):
            raise FileError(
                f"it is from logger {logger.serial_number}, not the one in serial_number"
            )
        has_valves = any(each.name == VALVE_CHANNEL for each in contents.channels)
        if (
            isinstance(settings, FileSettings)
            and self._site.cycle_of(self._device)
            and not has_valves
        ):
            raise FileError("its device needs a valve column, to tell the cycle's lines apart")
        terms = terms_of(self._reader.settings, self._site.zone)
        record = record_of(Kind.READINGS, self._device, path, contents.table.facts(), terms)
        self._files[path] = Imported(path, contents, record, self._spool)
        return contents

    def what_it_meets(self, path: Path) -> list[str]:
        """In words, what is stored already for the times of a file that has been read."""
        file, device = self._files[path], self._device
        with suppress(AbsentError), Database(self._site) as database, snapshot(database) as data:
            for each in data.imports():
                if each.counts and (each.device, each.digest) == (device, file.record.digest):
                    return [f"it was imported before, as import {each.number}"]
            names = {f"{device}.{each.name}" for each in file.contents.channels}
            period = Period(file.contents.first_s, file.contents.last_s + TIME_STEP_S)
            if data.count(names, period):
                return [
                    f"{device} already has readings in this period. If this is another rig's file, "
                    "importing it would mix the two"
                ]
        return []

    def store(self, *, replacing: bool = False) -> Iterator[Imported]:
        """With `replacing`, a file that has changed takes the place of its earlier versions. Any
        other takes the place of whatever else is stored for its times.
        """
        files = list(self._files.values())
        with Database(self._site, create=True) as database:
            record_earlier_imports(self._site, database)
            history = History(database, self._device, replacing)
            known = history.records
            for file in files:
                history.weigh(file)
            write(database, [SiteFileUsed(time.time(), "import", copy_of(self._site))])
            # All withdrawals go first, since files may overlap.
            gone = {record.number: record for file in files for record in file.outdated}
            for record in gone.values():
                set_state(database, record, State.REPLACED)
            holders = [record.number for record in known if record.kind is Kind.EARLIER]
            for page in (page for f in files if f.unrecorded for page in f.unrecorded.pages()):
                strike_unrecorded(database, self._device, page, holders)
            for file in files:
                overrides_below = 0
                if replacing:
                    inherited = max((each.overrides_below for each in file.outdated), default=0)
                    overrides_below = inherited if file.is_changed else len(known) + 1
                self._store_one(database, file, overrides_below)
                yield file

    def _store_one(self, database: Database, file: Imported, overrides_below: int) -> None:
        device, places, has = self._device, file.contents.places, None
        record = replace(file.record, overrides_below=overrides_below)
        with snapshot(database) as data:
            twins = [
                r
                for r in data.imports()
                if r.counts
                and (r.device, r.digest, r.sheet, r.terms)
                == (device, record.digest, record.sheet, record.terms)
            ]
        if kept := file.kept or next(iter(twins), None):
            has = Profile(blocks_of(database, kept))
            record = replace(record, number=kept.number, overrides_below=kept.overrides_below)
        record = record.with_paths_of([*file.outdated, *filter(None, [kept])])
        record = save_record(database, replace(record, state=State.UNFINISHED))
        write(database, [Readings(device, Batch([], self._reader.naming.positions()))])
        for count, page in enumerate(self._spool.get(places), 1):
            lacking = map(has.lacking_from, page) if has else page
            file.new_samples += add_blocks(database, record, device, lacking, overrides_below)
            self._progress(f"Storing {file.path.name}", count / len(places))
        file.record = save_record(database, replace(record, state=State.IN_FORCE))
        if file.new_samples or file.outdated:
            message = f"{file.record}: {file.new_samples} samples"
            message += "".join(f", replacing import {each.number}" for each in file.outdated)
            write(database, [Event(time.time(), device, EventKind.IMPORTED, message)])
        names = {f"{device}.{each.name}" for each in file.contents.channels}
        with snapshot(database) as data:
            period = Period(file.contents.first_s, file.contents.last_s + TIME_STEP_S)
            file.clashes = data.count(names, period, Flag.CONFLICT)
