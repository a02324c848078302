"""What a simulated study leaves behind, and how it is written down."""

import random
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook

from daq.project.importing import import_files
from daq.project.opening import Project
from daq.report.csv_file import write_csv
from drivers.files.settings import Dialect
from simulators import air
from simulators.innova1312 import CARRY_OVER

Rows = list[dict[str, Any]]
_NOISE = 0.01


class Analyser:
    """Its cell keeps a little of the last sample."""

    def __init__(self, gases: Iterable[str], chance: random.Random) -> None:
        self._gases, self._chance, self._cell = list(gases), chance, air.OUTDOORS

    def ppm(self, sample: air.Air) -> dict[str, float]:
        self._cell = air.blend(sample, self._cell, CARRY_OVER)
        noisy = {gas: self._cell[gas] * self._chance.gauss(1, _NOISE) for gas in self._gases}
        return {gas: round(1e6 * fraction, 3) for gas, fraction in noisy.items()}


def write_table(path: Path, rows: Rows) -> Path:
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(list(rows[0]), (list(row.values()) for row in rows), file)
    return path


def write_workbook(path: Path, sheets: Mapping[str, Rows]) -> Path:
    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for column in "ABCDEFGHIJKL":
            sheet.column_dimensions[column].width = 19
        for row in (list(rows[0]), *(list(each.values()) for each in rows)):
            sheet.append(row)
    book.save(path)
    return path


def import_all(project: Project, files: Sequence[tuple[str, Path]]) -> None:
    for into, path in files:
        list(import_files(project, into, [path], Dialect(), replace=False).rows)
