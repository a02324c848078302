"""`convert`."""

import math
import sys
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np
from typer import echo

from daq.cli.files import reading, tell_problems
from daq.cli.options import Format
from daq.cli.showing.tables import print_rows
from daq.results.rows import Cell
from drivers.campbell.datatypes import time_text
from drivers.campbell.naming import is_secret
from drivers.files.opening import open_table
from drivers.files.settings import Dialect
from drivers.files.table import Column, Field
from drivers.files.times import EPOCH


def convert(path: Path, dialect: Dialect, output: Format) -> None:
    steps_back = 0

    def rows() -> Iterator[Sequence[Cell]]:
        nonlocal steps_back
        last_s = -math.inf
        for page in table.pages(shown):
            steps_back += int((np.diff(page.shown_s, prepend=last_s) <= 0).sum())
            last_s = page.shown_s[-1]
            times = (time_text(EPOCH + timedelta(seconds=s)) for s in page.shown_s.tolist())
            read = zip(shown, page.columns, strict=True)
            cells: dict[int | None, list[Cell]] = {
                at: _cells(table.fields[at], column) for at, column in read
            }
            blank: list[Cell] = [None] * len(page.shown_s)
            columns = (cells.get(at, blank) for at in (record, *others))
            yield from zip(times, *columns, strict=True)

    with reading(path):
        table = open_table(path, dialect)
        assert table.logger  # no other file opens without named columns
        record = table.logger.record
        others = [at for at, each in enumerate(table.fields) if each.name and at != record]
        secret = [at for at in others if is_secret(table.logger.name, table.fields[at].name)]
        shown = [at for at in (record, *others) if at is not None and at not in secret]
        names = ["TIMESTAMP", "RECORD", *(table.fields[at].name for at in others)]
        print_rows(names, rows(), output, sys.stdout)
    tell_problems(path, table.problems.lines())
    if secret:
        echo("Warning: its columns of codes and passwords are left empty", err=True)
    if steps_back:
        echo(
            f"Warning: its time steps back or stands still in {steps_back} of its rows, so records "
            "may be repeated. `barndaq import` stores each once",
            err=True,
        )


def _cells(field: Field, column: Column) -> list[Cell]:
    cells = [_cell(field, number) for number in column.numbers.tolist()]
    for row, text in column.texts.items():
        cells[row] = text
    return cells


def _cell(field: Field, number: float) -> Cell:
    if math.isnan(number):
        return None
    if number.is_integer() and abs(number) < 1e15:
        return f"{int(number):08b}" if field.kind == "bits" else int(number)
    # A four-byte float is printed with the digits that it has, and no more.
    is_short = abs(number) < 1e38 and float(short := np.float32(number)) == number
    return float(str(short)) if is_short else number
