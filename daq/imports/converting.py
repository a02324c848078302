"""A logger's file as plain rows."""

import math
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np

from daq.imports.given_files import reading
from daq.results.cells import Cell
from drivers.campbell.datatypes import time_text
from drivers.campbell.naming import is_secret
from drivers.files.opening import open_table
from drivers.files.settings import Dialect
from drivers.files.table import Column, Field
from drivers.files.times import EPOCH


class Conversion:
    """Its `problems` and `warnings` are known once its rows have been taken."""

    def __init__(self, path: Path, dialect: Dialect) -> None:
        with reading(path):
            self._path, self._table = path, open_table(path, dialect)
        fields, logger = self._table.fields, self._table.logger
        assert logger  # no other file opens without named columns
        others = [at for at, each in enumerate(fields) if each.name and at != logger.record]
        self._positions = [logger.record, *others]
        self._secret = [at for at in others if is_secret(logger.name, fields[at].name)]
        self.columns = ["TIMESTAMP", "RECORD", *(fields[at].name for at in others)]
        self.problems: list[str] = []
        self.warnings: list[str] = []

    def rows(self) -> Iterator[Sequence[Cell]]:
        table, steps_back, last_s = self._table, 0, -math.inf
        shown = [at for at in self._positions if at is not None and at not in self._secret]
        with reading(self._path):
            for page in table.pages(shown):
                steps_back += int((np.diff(page.shown_s, prepend=last_s) <= 0).sum())
                last_s = page.shown_s[-1]
                times = (time_text(EPOCH + timedelta(seconds=s)) for s in page.shown_s.tolist())
                read = zip(shown, page.columns, strict=True)
                cells: dict[int | None, list[Cell]] = {
                    at: _cells(table.fields[at], column) for at, column in read
                }
                blank: list[Cell] = [None] * len(page.shown_s)
                yield from zip(
                    times, *(cells.get(at, blank) for at in self._positions), strict=True
                )
        self.problems += table.problems.lines()
        if self._secret:
            self.warnings.append("its columns of codes and passwords are left empty")
        if steps_back:
            self.warnings.append(
                f"its time steps back or stands still in {steps_back} of its rows, so records "
                "may be repeated. `barndaq import` stores each once"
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
