"""The copy of what each import brought, in parts that are small enough for one transaction.

Later releases must read a part's bytes: add forms, never change one.
"""

import json
import zlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import Connection, delete, func, insert, select, update

from daq.store import schema
from daq.store.imported.records import COUNTING, State
from daq.store.samples import Rows

UNRECORDED = 0
"""In place of an import's number, for samples that came another way and must outlast it."""

_NUMBERS, _JSON = b"n", b"j"
_PART = schema.import_parts.c
_HEADING = select(
    _PART.id, _PART.import_id, _PART.device, _PART.size, _PART.overrides_below, _PART.state
)


@dataclass(frozen=True)
class Part:
    id: int
    import_id: int
    device: str
    size: int
    overrides_below: int
    state: str


@dataclass(frozen=True)
class Parts:
    connection: Connection
    site_id: int

    def add(
        self,
        number: int,
        device: str,
        rows: Rows,
        overrides_below: int = 0,
        state: State = State.IN_FORCE,
    ) -> None:
        for own in rows.by_table().values():
            self._insert(
                _packed(own),
                own.time_ms,
                import_id=number,
                device=device,
                overrides_below=overrides_below,
                state=state.value,
            )

    def add_sheet(self, number: int, rows: list[dict[str, Any]], times_ms: Sequence[int]) -> None:
        data = _JSON + zlib.compress(json.dumps(rows).encode())
        self._insert(
            data,
            times_ms,
            import_id=number,
            device="",
            overrides_below=0,
            state=State.IN_FORCE.value,
        )

    def of(self, number: int, last: int | None = None) -> list[Part]:
        query = _HEADING.filter_by(site_id=self.site_id, import_id=number)
        newest_first = self.connection.execute(query.order_by(_PART.id.desc()).limit(last))
        return [Part(*row) for row in newest_first][::-1]

    def counting_near(self, devices: Collection[str], times_ms: Sequence[int]) -> list[Part]:
        """Those that may have any of these times, in the order in which they are laid down."""
        query = _HEADING.add_columns(_PART.first_ms, _PART.last_ms).where(
            _PART.site_id == self.site_id,
            _PART.last_ms >= min(times_ms),
            _PART.first_ms <= max(times_ms),
            _PART.device.in_(devices),
            _PART.state.in_([state.value for state in COUNTING]),
        )
        in_order = np.sort(times_ms)
        found = [
            Part(*heading)
            for *heading, first_ms, last_ms in self.connection.execute(query)
            if in_order.searchsorted(first_ms) < in_order.searchsorted(last_ms, "right")
        ]
        return sorted(found, key=lambda part: (part.import_id, part.id))

    def rows(self, part: Part) -> Rows:
        form, data = self._data(part)
        if form == _JSON:
            return Rows(*json.loads(data))
        channel_id, steps_ms, bits, flags = np.frombuffer(data, "<i8").reshape(4, -1)
        values = np.where(np.isnan(bits.view("<f8")), np.array(None), bits.view("<f8"))
        return Rows(
            channel_id.tolist(), steps_ms.cumsum().tolist(), values.tolist(), flags.tolist()
        )

    def all_rows(self, parts: Iterable[Part]) -> Iterator[tuple[int, int, Any, int]]:
        return (row for part in parts for row in self.rows(part))

    def sheet(self, number: int) -> list[dict[str, Any]]:
        return [row for part in self.of(number) for row in json.loads(self._data(part)[1])]

    def change(self, part: Part, **values: Any) -> None:
        statement = update(schema.import_parts).filter_by(site_id=self.site_id, id=part.id)
        self.connection.execute(statement.values(values))

    def remove(self, part: Part) -> None:
        self.connection.execute(
            delete(schema.import_parts).filter_by(site_id=self.site_id, id=part.id)
        )

    def _data(self, part: Part) -> tuple[bytes, bytes]:
        query = select(_PART.data).filter_by(site_id=self.site_id, id=part.id)
        data = self.connection.execute(query).scalar_one()
        return data[:1], zlib.decompress(data[1:])

    def _insert(self, data: bytes, times_ms: Sequence[int], **values: Any) -> None:
        highest = self.connection.scalar(select(func.max(_PART.id)).filter_by(site_id=self.site_id))
        span = {"first_ms": min(times_ms), "last_ms": max(times_ms), "size": len(times_ms)}
        row = {"site_id": self.site_id, "id": (highest or 0) + 1, "data": data}
        self.connection.execute(insert(schema.import_parts), row | span | values)


def _packed(rows: Rows) -> bytes:
    if isinstance(rows.value[0], str):
        columns = rows.channel_id, rows.time_ms, rows.value, rows.flags
        return _JSON + zlib.compress(json.dumps(columns).encode(), 1)
    bits, steps_ms = np.array(rows.value, "<f8").view("<i8"), np.diff(rows.time_ms, prepend=0)
    table = np.array([rows.channel_id, steps_ms, bits, rows.flags], "<i8")
    return _NUMBERS + zlib.compress(table.tobytes(), 1)
