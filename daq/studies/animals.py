"""Tables of animals: their inputs, how well each equation fits them, and their own factors."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from statistics import fmean

import numpy as np

from calc.animals.equations import EQUATIONS
from calc.animals.factors import own_factors
from calc.animals.prediction import CATEGORIES, INPUTS, Animal, limits_of, predictions
from calc.statistics.comparison import Agreement, Summary, agreement, summary
from daq.errors import UserError
from daq.imports.headers import spellings
from daq.studies.experimental_unit import UnitInDoubtError, animal_columns, unit_column
from daq.studies.frame import Frame, Line, spelling_of
from daq.studies.stored_days import Records
from drivers.files.errors import CellError, FileError
from drivers.files.header import folded
from drivers.files.numbers import is_missing
from drivers.settings import suggest

_KINDS = ("category", "species")
_SHARES = ("concentrate_percent", "cp_percent", "cf_percent", "nfe_percent")
_USUAL_NAMES = {"bw_kg": "mass", "dmi_kg_d": "dmi", "ge_mj_kg": "gross_energy"}
_PLURALS = {"cow": "cattle", "cows": "cattle", "goats": "goat", "lambs": "lamb"}


def trial_means(days: Records) -> Records:
    """A row for each trial, with the inputs that its whole days give."""
    by_trial = defaultdict(list)
    for day in days.values():
        by_trial[day["trial"]].append(day)
    means: Records = {}
    for number, own in by_trial.items():
        means[f"trial {number}"] = record = {"animal": own[0]["animal"]}
        for name in INPUTS:
            if values := [value for day in own if isinstance(value := day.get(name), float)]:
                record[name] = fmean(values)
    return means


def animals_in(frame: Frame, trials: Records, *, by_animal: bool = False) -> list[Animal]:
    """A row's `trial` brings in what was measured in it. With `by_animal`, it is named for that."""
    inputs, kind = _inputs(frame), frame.first_of(*_KINDS)
    names = ["id", *animal_columns(frame)]
    label = _animal_column(frame, inputs) if by_animal else frame.first_of(*names)
    if label is None:
        frame.complain('there is no column "id", so rows go by their lines')
    animals, spelt = [], dict[str, str]()
    for line in frame.lines():
        name = (line.text(label) if label else "") or line.place
        if by_animal and (first := spelt.setdefault(spelling_of(name), name)) != name:
            frame.complain(f'{line.place}: "{name}" is taken for "{first}"')
            name = first
        given = _from_trial(line, trials) if frame.has("trial") else {}
        for key, at in inputs.items():
            try:
                given |= (
                    {} if is_missing(line.text(at)) else {key: line.number(at, *limits_of(key))}
                )
            except CellError as error:
                frame.complain(f"{line.place} ({name}): {error}")
                given[key] = math.nan
            if key in _SHARES and 0 < given.get(key, 0) < 1:
                frame.complain(f"{line.place} ({name}): {key} is under 1 %; is it a fraction?")
        animals.append(Animal(name, given, _category(line, kind) if kind else None))
    if by_animal and (count := len({each.name for each in animals})) < len(animals):
        frame.complain(f'{len(animals)} rows are averaged to {count}, one for each "{label}"')
    return animals


def _animal_column(frame: Frame, inputs: Iterable[str]) -> str | None:
    """A period is no animal, so it is set aside with the measurements."""
    try:
        return unit_column(frame, None, [*inputs, *filter(frame.has, ("period", "trial"))])
    except UnitInDoubtError as doubt:
        raise FileError(f'{doubt}, which counts once; name the animals\' column "animal"') from None


def _inputs(frame: Frame) -> dict[str, int]:
    inputs = {name: frame.position(name) for name in INPUTS if frame.has(name)}
    for name, at in inputs.items():
        frame.check_unit(at, name)
    for name, key in _USUAL_NAMES.items():
        spelt = (at for each in spellings(key) for at in frame.names.matches(each))
        spelt = (at for at in spelt if any(frame.units[at : at + 1]))
        if name not in inputs and (found := next(spelt, None)) is not None:
            with suppress(FileError):  # in another unit, it is named below as not used
                frame.check_unit(found, name)
                inputs[name] = found
    known = {"id", "animal", "trial", *_KINDS, *map(folded, animal_columns(frame))}
    for at, name in enumerate(frame.names.names):
        if name and at not in inputs.values() and folded(name) not in known:
            frame.complain(f'the column "{name}" is not used; {suggest(name, INPUTS)}')
    return inputs


def _from_trial(line: Line, trials: Records) -> dict[str, float]:
    number = line.text("trial")
    if number and f"trial {number}" not in trials:
        line.frame.complain(f"{line.place}: trial {number} has no whole day")
    return {k: v for k, v in trials.get(f"trial {number}", {}).items() if isinstance(v, float)}


def _category(line: Line, column: str) -> str | None:
    text = line.text(column).lower().replace(" ", "-").replace("_", "-")
    text = _PLURALS.get(text, text)
    if text and text not in CATEGORIES:
        line.frame.complain(f'{line.place}: "{text}" is no category; {suggest(text, CATEGORIES)}')
    return text if text in CATEGORIES else None


def ranking(animals: Sequence[Animal]) -> list[tuple[str, Agreement]]:
    """The smallest RMSPE first. An animal counts once, however many rows it has."""
    pairs: dict[str, dict[str, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for animal in animals:
        if math.isfinite(measured := animal.given.get("ch4_g_d", math.nan)):
            suitable = {equation.name for equation in EQUATIONS if animal.suits(equation)}
            for each in predictions(animal):
                if each.g_per_d is not None and each.equation in suitable:
                    pairs[each.equation][animal.name].append((each.g_per_d, measured))
    if not pairs:
        raise UserError("no animal has both a measured ch4_g_d and an equation's inputs")
    means = {
        n: np.array([np.mean(rows, axis=0) for rows in own.values()]) for n, own in pairs.items()
    }
    scores = ((name, agreement(*own.T)) for name, own in means.items())
    return sorted(scores, key=lambda score: score[1].rmspe_percent)


def site_factors(animals: Sequence[Animal], report: str) -> Iterator[tuple[str, str, Summary, str]]:
    """Each with its unit and what it assumes. An animal counts once, however many rows it has."""
    found: dict[tuple[str, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    assumed: set[str] = set()
    for animal in animals:
        known = animal.known()
        assumed |= known.get("gei_mj_d", (0, set()))[1]
        for quantity, unit, value in own_factors({k: v for k, (v, _) in known.items()}, report):
            if math.isfinite(value):
                found[quantity, unit][animal.name].append(value)
    if not found:
        raise UserError("no animal has a measured ch4_g_d")
    for (quantity, unit), by_animal in found.items():
        note = "; ".join(assumed) if quantity == "Ym" else ""
        yield quantity, unit, summary([fmean(each) for each in by_animal.values()]), note
