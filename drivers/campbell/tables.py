"""A logger's table definitions, and the records that they describe (BMP5, 2.3.3-2.3.4)."""

import math
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from operator import call
from typing import Any, NamedTuple

from drivers.campbell.datatypes import (
    ASCII,
    ASCIIZ,
    LEGACY_TYPES,
    TIME_TYPES,
    TYPES,
    Cursor,
    Value,
    decode_text,
)
from drivers.campbell.framing import signature
from drivers.campbell.naming import is_secret
from drivers.errors import BadReplyError, RefusedError
from drivers.readings import NO_FLAGS

RECORD_NUMBERS = 2**31
_FRAGMENT = 0x8000
_MAX_DIMENSION = 0xFFFF
# Far beyond any real table. They bound what damaged definitions can make us build.
_MAX_VALUES, _MAX_AXES, _MAX_NAME_LENGTH = 1 << 17, 8, 255
_LONGEST_BLOCK_S = 2**32  # all that its clock can show
_BLOCK_HEAD_BYTES = 8


class UnreadableRecordsError(BadReplyError):
    """A Collect Data reply that came whole, and makes no sense."""

    @property
    def first_number(self) -> int:
        return int.from_bytes(self.data[2:6])


@dataclass(frozen=True)
class Field:
    name: str
    type: int
    read_only: bool
    aliases: tuple[str, ...]
    processing: str
    units: str
    description: str
    first_index: int
    dimension: int
    sub_dimensions: tuple[int, ...]

    @property
    def _text_bytes(self) -> int:
        return self.sub_dimensions[-1] if self.sub_dimensions else self.dimension

    def column_names(self) -> list[str]:
        """One for each value that `read` gives, as in the logger's files: T, T(3) or T(2,1)."""
        if self.type in LEGACY_TYPES:
            return []
        shape, count, first = self.sub_dimensions, self.dimension, self.first_index - 1
        if self.type == ASCII:
            width = max(self._text_bytes, 1)
            shape, count, first = shape[:-1], -(-count // width), first // width
        if not shape and count == 1 and first == 0:
            return [self.name]
        strides = [math.prod(shape[axis + 1 :]) for axis in range(max(len(shape), 1))]
        return [
            f"{self.name}({','.join(map(str, _indices(position, strides)))})"
            for position in range(first, first + count)
        ]

    def read(self, cursor: Cursor) -> list[Value]:
        if self.type == ASCII:
            data, width = cursor.take(self.dimension), max(self._text_bytes, 1)
            texts = (data[start : start + width] for start in range(0, len(data), width))
            return [(decode_text(text).rstrip(), NO_FLAGS) for text in texts]
        if self.type == ASCIIZ:
            return [(cursor.text(), NO_FLAGS) for _ in range(self.dimension)]
        if self.type in LEGACY_TYPES:
            cursor.take(LEGACY_TYPES[self.type][1] * self.dimension)
            return []
        if self.type not in TYPES:
            raise RefusedError(f"field {self.name} has the unknown data type {self.type}")
        datatype = TYPES[self.type]
        return [datatype.decode(cursor.take(datatype.size)) for _ in range(self.dimension)]


def _indices(position: int, strides: list[int]) -> Iterator[int]:
    for stride in strides:
        index, position = divmod(position, stride)
        yield index + 1


class Record(NamedTuple):
    number: int
    logger_s: float
    """Seconds since 1990 on the logger's clock."""

    values: list[Value]


@dataclass(frozen=True)
class Fragment:
    """Part of a record too large for one packet. Offsets count from the start of its time."""

    number: int
    offset: int
    data: bytes


@dataclass(frozen=True)
class Collected:
    records: list[Record]
    fragment: Fragment | None
    more: bool


@dataclass(frozen=True)
class Table:
    number: int
    name: str
    size: int
    time_type: int
    interval_s: float
    """Zero for a table that is written on events."""

    fields: tuple[Field, ...]
    signature: int

    @cached_property
    def columns(self) -> list[tuple[str, Field]]:
        if (count := sum(field.dimension for field in self.fields)) > _MAX_VALUES:
            raise BadReplyError(f"table {self.name} claims {count} values")
        return [(name, field) for field in self.fields for name in field.column_names()]

    @cached_property
    def has_secrets(self) -> bool:
        return any(is_secret(self.name, field.name) for field in self.fields)

    @cached_property
    def _layout(self) -> tuple[struct.Struct, list[Callable[[Any], Value]]] | None:
        """Of a whole record, if it is the usual run of numbers: much faster than field by field."""
        types = [TYPES.get(field.type) for field in self.fields for _ in range(field.dimension)]
        usual = [each for each in types if each and each.layout.startswith(">")]
        if not usual or usual != types:
            return None
        layout = struct.Struct(">" + "".join(each.layout[1:] for each in usual))
        return layout, [each.meaning for each in usual]

    def parse_collected(self, payload: bytes) -> Collected:
        """From a Collect Data reply, after its response code."""
        cursor = Cursor(payload[:-1])
        records: list[Record] = []
        fragment = None
        try:
            while cursor.remaining:
                if cursor.number(2) != self.number:
                    raise BadReplyError("it is of another table")
                first, count = cursor.number(4), cursor.number(2)
                if count & _FRAGMENT:
                    offset = (count ^ _FRAGMENT) << 16 | cursor.number(2)
                    fragment = Fragment(first, offset, cursor.take(cursor.remaining))
                elif count > len(payload) or count * abs(self.interval_s) > _LONGEST_BLOCK_S:
                    raise BadReplyError(f"it claims {count} records")
                elif count:
                    records += self._read_block(cursor, first, count)
                elif cursor.remaining <= 8:
                    break  # "nothing new" may come with a time stamp
        except BadReplyError as error:
            shown = payload[:_BLOCK_HEAD_BYTES] if self.has_secrets else payload
            raise UnreadableRecordsError(f"{self.name} is unreadable: {error}", shown) from None
        return Collected(records, fragment, any(payload[-1:]))

    def parse_record(self, number: int, data: bytes) -> Record | None:
        """From joined fragments; None while they are too few."""
        try:
            return self._read_block(Cursor(data), number, 1)[0]
        except BadReplyError:
            return None

    def _read_block(self, cursor: Cursor, first: int, count: int) -> list[Record]:
        if self.time_type not in TIME_TYPES:
            raise RefusedError(f"table {self.name} has the unknown time type {self.time_type}")
        time_size, to_seconds = TIME_TYPES[self.time_type]
        # An interval table stamps only the first record of a block.
        if self.interval_s and self._layout:
            start_s, (layout, meanings) = to_seconds(cursor.take(time_size)), self._layout
            return [
                Record(
                    (first + index) % RECORD_NUMBERS,
                    start_s + index * self.interval_s,
                    [*map(call, meanings, raw)],
                )
                for index, raw in enumerate(layout.iter_unpack(cursor.take(count * layout.size)))
            ]
        records = []
        start_s = 0.0
        for index in range(count):
            if index == 0 or not self.interval_s:
                start_s = to_seconds(cursor.take(time_size))
            values = [value for field in self.fields for value in field.read(cursor)]
            number = (first + index) % RECORD_NUMBERS
            records.append(Record(number, start_s + index * self.interval_s, values))
        return records


def parse_definitions(data: bytes) -> list[Table]:
    """From the logger's .TDF file. A file cut off inside a table is a BadReplyError."""
    cursor = Cursor(data)
    if cursor.number(1) != 1:
        raise BadReplyError("the table definitions are of an unknown version", data[:1])
    tables: list[Table] = []
    while cursor.remaining:
        start = cursor.offset
        name, size, time_type = cursor.text(), cursor.number(4), cursor.number(1)
        _time_into_s, interval_s = cursor.nsec_s(), cursor.nsec_s()
        fields = []
        while type_byte := cursor.number(1):
            fields.append(_read_field(cursor, type_byte))
        table_signature = signature(data[start : cursor.offset])
        tables.append(
            Table(len(tables) + 1, name, size, time_type, interval_s, (*fields,), table_signature)
        )
    return tables


def _read_field(cursor: Cursor, type_byte: int) -> Field:
    field = Field(
        name=cursor.text(),
        type=type_byte & 0x7F,
        read_only=bool(type_byte & 0x80),
        aliases=tuple(iter(cursor.text, "")),
        processing=cursor.text(),
        units=cursor.text(),
        description=cursor.text(),
        first_index=cursor.number(4),
        dimension=cursor.number(4),
        sub_dimensions=tuple(iter(lambda: cursor.number(4), 0)),
    )
    if field.dimension > _MAX_DIMENSION:
        raise BadReplyError(f"field {field.name} claims {field.dimension} values")
    if len(field.name) > _MAX_NAME_LENGTH or len(field.sub_dimensions) > _MAX_AXES:
        raise BadReplyError(f"the definition of field {field.name[:40]} is garbled")
    return field
