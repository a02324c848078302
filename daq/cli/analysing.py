"""`analyse`."""

import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calc.statistics import comparison, regression
from daq.cli.common import stored, warn, within_window
from daq.cli.options import Format
from daq.cli.showing.tables import print_rows
from daq.errors import InputError, UserError
from daq.journal.typed import period_of
from daq.results.rows import cells_of, figure
from daq.store.journal import Trial
from daq.studies.frame import Frame
from daq.studies.replicates import Replicates, replicates
from daq.studies.stored_days import animal_days, source_days
from drivers.files.errors import FileError

_Rows = Iterator[Mapping[str, Any]]


@dataclass(frozen=True)
class Question:
    what: str
    y: str
    xs: list[str]
    by: str | None
    unit: str | None
    where: list[str]
    by_duncan: bool
    alpha: float
    exponent: float | None
    at: float | None
    between: tuple[float, float] | None


def stored_days(
    path: Path, simulated: bool, ends: tuple[str | None, str | None], window: str | None
) -> Frame:
    """Of the animals where there are trials, and otherwise of the sources."""
    with stored(path, simulated) as (site, data):
        period = period_of(site, *ends)
        has_trials = any(trial.overlaps(*period) for trial in data.entries(Trial))
        days = (animal_days if has_trials else source_days)(
            within_window(site, window), data, period, warn
        )
    return Frame.of_records(days, warn)


def answer(question: Question, frame: Frame | None, output: Format) -> None:
    try:
        rows = list(_of_frame(question, frame) if frame else _of_exponent(question))
    except (ValueError, FileError) as error:
        raise UserError(str(error)) from None
    except OverflowError:
        raise UserError("the result is too large to be a number") from None
    cells = ([figure(c) if isinstance(c, float) else c for c in row.values()] for row in rows)
    print_rows(list(rows[0]), cells, output, sys.stdout)


def _of_frame(question: Question, frame: Frame) -> _Rows:
    for condition in question.where:
        column, _, value = condition.partition("=")
        if not (frame := frame.where(column, value.strip())).rows:
            raise InputError("where", f"no row has {condition}")
    if question.what == "days":
        return (
            dict(zip(frame.names.names, map(_typed, row), strict=False))
            for row in frame.rows.values()
        )
    is_a_fit = question.what not in ("means", "anova")
    if is_a_fit != bool(question.xs):
        raise InputError(
            "x", "is needed for a fit" if is_a_fit else "is for fits; groups go --by a column"
        )
    xs, is_power = list(dict.fromkeys(question.xs)), question.what in ("power", "sensitivity")
    data = replicates(frame, question.y, xs, question.by, question.unit, needs_positive_xs=is_power)
    if question.what == "anova":
        return iter([cells_of(comparison.anova(list(data.by_group().values())))])
    work = {"means": _means, "subsets": _subsets, "sensitivity": _sensitivities}
    return work.get(question.what, _terms)(question, data)


def _typed(cell: str) -> float | str | None:
    try:
        return float(cell) if "." in cell else cell or None
    except ValueError:
        return cell


def _means(question: Question, data: Replicates) -> _Rows:
    groups, letters, p = data.by_group(), {}, None
    try:
        if len(groups) > 1:
            p = comparison.anova(list(groups.values())).p
            letters = comparison.letters(groups, question.alpha, by_duncan=question.by_duncan)
    except ValueError as error:
        warn(str(error))
    for name, values in groups.items():
        yield {
            "group": name,
            **cells_of(comparison.summary(values)),
            "letters": letters.get(name),
            "anova_p": p,
        }


def _terms(question: Question, data: Replicates) -> _Rows:
    is_power = question.what == "power"
    model = (regression.power_law if is_power else regression.linear)(data.xs, data.y)
    terms = ["k" if is_power else "intercept", *data.xs]
    for term, estimate, se, p in zip(terms, model.estimates, model.errors, model.p, strict=True):
        yield {"term": term, "estimate": estimate, "se": se, "p": p, **_fit(model)}


def _subsets(_question: Question, data: Replicates) -> _Rows:
    varying = {name: x for name, x in data.xs.items() if x.min() < x.max()} or data.xs
    for name in sorted(data.xs.keys() - varying):
        warn(f"{name} does not vary, and is left out")
    models = sorted(regression.subsets(varying, data.y), key=lambda m: (len(m[0]), -m[1].r2))
    best = max(model.adjusted_r2 for _, model in models)
    for names, model in models:
        yield {"variables": " + ".join(names), **_fit(model), "best": model.adjusted_r2 == best}


def _fit(model: regression.Model) -> dict[str, float]:
    return {"r2": model.r2, "adjusted_r2": model.adjusted_r2, "n": model.n}


def _sensitivities(question: Question, data: Replicates) -> _Rows:
    exponents = regression.power_law(data.xs, data.y).estimates[1:]
    for index, ((name, x), exponent) in enumerate(zip(data.xs.items(), exponents, strict=True)):
        at, between = (None, None) if index else (question.at, question.between)
        yield _sensitivity(
            name, exponent, x.mean() if at is None else at, *(between or (x.min(), x.max()))
        )


def _of_exponent(question: Question) -> _Rows:
    if (
        question.what != "sensitivity"
        or None in (question.exponent, question.at)
        or not question.between
    ):
        raise InputError("exponent", "goes with `sensitivity`, --at and --between")
    yield _sensitivity(
        "".join(question.xs[:1]), question.exponent or 0, question.at or 0, *question.between
    )


def _sensitivity(name: str, exponent: float, at: float, low: float, high: float) -> dict[str, Any]:
    percent = 100 * regression.relative_sensitivity(exponent, at, low, high)
    return {
        "variable": name,
        "exponent": exponent,
        "at": at,
        "from": low,
        "to": high,
        "sensitivity_percent": percent,
    }
