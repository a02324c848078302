"""`convert`."""

import math
import sys
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import numpy as np
from typer import echo

from daq.cli.files import reading, tell_problems
from daq.cli.options import Format
from daq.cli.tables import print_rows
from daq.results.rows import Cell
from drivers.campbell.datatypes import time_text
from drivers.files.opening import open_table
from drivers.files.settings import Dialect
from drivers.files.table import Column, Field
from drivers.files.times import EPOCH


def convert(path: Path, dialect: Dialect, output: Format) -> None:
    steps_back = 0

    def rows() -> Iterator[list[Cell]]:
        nonlocal steps_back
        last_s = -math.inf
        for page in table.pages([*record, *others]):
            steps_back += int((np.diff(page.shown_s, prepend=last_s) <= 0).sum())
            last_s = page.shown_s[-1]
            times = (time_text(EPOCH + timedelta(seconds=s)) for s in page.shown_s.tolist())
            fields = (table.fields[position] for position in (*record, *others))
            blank = [] if record else [None]
            for time, *cells in zip(times, *map(_cells, fields, page.columns), strict=True):
                yield [time, *blank, *cells]

    with reading(path):
        table = open_table(path, dialect)
        record = [table.logger.record] if table.logger and table.logger.record is not None else []
        others = [at for at, each in enumerate(table.fields) if each.name and at not in record]
        names = ["TIMESTAMP", "RECORD", *(table.fields[at].name for at in others)]
        print_rows(names, rows(), output, sys.stdout)
    tell_problems(path, table.problems.lines())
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
