"""Stays, animals' days, events, head counts and batches from a table."""

import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from pydantic import ValidationError

from daq.errors import UserError
from daq.imports.headers import find_columns, named_columns, spellings
from daq.imports.sheet_entries import StoredSheet, store_sheet
from daq.imports.stale import sheet_terms
from daq.journal.day_form import AMOUNTS, DayForm
from daq.journal.forms import TRIAL_QUANTITIES, BatchForm, EventForm, HeadCountForm, TrialForm
from daq.site.model import Site
from daq.store.database import Database
from daq.store.imported.records import Kind, record_of
from daq.store.imported.sheet_book import Claim
from daq.store.journal import What
from drivers.files.errors import CellError, FileError, Problems
from drivers.files.header import folded
from drivers.files.numbers import is_missing, is_number
from drivers.files.plain import PlainTable
from drivers.files.settings import Dialect

_QUANTITIES = {*TRIAL_QUANTITIES, *AMOUNTS, "eaten", "lasting", "animals", "placed", "marketed"}
_TIMES, _COUNTS = ("start", "end", "date"), ("animals", "placed", "marketed")
_SHARES = ("dry_matter", "refusal_dry_matter", "intake_accuracy")
_PRINTED_ONLY = ("trial", "event", "batch", "revision", "entered")
_OF_DRY_MATTER_A_DAY = re.compile(r"(?i)\s*(\bDM\b|干物质|/(d|day|天)$)")


@dataclass(frozen=True)
class _Kind:
    form: type[TrialForm | DayForm | EventForm | HeadCountForm | BatchForm]
    needed: tuple[str, ...]
    titles: tuple[str, ...]
    """What its sheet may be called, in a workbook that has several."""

    @property
    def keys(self) -> list[str]:
        return [*self.form.model_fields, *(AMOUNTS if self.form is DayForm else ())]


TABLES = {
    "trials": _Kind(TrialForm, ("chamber", "start", "animal"), ("stays", "trials", "入舱记录")),
    "days": _Kind(DayForm, ("date", "animal"), ("days", "每日记录")),
    "events": _Kind(EventForm, ("source", "start", "what"), ("events", "事件")),
    "animals": _Kind(HeadCountForm, ("barn", "start", "animals"), ("animals", "存栏")),
    "batches": _Kind(BatchForm, ("barn", "start", "placed"), ("batches", "批次")),
}


class JournalImport:
    """Reads the table, or raises FileError. Nothing is saved before `store`."""

    def __init__(
        self, site: Site, kind: str, path: Path, dialect: Dialect, columns: Sequence[str] = ()
    ) -> None:
        self.problems = Problems()
        self._site, self._kind, self._dialect = site, TABLES[kind], dialect
        named, needed = named_columns(columns, self._kind.keys), self._kind.needed
        is_one_barn = "barn" in needed and len(site.barns) == 1
        self._defaults = {"barn": next(iter(site.barns))} if is_one_barn else {}
        sought = [named.get(key) or spellings(key) for key in needed if key not in self._defaults]
        try:
            self._table = table = PlainTable(path, dialect, sought, self._kind.titles)
        except FileError as error:
            if "column" not in str(error):
                raise
            raise FileError(f'{error}. --column "{needed[-1]}=HEADER" names a column') from None
        self._columns = find_columns(table, self._kind.keys, named)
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
        headers = {key: table.names.names[column.position] for key, column in self._columns.items()}
        self.matched = [
            f'"{h}" is {k}' for k, h in headers.items() if not folded(h).startswith(folded(k))
        ]
        self.facts = table.facts | {
            "columns": ", ".join(self._columns),
            "rows": str(len(self._rows)),
        }
        self.facts |= {"matched": ", ".join(self.matched)} if self.matched else {}
        self.remarks = table.remarks() + [
            f'the column "{name}" is not used'
            for name in table.names.names
            if name and name not in (*headers.values(), *_PRINTED_ONLY)
        ]

    def store(self, *, replacing: bool = False) -> StoredSheet:
        record = replace(self._record, imported_s=time.time())
        with Database(self._site, create=True) as database:
            stored = store_sheet(self._site, database, record, self._rows, replacing)
        for line, cause in stored.refused.items():
            self.problems.add(line, f"{cause}; the row is left out")
        return stored

    def _claim(self, row: list[str]) -> Claim:
        self._table.check(row)
        cells = dict(self._defaults)
        for key, (position, unit) in self._columns.items():
            cell = row[position]
            if key in _TIMES and not is_missing(cell):
                cells[key] = self._time(cell, is_meal=key == "start" and self._is_meal(row))
            elif key in _QUANTITIES and not is_missing(cell):
                cells[key] = self._quantity(key, cell, unit)
            elif cell and key not in {*_TIMES, *_QUANTITIES}:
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
        entry = form.new(self._site, 0).under_present_name(self._site.former_names)
        keys = entry.model_dump(exclude_defaults=True).keys() | cells.keys() & {"withdrawn"}
        return Claim(entry, frozenset(keys))

    def _doubts(self, row: list[str]) -> Iterator[str]:
        """An absent amount lowers a day's intake, and a failed formula was meant to give one."""
        for key in _QUANTITIES.intersection(self._columns):
            cell = row[self._columns[key].position]
            if is_missing(cell) and key == "eaten" and self._is_meal(row):
                yield "the meal has no amount, and adds nothing to the day's intake"
            elif is_missing(cell) and cell.startswith("#"):
                yield f'its {key} is "{cell}", and is left out'

    def _is_meal(self, row: list[str]) -> bool:
        return "what" in self._columns and row[self._columns["what"][0]].lower() == What.MEAL

    def _time(self, cell: str, *, is_meal: bool) -> str:
        if re.fullmatch(r"\d\d?:\d\d(:\d\d)?", cell):
            raise CellError(f'"{cell}" has no date: put the date and the time in one cell')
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
        if self._kind.form is not DayForm:  # there, feed is dry matter and amounts are daily
            unit = _OF_DRY_MATTER_A_DAY.sub("", unit)
        return f"{value:.15g} {'' if key in _COUNTS else unit}"
