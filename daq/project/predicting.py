"""Predicting methane for a herd, judging the equations, and the herd's own factors."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from calc.animals.equations import EQUATIONS, Equation
from calc.animals.prediction import Animal, Prediction, predictions
from calc.statistics.comparison import Agreement, Summary
from daq.errors import UserError
from daq.project.answers import Answer, Reply, gathering
from daq.project.opening import Project
from daq.project.studies import stored_days, table_in
from daq.results.cells import Cell, cells_of, columns_of
from daq.studies.animals import animals_in, ranking, site_factors, trial_means
from daq.studies.frame import Complain, Frame
from daq.studies.stored_days import Records
from drivers.files.settings import Dialect


def stored_herd(project: Project) -> Reply[list[Animal]]:
    """An animal for each trial."""
    with gathering() as warnings:
        frame = Frame.of_records(_trials(project, warnings.append), warnings.append)
        return Reply(animals_in(frame, {}), warnings)


def herd_in_file(
    file: Path,
    dialect: Dialect,
    open_site: Callable[[], AbstractContextManager[Project]] | None,
    *,
    by_animal: bool,
) -> Reply[list[Animal]]:
    """The site, if there is one, is opened only for a table that names trials."""
    with table_in(file, dialect) as (frame, warnings):
        trials: Records = {}
        if open_site and frame.has("trial"):
            with open_site() as project:
                trials = _trials(project, warnings.append)
        return Reply(animals_in(frame, trials, by_animal=by_animal), warnings)


def predict(herd: Sequence[Animal]) -> Answer[Prediction]:
    rows = []
    with gathering() as warnings:
        for animal in herd:
            if not (own := list(predictions(animal))):
                warnings.append(f"no equation has its inputs for {animal.name}; most need dmi_kg_d")
            rows += own
        if not rows:
            raise UserError(
                "nothing can be predicted; `barndaq predict --list` shows each one's inputs"
            )
    return Answer(columns_of(Prediction), rows, warnings)


def rank_equations(herd: Sequence[Animal]) -> Answer[dict[str, Cell]]:
    scores = ranking(herd)
    is_uneven = len({score.n for _, score in scores}) > 1
    return Answer(
        ["equation", *columns_of(Agreement)],
        [{"equation": name, **cells_of(score)} for name, score in scores],
        ["the equations are not all judged on the same animals; see n"] * is_uneven,
    )


def factors(herd: Sequence[Animal], gwp: str) -> Answer[dict[str, Cell]]:
    rows = [
        {"quantity": name, "unit": unit, **cells_of(own), "note": note}
        for name, unit, own, note in site_factors(herd, gwp)
    ]
    return Answer(["quantity", "unit", *columns_of(Summary), "note"], rows)


def equations() -> Answer[dict[str, str]]:
    rows = list(map(_equation_row, EQUATIONS))
    return Answer(list(rows[0]), rows)


def _trials(project: Project, complain: Complain) -> Records:
    return trial_means(stored_days(project, complain, needs_animals=True))


def _equation_row(equation: Equation) -> dict[str, str]:
    inputs = (
        "category" if name.startswith("ym_20") else name if name in equation.inputs else f"[{name}]"
        for name in dict.fromkeys([*equation.inputs, *equation.parameters])
    )
    limits = (f"{name} {low} to {high}" for name, (low, high) in equation.limits.items())
    return {
        "equation": equation.name,
        "species": ", ".join(equation.species),
        "inputs": ", ".join(inputs),
        "range": "; ".join(limits) or "not stated",
        "source": equation.source,
        "note": equation.note,
    }
