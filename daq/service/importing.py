"""Storing the readings in files."""

import hashlib
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from daq.acquire.records import TIME_STEP_S, Event, Readings
from daq.errors import UserError
from daq.site.model import Site
from daq.store.database import Database
from daq.store.reading import Period, snapshot
from daq.store.writing import withdraw, write
from drivers.files.delimited import Contents, read_delimited
from drivers.files.errors import FileError
from drivers.files.settings import FileSettings
from drivers.readings import Batch, EventKind, Flag, Position
from drivers.settings import parse_zone, suggest


@dataclass(frozen=True)
class Imported:
    path: Path
    contents: Contents
    new_samples: int
    clashes: int
    """How many stored samples in its period share their channel and time with another value."""


def import_files(
    site: Site, device: str, paths: Sequence[Path], *, replace: bool = False
) -> Iterator[Imported]:
    """Reads every file before storing any, so that a refusal changes nothing.

    A file that was imported before is refused if the settings now give it other times, units or
    values, since both versions would count. With `replace`, the earlier one is withdrawn, and
    so is any other value that is stored for the file's times.
    """
    files = {name: each for name, each in site.devices.items() if isinstance(each, FileSettings)}
    if device not in files:
        raise UserError(f'no device with driver = "file" is "{device}"; {suggest(device, files)}')
    contents = {}
    for path in paths:
        try:
            contents[path] = read_delimited(path, files[device], site.zone)
        except FileError as error:
            raise UserError(f"{path}: {error}. Nothing was imported") from None

    used = {"device": site.document["devices"][device], "zone": site.document["site"]["timezone"]}
    with Database(site, create=True) as database:
        with snapshot(database) as data:
            used_before = data.positions().get(device, {})
        names = {path: _names(path) for path in contents}
        stale = {
            path: _as_stored_before(path, read, names[path], used_before, used)
            for path, read in contents.items()
        }
        for path, earlier in stale.items():
            if earlier and not replace:
                raise UserError(
                    f"{path} was imported before, with settings that gave other times, units or "
                    "values; add --replace to withdraw those readings. Nothing was imported"
                )
        # All withdrawals go first, since files may overlap.
        for earlier in filter(None, stale.values()):
            for batch in earlier.batches():
                withdraw(database, Readings(device, batch))
        for read in contents.values() if replace else ():
            for batch in read.batches():
                withdraw(database, Readings(device, batch), any_value=True)
        for path, read in contents.items():
            # Small transactions leave a running service its turns at the database.
            write(database, [Readings(device, Batch([], dict.fromkeys(names[path], used)))])
            added = sum(write(database, [Readings(device, batch)]) for batch in read.batches())
            if added:
                message = f"{path.name}: {added} samples{', replacing' if replace else ''}"
                write(database, [Event(time.time(), device, EventKind.IMPORTED, message)])
            yield Imported(path, read, added, _count_clashes(database, device, read))


def _count_clashes(database: Database, device: str, read: Contents) -> int:
    period = Period(min(read.time_s), max(read.time_s) + TIME_STEP_S)
    with snapshot(database) as data:
        return data.count([f"{device}.{each.name}" for each in read.columns], period, Flag.CONFLICT)


def _names(path: Path) -> list[str]:
    """A file is known again by its contents or, when it has grown, by its name."""
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return [f"sha256 {digest}", f"name {path.name.encode(errors='replace').decode()}"]


def _as_stored_before(
    path: Path, now: Contents, names: list[str], used_before: Mapping[str, Position], used: Position
) -> Contents | None:
    """The channels that an earlier import of this file read otherwise."""
    before = next((used_before[name] for name in names if name in used_before), used)
    if before == used:
        return None
    try:
        settings = FileSettings.model_validate(before["device"])
        earlier = read_delimited(path, settings, parse_zone(before["zone"]))
    except FileError:
        return None  # another file of the same name
    present = {channel.name for channel in now.columns}
    changed = {
        channel: values
        for channel, values in earlier.columns.items()
        if earlier.time_s != now.time_s
        or (channel.name in present and bytes(values) != bytes(now.columns.get(channel, b"")))
    }
    return Contents(earlier.time_s, changed) if changed else None
