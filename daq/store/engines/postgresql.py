"""A database on a server, which several sites can share."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
from sqlalchemy import Connection, Table, create_engine, inspect
from sqlalchemy.dialects.postgresql import insert

from daq.site.server import Server
from daq.store import schema
from daq.store.engines.engine import Columns, Engine, replacing

_OUR_LOCKS = 0x6261726E  # "barn"
_DEAD_WRITER_S = 120


class _Link(psycopg.Connection[Any]):
    longest_silence_s: float | None = None

    def wait(self, gen: Any, interval: float = 0.1, timeout: float | None = None) -> Any:
        """A frozen server or a dead network would otherwise hold its caller for hours."""
        limit_s, began_s = timeout or self.longest_silence_s, time.monotonic()
        try:
            return super().wait(gen, interval, limit_s)
        except psycopg.OperationalError:
            # psycopg has no public error for a time-out, so it is known by when it comes.
            if limit_s is None or time.monotonic() - began_s < limit_s - interval:
                raise
            self.pgconn.finish()
            raise psycopg.OperationalError("the server does not answer") from None


class Postgresql(Engine):
    def __init__(self, server: Server, patience_s: float, longest_silence_s: float | None) -> None:
        def connect() -> _Link:
            options: dict[str, Any] = {"connect_timeout": round(patience_s), **server.secrets}
            link = _Link.connect(server.url, client_encoding="utf8", **options)
            link.longest_silence_s = longest_silence_s
            return link

        self.pool = create_engine("postgresql+psycopg://", creator=connect, pool_pre_ping=True)
        self._patience_s = patience_s

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self.pool.begin() as connection:
            connection.exec_driver_sql(
                "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY;"
                f"SET LOCAL lock_timeout = '{self._patience_s}s'"
            )
            yield connection

    @contextmanager
    def writing(self, site_id: int | None) -> Iterator[Connection]:
        with self.pool.begin() as connection:
            # A rig that loses power in mid-transaction must not keep its turn.
            connection.exec_driver_sql(
                "SET TRANSACTION ISOLATION LEVEL READ COMMITTED;"
                f"SET LOCAL lock_timeout = '{self._patience_s}s';"
                f"SET LOCAL idle_in_transaction_session_timeout = '{_DEAD_WRITER_S}s';"
                f"SELECT pg_advisory_xact_lock({_OUR_LOCKS}, {site_id or 0})"
            )
            yield connection

    def upsert(self, connection: Connection, table: Table, rows: list[dict[str, Any]]) -> None:
        connection.execute(replacing(insert(table)), rows)

    def add_where_free(
        self, connection: Connection, table: Table, site_id: int, columns: Columns
    ) -> int:
        kind = "text" if table is schema.texts else "float8"
        return connection.exec_driver_sql(
            f"INSERT INTO {table.name} SELECT {site_id}, channel, time, 0, value, flags "
            f"FROM unnest(%s::int[], %s::bigint[], %s::{kind}[], %s::bigint[]) "
            "AS new (channel, time, value, flags) ON CONFLICT DO NOTHING",
            tuple(map(list, columns)),
        ).rowcount

    def is_foreign(self, tables: list[str]) -> bool:
        return not schema.metadata.tables.keys().isdisjoint(tables)

    def back_up_for_migration(self, connection: Connection, revision: str) -> None:
        backup = f"barndaq_{revision}_backup"
        connection.exec_driver_sql(f'CREATE SCHEMA "{backup}"')
        for name in set(inspect(connection).get_table_names()) & schema.metadata.tables.keys():
            connection.exec_driver_sql(f'CREATE TABLE "{backup}".{name} AS TABLE {name}')
