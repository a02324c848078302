"""Trials, events and head counts from a table."""

import re
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from daq.errors import UserError
from daq.service.bookkeeping import record
from daq.service.forms import TRIAL_QUANTITIES, EventForm, HeadCountForm, TrialForm
from daq.site.model import Site
from daq.store.database import Database
from daq.store.engine import StoreError
from daq.store.journal import Entry, Happening, HeadCount, Trial
from daq.store.reading import snapshot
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
    entry: type[Entry]
    form: type[TrialForm | EventForm | HeadCountForm]
    needed: tuple[str, ...]
    """The last is the one by which its header is found."""

    identity: tuple[str, ...] = ("source", "start_s")
    """A row that has these in common with an entry corrects it."""


TABLES = {
    "trials": _Kind(Trial, TrialForm, ("chamber", "start", "animal")),
    "events": _Kind(
        Happening, EventForm, ("source", "start", "what"), ("source", "start_s", "what", "note")
    ),
    "animals": _Kind(HeadCount, HeadCountForm, ("barn", "start", "animals")),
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
        self._forms = {}
        for line, row in table.rows.items():
            try:
                self._forms[line] = self._form(row)
            except (CellError, UserError) as error:
                self.problems.add(line, f"{error}; the row is left out")
        if not self._forms:
            raise FileError(
                f"no row can be read, starting with {self.problems.lines()[0].rpartition(';')[0]}"
            )
        self.facts = table.facts | {
            "columns": ", ".join(self._columns),
            "rows": str(len(self._forms)),
        }
        used = {position for position, _ in self._columns.values()}
        self.remarks = table.remarks() + [
            f'the column "{name}" is not used'
            for position, name in enumerate(table.names.names)
            if name and position not in used and name not in _PRINTED_ONLY
        ]

    def store(self) -> Counter[str]:
        """How many entries were added, corrected and unchanged."""
        site, fates = self._site, Counter[str]()
        with Database(site, create=True) as database:
            with snapshot(database) as data:
                latest = sorted(
                    data.latest(self._kind.entry).values(), key=lambda e: not e.withdrawn
                )
            known = {self._identity(each): each for each in latest}
            lines: dict[tuple[object, ...], int] = {}
            for line, form in self._forms.items():
                try:
                    entry = form.new(site, time.time())
                    identity = self._identity(entry)
                    if earlier := known.get(identity):
                        entry = form.applied_to(site, earlier)
                    if lines.setdefault(identity, line) != line and entry != earlier:
                        raise UserError(f"it contradicts line {lines[identity]}")
                    if entry != earlier:
                        known[identity] = record(site, database, entry)
                    fates[
                        "unchanged" if entry == earlier else "corrected" if earlier else "added"
                    ] += 1
                except StoreError:
                    raise
                except UserError as error:
                    self.problems.add(line, f"{error}; the row is left out")
        return fates

    def _identity(self, entry: Entry) -> tuple[object, ...]:
        return tuple(getattr(entry, name) for name in self._kind.identity)

    def _find_columns(self) -> Iterator[tuple[str, tuple[int, str]]]:
        """By the form's keys, each column's position and unit."""
        table = self._table
        for key in self._kind.form.model_fields:
            name, unit = _WITH_UNITS.get(key, (key, ""))
            if unit and (position := table.find(name)) is not None:
                yield key, (position, unit)
            elif (position := table.find(key, *_SPELLINGS.get(key, ()))) is not None:
                yield key, (position, table.unit(position))

    def _form(self, row: list[str]) -> Any:
        self._table.check(row)
        cells = dict(self._defaults)
        for key, (position, unit) in self._columns.items():
            cell = row[position]
            if key in ("start", "end") and not is_missing(cell):
                cells[key] = self._time(cell)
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
        form.new(self._site, 0)
        return form

    def _time(self, cell: str) -> str:
        moment = self._table.time(cell)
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
