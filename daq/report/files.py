"""The kinds of file that a report can be."""

from collections.abc import Callable, Sequence
from io import StringIO
from typing import NamedTuple

from daq.report.contents import Report
from daq.report.csv_file import BYTE_ORDER_MARK, write_csv
from daq.report.document import document
from daq.report.workbook import workbook
from daq.results.rows import Per, Row, cells_of, columns_of


class Kind(NamedTuple):
    media_type: str
    make: Callable[[Report], bytes]


def _main_table(report: Report) -> bytes:
    rows: Sequence[object] = report.rows(Per.DAY) or report.animals() or report.tests()
    file = StringIO()
    write_csv(
        columns_of(rows[0] if rows else Row), (list(cells_of(row).values()) for row in rows), file
    )
    return (BYTE_ORDER_MARK + file.getvalue()).encode()


KINDS = {
    "html": Kind("text/html", document),
    "xlsx": Kind("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", workbook),
    "csv": Kind("text/csv", _main_table),
}
