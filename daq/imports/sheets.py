"""Trials, events and head counts from a table."""

import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from pydantic import ValidationError

from daq.errors import UserError
from daq.imports.sheet_entries import StoredSheet, store_sheet
from daq.imports.stale import sheet_terms
from daq.journal.forms import TRIAL_QUANTITIES, EventForm, HeadCountForm, TrialForm
from daq.site.model import Site
from daq.store.database import Database
from daq.store.imported.records import Kind, record_of
from daq.store.imported.sheet_book import Claim
from daq.store.journal import What
from drivers.files.errors import CellError, FileError, Problems
from drivers.files.numbers import is_missing, is_number
from drivers.files.plain import PlainTable
from drivers.files.settings import Dialect

_SPELLINGS = {
    "start": ("from", "time", "date"),
    "end": ("to",),
    "source": ("chamber", "barn"),
    "chamber": ("source",),
    "barn": ("source",),
}
# The names that lists are printed with, so that what was printed can be imported.
_WITH_UNITS = {
    "mass": ("mass_kg", "kg"),
    "intake": ("intake_kg_per_d", "kg"),
    "gross_energy": ("gross_energy_mj_per_kg", "MJ/kg"),
    "urinary_nitrogen": ("urinary_nitrogen_g_per_d", "g"),
    "eaten": ("eaten_kg", "kg"),
}
_QUANTITIES = {*TRIAL_QUANTITIES, "eaten", "lasting", "animals"}
_SHARES = ("dry_matter", "intake_accuracy")
_PRINTED_ONLY = ("trial", "event", "revision", "entered")


@dataclass(frozen=True)
class _Kind:
    form: type[TrialForm | EventForm | HeadCountForm]
    needed: tuple[str, ...]
    """The last is the one by which its header is found."""


TABLES = {
    "trials": _Kind(TrialForm, ("chamber", "start", "animal")),
    "events": _Kind(EventForm, ("source", "start", "what")),
    "animals": _Kind(HeadCountForm, ("barn", "start", "animals")),
}


class JournalImport:
    """Reads the table, or raises FileError. Nothing is saved before `store`."""

    def __init__(self, site: Site, kind: str, path: Path, dialect: Dialect) -> None:
        self.problems = Problems()
        self._site, self._kind, self._dialect = site, TABLES[kind], dialect
        self._table = table = PlainTable(path, dialect, self._kind.needed[-1:])
        self._columns = dict(self._find_columns())
        self._defaults = (
            {"barn": next(iter(site.barns))} if kind == "animals" and len(site.barns) == 1 else {}
        )
        for key in self._kind.needed:
            if key not in self._columns.keys() | self._defaults.keys():
                table.names.position(key)
        self._rows: dict[int, Claim] = {}
        self._record = record_of(Kind(kind), "", path, table.facts, sheet_terms(site))
        for line, row in table.rows.items():
            try:
                self._rows[line] = self._claim(row)
                for doubt in self._doubts(row):
                    self.problems.add(line, doubt)
            except (CellError, UserError) as error:
                self.problems.add(line, f"{error}; the row is left out")
        if not self._rows:
            raise FileError(
                f"no row can be read, starting with {self.problems.lines()[0].rpartition(';')[0]}"
            )
        self.facts = table.facts | {
            "columns": ", ".join(self._columns),
            "rows": str(len(self._rows)),
        }
        used = {position for position, _ in self._columns.values()}
        self.remarks = table.remarks() + [
            f'the column "{name}" is not used'
            for position, name in enumerate(table.names.names)
            if name and position not in used and name not in _PRINTED_ONLY
        ]

    def store(self, *, replacing: bool = False) -> StoredSheet:
        record = replace(self._record, imported_s=time.time())
        with Database(self._site, create=True) as database:
            stored = store_sheet(self._site, database, record, self._rows, replacing)
        for line, cause in stored.refused.items():
            self.problems.add(line, f"{cause}; the row is left out")
        return stored

    def _find_columns(self) -> Iterator[tuple[str, tuple[int, str]]]:
        """By the form's keys, each column's position and unit."""
        table = self._table
        for key in self._kind.form.model_fields:
            name, unit = _WITH_UNITS.get(key, (key, ""))
            if unit and (position := table.find(name)) is not None:
                yield key, (position, unit)
            elif (position := table.find(key, *_SPELLINGS.get(key, ()))) is not None:
                yield key, (position, table.unit(position))

    def _claim(self, row: list[str]) -> Claim:
        self._table.check(row)
        cells = dict(self._defaults)
        for key, (position, unit) in self._columns.items():
            cell = row[position]
            if key in ("start", "end") and not is_missing(cell):
                cells[key] = self._time(cell, is_meal=key == "start" and self._is_meal(row))
            elif key in _QUANTITIES and not is_missing(cell):
                cells[key] = self._quantity(key, cell, unit)
            elif cell and key not in {"start", "end", *_QUANTITIES}:
                # Our own CSV puts a mark before what a spreadsheet would take for a formula.
                cells[key] = cell.lower() if key == "what" else re.sub(r"^'(?=[-=+@])", "", cell)
        for key in self._kind.needed:
            if key not in cells:
                raise CellError(f"it has no {key}")
        try:
            form = self._kind.form.model_validate(cells)
        except ValidationError as error:
            first = error.errors()[0]
            raise CellError(f"{first['loc'][0]}: {first['msg'].replace('Input ', '')}") from None
        entry = form.new(self._site, 0)
        entry = entry.changed(source=self._site.former_names.source(entry.source))
        keys = entry.model_dump(exclude_defaults=True).keys() | cells.keys() & {"withdrawn"}
        return Claim(entry, frozenset(keys))

    def _doubts(self, row: list[str]) -> Iterator[str]:
        """An absent amount lowers a day's intake, and a failed formula was meant to give one."""
        for key in _QUANTITIES.intersection(self._columns):
            cell = row[self._columns[key][0]]
            if is_missing(cell) and key == "eaten" and self._is_meal(row):
                yield "the meal has no amount, and adds nothing to the day's intake"
            elif is_missing(cell) and cell.startswith("#"):
                yield f'its {key} is "{cell}", and is left out'

    def _is_meal(self, row: list[str]) -> bool:
        return "what" in self._columns and row[self._columns["what"][0]].lower() == What.MEAL

    def _time(self, cell: str, *, is_meal: bool) -> str:
        moment = self._table.time(cell)
        # A workbook holds a date alone as its midnight.
        is_date = ":" not in cell or "sheet" in self._table.facts
        if is_meal and is_date and moment.time() == datetime.min.time():
            return moment.date().isoformat()
        both = [moment.replace(tzinfo=moment.tzinfo or self._site.zone, fold=f) for f in (0, 1)]
        if both[0].utcoffset() != both[1].utcoffset() and not self._dialect.repeated_hour:
            raise CellError(f'the clocks changed at "{cell}"; add its offset, like +01:00')
        return both[self._dialect.repeated_hour == "second"].isoformat()

    def _quantity(self, key: str, cell: str, unit: str) -> str:
        if not is_number(cell):
            number, _, unit = cell.partition(" ")
            return f"{self._table.number(number)!r} {unit}" if is_number(number) else cell
        value = self._table.number(cell)
        if key in _SHARES and not unit and value <= 1:
            unit = "fraction"
        return f"{value:.15g} {'' if key == 'animals' else unit}"
