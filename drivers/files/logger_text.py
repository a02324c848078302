"""Campbell's text files, TOA5 and TOACI1, also after a spreadsheet has saved them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from typing import cast

import numpy as np

from drivers.campbell.datatypes import FP2_FULL_SCALE, covers_interval, time_text
from drivers.files.delimited import DelimitedTable
from drivers.files.errors import AmbiguousError, CellError, FileError, NoRowsError
from drivers.files.header import Header
from drivers.files.numbers import is_missing, is_number, parse_numbers
from drivers.files.settings import DateOrder, Dialect
from drivers.files.sheet import Sheet, trimmed, width_of
from drivers.files.table import Column, Field, Kind, LoggerTable
from drivers.files.times import parse_time

_HEADER_LINES = {"TOA5": 4, "TOACI1": 2}
_TIME, _RECORD = ("TIMESTAMP", "TMSTAMP"), ("RECORD", "RECNBR")
_BITS = re.compile("[01]{8}")
_AVERAGED = re.compile(r"(?i)_(avg|max|min|tot|std|wvt)\b")


def logger_line(sheet: Sheet) -> int | None:
    """The line on which a logger's header starts."""
    lines = enumerate(sheet.head, 1)
    return next((n for n, cells in lines if cells[1:] and cells[0] in _HEADER_LINES), None)


class LoggerText(DelimitedTable):
    def __init__(self, sheet: Sheet, line: int, dialect: Dialect) -> None:
        about = sheet.head[line - 1] + [""] * 8
        self._format = about[0]
        filled = [
            number for number, cells in enumerate(sheet.head, 1) if number > line and any(cells)
        ]
        if not filled:
            raise NoRowsError("it has no rows")
        header = Header(sheet, filled[0])
        time, record = (
            next((at for name in names for at in header.names.matches(name)), None)
            for names in (_TIME, _RECORD)
        )
        if time is None:
            raise FileError(f"its rows have no {_TIME[0]}; have the logger's software write one")
        super().__init__(header, [time], dialect)
        self._last_header_line = header.line + _HEADER_LINES[self._format] - 2
        described = sheet.head[header.line : self._last_header_line]
        self._preamble += [cells[: width_of(cells)] for cells in described]
        self._record = record
        self.fields = list(self._fields(described, time))
        is_toa5 = self._format == "TOA5"
        self.logger = LoggerTable(about[7 if is_toa5 else 2], about[3] * is_toa5, None, record)

    def facts(self) -> dict[str, str]:
        return super().facts() | {"format": self._format}

    def _fields(self, described: list[list[str]], time: int) -> Iterator[Field]:
        names = self.names.names
        units, processing = (
            # A quote inside a unit unbalances its line, and then no unit can be trusted.
            cells if len(cells) >= width_of(list(names)) or '"' not in "".join(cells) else []
            for cells in [*described, [], []][:2]
        )
        lines = range(self._last_header_line + 1, len(self._sheet.head) + 1)
        rows = [(self._sheet.head[n - 1], self._sheet.quoted(n)) for n in lines]
        rows = [(cells, quoted) for cells, quoted in rows if re.match(r"\d", "".join(cells[time:]))]
        for at, name in enumerate(names):
            unit, process = ("".join(cells[at : at + 1]) for cells in (units, processing))
            seen = [
                (cells[at], quoted[at : at + 1] == [True] and not all(quoted))
                for cells, quoted in rows
                if at < len(cells) and not is_missing(cells[at])
            ]
            covers = covers_interval(process) if described else bool(_AVERAGED.search(name))
            # The file does not give its types, so any number at FP2's limit is taken for one.
            yield Field(
                "" if at == time else name, unit, covers, _kind(process, seen), FP2_FULL_SCALE
            )

    def _column(self, position: int, cells: Sequence[str], lines: Sequence[int]) -> Column:
        kind = self.fields[position].kind
        if kind == "number":
            return super()._column(position, cells, lines)
        if kind == "either":
            numbers, words = parse_numbers(cells, lambda: self.decimal)
        else:
            numbers = np.full(len(cells), np.nan)
            words = [row for row, cell in enumerate(cells) if cell.strip() not in ("", "NAN")]
        texts = {row: cells[row].rstrip() for row in words}
        for row, text in list(texts.items()):
            if kind == "bits" and _BITS.fullmatch(text):
                numbers[row] = int(texts.pop(row), 2)
            elif kind == "time":
                with suppress(CellError):
                    order = None if text[:4].isdigit() else self.date_order
                    texts[row] = time_text(parse_time(text, order))
        return Column(numbers, texts)

    def _find_date_order(self) -> DateOrder | None:
        """Records that run on through midnight at their usual step settle it too."""
        try:
            return super()._find_date_order()
        except AmbiguousError as doubt:
            orders = cast(list[DateOrder], doubt.choices)
            midnights = list(self._midnights())
            steady = [order for order in orders if all(_is_steady(m, order) for m in midnights)]
            if len(steady) != 1:
                raise
            return steady[0]

    def _midnights(self) -> Iterator[list[str]]:
        """The stamps of three records in a row, of which the last starts a new day."""
        run: list[str] = []
        expected = None
        for row in self._all_rows() if self._record is not None else ():
            number, stamp = trimmed(row[self._record or 0]), self._stamp(row)
            run = [*run[-2:], stamp] if number == expected else [stamp]
            expected = str(int(number) + 1) if re.fullmatch(r"[0-9]{1,10}", number) else None
            days = [each.partition(" ")[0] for each in run]
            if len(run) == 3 and days[0] == days[1] != days[2]:
                yield run


def _is_steady(stamps: list[str], order: DateOrder) -> bool:
    try:
        first, second, third = (parse_time(each, order).replace(tzinfo=None) for each in stamps)
    except CellError:
        return False
    return third - second == second - first > timedelta(0)


def _kind(processing: str, seen: list[tuple[str, bool]]) -> Kind:
    """From its first values, and whether each stood in quotes."""
    if processing in ("TMx", "TMn"):
        return "time"
    if not seen:
        return "either"
    if all(_BITS.fullmatch(cell) for cell, _ in seen):
        return "bits"
    words = sum(
        not is_number(cell) or (quoted and "," not in cell and "INF" not in cell)
        for cell, quoted in seen
    )
    return "text" if 2 * words > len(seen) else "number"
