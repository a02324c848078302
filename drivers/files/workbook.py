"""An .xlsx workbook's sheets as lines of cells."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from drivers.files.errors import FileError
from drivers.files.numbers import Numeral
from drivers.files.sheet import HEAD_LINES, START, Lines, Mark, Sheet, check_width, trimmed
from drivers.settings import suggest

MAX_UNPACKED_MB = 500
_MAX_ROWS = 1 << 20  # Excel's own
_CELLS_AT_A_TIME = 50_000
_DAY_ONE = datetime(1900, 1, 1)  # what a time of 24:00 becomes


def worksheets(path: Path, wanted: str | None) -> list[Sheet]:
    with _opened(path) as book:
        sheets = {each.title: each for each in book.worksheets}
        if wanted is not None and wanted not in sheets:
            raise FileError(f'it has no sheet "{wanted}"; {suggest(wanted, sheets)}')
        return [
            Worksheet(path, title, list(islice(_rows(sheet), HEAD_LINES)))
            for title, sheet in sheets.items()
            if wanted in (None, title)
        ]


class Worksheet(Sheet):
    def __init__(self, path: Path, title: str, head: list[list[str]]) -> None:
        self.facts = {"format": "workbook", "sheet": title}
        self.head = [list(map(trimmed, cells)) for cells in head]
        self._path = path

    def lines(self, start: Mark = START) -> Iterator[Lines]:
        with _opened(self._path) as book:
            sheet = book[self.facts["sheet"]]
            stated_rows, rows, count = sheet.max_row or _MAX_ROWS, _rows(sheet), 0
            at_a_time = _CELLS_AT_A_TIME // max([1, *map(len, self.head)]) + 1
            while cells := list(islice(rows, at_a_time)):
                if count + len(cells) > _MAX_ROWS:
                    raise FileError(f"it has more rows than the limit of {_MAX_ROWS}")
                self.share_read = min((count + len(cells)) / stated_rows, 1)
                yield Lines(range(count + 1, count + 1 + len(cells)), cells)
                count += len(cells)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from openpyxl import load_workbook  # slow to import, and seldom needed

    # openpyxl remarks on every feature that it lacks, and none of them bears on values.
    warnings.filterwarnings("ignore", module="openpyxl")
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                unpacked_mb = sum(each.file_size for each in archive.infolist()) / 1e6
            if unpacked_mb > MAX_UNPACKED_MB:
                raise FileError(
                    f"it unpacks to {unpacked_mb:.0f} MB, and the limit is {MAX_UNPACKED_MB} MB; "
                    "save it as CSV"
                )
            with closing(load_workbook(file, read_only=True, data_only=True)) as book:
                yield book
        except FileError:
            raise
        except Exception as error:  # a damaged workbook can raise anything
            raise FileError("it is no .xlsx workbook, or a damaged one") from error


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    for values in sheet.iter_rows(values_only=True):
        check_width(values)
        yield list(map(_text, values))


def _text(value: object) -> str:
    if isinstance(value, float):
        return Numeral(value)
    if value == _DAY_ONE:
        value = timedelta(days=1)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime) and value.time() == time():
        return str(value.date())  # so that a column of times can follow it
    return "" if value is None else str(value)
