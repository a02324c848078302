"""A report as an Excel workbook."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from enum import Flag
from io import BytesIO
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from daq.errors import UserError
from daq.report.contents import Report
from daq.report.headings import heading
from daq.results.cells import Cell, as_text, cells_of
from daq.results.rows import Per

CREATOR = "barndaq"
_MOST_ROWS = 1_048_575
_WIDTH, _WIDTH_OF_PROSE = 18, 120


def workbook(report: Report) -> bytes:
    site, book = report.site, Workbook(write_only=True)
    book.properties.creator = CREATOR
    tables: dict[str, Iterable[object]] = {
        "Days": report.measured_rows(Per.DAY),
        "Animals": report.animals(),
        "Summary": report.mean_rows(),
        "Hours": report.measured_rows(Per.HOUR),
        "Closures": report.closures(),
        "Left out": report.gaps(),
        "Uncertainty": report.budgets(),
        "Findings": report.finding_rows(),
        "Calibration": report.calibrations,
        "Recovery in force": report.factors,
        "Recovery tests": report.tests(),
    }
    filled = {title: [_flat(row) for row in rows] for title, rows in tables.items()}
    if any(len(rows) > _MOST_ROWS for rows in filled.values()):
        raise UserError(f"a sheet holds at most {_MOST_ROWS} rows; choose a shorter period")
    for title, rows in filled.items():
        if rows:
            headings = [
                f"{name} ({site.zone})" if name in ("start", "end") else heading(name)
                for name in rows[0]
            ]
            _add(book, title, headings, (list(row.values()) for row in rows))
    about: list[Sequence[Cell]] = [
        ("site", site.name + " (simulated data)" * site.simulated),
        ("time zone", str(site.zone)),
        ("from", site.local(report.period.start_s)),
        ("to", site.local(report.period.end_s)),
        ("version", f"barndaq {report.version}"),
        ("site file", report.settings),
        *(("methods", paragraph) for paragraph in report.methods()),
    ]
    _add(book, "About", ["report", report.title], about, _WIDTH_OF_PROSE)
    file = BytesIO()
    book.save(file)
    return file.getvalue()


def _flat(row: object) -> dict[str, Cell]:
    """Excel's times have no zone, so the offset that tells a repeated hour apart goes beside."""
    cells = cells_of(row)
    if start := cells.get("start"):
        cells["UTC offset of start (h)"] = start.utcoffset().total_seconds() / 3600
    return cells


def _add(
    book: Workbook,
    title: str,
    headings: Sequence[str],
    rows: Iterable[Sequence[Cell]],
    last_width: int = _WIDTH,
) -> None:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for number in range(1, len(headings) + 1):
        width = last_width if number == len(headings) else _WIDTH
        sheet.column_dimensions[get_column_letter(number)].width = width
    head = [workbook_cell(sheet, each, wraps=True) for each in headings]
    for cell in head:
        cell.font = Font(bold=True)
    sheet.append(head)
    for row in rows:
        sheet.append([workbook_cell(sheet, each, wraps=last_width > _WIDTH) for each in row])


def workbook_cell(sheet: Any, value: Cell, *, wraps: bool) -> Any:
    if isinstance(value, datetime):
        cell = WriteOnlyCell(sheet, value.replace(tzinfo=None))
        cell.number_format = "yyyy-mm-dd hh:mm"
    elif isinstance(value, str | Flag):
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", as_text(value)))
        cell.data_type = "s"  # or it would be a formula if it began with "="
    else:
        cell = WriteOnlyCell(sheet, value)
    if wraps:
        cell.alignment = Alignment(wrap_text=True, horizontal="left", vertical="top")
    return cell
