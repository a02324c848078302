"""Adding and removing samples. A repeat is stored once, and a contradiction is kept and flagged."""

import math
import struct
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Table,
    and_,
    bindparam,
    delete,
    insert,
    select,
    update,
)

from daq.store import schema
from daq.store.engines.engine import Engine
from drivers.readings import Flag

_TIMES_PER_QUERY = 500

Value = float | str | None
Instant = tuple[int, int]
"""A channel's id and a time in milliseconds."""
Row = tuple[int, int, Value, int]
"""An instant, a value and flags."""


@dataclass
class Rows:
    """By column."""

    channel_id: list[int] = field(default_factory=list)
    time_ms: list[int] = field(default_factory=list)
    value: list[Value] = field(default_factory=list)
    flags: list[int] = field(default_factory=list)

    @classmethod
    def of(cls, rows: Iterable[Row]) -> "Rows":
        return cls(*map(list, zip(*rows, strict=True)))

    def by_table(self) -> dict[Table, "Rows"]:
        """Numbers and texts apart, and neither if there is none."""
        if str not in set(map(type, self.value)):
            return {schema.samples: self} if self.value else {}
        texts = Rows.of(row for row in self if isinstance(row[2], str))
        numbers = Rows.of(row for row in self if not isinstance(row[2], str))
        return {schema.texts: texts} | numbers.by_table()

    def __iter__(self) -> Iterator[Row]:
        return zip(self.channel_id, self.time_ms, self.value, self.flags, strict=True)

    def instants(self) -> Iterator[Instant]:
        return zip(self.channel_id, self.time_ms, strict=True)


@dataclass(frozen=True)
class SampleTable:
    engine: Engine
    connection: Connection
    table: Table
    site_id: int
    namesakes: Mapping[int, Sequence[int]]
    """For a channel that has had other units or intervals, their ids."""

    on_change: Callable[[Sequence[int]], None]
    """Is told the times."""

    def add(self, rows: Rows) -> int:
        """Returns how many were new."""
        new = self._not_under_a_namesake(rows)
        if not new.time_ms:
            return 0
        self.on_change(new.time_ms)
        columns = new.channel_id, new.time_ms, new.value, new.flags
        added = self.engine.add_where_free(self.connection, self.table, self.site_id, columns)
        return added if added == len(new.time_ms) else added + self._add_variants(new)

    def has_any(self, channel_ids: Collection[int], times_ms: Sequence[int]) -> bool:
        """From the first of these times to the last."""
        column = self.table.c
        query = select(column.time_ms).where(
            column.site_id == self.site_id,
            column.channel_id.in_(channel_ids),
            column.time_ms.between(min(times_ms), max(times_ms)),
        )
        return self.connection.scalar(query.limit(1)) is not None

    def rows_at(self, instants: Iterable[Instant]) -> Iterator[Row]:
        column = self.table.c
        query = select(column.channel_id, column.time_ms, column.value, column.flags)
        query = query.where(self._among()).order_by(column.time_ms, column.variant)
        for some in _in_batches(instants):
            yield from map(tuple, self.connection.execute(query, some).all())

    def clear(self, instants: Iterable[Instant]) -> None:
        statement = delete(self.table).where(self._among())
        for some in _in_batches(instants):
            self.on_change(some["times"])
            self.connection.execute(statement, some)

    def _not_under_a_namesake(self, rows: Rows) -> Rows:
        """A logger's file may not state the unit or the interval that its link gave."""
        if self.namesakes.keys().isdisjoint(rows.channel_id):
            return rows
        others = (
            (n, time_ms) for own, time_ms in rows.instants() for n in self.namesakes.get(own, ())
        )
        stored = self._stored(others)
        new = (
            (own, time_ms, value, flags)
            for own, time_ms, value, flags in rows
            if not any(
                _is_among(value, stored.get((other, time_ms), {}))
                for other in self.namesakes.get(own, ())
            )
        )
        return Rows.of(new)

    def _add_variants(self, rows: Rows) -> int:
        """Of rows whose time was taken, keeps those with another value, and flags the clash."""
        stored = self._stored(rows.instants())
        added = 0
        for channel_id, time_ms, value, flags in rows:
            variants = stored[channel_id, time_ms]
            if not _is_among(value, variants):
                variants[variant := max(variants) + 1] = value
                row = self._at(channel_id, time_ms) | {
                    "variant": variant,
                    "value": value,
                    "flags": flags,
                }
                self.connection.execute(insert(self.table), row)
                if not flags & Flag.SAME_SECOND:
                    self._mark_conflict((channel_id, time_ms))
                added += 1
        return added

    def _stored(self, instants: Iterable[Instant]) -> dict[Instant, dict[int, Value]]:
        """The values at each, by variant."""
        column = self.table.c
        query = select(column.time_ms, column.variant, column.value).where(self._among())
        stored: dict[Instant, dict[int, Value]] = defaultdict(dict)
        for some in _in_batches(instants):
            for time_ms, variant, value in self.connection.execute(query, some).all():
                stored[some["channel"], time_ms][variant] = value
        return stored

    def _among(self) -> ColumnElement[bool]:
        """For what `_in_batches` gives."""
        column = self.table.c
        return and_(
            column.site_id == self.site_id,
            column.channel_id == bindparam("channel"),
            column.time_ms.in_(bindparam("times", expanding=True)),
        )

    def _mark_conflict(self, instant: Instant) -> None:
        marked = self.table.c.flags.bitwise_or(int(Flag.CONFLICT))
        self.connection.execute(
            update(self.table).filter_by(**self._at(*instant)).values(flags=marked)
        )

    def _at(self, channel_id: Any, time_ms: Any) -> dict[str, Any]:
        return {"site_id": self.site_id, "channel_id": channel_id, "time_ms": time_ms}


def _in_batches(instants: Iterable[Instant]) -> Iterator[dict[str, Any]]:
    times_ms: dict[int, list[int]] = defaultdict(list)
    for channel_id, time_ms in instants:
        times_ms[channel_id].append(time_ms)
    for channel_id, times in times_ms.items():
        times.sort()
        for start in range(0, len(times), _TIMES_PER_QUERY):
            yield {"channel": channel_id, "times": times[start : start + _TIMES_PER_QUERY]}


def _is_among(value: Value, variants: Mapping[int, Value]) -> bool:
    return value in variants.values() or any(
        _is_printed_from(value, other) or _is_printed_from(other, value)
        for other in variants.values()
    )


def _is_printed_from(printed: Value, exact: Value) -> bool:
    """A logger's text file has seven digits of a four-byte float, and fifteen of a longer one."""
    if not (isinstance(printed, float) and isinstance(exact, float) and 0 < abs(exact) < 1e38):
        return False
    if math.isclose(printed, exact, rel_tol=1e-14):
        return True
    is_short = struct.unpack("f", struct.pack("f", exact))[0] == exact
    # A half can be rounded either way.
    return is_short and any(float(f"{exact * (1 + by):.7g}") == printed for by in (1e-15, -1e-15))
