"""The Python interface. Its names, and the columns of its rows, are a promise."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from enum import Flag, StrEnum
from os import PathLike
from pathlib import Path
from typing import Any, Generic, Literal, Self, TypeVar

from daq.checks.finding_words import FindingRow
from daq.errors import UserError
from daq.journal.typed import given
from daq.project import entries, importing, rates, raw_records, recovery_tests, reviewing
from daq.project.answers import Answer
from daq.project.importing import ImportedFile
from daq.project.opening import Project
from daq.results.animals import rows as animal_rows
from daq.results.cells import as_text, cells_of
from daq.results.rows import Per, Row
from daq.results.sources.chamber.recovery_rows import OutcomeRow
from daq.site.load import dialect_of
from drivers.settings import suggest

Result = Row[str]
Reading = raw_records.Reading[str]
AnimalFigure = animal_rows.AnimalFigure[str]
Finding = FindingRow
RecoveryTest = OutcomeRow[str]

_T = TypeVar("_T")
_Names = str | Iterable[str]
_Time = str | date | None


class Rows(list[_T], Generic[_T]):
    """A list, which `pandas.DataFrame` takes as it is."""

    columns: list[str]
    warnings: list[str]
    """Those that the command would print. Read them."""


class Site:
    """Each method reads the site file and the database as they then are, or raises `daq.Error`.

    `start` and `end` are text such as "2026-03-14T08:00", dates or datetimes, in the site's time
    zone unless they have one. `end` is not included.
    """

    def __init__(self, path: str | PathLike[str], *, simulated: bool = False) -> None:
        self._path, self._simulated = Path(path).absolute(), simulated
        with self._opened():
            pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Nothing stays open between two calls."""

    def results(
        self,
        per: Literal["visit", "hour", "day"] = "hour",
        *,
        sources: _Names = (),
        gases: _Names = (),
        start: _Time = None,
        end: _Time = None,
        day_starts: str | None = None,
        window: str | None = None,
        without: _Names = (),
    ) -> Rows[Result]:
        """Emission rates, as `barndaq results` gives them."""
        if per not in list(Per):
            raise UserError(f'per: there is no "{per}"; {suggest(str(per), Per)}')
        names, times = (_listed(sources), _listed(gases)), (_text(start), _text(end))
        question = rates.RatesQuestion(
            Per(per), *names, *times, day_starts, window, _listed(without)
        )
        with self._opened() as project:
            return _rows(project, rates.rates(project, question))

    def readings(
        self, channels: _Names = (), *, start: _Time = None, end: _Time = None
    ) -> Rows[Reading]:
        """The raw readings of some channels or devices, as `barndaq export` gives them."""
        with self._opened() as project:
            answer = raw_records.readings(project, _listed(channels), _text(start), _text(end))
            return _rows(project, answer)

    def animal_days(
        self,
        trials: int | Iterable[int] = (),
        *,
        start: _Time = None,
        end: _Time = None,
        day_starts: str | None = None,
    ) -> Rows[AnimalFigure]:
        """A row for each animal, day and quantity, as `barndaq trial results` gives them."""
        with self._opened() as project:
            times = _text(start), _text(end)
            return _rows(project, entries.animal_days(project, _listed(trials), *times, day_starts))

    def recovery_tests(self) -> Rows[RecoveryTest]:
        """As `barndaq recovery list` gives them."""
        with self._opened() as project:
            return _rows(project, recovery_tests.list_tests(project))

    def findings(
        self, sources: _Names = (), *, start: _Time = None, end: _Time = None
    ) -> Rows[Finding]:
        """The faults of the rig, as `barndaq review` gives them."""
        question = reviewing.ReviewQuestion(_listed(sources), _text(start), _text(end))
        with self._opened() as project:
            return _rows(project, reviewing.list_findings(project, question))

    def import_files(
        self,
        into: str,
        files: str | PathLike[str] | Iterable[str | PathLike[str]],
        *,
        replace: bool = False,
        date_order: Literal["YMD", "DMY", "MDY"] | None = None,
        decimal: Literal[".", ","] | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        repeated_hour: Literal["first", "second"] | None = None,
        columns: Mapping[str, str] | None = None,
    ) -> Rows[ImportedFile]:
        """As `barndaq import` does. `into` is a device, or a kind of sheet such as "days"."""
        how = given(date_order=date_order, decimal=decimal, encoding=encoding, sheet=sheet)
        dialect = dialect_of(how | given(repeated_hour=repeated_hour))
        paths = [Path(each) for each in _listed(files)]
        named = [f"{key}={header}" for key, header in (columns or {}).items()]
        with self._opened() as project:
            rows: Rows[ImportedFile] = _rows(
                project,
                importing.import_files(project, into, paths, dialect, named, replace=replace),
            )
        rows.warnings += [f"{row.file}, {problem}" for row in rows for problem in row.problems]
        return rows

    @contextmanager
    def _opened(self) -> Iterator[Project]:
        try:
            with Project.at(self._path, self._simulated) as project:
                yield project
        except OSError as error:
            raise UserError(str(error)) from error


def _rows(project: Project, answer: Answer[Any]) -> Rows[Any]:
    rows = Rows(map(_plain, answer.rows))
    rows.columns, rows.warnings = list(answer.columns), [*project.warnings, *answer.warnings]
    return rows


def _plain(row: Any) -> Any:
    """With the very cells that a command prints, so that none is of a type of ours."""
    if isinstance(row, raw_records.Reading):
        return row._replace(flags=as_text(row.flags))
    cells = cells_of(row)
    return replace(
        row, **cells | {n: as_text(c) for n, c in cells.items() if isinstance(c, Flag | StrEnum)}
    )


def _listed(one_or_more: Any) -> Sequence[Any]:
    if isinstance(one_or_more, Iterable) and not isinstance(one_or_more, str):
        return list(one_or_more)
    return [] if one_or_more is None else [one_or_more]


def _text(time: _Time) -> str | None:
    return None if time is None else str(time)
