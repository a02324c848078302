"""Questions about a table: one in a file, or that of the stored days."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from daq.checks.slips import unmatched_days
from daq.imports.given_files import reading
from daq.journal.typed import period_of, within_window
from daq.project.answers import Answer, Reply, gathering
from daq.project.opening import Project
from daq.results.cells import columns_of
from daq.results.enquiry import Enquiry
from daq.store.journal import Trial
from daq.store.snapshot import ALWAYS, Period
from daq.studies import sums
from daq.studies.analyses import Question, analyse, sensitivity_of_exponent
from daq.studies.experiments import Experiment
from daq.studies.frame import Complain, Frame
from daq.studies.hand_closures import ClosureRow, Handling, closures
from daq.studies.models import GroupRow
from daq.studies.stored_days import Records, animal_days, source_days
from drivers.files.errors import FileError
from drivers.files.settings import Dialect

_T = TypeVar("_T")
_BRIEF_CLOSURES = ("series", "flux", "method", "linear", "exponential", "reason", "flags")


def closure_fluxes(file: Path, dialect: Dialect, handling: Handling) -> Answer[ClosureRow]:
    with table_in(file, dialect) as (frame, warnings):
        rows = list(closures(frame, handling))
        return _found(rows if any(row.method for row in rows) else [], warnings, _BRIEF_CLOSURES)


def tube_rates(file: Path, dialect: Dialect) -> Answer[sums.TubeRow]:
    with table_in(file, dialect) as (frame, warnings):
        return _found(list(sums.tube_samples(frame)), warnings)


def inventory(file: Path, dialect: Dialect, gwp: str) -> Answer[sums.InventoryRow]:
    with table_in(file, dialect) as (frame, warnings):
        return _found(list(sums.inventory(frame, gwp)), warnings)


def analyse_file(file: Path, dialect: Dialect, question: Question) -> Answer[dict[str, Any]]:
    with table_in(file, dialect) as (frame, warnings):
        return _analysed(question, frame, warnings)


def analyse_days(
    project: Project, question: Question, start: str | None, end: str | None, window: str | None
) -> Answer[dict[str, Any]]:
    with gathering() as warnings:
        days = stored_days(project, warnings.append, period_of(project.site, start, end), window)
        return _analysed(question, Frame.of_records(days, warnings.append), warnings)


class ExperimentTable(NamedTuple):
    diets: list[str]
    rows: list[tuple[str, str, dict[str, float], list[GroupRow]]]
    """Each quantity, its unit, its mean by diet, and its model's rows if one could be fitted."""


def experiment_table(project: Project, name: str) -> Reply[ExperimentTable]:
    with project.enquiry() as enquiry:
        return enquiry.one(_experiment_table, name)


def _experiment_table(enquiry: Enquiry, name: str) -> Reply[ExperimentTable]:
    experiment = Experiment(enquiry, name, ALWAYS, None)
    rows = [(each.quantity, each.unit, each.means, each.rows) for each in experiment.outcomes]
    return Reply(ExperimentTable(experiment.diets, rows), list(dict.fromkeys(experiment.warnings)))


def _analysed(question: Question, frame: Frame, warnings: list[str]) -> Answer[dict[str, Any]]:
    rows, remarks = analyse(question, frame, warnings.append)
    filled = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    return Answer(list(rows[0]), rows, warnings, filled if remarks else (), remarks)


def analyse_exponent(question: Question) -> Answer[dict[str, Any]]:
    row = sensitivity_of_exponent(question)
    return Answer(list(row), [row])


@contextmanager
def table_in(file: Path, dialect: Dialect) -> Iterator[tuple[Frame, list[str]]]:
    """With the warnings that it gathers. They name the file, and so does a refusal."""
    with gathering() as warnings, reading(file):
        yield Frame.read(file, dialect, lambda text: warnings.append(f"{file}: {text}")), warnings


def stored_days(
    project: Project,
    complain: Complain,
    period: Period = ALWAYS,
    window: str | None = None,
    *,
    needs_animals: bool = False,
) -> Records:
    """Of the animals where there are trials, and otherwise of the sources."""
    with project.enquiry(within_window(project.site, window)) as enquiry:
        for doubt in unmatched_days(enquiry.site, enquiry.data):
            complain(doubt)
        has_trials = any(each.overlaps(*period) for each in enquiry.data.entries(Trial))
        days = animal_days if needs_animals or has_trials else source_days
        return days(enquiry, period, complain)


def _found(rows: list[_T], warnings: list[str], brief: Sequence[str] = ()) -> Answer[_T]:
    if not rows:
        raise FileError("nothing in it can be worked out")
    return Answer(columns_of(rows[0]), rows, warnings, brief)
