"""Copying a site from one database to another. Doing it again goes on from where it stopped."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from sqlalchemy import JSON, ColumnElement, Connection, Table, delete, select, true

from daq.errors import UserError
from daq.store import schema
from daq.store.database import Database

_ROWS_AT_ONCE, _PARTS_AT_ONCE = 20_000, 50
# Rows of these never change, so a target whose own differ has another history.
_HISTORY = (schema.channels, schema.journal, schema.events)
_OTHERS = (
    schema.samples,
    schema.texts,
    schema.visits,
    schema.positions,
    schema.rigs,
    schema.changes,
    schema.imports,
    schema.import_parts,
)

_Where = ColumnElement[bool]


@dataclass(frozen=True)
class Copied:
    rows: int
    new_rows: int


def copy_site(source: Database, target: Database, progress: Callable[[str, float], None]) -> Copied:
    """Of one moment of `source`. Every row is then read back from `target`, and compared."""
    with source.reading() as connection:
        copy = _Copy(connection, source.site_id, target)
        parts = [(table, where) for table in (*_HISTORY, *_OTHERS) for where in copy.parts(table)]
        for ours, theirs in (copy.rows(*part) for part in parts if part[0] in _HISTORY):
            if theirs - ours:
                raise UserError(f"{target.name} has other data for this site; nothing was copied")
        rows = new_rows = 0
        for done, (table, where) in enumerate(parts):
            progress("Copying", done / len(parts))
            ours, theirs = copy.rows(table, where)
            if table is schema.import_parts:  # a followed file's are joined as it grows
                copy.remove(table, theirs - ours)
            copy.add(table, ours - theirs)
            new_rows += len(ours - theirs)
        for done, (table, where) in enumerate(parts):
            progress("Verifying", done / len(parts))
            ours, theirs = copy.rows(table, where)
            if ours != theirs:
                raise UserError(
                    f"the {table.name} in {target.name} differ from the site's in "
                    f"{len(ours ^ theirs)} rows; copy to a database without this site"
                )
            rows += len(ours)
    return Copied(rows, new_rows)


@dataclass(frozen=True)
class _Copy:
    source: Connection
    site_id: int
    target: Database

    def rows(self, table: Table, where: _Where) -> tuple[set[Any], set[Any]]:
        """The source's, and the target's."""
        with self.target.reading() as connection:
            theirs = _rows(connection, table, self.target.site_id, where)
        return _rows(self.source, table, self.site_id, where), theirs

    def add(self, table: Table, rows: set[Any]) -> None:
        records = [
            {"site_id": self.target.site_id}
            | {
                column.name: json.loads(cell) if isinstance(column.type, JSON) else cell
                for column, cell in zip(table.c[1:], row, strict=True)
            }
            for row in sorted(rows, key=lambda row: row[: len(table.primary_key) - 1])
        ]
        if records:
            with self.target.writing() as connection:
                self.target.engine.upsert(connection, table, records)

    def remove(self, table: Table, rows: set[Any]) -> None:
        if rows:
            own = delete(table).filter_by(site_id=self.target.site_id)
            with self.target.writing() as connection:
                connection.execute(own.where(table.c.id.in_([row[0] for row in rows])))

    def parts(self, table: Table) -> Iterator[_Where]:
        if "channel_id" in table.c:
            ids = select(schema.channels.c.id).filter_by(site_id=self.site_id)
            for number in self.source.scalars(ids).all():
                yield from self._ranges(table, table.c.time_ms, table.c.channel_id == number)
        elif table in (schema.events, schema.import_parts):
            yield from self._ranges(table, table.c.id, true())
        else:
            yield true()

    def _ranges(self, table: Table, key: ColumnElement[int], among: _Where) -> Iterator[_Where]:
        rest = among
        query = select(key).where(table.c.site_id == self.site_id).order_by(key)
        query = query.offset(
            _PARTS_AT_ONCE if table is schema.import_parts else _ROWS_AT_ONCE
        ).limit(1)
        while (last := self.source.scalar(query.where(rest))) is not None:
            yield rest & (key <= last)
            rest = among & (key > last)
        yield rest


def _rows(connection: Connection, table: Table, site_id: int, where: _Where) -> set[Any]:
    found = connection.execute(select(*table.c[1:]).where(table.c.site_id == site_id, where))
    if not any(isinstance(column.type, JSON) for column in table.c):
        return set(map(tuple, found))
    return {tuple(json.dumps(c) if isinstance(c, dict | list) else c for c in row) for row in found}
