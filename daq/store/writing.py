"""Putting records into the tables."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from sqlalchemy import Connection, Table, func, insert, select
from sqlalchemy.dialects import sqlite

from daq.acquire.records import Event, Readings, Record, ValveVisit
from daq.store import schema
from daq.store.database import Database
from daq.store.samples import Rows, SampleTable
from daq.store.schema import to_ms
from drivers.files.blocks import Block
from drivers.readings import Channel


def write(database: Database, records: Iterable[Record]) -> int:
    """Stores all of `records` in one transaction, and returns how many samples were new."""
    with database.writing() as connection:
        transaction = _Transaction(connection, database.site_id)
        for record in records:
            if isinstance(record, Readings):
                transaction.take_samples(record)
                transaction.save_positions(record)
            elif isinstance(record, ValveVisit):
                transaction.save_visit(record)
            else:
                transaction.add_event(record)
        return sum(table.add(rows) for table, rows in transaction.taken())


def write_blocks(database: Database, device: str, blocks: Iterable[Block]) -> int:
    with database.writing() as connection:
        transaction = _Transaction(connection, database.site_id)
        transaction.take_blocks(device, blocks)
        return sum(table.add(rows) for table, rows in transaction.taken())


def withdraw(
    database: Database, device: str, blocks: Iterable[Block], *, any_value: bool = False
) -> None:
    """Removes these samples or, with `any_value`, all at their times. Nothing else ever deletes."""
    with database.writing() as connection:
        transaction = _Transaction(connection, database.site_id)
        transaction.take_blocks(device, blocks)
        for table, rows in transaction.taken():
            table.remove(rows, any_value)


class _Transaction:
    def __init__(self, connection: Connection, site_id: int) -> None:
        self._connection = connection
        self._site_id = site_id
        known = connection.execute(select(schema.channels).filter_by(site_id=site_id)).all()
        self._channel_ids = {(name, unit, average_ms): n for _, n, name, unit, average_ms in known}
        self._rows: dict[Table, Rows] = defaultdict(Rows)

    def take_samples(self, readings: Readings) -> None:
        ids: dict[Channel, int] = {}
        for channel, time_s, value, flags in readings.batch.samples:
            if channel not in ids:
                ids[channel] = self._channel_id(readings.device, channel)
            rows = self._rows[schema.texts if isinstance(value, str) else schema.samples]
            rows.channel_id.append(ids[channel])
            rows.time_ms.append(to_ms(time_s))
            rows.value.append(value)
            rows.flags.append(int(flags))

    def take_blocks(self, device: str, blocks: Iterable[Block]) -> None:
        for block in blocks:
            rows = self._rows[schema.texts if isinstance(block.values, list) else schema.samples]
            rows.channel_id += [self._channel_id(device, block.channel)] * len(block.time_s)
            rows.time_ms += np.rint(block.time_s * 1000).astype(np.int64).tolist()
            rows.value += block.listed()
            rows.flags += block.flags.tolist()

    def taken(self) -> list[tuple[SampleTable, Rows]]:
        by_name = defaultdict(list)
        for (name, _, _), number in self._channel_ids.items():
            by_name[name].append(number)
        namesakes = {
            own: [other for other in ids if other != own]
            for ids in by_name.values()
            if len(ids) > 1
            for own in ids
        }
        return [
            (SampleTable(self._connection, table, self._site_id, namesakes), rows)
            for table, rows in self._rows.items()
        ]

    def save_positions(self, readings: Readings) -> None:
        for name, position in readings.batch.positions.items():
            self._upsert(schema.positions, device=readings.device, name=name, position=position)

    def save_visit(self, visit: ValveVisit) -> None:
        self._upsert(
            schema.visits,
            cycle=visit.cycle,
            start_ms=to_ms(visit.start_s),
            end_ms=to_ms(visit.end_s),
            line=visit.line,
            valve=visit.valve,
            state=visit.state.value,
            cause=visit.cause,
        )

    def add_event(self, event: Event) -> None:
        self._add_numbered(
            schema.events,
            time_ms=to_ms(event.time_s),
            source=event.source,
            kind=event.kind.value,
            message=event.message,
            data=event.data,
        )

    def _channel_id(self, device: str, channel: Channel) -> int:
        name, average_ms = f"{device}.{channel.name}", to_ms(channel.average_s)
        key = name, channel.unit, average_ms
        if key not in self._channel_ids:
            self._channel_ids[key] = self._add_numbered(
                schema.channels, name=name, unit=channel.unit, average_ms=average_ms
            )
        return int(self._channel_ids[key])

    def _add_numbered(self, table: Table, **values: Any) -> int:
        """Numbers count up within a site, which keeps them small and a site easy to move."""
        highest = select(func.max(table.c.id)).where(table.c.site_id == self._site_id)
        number = int(self._connection.scalar(highest) or 0) + 1
        self._connection.execute(insert(table), {"site_id": self._site_id, "id": number, **values})
        return number

    def _upsert(self, table: Table, **values: Any) -> None:
        statement = sqlite.insert(table)
        replacing = {name: statement.excluded[name] for name in values}
        statement = statement.on_conflict_do_update(table.primary_key.columns, set_=replacing)
        self._connection.execute(statement, {"site_id": self._site_id, **values})
