"""Putting records into the tables."""

import secrets
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from sqlalchemy import Connection, Table, func, insert, select, update

from daq.acquire.records import ClockMend, Event, Readings, Record, SiteFileUsed, ValveVisit
from daq.store import journal, schema
from daq.store.channel_ids import ChannelIds
from daq.store.database import Database
from daq.store.samples import Rows, SampleTable
from daq.store.schema import storable, to_ms
from drivers.files.blocks import Block


def write(database: Database, records: Iterable[Record]) -> int:
    """Stores all of `records` in one transaction, and returns how many samples were new."""
    with database.writing() as connection:
        return Transaction(database, connection).add(records)


def write_blocks(database: Database, device: str, blocks: Iterable[Block]) -> int:
    with database.writing() as connection:
        transaction = Transaction(database, connection)
        transaction.take_blocks(device, blocks)
        return transaction.add([])


def withdraw(
    database: Database, device: str, blocks: Iterable[Block], *, any_value: bool = False
) -> None:
    """Removes these samples or, with `any_value`, all at their times. Nothing else ever deletes."""
    with database.writing() as connection:
        transaction = Transaction(database, connection)
        transaction.take_blocks(device, blocks)
        for table, rows in transaction.taken():
            table.remove(rows, any_value)
        transaction.add([])


def release_rigs(database: Database) -> None:
    with database.writing() as connection:
        own = update(schema.rigs).filter_by(site_id=database.site_id)
        connection.execute(own.values(is_running=False))


class Transaction:
    def __init__(
        self, database: Database, connection: Connection, known: ChannelIds | None = None
    ) -> None:
        """`known` is from the transaction before."""
        self.connection = connection
        self._engine, self._site_id = database.engine, database.site_id
        if known is None or not known.is_current(connection):
            known = ChannelIds(connection, self._site_id)
        self.channel_ids = known
        self.channels_written: set[int] = set()
        self._rows: dict[Table, Rows] = defaultdict(Rows)
        self._upserts: dict[Table, dict[object, dict[str, Any]]] = defaultdict(dict)

    def add(self, records: Iterable[Record]) -> int:
        """Returns how many samples were new."""
        added = 0
        for record in records:
            match record:
                case Readings():
                    self._take_readings(record)
                case ValveVisit():
                    self._take_visit(record)
                case Event():
                    self._add_event(record)
                case SiteFileUsed():
                    journal.add_site_file(self.connection, self._site_id, record)
                case ClockMend():
                    added += self._store_taken()
                    self._move_times(record)
        return added + self._store_taken()

    def take_blocks(self, device: str, blocks: Iterable[Block]) -> None:
        for block in blocks:
            is_text, values = isinstance(block.values, list), block.listed()
            rows = self._rows[schema.texts if is_text else schema.samples]
            rows.channel_id += [self.channel_ids.of(self.connection, device, block.channel)] * len(
                block.time_s
            )
            rows.time_ms += np.rint(block.time_s * 1000).astype(np.int64).tolist()
            rows.value += map(storable, values) if is_text else values
            rows.flags += block.flags.tolist()

    def taken(self) -> Iterator[tuple[SampleTable, Rows]]:
        namesakes = self.channel_ids.namesakes
        while self._rows:
            table, rows = self._rows.popitem()
            self.channels_written.update(rows.channel_id)
            self._mark_days({time_ms // schema.DAY_MS for time_ms in set(rows.time_ms)})
            yield SampleTable(self._engine, self.connection, table, self._site_id, namesakes), rows

    def upsert(self, table: Table, **values: Any) -> None:
        self._engine.upsert(self.connection, table, [self._row(values)])

    def _store_taken(self) -> int:
        added = sum(table.add(rows) for table, rows in self.taken())
        while self._upserts:
            table, rows = self._upserts.popitem()
            self._engine.upsert(self.connection, table, [*map(self._row, rows.values())])
        return added

    def _mark_days(self, days: Iterable[int]) -> None:
        for day in days:
            self._upserts[schema.changes][day] = {"day": day, "mark": secrets.randbits(63)}

    def _take_readings(self, readings: Readings) -> None:
        device, ids = readings.device, self.channel_ids.by_device[readings.device]
        numbers = self._rows[schema.samples]
        for channel, time_s, value, flags in readings.batch.samples:
            rows = numbers
            if isinstance(value, str):
                rows, value = self._rows[schema.texts], storable(value)
            rows.channel_id.append(
                ids.get(channel) or self.channel_ids.of(self.connection, device, channel)
            )
            rows.time_ms.append(round(time_s * 1000))
            rows.value.append(value)
            rows.flags.append(int(flags))
        for name, position in readings.batch.positions.items():
            row = {"device": device, "name": name, "position": position}
            self._upserts[schema.positions][device, name] = row

    def _take_visit(self, visit: ValveVisit) -> None:
        self._mark_days([to_ms(visit.start_s) // schema.DAY_MS])
        self._upserts[schema.visits][visit.cycle, to_ms(visit.start_s)] = {
            "cycle": visit.cycle,
            "start_ms": to_ms(visit.start_s),
            "end_ms": to_ms(visit.end_s),
            "line": visit.line,
            "valve": visit.valve,
            "state": visit.state.value,
            "cause": visit.cause,
        }

    def _add_event(self, event: Event) -> None:
        self._add_numbered(
            schema.events,
            time_ms=to_ms(event.time_s),
            source=event.source,
            kind=event.kind.value,
            message=event.message,
            data=event.data,
        )

    def _move_times(self, mend: ClockMend) -> None:
        for shift_s in (0, mend.step_s):
            first, last = (to_ms(t + shift_s) // schema.DAY_MS for t in (mend.start_s, mend.end_s))
            self._mark_days(range(first, last + 1))
        for table in (schema.samples, schema.texts, schema.visits, schema.events):
            times = [column for column in table.c if column.name.endswith("_ms")]
            statement = update(table).where(
                table.c.site_id == self._site_id,
                times[0].between(to_ms(mend.start_s), to_ms(mend.end_s)),
            )
            if "channel_id" in table.c:  # so that the index serves
                statement = statement.where(table.c.channel_id.in_(self.channel_ids.all))
            self.connection.execute(statement.values({c: c + to_ms(mend.step_s) for c in times}))

    def _add_numbered(self, table: Table, **values: Any) -> int:
        """Numbers count up within a site, which keeps them small and a site easy to move."""
        highest = select(func.max(table.c.id)).where(table.c.site_id == self._site_id)
        number = int(self.connection.scalar(highest) or 0) + 1
        self.connection.execute(insert(table), self._row({"id": number, **values}))
        return number

    def _row(self, values: dict[str, Any]) -> dict[str, Any]:
        return {"site_id": self._site_id} | {key: storable(each) for key, each in values.items()}
