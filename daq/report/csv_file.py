"""CSV that is safe to open in a spreadsheet."""

import csv
from collections.abc import Iterable, Sequence
from typing import TextIO

from daq.results.cells import Cell, as_text

BYTE_ORDER_MARK = "\ufeff"
"""Without it, Excel takes a file to be in the local code page."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class _LineFeeds:
    """Before Python 3.13, a cell with a carriage return is quoted only if rows end in one."""

    def __init__(self, file: TextIO) -> None:
        self._file = file

    def write(self, row: str) -> None:
        self._file.write(row.removesuffix("\r\n") + "\n")


def write_csv(columns: Sequence[str], rows: Iterable[Sequence[Cell]], file: TextIO) -> None:
    writer = csv.writer(_LineFeeds(file), lineterminator="\r\n")
    writer.writerow(map(_harmless, columns))
    writer.writerows(map(_harmless, row) for row in rows)


def _harmless(cell: Cell) -> str:
    if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS):
        return f"'{cell}"  # so that a spreadsheet takes it for text
    return as_text(cell)
