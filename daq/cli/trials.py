"""`trial`."""

from pathlib import Path

from typer import echo

from daq.checks.slips import doubts
from daq.cli import common
from daq.cli.options import Format
from daq.cli.showing.tables import for_people
from daq.errors import UserError
from daq.journal.forms import TrialForm
from daq.journal.rows import TrialRow, trial_row
from daq.journal.rules import record
from daq.journal.typed import now_s, period_of
from daq.results.animals import AnimalFigure, animal_figures, doubts_about_figures
from daq.results.means import on_record_text
from daq.results.rows import columns_of
from daq.site.model import Site
from daq.store.database import Database
from daq.store.journal import Trial
from daq.store.snapshot import snapshot

_FIGURES_IN_A_TABLE = (
    "animal",
    "chamber",
    "start",
    "quantity",
    "value",
    "u",
    "unit",
    "coverage",
    "largest_uncertainty",
    "intake_from",
    "flags",
)


def start(path: Path, simulated: bool, form: TrialForm) -> None:
    site = common.site_at(path, simulated)
    site.chamber(form.chamber or "")
    with Database(site, create=True) as database:
        with snapshot(database) as data:
            trial = form.new(site, now_s(site, data))
        _record(site, database, trial)


def end(path: Path, simulated: bool, chamber: str, form: TrialForm) -> None:
    site = common.site_at(path, simulated)
    site.chamber(chamber)
    with Database(site) as database:
        with snapshot(database) as data:
            unended = [trial for trial in data.entries(Trial, chamber) if trial.end_s is None]
            if not unended:
                raise UserError(f"no trial is going on in {chamber}; see `barndaq trial list`")
            trial = unended[0].ended(now_s(site, data))
        _record(site, database, form.applied_to(site, trial))


def correct(path: Path, simulated: bool, number: int, form: TrialForm) -> None:
    site = common.site_at(path, simulated)
    if not form.model_dump(exclude_none=True):
        raise UserError("say what to change, such as --mass or --to")
    with Database(site) as database:
        with snapshot(database) as data:
            trial = data.entry(Trial, number)
        _record(site, database, form.applied_to(site, trial))


def list_trials(path: Path, simulated: bool, history: bool, output: Format) -> None:
    with common.stored(path, simulated) as (site, data):
        rows = [
            trial_row(site, each) for each in (data.history if history else data.entries)(Trial)
        ]
    columns = [*columns_of(TrialRow)[:8], "note"]
    common.print_records(TrialRow, rows, output, None if history else columns)


def results(
    path: Path,
    simulated: bool,
    numbers: list[int],
    start: str | None,
    end: str | None,
    day_starts: str | None,
    output: Format,
) -> None:
    with common.stored(path, simulated) as (site, data):
        trials = [data.entry(Trial, n) for n in numbers] or data.entries(Trial)
        if not trials:
            raise UserError(
                "no trial is recorded; `barndaq trial start` does that, for the past too"
            )
        period = period_of(site, start, end)
        site = common.with_days_from(site, day_starts)
        figures = list(animal_figures(site, data, trials, period))
        common.print_records(AnimalFigure, figures, output, _FIGURES_IN_A_TABLE)
        for warning in (*doubts(site, data), *doubts_about_figures(figures)):
            common.warn(warning)
        if not figures:
            common.warn(f"no trial has readings in this period; {on_record_text(site, data)}")


def _record(site: Site, database: Database, trial: Trial) -> None:
    trial = record(site, database, trial)
    until = f" to {for_people(site.local(trial.end_s))}" if trial.end_s else ""
    since = f"from {for_people(site.local(trial.start_s))}{until}"
    state = "is withdrawn" if trial.withdrawn else f"has {trial.animal} in {trial.source} {since}"
    echo(for_people(f"Trial {trial.number} {state}."))
    common.tell_doubts(site, database, trial)
