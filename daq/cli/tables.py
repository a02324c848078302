"""Printing rows as an aligned table, CSV or JSON."""

import csv
import json
import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from enum import Flag
from itertools import chain, islice
from typing import TextIO

from rich.cells import cell_len

from daq.cli.options import Format

_ROWS_MEASURED = 2000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

Cell = str | float | datetime | Flag | None


def print_rows(
    columns: Sequence[str], rows: Iterable[Sequence[Cell]], output: Format, file: TextIO
) -> None:
    """Rows are printed as they come, however many there are."""
    # A failure to make the first row should leave nothing printed.
    rows = iter(rows)
    first = list(islice(rows, _ROWS_MEASURED if output is Format.TABLE else 1))
    rows = chain(first, rows)
    if output is Format.CSV:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(map(_for_csv, row) for row in rows)
    elif output is Format.JSON:
        file.write("[")
        for index, row in enumerate(rows):
            record = dict(zip(columns, map(_for_json, row), strict=True))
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


def flag_names(flags: Flag) -> list[str]:
    return [str(flag.name).lower() for flag in flags]


def for_people(cell: Cell) -> str:
    if isinstance(cell, float):
        if math.isnan(cell):
            return ""
        # Four figures, without an exponent for the sizes that are usual here.
        if cell and 1e-5 < abs(cell) < 1e9:
            return f"{cell:.{max(3 - math.floor(math.log10(abs(cell))), 0)}f}"
        return f"{cell:.4g}"
    if isinstance(cell, datetime):
        return cell.isoformat(timespec="seconds")
    # Text from a device must not be able to steer the terminal.
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", _as_text(cell))


def _for_csv(cell: Cell) -> str:
    if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS):
        return f"'{cell}"  # so that a spreadsheet takes it for text
    return _as_text(cell)


def _for_json(cell: Cell) -> object:
    return _as_text(cell) if isinstance(cell, datetime | Flag) else cell


def _as_text(cell: Cell) -> str:
    if isinstance(cell, Flag):
        return ";".join(flag_names(cell))
    if isinstance(cell, datetime):
        return cell.isoformat(timespec="milliseconds" if cell.microsecond else "seconds")
    if isinstance(cell, bool):
        return str(cell).lower()
    return "" if cell is None else str(cell)
