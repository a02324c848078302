"""Noticing that a running service's SQLite file has been deleted, moved, replaced or overwritten.

SQLite goes on writing to the file that it opened, and reports success.

Nothing here opens the file except through SQLite: closing any other handle on it would drop every
lock that this process holds on it.
"""

import shutil
import sqlite3
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

from daq.store.engines.engine import StoreError
from daq.store.engines.sqlite_copy import back_up, read_only

_Identity = tuple[int, int] | None


class FileGuard:
    """But for `is_in_place`, call it only in the writers' turn, when no checkpoint is under way.

    Each transaction raises a count in the file's header. An overwritten file keeps its identity,
    and is told by a count that has fallen.
    """

    def __init__(self, path: Path) -> None:
        self._path = path = path.resolve()
        self._held = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        self._keeper = sqlite3.connect(read_only(path), uri=True, check_same_thread=False)
        for connection in (self._held, self._keeper):
            _count(connection)  # which opens the log too
        self._logs = {log: _identity(log) for log in (Path(f"{path}-wal"), Path(f"{path}-shm"))}
        self._identity = _identity(path)
        self.count_transaction(self._held)
        self._held.execute("PRAGMA wal_checkpoint(PASSIVE)")
        self._count_in_file = 0

    @staticmethod
    def count_transaction(connection: sqlite3.Connection) -> None:
        connection.execute(f"PRAGMA user_version = {_count(connection) % 2**30 + 1}")

    def is_in_place(self) -> bool:
        known = {self._path: self._identity, **self._logs}
        return all(_identity(path) == identity for path, identity in known.items())

    def is_overwritten(self) -> bool:
        if _identity(self._path) != self._identity:
            return False
        try:
            address = f"{read_only(self._path)}&immutable=1"  # the file itself, without its log
            with closing(sqlite3.connect(address, uri=True)) as file:
                count = _count(file)
        except sqlite3.OperationalError:  # as when handles run out, which says nothing of the file
            return False
        except sqlite3.DatabaseError:
            return True
        is_overwritten, self._count_in_file = count < self._count_in_file, count
        return is_overwritten

    def salvage(self, is_overwritten: bool, spare_folder: Path) -> Path | None:
        """Returns a copy of all that the file held, if one could be made."""
        stamp = f"{datetime.now(UTC):%Y%m%d-%H%M%S}"
        if not is_overwritten:
            with suppress(sqlite3.Error):  # makes a moved file whole
                self._held.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        # Our log must never be played into another file of the same name.
        for log, identity in self._logs.items():
            with suppress(OSError):
                if _identity(log) == identity and is_overwritten and log.name.endswith("wal"):
                    log.rename(f"{log}.{stamp}.orphaned")
                elif _identity(log) == identity:
                    log.unlink()
        if is_overwritten:
            return None
        folder = self._path.parent if self._path.parent.is_dir() else spare_folder
        rescued = folder / f"{self._path.name}.{stamp}.rescued"
        with suppress(OSError, sqlite3.Error, StoreError):
            query = "SELECT * FROM pragma_page_count, pragma_page_size"
            pages, page_bytes = self._held.execute(query).fetchone()
            if shutil.disk_usage(folder).free > 2 * pages * page_bytes:  # the spool needs room too
                back_up(self._held, rescued)
                return rescued
        return None

    def close(self, *, is_lost: bool) -> None:
        """The last connection to close plays the log into the file, unless it can only read."""
        for connection in (self._held, self._keeper)[:: 1 if is_lost else -1]:
            connection.close()


def _count(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def _identity(path: Path) -> _Identity:
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return status.st_dev, status.st_ino
