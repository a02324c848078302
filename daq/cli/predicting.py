"""`predict` and `factors`."""

import sys
from pathlib import Path

from calc.animals.equations import EQUATIONS
from calc.animals.prediction import Animal, Prediction, predictions
from calc.statistics.comparison import Agreement, Summary
from daq.cli.common import print_records, stored, warn
from daq.cli.options import Format
from daq.cli.showing.tables import print_rows
from daq.cli.studying import table
from daq.errors import UserError
from daq.results.rows import cells_of, columns_of
from daq.store.snapshot import ALWAYS
from daq.studies.animals import animals_in, ranking, site_factors, trial_means
from daq.studies.frame import Frame
from daq.studies.stored_days import Records, animal_days


def animals(
    file: Path | None,
    how: tuple[str | None, str | None, str | None],
    path: Path,
    simulated: bool,
    *,
    by_animal: bool,
) -> list[Animal]:
    def trials() -> Records:
        with stored(path, simulated) as (site, data):
            return trial_means(animal_days(site, data, ALWAYS, warn))

    if file is None:
        return animals_in(Frame.of_records(trials(), warn), {})
    with table(file, *how) as frame:
        return animals_in(
            frame, trials() if frame.has("trial") and path.exists() else {}, by_animal=by_animal
        )


def predict(herd: list[Animal], output: Format) -> None:
    rows = []
    for animal in herd:
        if not (own := list(predictions(animal))):
            warn(f"no equation has its inputs for {animal.name}; most need dmi_kg_d")
        rows += own
    if not rows:
        raise UserError(
            "nothing can be predicted; `barndaq predict --list` shows each one's inputs"
        )
    print_records(Prediction, rows, output)


def rank(herd: list[Animal], output: Format) -> None:
    scores = ranking(herd)
    if len({score.n for _, score in scores}) > 1:
        warn("the equations are not all judged on the same animals; see n")
    rows = ([name, *cells_of(score).values()] for name, score in scores)
    print_rows(["equation", *columns_of(Agreement)], rows, output, sys.stdout)


def factors(herd: list[Animal], gwp: str, output: Format) -> None:
    rows = (
        [name, unit, *cells_of(own).values(), note]
        for name, unit, own, note in site_factors(herd, gwp)
    )
    print_rows(["quantity", "unit", *columns_of(Summary), "note"], rows, output, sys.stdout)


def list_equations(output: Format) -> None:
    rows = (
        [
            each.name,
            ", ".join(each.species),
            ", ".join(
                "category"
                if name.startswith("ym_20")
                else name
                if name in each.inputs
                else f"[{name}]"
                for name in dict.fromkeys([*each.inputs, *each.parameters])
            ),
            "; ".join(f"{name} {low} to {high}" for name, (low, high) in each.limits.items())
            or "not stated",
            each.source,
            each.note,
        ]
        for each in EQUATIONS
    )
    print_rows(
        ["equation", "species", "inputs", "range", "source", "note"], rows, output, sys.stdout
    )
