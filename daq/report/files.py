"""The kinds of file that a report can be."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from io import StringIO
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile, ZipFile

from daq.report.contents import Report
from daq.report.csv_file import BYTE_ORDER_MARK, write_csv
from daq.report.document import document
from daq.report.workbook import CREATOR, workbook
from daq.results.animals.rows import AnimalFigure
from daq.results.cells import cells_of, columns_of
from daq.results.rows import Per, Row
from daq.results.sources.chamber.recovery_rows import OutcomeRow


class Kind(NamedTuple):
    media_type: str
    make: Callable[[Report], bytes]
    is_a_report: Callable[[Path], bool]
    """Whether a file of this kind may be replaced. One that holds raw data must not be."""


def _main_table(report: Report) -> bytes:
    rows: Sequence[object] = report.measured_rows(Per.DAY) or report.animals() or report.tests()
    file = StringIO()
    write_csv(
        columns_of(rows[0] if rows else Row), (list(cells_of(row).values()) for row in rows), file
    )
    return (BYTE_ORDER_MARK + file.getvalue()).encode()


def _is_main_table(path: Path) -> bool:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        start = file.read(100).split(",")[:4]
    return any(start == columns_of(kind)[:4] for kind in (Row, AnimalFigure, OutcomeRow))


def _is_our_workbook(path: Path) -> bool:
    with (
        suppress(BadZipFile, KeyError),
        ZipFile(path) as file,
        file.open("docProps/core.xml") as about,
    ):
        return f">{CREATOR}<".encode() in about.read(10_000)
    return False


KINDS = {
    "html": Kind("text/html", document, lambda _path: True),
    "xlsx": Kind(
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        workbook,
        _is_our_workbook,
    ),
    "csv": Kind("text/csv", _main_table, _is_main_table),
}
