"""Putting records into the tables."""

import secrets
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from sqlalchemy import Connection, Table, func, insert, select, update

from daq.store import journal, schema
from daq.store.channel_ids import ChannelIds
from daq.store.database import Database
from daq.store.imported.followed import FollowedFile
from daq.store.imported.parts import Parts
from daq.store.imported.replay import ImportedSamples
from daq.store.records import ClockMend, Event, Readings, Record, SiteFileUsed, ValveVisit
from daq.store.samples import Rows, SampleTable
from daq.store.schema import storable, to_ms
from drivers.files.blocks import Block
from drivers.readings import Origin


def write(database: Database, records: Iterable[Record]) -> int:
    """Stores all of `records` in one transaction, and returns how many samples were new."""
    with database.writing() as connection:
        return Transaction(database, connection).add(records)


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
        self._names = database.former_names
        self._taken: list[tuple[str, Origin | None, Rows]] = []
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

    def rows_of(self, device: str, blocks: Iterable[Block]) -> Rows:
        rows = Rows()
        for block in blocks:
            channel_id = self.channel_ids.of(self.connection, device, block.channel)
            rows.channel_id += [channel_id] * len(block.time_s)
            rows.time_ms += np.rint(block.time_s * 1000).astype(np.int64).tolist()
            is_text = isinstance(block.values, list)
            rows.value += map(storable, block.listed()) if is_text else block.listed()
            rows.flags += block.flags.tolist()
        return rows

    def imported(self, device: str) -> ImportedSamples:
        """What it changes is complete after the next `add`."""
        parts = Parts(self.connection, self._site_id)
        return ImportedSamples(parts, self.channel_ids, self._names, self._table, device)

    def upsert(self, table: Table, **values: Any) -> None:
        self._engine.upsert(self.connection, table, [self._row(values)])

    def _table(self, table: Table) -> SampleTable:
        def mark(times_ms: Sequence[int]) -> None:
            self._mark_days({time_ms // schema.DAY_MS for time_ms in set(times_ms)})

        namesakes = self.channel_ids.namesakes
        return SampleTable(self._engine, self.connection, table, self._site_id, namesakes, mark)

    def _store_taken(self) -> int:
        added, taken, self._taken = 0, self._taken, []
        for device, origin, rows in taken:
            self.channels_written.update(rows.channel_id)
            samples = self.imported(self._names.device(device))
            if origin:
                added += FollowedFile(samples, origin).take(origin, rows)
            else:
                added += (new := samples.store(rows))
                if new < len(rows.time_ms):
                    samples.keep_repeats(rows)
        while self._upserts:
            table, by_key = self._upserts.popitem()
            self._engine.upsert(self.connection, table, [*map(self._row, by_key.values())])
        return added

    def _mark_days(self, days: Iterable[int]) -> None:
        for day in days:
            self._upserts[schema.changes][day] = {"day": day, "mark": secrets.randbits(63)}

    def _take_readings(self, readings: Readings) -> None:
        device, ids = readings.device, self.channel_ids.by_device[readings.device]
        # A device's batches are stored together for as long as they have one origin.
        last = next((each for each in reversed(self._taken) if each[0] == device), None)
        if last is None or last[1] != readings.batch.origin:
            self._taken.append(last := (device, readings.batch.origin, Rows()))
        rows = last[2]
        for channel, time_s, value, flags in readings.batch.samples:
            rows.channel_id.append(
                ids.get(channel) or self.channel_ids.of(self.connection, device, channel)
            )
            rows.time_ms.append(round(time_s * 1000))
            rows.value.append(storable(value) if isinstance(value, str) else value)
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
        """Numbers count up within a site, which keeps them small and a site easy to move."""
        highest = select(func.max(schema.events.c.id)).filter_by(site_id=self._site_id)
        row = {
            "id": int(self.connection.scalar(highest) or 0) + 1,
            "time_ms": to_ms(event.time_s),
            "source": event.source,
            "kind": event.kind.value,
            "message": event.message,
            "data": event.data,
        }
        self.connection.execute(insert(schema.events), self._row(row))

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

    def _row(self, values: dict[str, Any]) -> dict[str, Any]:
        return {"site_id": self._site_id} | {key: storable(each) for key, each in values.items()}
