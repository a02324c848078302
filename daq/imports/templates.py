"""A workbook with an empty sheet for each kind that can be imported."""

from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from daq.errors import UserError
from daq.imports.headers import spellings
from daq.imports.sheets import TABLES

_COLUMNS = {
    "trials": "animal, chamber, start, end, diet, experiment, period, block, mass (kg), "
    "gross_energy (MJ/kg DM), note",
    "days": "date, animal, offered (kg), refused (kg), dry_matter (%), milk (kg), fat (%), "
    "protein (%), lactose (%), mass (kg), crude_protein (%), faecal_energy (MJ), "
    "urinary_energy (MJ), faecal_nitrogen (g), urinary_nitrogen (g), note",
    "events": "source, what, start, end, eaten (kg DM), note",
    "batches": "barn, name, start, end, placed, marketed, mass (kg), note",
    "animals": "barn, start, animals, mass (kg)",
}
_FORMATS = {"start": "yyyy-mm-dd hh:mm", "end": "yyyy-mm-dd hh:mm", "date": "yyyy-mm-dd"}
_TEXT = "@"  # or Excel would turn the animal 007 into 7, and 3-12 into a date


def write_templates(path: Path, *, in_chinese: bool) -> None:
    if path.exists():
        raise UserError(f"{path} exists already; move it away first")
    book = Workbook()
    book.remove(book.worksheets[0])
    for kind, columns in _COLUMNS.items():
        sheet = book.create_sheet(TABLES[kind].titles[-1 if in_chinese else 0])
        sheet.freeze_panes = "A2"
        for at, column in enumerate(columns.split(", "), 1):
            key, space, unit = column.partition(" ")
            name = next(n for n in spellings(key) if n.isascii() != in_chinese).replace("_", " ")
            sheet.cell(1, at, name + space + unit).font = Font(bold=True)
            shape = sheet.column_dimensions[get_column_letter(at)]
            shape.width = max(len(name + unit) + 6, 17)
            shape.number_format = _TEXT if key == "animal" else _FORMATS.get(key, "General")
    path.parent.mkdir(parents=True, exist_ok=True)
    book.save(path)
