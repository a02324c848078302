"""A LumaSoft workbook's sheets, whether by channel or by gas, as one table in time order."""

import heapq
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import chain, groupby, islice
from typing import NamedTuple

from drivers.files.makes import LUMASOFT, LUMASOFT_TIME, LUMASOFT_VALVE
from drivers.files.sheet import HEAD_LINES, Cells, trimmed
from drivers.files.workbook import Book, Worksheet, opened

_OF_A_CHANNEL = re.compile(r"Channel (\d{1,3}) Measurement Data")
_OF_A_GAS = re.compile(r"Channel (\d{1,3})\b *(?:\((.*)\))?")
_LINES_ABOVE_THE_NAMES = 5
_CLOCK_CHANGE = timedelta(hours=1)


class _Part(NamedTuple):
    """A sheet's cells that belong to one column of times."""

    sheet: str
    header_line: int
    time: int
    columns: dict[int, tuple[int, str]]
    """By position: the channel, and the name in the whole table."""


class _Reading(NamedTuple):
    order: datetime
    channel: int
    cells: dict[str, str]


class LumaSoft(Worksheet):
    def __init__(self, first: Worksheet, parts: Sequence[_Part], locations: dict[int, str]) -> None:
        self.locations = locations
        """By channel, the names that the operator gave."""

        self._parts = parts
        own = dict.fromkeys(name for part in parts for _, name in part.columns.values())
        self._names = [LUMASOFT_TIME, LUMASOFT_VALVE, *own]
        with opened(first.path) as book:
            super().__init__(first.path, "", list(islice(self._rows_in(book)[1], HEAD_LINES)))
        self.facts = {"format": LUMASOFT, "sheets": "joined, in time order"}

    @classmethod
    def of(cls, sheets: Sequence[Worksheet]) -> "LumaSoft | None":
        locations: dict[int, str] = {}
        parts = [part for sheet in sheets for part in _parts_of(sheet, locations)]
        return cls(sheets[0], parts, locations) if parts else None

    def _rows_in(self, book: Book) -> tuple[int, Iterator[Cells]]:
        def rows() -> Iterator[Cells]:
            streams = (_readings(part, book[part.sheet][1]()) for part in self._parts)
            for _, together in groupby(heapq.merge(*streams, key=_place), _place):
                cells = {name: cell for each in together for name, cell in each.cells.items()}
                yield [cells.get(name, "") for name in self._names]

        stated_rows = sum(book[part.sheet][0] for part in self._parts)
        return stated_rows, chain([self._names], rows())


def _parts_of(sheet: Worksheet, locations: dict[int, str]) -> Iterator[_Part]:
    head = enumerate(sheet.head[:_LINES_ABOVE_THE_NAMES], 1)
    line, names = next((each for each in head if LUMASOFT_TIME in each[1]), (0, []))
    times = [at for at, name in enumerate(names) if name == LUMASOFT_TIME]
    titled = _OF_A_CHANNEL.fullmatch(sheet.title.strip())
    for time, end in zip(times, [*times[1:], len(names)], strict=False):
        columns = {}
        for at in range(time + 1, end):
            if titled and names[at]:
                columns[at] = int(titled[1]), names[at]
                locations[int(titled[1])] = "".join(sheet.head[0][1:2]).partition(":")[2].strip()
            elif named := _OF_A_GAS.fullmatch(names[at]):
                columns[at] = int(named[1]), sheet.title.strip()
                locations[int(named[1])] = (named[2] or "").strip()
        if columns:
            yield _Part(sheet.title, line, time, columns)


def _readings(part: _Part, rows: Iterator[Cells]) -> Iterator[_Reading]:
    """Those of an hour that comes twice keep the order in which they were written."""
    shown, put_back = datetime.min, timedelta()
    for row in islice(rows, part.header_line, None):
        stamp = trimmed("".join(row[part.time : part.time + 1]))
        with suppress(ValueError, TypeError):
            now = datetime.fromisoformat(stamp)
            put_back += _CLOCK_CHANGE * (timedelta() < shown - now <= _CLOCK_CHANGE)
            shown = now
        by_channel: dict[int, dict[str, str]] = {}
        for at, (channel, name) in part.columns.items():
            if at < len(row) and row[at]:
                by_channel.setdefault(channel, {})[name] = row[at]
        for channel, cells in sorted(by_channel.items()):
            own = {LUMASOFT_TIME: stamp, LUMASOFT_VALVE: str(channel)}
            yield _Reading(shown + put_back, channel, cells | own)


def _place(reading: _Reading) -> tuple[datetime, int, str]:
    return reading.order, reading.channel, reading.cells[LUMASOFT_TIME]
