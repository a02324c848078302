"""The file in which records wait for the database, and in which a run leaves word for the next."""

import json
import secrets
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

from daq.store.engines.engine import StoreError
from drivers.readings import Position

_TABLES = """
PRAGMA auto_vacuum = FULL;
CREATE TABLE IF NOT EXISTS parcels (id INTEGER PRIMARY KEY AUTOINCREMENT, run, number, data);
CREATE TABLE IF NOT EXISTS memo (id INTEGER PRIMARY KEY, text);
"""


class Label(NamedTuple):
    """Tells a parcel of records from every other, so that none is stored twice."""

    run: str
    number: int


@dataclass
class Memo:
    """What the service must know to start without its database."""

    rig: str = field(default_factory=lambda: secrets.token_hex(8))
    is_running: bool = False
    positions: dict[str, dict[str, Position]] = field(default_factory=dict)
    unset_until_s: float = 0.0
    """The last time that an unset clock gave."""

    lost_samples: int = 0
    lost_since_s: float | None = None
    """Set during an overflow."""

    site: str = ""
    database: str = ""
    """They tell whose it is, if its site file is renamed."""

    delivered: tuple[str, int] | None = None
    """The label that the database had last taken."""


class Spool:
    """Each method that changes it is on disk when it returns, or raises StoreError."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.waiting_bytes = 0
        self._delivered_id = 0

    def open(self) -> Memo:
        with self._transaction() as file:
            file.executescript(_TABLES)
            self.waiting_bytes = self._bytes_up_to(file, None)
            row = file.execute("SELECT text FROM memo").fetchone()
        return Memo(**json.loads(row[0])) if row else Memo()

    def add(self, parcels: Sequence[tuple[Label, bytes]], memo: Memo) -> None:
        with self._transaction() as file:
            file.executescript(_TABLES)  # the disk may have been full until now
            rows = ((*label, data) for label, data in parcels)
            file.executemany("INSERT INTO parcels VALUES (NULL, ?, ?, ?)", rows)
            file.execute("REPLACE INTO memo VALUES (1, ?)", [json.dumps(asdict(memo))])
        self.waiting_bytes += sum(len(data) for _, data in parcels)

    def has_parcels(self) -> bool:
        self.open()
        return bool(self.waiting_bytes)

    def absorb(self, other: Path) -> None:
        """Takes over another spool's parcels, and its memo if there is none. Deletes that file."""
        Spool(other).open()
        with self._transaction() as file:
            file.executescript(_TABLES)
            file.execute("ATTACH ? AS other", [str(other)])
            file.execute("INSERT OR IGNORE INTO main.memo SELECT * FROM other.memo")
            file.execute(
                "INSERT INTO main.parcels SELECT NULL, run, number, data FROM other.parcels"
                " WHERE (run, number) NOT IN (SELECT run, number FROM main.parcels) ORDER BY id"
            )
        with suppress(OSError):
            other.unlink()

    def oldest(self, most_bytes: int) -> list[tuple[Label, bytes]]:
        found = []
        with self._transaction() as file:
            query = "SELECT run, number, data FROM parcels WHERE id > ? ORDER BY id"
            for run, number, data in file.execute(query, [self._delivered_id]):
                found.append((Label(run, number), data))
                if (most_bytes := most_bytes - len(data)) <= 0:
                    break
        return found

    def drop_through(self, label: Label) -> None:
        """They are passed over from now on, even if the file cannot be written."""
        with self._transaction() as file:
            # What was delivered is at the front, so the search is short.
            query = "SELECT id, run, number FROM parcels WHERE id > ? ORDER BY id"
            last_id = self._delivered_id
            for own_id, run, number in file.execute(query, [last_id]):
                if run == label.run and number > label.number:
                    break
                last_id = own_id if run == label.run else last_id
            self.waiting_bytes -= self._bytes_up_to(file, last_id)
            self._delivered_id = last_id
            file.execute("DELETE FROM parcels WHERE id <= ?", [last_id])

    def _bytes_up_to(self, file: sqlite3.Connection, last_id: int | None) -> int:
        query = "SELECT total(length(data)) FROM parcels WHERE id > ? AND id <= ?"
        ends = self._delivered_id, 2**62 if last_id is None else last_id
        return int(file.execute(query, ends).fetchone()[0])

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path, timeout=1)) as file, file:
                yield file
        except sqlite3.Error as error:
            if type(error) is sqlite3.DatabaseError:  # damaged: kept, and out of the way
                self.path.replace(f"{self.path}.{secrets.token_hex(2)}.damaged")
                self.waiting_bytes = self._delivered_id = 0
            raise StoreError(f"cannot use {self.path}: {error}") from error
