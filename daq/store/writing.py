"""Putting records into the tables."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from sqlalchemy import Connection, Table, bindparam, delete, func, insert, select, update
from sqlalchemy.dialects import sqlite

from daq.acquire.records import Event, Readings, Record, ValveVisit
from daq.store import schema
from daq.store.database import Database
from daq.store.schema import to_ms
from drivers.readings import Channel, Flag

_Row = dict[str, Any]
_TIMES_PER_QUERY = 500


def write(database: Database, records: Iterable[Record]) -> int:
    """Stores all of `records` in one transaction, and returns how many samples were new."""
    with database.writing() as connection:
        transaction = _Transaction(connection, database.site_id)
        rows: dict[Table, list[_Row]] = defaultdict(list)
        for record in records:
            if isinstance(record, Readings):
                for table, row in transaction.sample_rows(record):
                    rows[table].append(row)
                transaction.save_positions(record)
            elif isinstance(record, ValveVisit):
                transaction.save_visit(record)
            else:
                transaction.add_event(record)
        return sum(transaction.add_samples(table, each) for table, each in rows.items())


def withdraw(database: Database, readings: Readings, *, any_value: bool = False) -> None:
    """Removes these samples or, with `any_value`, all at their times. Nothing else ever deletes."""
    with database.writing() as connection:
        transaction = _Transaction(connection, database.site_id)
        transaction.remove_samples([row for _, row in transaction.sample_rows(readings)], any_value)


class _Transaction:
    def __init__(self, connection: Connection, site_id: int) -> None:
        self._connection = connection
        self._site_id = site_id
        known = connection.execute(select(schema.channels).filter_by(site_id=site_id))
        self._channel_ids = {(row.name, row.unit, row.average_ms): row.id for row in known}

    def sample_rows(self, readings: Readings) -> Iterator[tuple[Table, _Row]]:
        samples = readings.batch.samples
        channels = dict.fromkeys(sample.channel for sample in samples)
        ids = {channel: self._channel_id(readings.device, channel) for channel in channels}
        for channel, time_s, value, flags in samples:
            yield (
                schema.texts if isinstance(value, str) else schema.samples,
                {
                    "site_id": self._site_id,
                    "channel_id": ids[channel],
                    "time_ms": to_ms(time_s),
                    "variant": 0,
                    "value": value,
                    "flags": int(flags),
                },
            )

    def add_samples(self, table: Table, rows: list[_Row]) -> int:
        statement = sqlite.insert(table).on_conflict_do_nothing()
        added = self._connection.execute(statement, rows).rowcount
        return added if added == len(rows) else added + self._add_variants(table, rows)

    def _add_variants(self, table: Table, rows: list[_Row]) -> int:
        """Of rows whose time was taken, keeps those with another value, and flags the clash."""
        stored = self._stored(table, rows)
        added = 0
        for row in rows:
            variants = stored[row["channel_id"], row["time_ms"]]
            if row["value"] not in variants.values():
                variants[max(variants) + 1] = row["value"]
                self._connection.execute(insert(table), row | {"variant": max(variants)})
                self._mark_conflict(table, row["channel_id"], row["time_ms"], True)
                added += 1
        return added

    def remove_samples(self, rows: list[_Row], any_value: bool) -> None:
        table, column = schema.samples, schema.samples.c
        before = self._stored(table, rows)
        statement = delete(table).where(
            *(column[key] == bindparam(key) for key in ("site_id", "channel_id", "time_ms")),
        )
        if not any_value:
            statement = statement.where(column.value.is_not_distinct_from(bindparam("value")))
        self._connection.execute(statement, rows)
        clashed = [row for row in rows if len(before[row["channel_id"], row["time_ms"]]) > 1]
        for (channel_id, time_ms), variants in self._stored(table, clashed).items():
            # Variant 0 must exist for a repeat to be noticed.
            first = update(table).filter_by(**self._instant(channel_id, time_ms))
            self._connection.execute(first.filter_by(variant=min(variants)).values(variant=0))
            self._mark_conflict(table, channel_id, time_ms, len(variants) > 1)

    def _stored(self, table: Table, rows: list[_Row]) -> dict[tuple[int, int], dict[int, Any]]:
        """The values at each row's channel and time, by variant."""
        times_ms: dict[int, list[int]] = defaultdict(list)
        for row in rows:
            times_ms[row["channel_id"]].append(row["time_ms"])
        stored: dict[tuple[int, int], dict[int, Any]] = defaultdict(dict)
        for channel_id, times in times_ms.items():
            query = select(table).filter_by(site_id=self._site_id, channel_id=channel_id)
            for start in range(0, len(times), _TIMES_PER_QUERY):
                some = table.c.time_ms.in_(times[start : start + _TIMES_PER_QUERY])
                for found in self._connection.execute(query.where(some)):
                    stored[channel_id, found.time_ms][found.variant] = found.value
        return stored

    def _mark_conflict(self, table: Table, channel_id: int, time_ms: int, is_on: bool) -> None:
        flags, bit = table.c.flags, int(Flag.CONFLICT)
        marked = flags.bitwise_or(bit) if is_on else flags.bitwise_and(~bit)
        instant = self._instant(channel_id, time_ms)
        self._connection.execute(update(table).filter_by(**instant).values(flags=marked))

    def _instant(self, channel_id: int, time_ms: int) -> _Row:
        return {"site_id": self._site_id, "channel_id": channel_id, "time_ms": time_ms}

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
