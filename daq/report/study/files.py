"""A study's report as HTML, or as a workbook."""

from io import BytesIO
from pathlib import Path
from typing import Any

from markupsafe import Markup
from openpyxl import Workbook
from openpyxl.chart import Reference, ScatterChart, Series
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from daq.report.language import ENGLISH, Language, Prose, catalogue_in
from daq.report.markup import environment
from daq.report.plots import plotly_script
from daq.report.study.parts import Entry, Figure, Number, StudyReport, Table
from daq.report.workbook import CREATOR, workbook_cell

_WIDTHS = 11, 44
_WIDTH_OF_PROSE = 120


def study_html(report: StudyReport, language: Language) -> bytes:
    templates = environment("daq.report")
    templates.tests["numeric"] = lambda cell: isinstance(cell, Number | int)
    template = templates.get_template("study.html")
    plotly = Markup(plotly_script().read_text(encoding="utf-8"))
    return template.render(report=report, language=language, plotly=plotly).encode()


def study_workbook(report: StudyReport, language: Language) -> bytes:
    book = Workbook(write_only=True)
    book.properties.creator = CREATOR
    for part in report.parts:
        if isinstance(part, Table):
            _add_table(book, part, language)
        elif isinstance(part, Figure) and part.data:
            _add_chart(_add_table(book, part.data, language), part, part.data)
    prose = book.create_sheet(language.say("About"))
    prose.column_dimensions["A"].width = _WIDTH_OF_PROSE
    for heading, parts in [(report.title, [report.about]), *report.sections]:
        if texts := [part for part in parts if isinstance(part, str)]:
            prose.append([_bold(workbook_cell(prose, heading, wraps=True))])
            for text in texts:
                prose.append([workbook_cell(prose, str(text), wraps=True)])
    file = BytesIO()
    book.save(file)
    return file.getvalue()


def _add_table(book: Workbook, table: Table, language: Language) -> Any:
    sheet = book.create_sheet(language.say(table.name))
    sheet.freeze_panes = "B2"
    for at, column in enumerate(zip(table.headings, *table.rows, strict=True), 1):
        widest = max(len(str(cell or "")) for cell in column) + 3
        width = min(max(widest, _WIDTHS[0]), _WIDTHS[1])
        sheet.column_dimensions[get_column_letter(at)].width = width
    sheet.append([_bold(workbook_cell(sheet, each, wraps=False)) for each in table.headings])
    for row in table.rows:
        sheet.append([_cell(sheet, each) for each in row])
    if table.footnote:
        sheet.append([])
        sheet.append([workbook_cell(sheet, table.footnote, wraps=False)])
    return sheet


def _cell(sheet: Any, entry: Entry) -> Any:
    """A number stays one, with all its digits. Its letters are part of its format."""
    if not isinstance(entry, Number):
        return workbook_cell(sheet, entry, wraps=False)
    cell = workbook_cell(sheet, entry.value, wraps=False)
    digits = "0." + "0" * entry.decimals if entry.decimals else "0"
    before, after = (f'"{t}"' * bool(t.strip()) for t in (entry.before, f" {entry.letters}"))
    cell.number_format = f'"{entry}"' if entry.before == "<" else before + digits + after
    return cell


def _bold(cell: Any) -> Any:
    cell.font = Font(bold=True)
    return cell


def _add_chart(sheet: Any, figure: Figure, table: Table) -> None:
    chart, last = ScatterChart(scatterStyle="lineMarker"), len(table.rows) + 1
    chart.title = figure.caption
    chart.x_axis.title = table.headings[0]
    chart.x_axis.delete = chart.y_axis.delete = False
    chart.width, chart.height = 22, 11
    for at in range(2, figure.lines + 2):
        values, times = Reference(sheet, at, 1, at, last), Reference(sheet, 1, 2, 1, last)
        chart.series.append(Series(values, times, title_from_data=True))
    sheet.add_chart(chart, f"{get_column_letter(len(table.headings) + 2)}2")


STUDY_FILES = {"html": study_html, "xlsx": study_workbook}
STUDY_LANGUAGES = {
    "en": ENGLISH,
    "zh": Prose("zh-Hans", catalogue_in(Path(__file__).with_name("zh.toml"))),
}
