"""Questions to the database."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import (
    ColumnElement,
    Connection,
    Executable,
    Select,
    Table,
    and_,
    bindparam,
    func,
    null,
    select,
    union_all,
)

from calc.quantities.arrays import Floats, Ints
from daq.errors import UserError
from daq.site.former_names import FormerNames
from daq.store import schema
from daq.store.database import Database
from daq.store.delivery.spool import Label
from daq.store.imported.records import Extent, ImportRecord, read_extents, read_imports
from daq.store.joining import joined_rows, joined_samples
from daq.store.journal import AnyEntry, last_site_file, read_entries
from daq.store.records import Event, ValveVisit, VisitState
from daq.store.schema import to_ms
from drivers.readings import NO_FLAGS, Channel, EventKind, Flag, Position, Sample

_ALL_TIME_S = (-1e14, 1e14)
_ROWS_AT_ONCE = 5000
_NO_ROWS = np.empty(0, [("time_ms", np.int64), ("value", np.float64), ("flags", np.int64)])
# Built once, since these are asked again for every day.
_SAMPLE = schema.samples.c
_AMONG = and_(
    _SAMPLE.site_id == bindparam("site"),
    _SAMPLE.channel_id == bindparam("channel"),
    _SAMPLE.time_ms >= bindparam("start"),
    _SAMPLE.time_ms < bindparam("end"),
)
_SAMPLES = (
    select(_SAMPLE.time_ms, _SAMPLE.value, _SAMPLE.flags).where(_AMONG).order_by(_SAMPLE.time_ms)
)
# Asked one at a time, each is a single step in the index.
_ENDS = select(
    *(select(end(_SAMPLE.time_ms)).where(_AMONG).scalar_subquery() for end in (func.min, func.max))
)
_FIRST_TIMES = (
    select(table.c.time_ms)
    .filter_by(site_id=schema.channels.c.site_id, channel_id=schema.channels.c.id)
    .order_by(table.c.time_ms)
    .limit(1)
    .scalar_subquery()
    for table in (schema.samples, schema.texts)
)
# A channel's row outlasts the withdrawal of its last sample.
_CHANNELS_IN_USE = (
    select(schema.channels)
    .filter_by(site_id=bindparam("site"))
    .where(func.coalesce(*_FIRST_TIMES).is_not(None))
    .order_by(schema.channels.c.id)
)


class Period(NamedTuple):
    """From `start_s`, up to but not including `end_s`."""

    start_s: float = _ALL_TIME_S[0]
    end_s: float = _ALL_TIME_S[1]


ALWAYS = Period()


@dataclass(frozen=True)
class Samples:
    """One channel's samples, in time order. NaN stands for no value."""

    channel: Channel
    time_s: Floats
    value: Floats
    flags: Ints


@contextmanager
def snapshot(database: Database) -> Iterator["Snapshot"]:
    with database.reading() as connection:
        yield Snapshot(connection, database.site_id, database.former_names)


class Snapshot:
    """A site's data at one moment. Channels go by their full names, and all by present names."""

    def __init__(self, connection: Connection, site_id: int, names: FormerNames) -> None:
        self.names = names
        self.connection = connection
        self.site_id = site_id
        self._channels = {
            row.id: Channel(names.channel(row.name), row.unit, row.average_ms / 1000)
            for row in connection.execute(_CHANNELS_IN_USE, {"site": site_id})
        }
        self._last_read: dict[int, tuple[Period, NDArray[Any]]] = {}
        self._histories: dict[type, list[Any]] = {}

    @property
    def channels(self) -> list[Channel]:
        """With one for each unit and interval that a channel has had."""
        return list(dict.fromkeys(self._channels.values()))

    @property
    def channel_names(self) -> list[str]:
        return list(dict.fromkeys(channel.name for channel in self._channels.values()))

    @property
    def longest_average_s(self) -> float:
        return max((channel.average_s for channel in self._channels.values()), default=0.0)

    def units(self, name: str) -> list[str]:
        return [channel.unit for channel in dict.fromkeys(self._variants([name]).values())]

    def samples(self, name: str, period: Period) -> list[Samples]:
        """The samples in or covering part of `period`, for each unit and interval it has had."""
        found, variants = [], self._variants([name])
        for channel in dict.fromkeys(variants.values()):
            reach = Period(period.start_s, period.end_s + channel.average_s)
            ids = (number for number, each in variants.items() if each == channel)
            rows = joined_rows([self._sample_rows(number, reach) for number in ids])
            found.append(
                Samples(channel, rows["time_ms"] / 1000, rows["value"].copy(), rows["flags"].copy())
            )
        return found

    def texts(self, name: str, period: Period) -> list[tuple[float, str]]:
        """With their times."""
        column = schema.texts.c
        query = self._select(schema.texts).with_only_columns(column.time_ms, column.value)
        query = query.where(
            column.channel_id.in_(self._variants([name])), *_within(column.time_ms, period)
        )
        return [(time_ms / 1000, text) for time_ms, text in self.connection.execute(query)]

    def change_marks(self) -> dict[int, int]:
        """By day since 1970."""
        return {day: mark for _, day, mark in self.connection.execute(self._select(schema.changes))}

    def extent(self, names: Collection[str], period: Period = ALWAYS) -> tuple[float, float] | None:
        """The first and last moment that the channels' samples stamped within `period` cover."""
        moments_s = []
        for channel_id, channel in self._variants(names).items():
            first_ms, last_ms = self.connection.execute(
                _ENDS, self._bounds(channel_id, period)
            ).one()
            if first_ms is not None:
                moments_s += [first_ms / 1000 - channel.average_s, last_ms / 1000]
        return (min(moments_s), max(moments_s)) if moments_s else None

    def count(self, names: Collection[str], period: Period, flags: Flag = NO_FLAGS) -> int:
        """Of the samples that have all of `flags`."""
        column = schema.samples.c
        query = self._select(schema.samples).where(
            column.channel_id.in_(self._variants(names)),
            column.flags.bitwise_and(int(flags)) == int(flags),
            *_within(column.time_ms, period),
        )
        return int(self.connection.scalar(query.with_only_columns(func.count())) or 0)

    def all_samples(self, names: Collection[str], period: Period) -> Iterator[Sample]:
        """Numbers and texts, in time order."""
        ids = list(self._variants(names))
        parts = [
            select(c.time_ms, c.channel_id, c.variant, number, text, c.flags).where(
                c.site_id == self.site_id, c.channel_id.in_(ids), *_within(c.time_ms, period)
            )
            for c, number, text in (
                (schema.samples.c, schema.samples.c.value, null()),
                (schema.texts.c, null(), schema.texts.c.value),
            )
        ]
        query = union_all(*parts).order_by("time_ms", "channel_id", "variant")
        samples = (
            Sample(
                self._channels[own], time_ms / 1000, number if text is None else text, Flag(flags)
            )
            for time_ms, own, _, number, text, flags in self._streamed(query)
        )
        return joined_samples(samples) if self.names.devices else samples

    def last_samples(self) -> list[Sample]:
        """The newest sample of each channel."""
        newest: dict[str, Sample] = {}
        for channel_id, channel in self._channels.items():
            for table in (schema.samples, schema.texts):
                query = self._select(table).filter_by(channel_id=channel_id)
                for row in self.connection.execute(query.order_by(table.c.time_ms.desc()).limit(1)):
                    sample = Sample(channel, row.time_ms / 1000, row.value, Flag(row.flags))
                    if sample.time_s >= newest.get(channel.name, sample).time_s:
                        newest[channel.name] = sample
        return list(newest.values())

    def visits(self, period: Period, cycle: str | None = None) -> list[ValveVisit]:
        column = schema.visits.c
        query = self._select(schema.visits).where(*_within(column.start_ms, period))
        if cycle is not None:
            query = query.where(column.cycle.in_(self.names.of_cycle(cycle)))
        rows = self.connection.execute(query.order_by(column.start_ms)).all()
        return [
            ValveVisit(
                self.names.cycle(name),
                line,
                valve,
                start_ms / 1000,
                end_ms / 1000,
                VisitState(state),
                cause,
            )
            for _, name, start_ms, end_ms, line, valve, state, cause in rows
        ]

    def cycle_names(self) -> set[str]:
        """Of those that have visits. Each is one step in the index."""
        name, names = schema.visits.c.cycle, set[str]()
        query = select(func.min(name)).filter_by(site_id=self.site_id)
        found = self.connection.scalar(query)
        while found is not None:
            names.add(self.names.cycle(found))
            found = self.connection.scalar(query.where(name > found))
        return names

    def events(self, period: Period) -> Iterator[Event]:
        column = schema.events.c
        query = self._select(schema.events).where(*_within(column.time_ms, period))
        return self._events(query.order_by(column.id))

    def last_events(
        self, count: int, source: str | None = None, kinds: Iterable[EventKind] = EventKind
    ) -> list[Event]:
        """The newest first."""
        column = schema.events.c
        query = self._select(schema.events).where(column.kind.in_([kind.value for kind in kinds]))
        if source is not None:
            query = query.where(column.source == source)
        return list(self._events(query.order_by(column.id.desc()).limit(count)))

    def entries(self, kind: type[AnyEntry], source: str | None = None) -> list[AnyEntry]:
        """The journal's entries in force, in time order."""
        latest = self.latest(kind).values()
        found = (e for e in latest if not e.withdrawn and source in (None, e.source))
        return sorted(found, key=lambda entry: (entry.start_s, entry.number))

    def entry(self, kind: type[AnyEntry], number: int) -> AnyEntry:
        """Its latest revision, even if that is withdrawn."""
        latest = self.latest(kind)
        if number not in latest:
            noun = "test" if kind.kind == "recovery" else kind.kind
            known = f"the last is {max(latest)}" if latest else "there is none yet"
            raise UserError(f"there is no {noun} {number}; {known}")
        return latest[number]

    def latest(self, kind: type[AnyEntry]) -> dict[int, AnyEntry]:
        """By number, with those that are withdrawn."""
        return {entry.number: entry for entry in self.history(kind)}

    def history(self, kind: type[AnyEntry]) -> list[AnyEntry]:
        """Every revision of every entry, the earlier ones first."""
        if kind not in self._histories:
            self._histories[kind] = [
                entry.under_present_name(self.names)
                for entry in read_entries(self.connection, self.site_id, kind)
            ]
        return list(self._histories[kind])

    def imports(self) -> list[ImportRecord]:
        """With those that are withdrawn."""
        records = read_imports(self.connection, self.site_id)
        return [replace(each, device=self.names.device(each.device)) for each in records]

    def import_extents(self) -> dict[int, Extent]:
        return read_extents(self.connection, self.site_id)

    def site_file(self) -> str | None:
        return last_site_file(self.connection, self.site_id)

    def running_on(self) -> list[str]:
        """The computers whose service has written for this site, and has not said that it stops."""
        query = self._select(schema.rigs).filter_by(is_running=True)
        return [row.host for row in self.connection.execute(query)]

    def last_delivery(self, rig: str) -> Label | None:
        row = self.connection.execute(self._select(schema.rigs).filter_by(rig=rig)).first()
        return Label(row.run, row.number) if row else None

    def other_sites_of(self, rig: str, host: str) -> dict[str, "Snapshot"]:
        """By name, the other sites that a rig has written for."""
        ids = select(schema.rigs.c.site_id).filter_by(rig=rig, host=host)
        column = schema.sites.c
        query = select(column.name, column.id).where(column.id.in_(ids), column.id != self.site_id)
        rows = self.connection.execute(query).all()
        return {name: Snapshot(self.connection, site_id, self.names) for name, site_id in rows}

    def positions(self) -> dict[str, dict[str, Position]]:
        """By device, and then by the name that its driver gave."""
        found: dict[str, dict[str, Position]] = defaultdict(dict)
        rows = self.connection.execute(self._select(schema.positions))
        for row in sorted(rows, key=lambda row: row.device not in self.names.devices):
            found[self.names.device(row.device)][row.name] = row.position
        return dict(found)

    def _sample_rows(self, channel_id: int, period: Period) -> NDArray[Any]:
        """Days are worked through in order and their margins overlap, so the last read is kept."""
        held, rows = self._last_read.get(channel_id, (None, _NO_ROWS))
        if not (held and held.start_s <= period.start_s <= held.end_s):
            held, rows = Period(period.start_s, period.start_s), _NO_ROWS
        first = rows["time_ms"].searchsorted(to_ms(period.start_s))
        if period.end_s > held.end_s:
            bounds = self._bounds(channel_id, Period(held.end_s, period.end_s))
            with self.connection.execute(_SAMPLES, bounds) as result:
                # Straight from the driver: making row objects would take longer than the query.
                more = np.fromiter(cast(Iterable[Any], result.cursor), _NO_ROWS.dtype)
            rows = np.concatenate([rows[first:], more])
            self._last_read[channel_id] = period, rows
            return rows
        return rows[first : rows["time_ms"].searchsorted(to_ms(period.end_s))]

    def _bounds(self, channel_id: int, period: Period) -> dict[str, int]:
        start_ms, end_ms = map(to_ms, period)
        return {"site": self.site_id, "channel": channel_id, "start": start_ms, "end": end_ms}

    def _events(self, query: Executable) -> Iterator[Event]:
        for row in self._streamed(query):
            yield Event(row.time_ms / 1000, row.source, EventKind(row.kind), row.message, row.data)

    def _streamed(self, query: Executable) -> Iterator[Any]:
        options = {"yield_per": _ROWS_AT_ONCE}
        with self.connection.execute(query, execution_options=options) as rows:
            yield from rows

    def _variants(self, names: Collection[str]) -> dict[int, Channel]:
        return {number: each for number, each in self._channels.items() if each.name in names}

    def _select(self, table: Table) -> Select[*tuple[Any, ...]]:
        return select(table).where(table.c.site_id == self.site_id)


def _within(time_ms: ColumnElement[int], period: Period) -> tuple[ColumnElement[bool], ...]:
    return time_ms >= to_ms(period.start_s), time_ms < to_ms(period.end_s)
