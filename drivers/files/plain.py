"""A small table that people keep, such as one of trials. It is read whole."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import cached_property
from itertools import islice
from pathlib import Path

from drivers.files.errors import CellError, FileError, NoRowsError
from drivers.files.header import Spellings, find_header, first_header, folded, stem_and_unit
from drivers.files.numbers import find_decimal_mark, is_missing, parse_number
from drivers.files.opening import as_file_errors, sheets_in
from drivers.files.settings import DateOrder, Dialect
from drivers.files.sheet import Cells, LastLine, Sheet, trimmed, width_of
from drivers.files.times import find_date_order, parse_time

MAX_CELLS = 5_000_000
_TOO_LARGE = f"it has more cells than the limit of {MAX_CELLS}; keep only the rows that are needed"
_ROWS_COMPARED = 10


class PlainTable:
    """Its header is the first line that has `columns`, or else the first that looks like one."""

    def __init__(
        self,
        path: Path,
        dialect: Dialect,
        columns: Sequence[Spellings] = (),
        titles: Sequence[str] = (),
    ) -> None:
        """Of a workbook, a sheet with one of the `titles` is taken, if it has one."""
        self._dialect = dialect
        self._doubts: list[str] = []
        with as_file_errors():
            sheets: Iterable[Sheet] = sheets_in(path, dialect)
            if titles:
                sheets = list(sheets)
                sheets = [s for s in sheets if folded(s.facts.get("sheet", "")) in titles] or sheets
            self._header = find_header(sheets, columns) if columns else first_header(sheets)
            self.names = self._header.names
            if self._header.sheet.is_surely_over(MAX_CELLS, len(self.names.names)):
                raise FileError(_TOO_LARGE)
            first = list(islice(self._read(), _ROWS_COMPARED))
        if not first:
            raise NoRowsError("it has no rows")
        self.facts = self._header.sheet.facts | {"header": f"line {self._header.line}"}
        self._units = [stem_and_unit(name)[1] for name in self.names.names]
        self._has_units_row = _starts_with_units([row for _, row in first])
        if self._has_units_row:
            units = [cell.strip("()[]") for cell in first[0][1]]
            self._units = [own or unit for own, unit in zip(self._units, units, strict=False)]

    @cached_property
    def rows(self) -> dict[int, Cells]:
        """By line. They are read when first wanted, so that a wrong header is refused at once."""
        with as_file_errors():
            return dict(islice(self._read(), int(self._has_units_row), None))

    def _read(self) -> Iterator[tuple[int, Cells]]:
        header, names = self._header, list(self.names.names)
        for lines in header.sheet.below(header.line):
            if lines.numbers[-1] * len(names) > MAX_CELLS:
                raise FileError(_TOO_LARGE)
            if isinstance(lines, LastLine) and lines.doubt:
                self._doubts = [f"line {lines.numbers[0]}: {lines.doubt}"]
            for number, given in lines:
                cells = header.fitted(list(map(trimmed, given)))
                if any(cells) and cells != names:
                    yield number, cells + [""] * (len(names) - len(cells))

    def remarks(self) -> list[str]:
        """What may have been misread."""
        # A code page is a guess, which matters here, since names are taken from the table.
        encoding = self.facts.get("encoding", "utf")
        foreign = (cell for row in self.rows.values() for cell in row if not cell.isascii())
        is_guessed = not (encoding.startswith("utf") or self._dialect.encoding)
        doubtful = next((cell for cell in foreign if is_guessed or "\ufffd" in cell), None)
        message = f'"{doubtful}" was read as {encoding}; if that looks wrong, give --encoding'
        return [message] * bool(doubtful) + self._doubts

    def find(self, *spellings: str) -> int | None:
        return next((self.names.position(n) for n in spellings if self.names.matches(n)), None)

    def unit(self, position: int) -> str:
        return self._units[position]

    def check(self, row: Cells) -> None:
        """Raises CellError if its cells may lie under the wrong names."""
        if width_of(row) > len(self.names.names):
            raise CellError(f"it has {width_of(row)} cells, and the header {len(self.names.names)}")

    def number(self, cell: str) -> float:
        """NaN for a missing value."""
        return parse_number(cell, self._decimal if "." in cell or "," in cell else ".")

    @cached_property
    def _decimal(self) -> str:
        cells = (cell for row in self.rows.values() for cell in row)
        return self._dialect.decimal or find_decimal_mark(cells, self._header.sheet.separator)

    def time(self, cell: str) -> datetime:
        return parse_time(cell, None if cell[:4].isdigit() else self._date_order)

    @cached_property
    def _date_order(self) -> DateOrder | None:
        cells = (cell for row in self.rows.values() for cell in row)
        return self._dialect.date_order or find_date_order(cells)


def _starts_with_units(rows: list[Cells]) -> bool:
    """A first row without a digit, above rows with numbers, holds units."""
    if len(rows) < 2 or any(re.match(r"[-+.]?\d", cell) for cell in rows[0]):
        return False
    counted = {at for row in rows[1:] for at, cell in enumerate(row) if cell[:1].isdigit()}
    filled = {at for at, cell in enumerate(rows[0]) if not is_missing(cell)}
    return all(rows[0][at][0] in "([" for at in filled - counted)
