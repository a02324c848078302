"""The statistics of a table, as rows."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from calc.statistics import comparison, regression
from daq.errors import InputError, UserError
from daq.results.cells import cells_of
from daq.site.in_words import listed
from daq.studies.design import Terms, design_of
from daq.studies.frame import Complain, Frame, spelling_of
from daq.studies.models import compared
from daq.studies.replicates import Replicates, replicates
from drivers.files.errors import FileError

_Rows = Iterator[dict[str, Any]]


@dataclass(frozen=True)
class Question:
    what: str
    y: str
    xs: Sequence[str]
    by: str | None
    unit: str | None
    where: Sequence[str]
    by_duncan: bool
    alpha: float
    exponent: float | None
    at: float | None
    between: tuple[float, float] | None
    blocks: Sequence[str] = ()
    random: str | None = None
    log: bool = False
    control: str | None = None


def analyse(
    question: Question, frame: Frame, complain: Complain
) -> tuple[list[dict[str, Any]], list[str]]:
    """With what was fitted, in words. `complain` hears of the statistics, and not of the rows."""
    with _refusing():
        for condition in question.where:
            column, _, value = condition.partition("=")
            if not (frame := frame.where(column, value.strip())).rows:
                raise InputError("where", f"no row has {condition}")
        if question.what == "model":
            return _model(question, frame)
        if question.blocks or question.random or question.log or question.control:
            raise UserError("--block, --random, --log and --control are for `analyse model`")
        return list(_of_frame(question, frame, complain)), []


def _model(question: Question, frame: Frame) -> tuple[list[dict[str, Any]], list[str]]:
    if question.by_duncan:
        raise InputError("letters", "are Tukey's in a model")
    terms = Terms(
        question.y,
        question.by,
        question.blocks,
        question.xs,
        question.random,
        question.unit,
        question.log,
    )
    if frame.has("experiment") and "experiment" not in (terms.by, terms.random, *terms.blocks):
        names = {line.text("experiment") for line in frame.lines()}
        if len(set(map(spelling_of, names))) > 1:
            known = listed([f'"{name}"' for name in sorted(names)])
            raise InputError("experiment", f"is needed, since the table has {known}")
    design = design_of(frame, terms)
    rows = compared(design, question.control, question.alpha)
    return list(map(cells_of, rows)), list(design.in_words())


def sensitivity_of_exponent(question: Question) -> dict[str, Any]:
    """For an exponent that is given, and so needs no table."""
    exponent, at, between = question.exponent, question.at, question.between
    if question.what != "sensitivity" or exponent is None or at is None or not between:
        raise InputError("exponent", "goes with `sensitivity`, --at and --between")
    with _refusing():
        return _sensitivity("".join(question.xs[:1]), exponent, at, *between)


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except (ValueError, FileError) as error:
        raise UserError(str(error)) from None
    except OverflowError:
        raise UserError("the result is too large to be a number") from None


def _of_frame(question: Question, frame: Frame, complain: Complain) -> _Rows:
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
    match question.what:
        case "anova":
            return iter([cells_of(comparison.anova(list(data.by_group().values())))])
        case "means":
            return _means(question, data, complain)
        case "subsets":
            return _subsets(data, complain)
        case "sensitivity":
            return _sensitivities(question, data)
    return _terms(question, data)


def _typed(cell: str) -> float | str | None:
    try:
        return float(cell) if "." in cell else cell or None
    except ValueError:
        return cell


def _means(question: Question, data: Replicates, complain: Complain) -> _Rows:
    groups, letters, p = data.by_group(), {}, None
    try:
        if len(groups) > 1:
            p = comparison.anova(list(groups.values())).p
            letters = comparison.letters(groups, question.alpha, by_duncan=question.by_duncan)
    except ValueError as error:
        complain(str(error))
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


def _subsets(data: Replicates, complain: Complain) -> _Rows:
    varying = {name: x for name, x in data.xs.items() if x.min() < x.max()} or data.xs
    for name in sorted(data.xs.keys() - varying):
        complain(f"{name} does not vary, and is left out")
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
