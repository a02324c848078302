"""`trial`."""

from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from typer import echo

from calc.units import Kind
from daq.cli import common
from daq.cli.common import local, parsed, unix_s
from daq.cli.options import Format
from daq.cli.tables import for_people
from daq.errors import UserError
from daq.results.animals import AnimalFigure, animal_figures
from daq.service.bookkeeping import record
from daq.site.inputs import parse_positive, parse_share
from daq.site.model import Site
from daq.store.database import Database
from daq.store.journal import Trial
from daq.store.reading import snapshot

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
    "flags",
)


@dataclass(frozen=True)
class TrialRow:
    trial: int
    chamber: str
    animal: str
    start: datetime | None
    end: datetime | None
    mass_kg: float | None
    diet: str
    intake_kg_per_d: float | None
    intake_accuracy: float | None
    dry_matter: float | None
    gross_energy_mj_per_kg: float | None
    urinary_nitrogen_g_per_d: float | None
    note: str
    revision: int
    entered: datetime | None
    withdrawn: bool


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def details(
    animal: str | None = None,
    mass: str | None = None,
    diet: str | None = None,
    intake: str | None = None,
    intake_accuracy: str | None = None,
    dry_matter: str | None = None,
    gross_energy: str | None = None,
    urinary_nitrogen: str | None = None,
    note: str | None = None,
) -> dict[str, Any]:
    """The fields of a trial that these options give."""
    kg = partial(parse_positive, Kind.MASS)
    return given(
        animal=animal,
        mass_kg=parsed("--mass", kg, mass),
        diet=diet,
        intake_kg_per_d=parsed("--intake", lambda text: kg(text.removesuffix("/d")), intake),
        intake_accuracy=parsed("--intake-accuracy", parse_share, intake_accuracy),
        dry_matter=parsed("--dry-matter", parse_share, dry_matter),
        gross_energy_mj_per_kg=parsed(
            "--gross-energy",
            lambda text: parse_positive(Kind.ENERGY_CONTENT, text) / 1e6,
            gross_energy,
        ),
        urinary_nitrogen_g_per_d=parsed(
            "--urinary-nitrogen", lambda text: 1000 * kg(text.removesuffix("/d")), urinary_nitrogen
        ),
        note=note,
    )


def start(
    path: Path, simulated: bool, chamber: str, at: str | None, fields: dict[str, Any]
) -> None:
    site = common.site_at(path, simulated)
    site.chamber(chamber)
    at_s = unix_s(site, "--at", at)
    with Database(site, create=True) as database:
        with snapshot(database) as data:
            trial = Trial(source=chamber, start_s=at_s or common.now_s(site, data), **fields)
        _announce(site, record(site, database, trial))


def end(path: Path, simulated: bool, chamber: str, at: str | None, changes: dict[str, Any]) -> None:
    site = common.site_at(path, simulated)
    site.chamber(chamber)
    with Database(site) as database:
        with snapshot(database) as data:
            unended = [trial for trial in data.entries(Trial, chamber) if trial.end_s is None]
            if not unended:
                raise UserError(f"no trial is going on in {chamber}; see `barndaq trial list`")
            end_s = unix_s(site, "--at", at) or max(
                common.now_s(site, data), unended[0].start_s + 1
            )
        _announce(site, record(site, database, unended[0].changed(end_s=end_s, **changes)))


def correct(
    path: Path,
    simulated: bool,
    number: int,
    start: str | None,
    end: str | None,
    changes: dict[str, Any],
) -> None:
    site = common.site_at(path, simulated)
    changes |= given(start_s=unix_s(site, "--from", start), end_s=unix_s(site, "--to", end))
    if not changes:
        raise UserError("say what to change, such as --mass or --to")
    with Database(site) as database:
        with snapshot(database) as data:
            trial = common.find_entry(data, Trial, number)
        _announce(site, record(site, database, trial.changed(**changes)))


def list_trials(path: Path, simulated: bool, history: bool, output: Format) -> None:
    with common.stored(path, simulated) as (site, data):
        rows = [
            TrialRow(
                trial=trial.number,
                chamber=trial.source,
                start=local(site, trial.start_s),
                end=local(site, trial.end_s),
                entered=local(site, trial.entered_s),
                **trial.model_dump(include=set(TrialRow.__dataclass_fields__)),
            )
            for trial in (data.history if history else data.entries)(Trial)
        ]
    columns = [*list(TrialRow.__dataclass_fields__)[:8], "note"]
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
        trials = [common.find_entry(data, Trial, n) for n in numbers] or data.entries(Trial)
        if not trials:
            raise UserError(
                "no trial is recorded; `barndaq trial start` does that, for the past too"
            )
        period = common.period_of(site, start, end)
        figures = animal_figures(common.with_days_from(site, day_starts), data, trials, period)
        common.print_records(AnimalFigure, figures, output, _FIGURES_IN_A_TABLE)


def _announce(site: Site, trial: Trial) -> None:
    until = f" to {for_people(local(site, trial.end_s))}" if trial.end_s else ""
    since = f"from {for_people(local(site, trial.start_s))}{until}"
    state = "is withdrawn" if trial.withdrawn else f"has {trial.animal} in {trial.source} {since}"
    echo(for_people(f"Trial {trial.number} {state}."))
