"""Printing rows as an aligned table, CSV or JSON."""

import json
import os
import stat
import sys
from collections.abc import Generator, Iterable, Iterator, Sequence
from datetime import datetime
from enum import Flag
from itertools import chain, islice
from typing import TextIO

from rich.cells import cell_len

from daq.cli.options import Format
from daq.errors import printable
from daq.report.csv_file import BYTE_ORDER_MARK, write_csv
from daq.results.cells import Cell, as_json, as_text, shown

_ROWS_MEASURED = 2000


def print_rows(
    columns: Sequence[str], rows: Iterable[Sequence[Cell]], output: Format, file: TextIO
) -> None:
    """Rows are printed as they come, however many there are."""
    try:
        _print(columns, iter(rows), output, file)
    finally:
        if isinstance(rows, Generator):
            rows.close()  # if printing fails, its query must end before its database is closed


def _print(
    columns: Sequence[str], rows: Iterator[Sequence[Cell]], output: Format, file: TextIO
) -> None:
    # A failure to make the first row should leave nothing printed.
    first = list(islice(rows, _ROWS_MEASURED if output is Format.TABLE else 1))
    rows = chain(first, rows)
    if output is Format.CSV:
        if file is sys.stdout and _is_new_file(file):
            file.write(BYTE_ORDER_MARK)
        write_csv(columns, rows, file)
    elif output is Format.JSON:
        file.write("[")
        for index, row in enumerate(rows):
            record = dict(zip(columns, map(as_json, row), strict=True))
            file.write(f"{',' if index else ''}\n{json.dumps(record, ensure_ascii=False)}")
        file.write("\n]\n")
    else:
        _print_aligned(columns, first, rows, file)


def _print_aligned(
    columns: Sequence[str],
    first: list[Sequence[Cell]],
    rows: Iterable[Sequence[Cell]],
    file: TextIO,
) -> None:
    measured = list(zip(columns, *first, strict=True))
    widths = [max(cell_len(for_people(cell)) for cell in column) for column in measured]
    to_right = [any(_is_number(cell) for cell in column) for column in measured]
    for row in chain([columns], rows):
        cells = []
        for text, width, is_number in zip(map(for_people, row), widths, to_right, strict=True):
            padding = " " * (width - cell_len(text))
            cells.append(padding + text if is_number else text + padding)
        file.write("  ".join(cells).rstrip() + "\n")


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, Flag | bool)


def for_people(cell: Cell) -> str:
    if isinstance(cell, float):
        return shown(cell)
    if isinstance(cell, datetime):
        return cell.isoformat(timespec="seconds")
    return printable(as_text(cell))


def _is_new_file(file: TextIO) -> bool:
    try:
        return stat.S_ISREG(os.fstat(file.fileno()).st_mode) and not os.fstat(file.fileno()).st_size
    except (OSError, ValueError):
        return False
