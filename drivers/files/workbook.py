"""A workbook's sheets as lines of cells, from .xlsx and from the older .xls."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

from drivers.files.errors import FileError
from drivers.files.numbers import Numeral
from drivers.files.sheet import HEAD_LINES, START, Cells, Lines, Mark, Sheet, check_width, trimmed
from drivers.settings import suggest

MAX_UNPACKED_MB = 500
NEW_SIGNATURE, OLD_SIGNATURE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MAX_ROWS = 1 << 20  # Excel's own
_CELLS_AT_A_TIME = 50_000
_DAY_ONE = datetime(1900, 1, 1)  # what a time of 24:00 becomes

Book = dict[str, tuple[int, Callable[[], Iterator[Cells]]]]
"""By each sheet's title: how many rows it claims, and a way to read them."""


class Worksheet(Sheet):
    def __init__(self, path: Path, title: str, head: list[Cells]) -> None:
        self.facts = {"format": "workbook", "sheet": title}
        self.head = [list(map(trimmed, cells)) for cells in head]
        self.path, self.title = path, title

    def lines(self, start: Mark = START) -> Iterator[Lines]:
        with opened(self.path) as book:
            stated_rows, rows = self._rows_in(book)
            at_a_time, count = _CELLS_AT_A_TIME // max([1, *map(len, self.head)]) + 1, 0
            while cells := list(islice(rows, at_a_time)):
                if count + len(cells) > _MAX_ROWS:
                    raise FileError(f"it has more rows than the limit of {_MAX_ROWS}")
                self.share_read = min((count + len(cells)) / (stated_rows or _MAX_ROWS), 1)
                yield Lines(range(count + 1, count + 1 + len(cells)), cells)
                count += len(cells)

    def _rows_in(self, book: Book) -> tuple[int, Iterator[Cells]]:
        stated_rows, read = book[self.title]
        return stated_rows, read()


def worksheets(path: Path, wanted: str | None) -> list[Worksheet]:
    with opened(path) as book:
        if wanted is not None and wanted not in book:
            raise FileError(f'it has no sheet "{wanted}"; {suggest(wanted, book)}')
        return [
            Worksheet(path, title, list(islice(read(), HEAD_LINES)))
            for title, (_, read) in book.items()
            if wanted in (None, title)
        ]


@contextmanager
def opened(path: Path) -> Iterator[Book]:
    with path.open("rb") as file:
        is_old = file.read(len(OLD_SIGNATURE)) == OLD_SIGNATURE
        file.seek(0)
        try:
            with (_old_book if is_old else _new_book)(file) as book:
                yield book
        except FileError:
            raise
        except Exception as error:  # a damaged workbook can raise anything
            kind = ".xls workbook, or a locked" if is_old else ".xlsx workbook,"
            raise FileError(f"it is no {kind} or a damaged one") from error


@contextmanager
def _new_book(file: IO[bytes]) -> Iterator[Book]:
    from openpyxl import load_workbook  # slow to import, and seldom needed

    # openpyxl remarks on every feature that it lacks, and none of them bears on values.
    warnings.filterwarnings("ignore", module="openpyxl")
    with zipfile.ZipFile(file) as archive:
        _check_size(sum(each.file_size for each in archive.infolist()))
    with closing(load_workbook(file, read_only=True, data_only=True)) as book:
        yield {s.title: (s.max_row or 0, partial(_new_rows, s)) for s in book.worksheets}


def _new_rows(sheet: Any) -> Iterator[Cells]:
    sheet.reset_dimensions()  # some programs state them wrongly
    for values in sheet.iter_rows(values_only=True):
        check_width(values)
        yield list(map(_text, values))


@contextmanager
def _old_book(file: IO[bytes]) -> Iterator[Book]:
    import xlrd

    _check_size(file.seek(0, io.SEEK_END))
    file.seek(0)
    with xlrd.open_workbook(
        file_contents=file.read(), logfile=io.StringIO(), ragged_rows=True
    ) as book:
        yield {s.name: (s.nrows, partial(_old_rows, s, book.datemode)) for s in book.sheets()}


def _old_rows(sheet: Any, date_mode: Any) -> Iterator[Cells]:
    import xlrd

    def value_of(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value <= 1:
            return timedelta(days=cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, date_mode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return "#N/A"
        # This format has no whole numbers, and an animal's number must not gain a ".0".
        is_whole = isinstance(cell.value, float) and cell.value.is_integer()
        return int(cell.value) if is_whole else cell.value

    return ([_text(value_of(cell)) for cell in cells] for cells in sheet.get_rows())


def _check_size(size_bytes: int) -> None:
    if size_bytes > MAX_UNPACKED_MB * 1e6:
        raise FileError(
            f"it unpacks to {size_bytes / 1e6:.0f} MB, and the limit is {MAX_UNPACKED_MB} MB; "
            "save it as CSV"
        )


def _text(value: object) -> str:
    if isinstance(value, float):
        return Numeral(value)
    if value == _DAY_ONE:
        value = timedelta(days=1)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime) and value.time() == time():
        return str(value.date())  # so that a column of times can follow it
    return "" if value is None else str(value)
