"""The table of kept results. It holds a site's under one set of settings at a time."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, literal, select

from daq.store import schema
from daq.store.database import Database

_DAYS_AT_ONCE = 200  # so that a running service gets its turns at the database
_KEPT = schema.kept.c


class Slot(NamedTuple):
    product: str
    source: str
    gas: str
    start_ms: int


class KeptDay(NamedTuple):
    slot: Slot
    settings: str
    """A digest of the code and the site file."""

    fingerprint: str
    """A digest of all else that it rests on."""

    aftermath_s: float
    """How far back the journal counts in that."""

    reach_s: float
    """How much further than usual it looked, on either side."""

    worked_out_ms: int
    content: str


class Keeper(NamedTuple):
    settings: str
    site_file: str


def read_kept(
    database: Database, near: Collection[Slot] | None = None, *, has_content: bool = True
) -> dict[Slot, KeptDay]:
    """At least those that are in the slots `near`; by default, all."""
    columns = [_KEPT[name] for name in (*Slot._fields, *KeptDay._fields[1:-1])]
    query = select(*columns, _KEPT.content if has_content else literal(""))
    if near:
        *names, starts_ms = map(set, zip(*near, strict=True))
        query = query.where(
            *(column.in_(own) for column, own in zip(columns, names, strict=False)),
            _KEPT.start_ms.between(min(starts_ms), max(starts_ms)),
        )
    with database.reading() as connection:
        rows = connection.execute(query.where(_KEPT.site_id == database.site_id))
        return {(slot := Slot(*row[:4])): KeptDay._make((slot, *row[4:])) for row in rows}


def read_keeper(connection: Connection, site_id: int) -> Keeper | None:
    query = select(_KEPT.settings, _KEPT.site_file).filter_by(site_id=site_id).limit(1)
    return next((Keeper(*row) for row in connection.execute(query).all()), None)


def keep(database: Database, keeper: Keeper, days: Sequence[KeptDay]) -> None:
    """Whatever was kept under other settings goes."""
    days = [day for day in days if day.settings == keeper.settings]
    for at in range(0, len(days), _DAYS_AT_ONCE):
        rows = [
            {"site_id": database.site_id, **day.slot._asdict(), **keeper._asdict()}
            | dict(zip(KeptDay._fields[1:], day[1:], strict=True))
            for day in days[at : at + _DAYS_AT_ONCE]
        ]
        with database.writing() as connection:
            earlier = read_keeper(connection, database.site_id)
            if earlier and earlier.settings != keeper.settings:
                connection.execute(delete(schema.kept).filter_by(site_id=database.site_id))
            database.engine.upsert(connection, schema.kept, rows)


def drop(database: Database, slots: Iterable[Slot]) -> None:
    statement = delete(schema.kept).filter_by(
        site_id=database.site_id, **{name: bindparam(name) for name in Slot._fields}
    )
    if rows := [slot._asdict() for slot in slots]:
        with database.writing() as connection:
            connection.execute(statement, rows)
