"""A database that is one file."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, cast

from filelock import FileLock, Timeout
from sqlalchemy import URL, Connection, Table, create_engine, event
from sqlalchemy.dialects.sqlite import insert

from daq.store.engines.engine import Columns, Engine, StoreError, replacing
from daq.store.engines.sqlite_copy import back_up

_ROWS_PER_STATEMENT = 200
_MOST_CHANGED_PAGES_HELD = 5000  # or each channel's page is written anew for every row
_LOG_KEPT_BYTES = 16 << 20  # a long read lets the log grow; afterwards it is cut back to this


class Sqlite(Engine):
    def __init__(self, path: Path, patience_s: float) -> None:
        self._path = path
        url = URL.create("sqlite", database=str(path))
        self.pool = create_engine(url, connect_args={"timeout": patience_s})
        event.listen(self.pool, "connect", _configure)
        # Older SQLite can damage its log when two processes write and checkpoint at once.
        self._writers_lock = FileLock(f"{path}.write.lock", timeout=patience_s)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self.pool.begin() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def writing(self, site_id: int | None) -> Iterator[Connection]:
        with self._writers_turn(), self.pool.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def upsert(self, connection: Connection, table: Table, rows: list[dict[str, Any]]) -> None:
        connection.execute(replacing(insert(table)), rows)

    def add_where_free(
        self, connection: Connection, table: Table, site_id: int, columns: Columns
    ) -> int:
        # Many rows to a statement are several times as fast as one each.
        cells = tuple(chain.from_iterable(zip(*columns, strict=True)))
        added, whole = 0, len(cells) - len(cells) % (len(columns) * _ROWS_PER_STATEMENT)
        for part, count in ((cells[:whole], _ROWS_PER_STATEMENT), (cells[whole:], 1)):
            if part:
                values, size = ",".join([f"({site_id},?,?,0,?,?)"] * count), len(columns) * count
                added += connection.exec_driver_sql(
                    f"INSERT OR IGNORE INTO {table.name} VALUES {values}",
                    [part[at : at + size] for at in range(0, len(part), size)],
                ).rowcount
        return added

    def is_foreign(self, tables: list[str]) -> bool:
        return bool(tables)

    def back_up_for_migration(self, connection: Connection, revision: str) -> None:
        target = self._path.with_name(f"{self._path.name}.schema-{revision}.backup")
        # The connection that is about to migrate cannot be copied from.
        with closing(sqlite3.connect(self._path)) as source:
            back_up(source, target)

    @contextmanager
    def _writers_turn(self, patience_s: float | None = None) -> Iterator[None]:
        try:
            turn = self._writers_lock.acquire(patience_s, poll_interval=0.005)
        except OSError as error:
            cause = "another writer holds it" if isinstance(error, Timeout) else error.strerror
            raise StoreError(f"cannot write {self._path}: {cause}") from error
        with turn:
            yield


def driver_of(connection: Connection) -> sqlite3.Connection:
    return cast(sqlite3.Connection, connection.connection.driver_connection)


def _configure(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # transactions begin where we say, and take in DDL
    if not connection.execute("PRAGMA page_count").fetchone()[0]:
        connection.execute("PRAGMA journal_mode = WAL")  # lasts as long as the file
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute(f"PRAGMA cache_spill = {_MOST_CHANGED_PAGES_HELD}")
    connection.execute(f"PRAGMA journal_size_limit = {_LOG_KEPT_BYTES}")
