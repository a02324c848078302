"""Storing the readings in files."""

import hashlib
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calc.units import units_differ
from daq.acquire.records import TIME_STEP_S, Event, Readings, SiteFileUsed
from daq.errors import UserError
from daq.site.copy import copy_of
from daq.site.model import Site
from daq.store.database import AbsentError, Database
from daq.store.reading import Period, snapshot
from daq.store.writing import withdraw, write, write_blocks
from drivers.campbell.logger import LoggerSettings
from drivers.campbell.naming import Naming
from drivers.files.blocks import Block, Spool
from drivers.files.errors import FileError
from drivers.files.reader import Contents, Reader
from drivers.files.settings import Dialect, FileSettings
from drivers.readings import Batch, Channel, EventKind, Flag, Position
from drivers.settings import parse_zone, suggest

_KEYS_OF_FILES = {field.alias or name for name, field in FileSettings.model_fields.items()}

Progress = Callable[[str, float], None]
"""Is told what is being done, and the share of that which is done."""


@dataclass(frozen=True)
class Imported:
    path: Path
    contents: Contents
    new_samples: int
    clashes: int
    """How many stored samples in its period share their channel and time with another value."""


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
        own = {k: v for k, v in site.document["devices"][device].items() if k in _KEYS_OF_FILES}
        self._used = {
            "device": own | dialect.model_dump(exclude_none=True),
            "zone": site.document["site"]["timezone"],
        }
        self._reader = self._reader_with(self._used)
        self._spool = Spool()
        self._files: dict[Path, Contents] = {}

    def close(self) -> None:
        self._spool.close()

    def read(self, path: Path) -> Contents:
        """Raises FileError."""
        contents = self._reader.read(
            path, self._spool, progress=lambda share: self._progress(f"Reading {path.name}", share)
        )
        settings, logger = self._site.devices[self._device], contents.table.logger
        expected = settings.serial_number if isinstance(settings, LoggerSettings) else None
        if expected and logger and logger.serial_number not in ("", expected):
            raise FileError(
                f"it is from logger {logger.serial_number}, not the one in serial_number"
            )
        self._files[path] = contents
        return contents

    def store(self, *, replace: bool = False) -> Iterator[Imported]:
        """A file that was imported before is refused if the settings now give it other times,
        units or values, since both versions would count. With `replace`, the earlier version is
        withdrawn, and so is any other value that is stored for the file's times.
        """
        device, names = self._device, {path: self._names(path) for path in self._files}
        stale = {path: self._as_stored_before(path, names[path]) for path in self._files}
        for path in stale:
            if stale[path] and not replace:
                raise UserError(
                    f"{path} was imported before, with settings that gave other times, units or "
                    "values; add --replace to withdraw those readings. Nothing was imported"
                )
        with Database(self._site, create=True) as database:
            write(database, [SiteFileUsed(time.time(), "import", copy_of(self._site))])
            # All withdrawals go first, since files may overlap.
            for earlier, changed in filter(None, stale.values()):
                for blocks in self._spool.get(earlier.places):
                    withdraw(database, device, (b for b in blocks if b.channel in changed))
            for contents in self._files.values() if replace else ():
                for blocks in self._spool.get(contents.places):
                    withdraw(database, device, blocks, any_value=True)
            for path, contents in self._files.items():
                positions = dict.fromkeys(names[path], self._used) | self._reader.naming.positions()
                write(database, [Readings(device, Batch([], positions))])
                added = 0
                # Small transactions leave a running service its turns at the database.
                for count, blocks in enumerate(self._spool.get(contents.places), 1):
                    added += write_blocks(database, device, blocks)
                    self._progress(f"Storing {path.name}", count / len(contents.places))
                if added:
                    message = f"{path.name}: {added} samples{', replacing' if replace else ''}"
                    write(database, [Event(time.time(), device, EventKind.IMPORTED, message)])
                yield Imported(path, contents, added, self._count_clashes(database, contents))

    def _reader_with(self, used: Mapping[str, Any]) -> Reader:
        settings = FileSettings.model_validate(used["device"])
        return Reader(settings, parse_zone(used["zone"]), Naming(self._positions), units_differ)

    def _count_clashes(self, database: Database, contents: Contents) -> int:
        names = {f"{self._device}.{each.name}" for each in contents.channels}
        with snapshot(database) as data:
            period = Period(contents.first_s, contents.last_s + TIME_STEP_S)
            return data.count(names, period, Flag.CONFLICT)

    def _names(self, path: Path) -> list[str]:
        """A file is known again by its contents or, when it has grown, by its name."""
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        sheet = self._files[path].table.facts().get("sheet")
        names = f"sha256 {digest}", f"name {path.name.encode(errors='replace').decode()}"
        return [f"{name}, sheet {sheet}" if sheet else name for name in names]

    def _as_stored_before(
        self, path: Path, names: list[str]
    ) -> tuple[Contents, set[Channel]] | None:
        """What an earlier import made of this file, and the channels that it read otherwise."""
        known = (self._positions[name] for name in names if name in self._positions)
        if (used := next(known, self._used)) == self._used:
            return None
        try:
            earlier = self._reader_with(used).read(path, self._spool)
        except FileError:
            return None  # another file of the same name
        now = self._files[path]
        was, present = (_digests(self._spool.get(each.places)) for each in (earlier, now))
        kept = {channel.name for channel in now.channels}
        has_moved = (earlier.first_s, earlier.last_s) != (now.first_s, now.last_s)
        changed = {c for c in was if has_moved or (c.name in kept and was[c] != present.get(c))}
        return (earlier, changed) if changed else None


def _digests(pieces: Iterator[list[Block]]) -> dict[Channel, int]:
    digests: dict[Channel, int] = defaultdict(int)
    for block in (block for blocks in pieces for block in blocks):
        digests[block.channel] += sum(
            map(hash, zip(block.time_s.tolist(), map(repr, block.listed()), strict=True))
        )
    return digests
