"""The report of an experiment, in the order in which a co-author reads it."""

from collections.abc import Iterator
from html import escape
from itertools import cycle

from daq.report.contents import Report
from daq.report.plots import COLOURS, Json, Say, plain_layout
from daq.report.study.experiment_methods import experiment_methods
from daq.report.study.parts import (
    Caution,
    Entry,
    Figure,
    Number,
    Part,
    StudyReport,
    Table,
    decimals_for,
    rounded,
)
from daq.report.study.quality import about, cautions, quality
from daq.results.enquiry import Enquiry
from daq.store.snapshot import Period
from daq.studies.experiments import Experiment, Outcome
from daq.studies.stored_days import column_of

_ALPHA, _SMALLEST_P = 0.05, 0.001
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "triangle-down")
_OF_EACH_ANIMAL = ("intake", "milk", "ECM", "CH4 yield", "CH4 per ECM")
_LABELS = {
    "intake": "Dry matter intake",
    "mass": "Body mass",
    "CH4 to CO2": "CH4:CO2",
}


def experiment_report(enquiry: Enquiry, experiment: Experiment, say: Say) -> StudyReport:
    stays, figures = experiment.stays, experiment.used
    span = Period(
        min(e.start for e in figures).timestamp(), max(e.end for e in figures).timestamp()
    )
    report = Report(enquiry, span, sources=sorted({each.chamber for each in figures}))
    sections: dict[str, list[Part]] = {
        "Results": [
            *cautions(report, stays, say),
            *(Caution(say(each)) for each in experiment.missing_records),
            *_results(experiment, say),
        ],
        "The daily course, and each animal": [
            _course(experiment, say),
            *_animals(experiment, say),
        ],
        "How good the measurements were": [
            *_coverage(experiment, say),
            *quality(report, stays, experiment.gas, say),
        ],
        "Methods": [say(each) for each in experiment_methods(report, experiment)],
    }
    titled = [(say(heading), parts) for heading, parts in sections.items()]
    return StudyReport(say(f"Experiment {experiment.name}"), about(report, say), titled)


def _label(outcome: Outcome, say: Say) -> str:
    name = _LABELS.get(outcome.quantity) or outcome.quantity[0].upper() + outcome.quantity[1:]
    return say(name) + f", {outcome.unit.replace('^0.75', '⁰·⁷⁵')}" * (outcome.unit != "1")


def _results(experiment: Experiment, say: Say) -> Iterator[Part]:
    outcomes, diets = experiment.outcomes, experiment.diets
    tests = {"P": "p"}
    if any(row.p_linear is not None for each in outcomes for row in each.rows):
        tests |= {"Linear": "p_linear", "Quadratic": "p_quadratic"}
    rows = []
    for each in outcomes:
        by_diet, sem = (
            {row.group: row for row in each.rows},
            max((r.se for r in each.rows), default=0),
        )
        decimals = max(decimals_for(sem, 1), decimals_for(max(each.means.values(), key=abs), 3))
        differ = len({row.letters for row in each.rows}) > 1 and each.rows[0].p < _ALPHA
        means: list[Entry] = [None] * len(diets)
        for diet, mean in each.means.items():
            row = by_diet.get(diet)
            letters = row.letters if row and differ else ""
            is_unlike = row and row.p_against_control is not None and row.p_against_control < _ALPHA
            means[diets.index(diet)] = Number(
                mean, decimals, letters=letters + "*" * bool(is_unlike)
            )
        p = [_p(getattr(each.rows[0], name)) if each.rows else None for name in tests.values()]
        rows.append((_label(each, say), *means, Number(sem, decimals + 1) if sem else None, *p))
    if not any(each.rows for each in outcomes):
        yield Caution(say(f"These are plain means, and nothing is tested: {outcomes[0].refusal}."))
    if any("implausible" in str(day["flags"]) for day in experiment.days.values()):
        yield Caution(say("Some figures are implausible; `barndaq trial results` shows which."))
    footnote = (
        "Least-squares means, with their largest standard error (SEM). "
        "Within a row, means without a common letter differ at P < 0.05 (Tukey)."
    )
    if experiment.control:
        footnote += f" A star marks a difference from {experiment.control} (Dunnett)."
    if any(not each.rows for each in outcomes):
        footnote += " A row without SEM has plain means, since no model fits it."
    yield Table("Results", [say("Item"), *diets, "SEM", *map(say, tests)], rows, say(footnote))


def _p(p: float | None) -> Number | None:
    if p is None:
        return None
    return Number(p, 3, "<") if p < _SMALLEST_P else Number(p, 3 if p < 0.1 else 2)


def _styles() -> Iterator[Json]:
    """They differ in shape too, for a figure that is printed in grey."""
    for colour, symbol in zip(cycle(COLOURS), cycle(_SYMBOLS)):
        yield {
            "mode": "lines+markers",
            "line": {"color": colour, "width": 1.4},
            "marker": {"symbol": symbol, "size": 7},
        }


def _course(experiment: Experiment, say: Say) -> Figure:
    course, layout = experiment.daily_course(), plain_layout(f"{experiment.gas}, g/h")
    layout["xaxis"] |= {"title": {"text": say("Hour of the day")}, "range": [0, 24], "dtick": 3}
    traces = [
        style
        | {
            "name": escape(diet),
            "x": [hour + 0.5 for hour in own],
            "y": [each.mean for each in own.values()],
            "error_y": {
                "array": [each.se if each.n > 1 else 0 for each in own.values()],
                "thickness": 0.7,
                "width": 0,
            },
        }
        for (diet, own), style in zip(course.items(), _styles(), strict=False)
    ]
    rows = [
        (
            Number(hour + 0.5, 1),
            *(rounded(c[hour].mean) if hour in c else None for c in course.values()),
        )
        for hour in range(24)
    ]
    data = Table("Daily course", [say("Hour of the day"), *course], rows)
    caption = say(f"{experiment.gas} through the day, g/h: mean ± SE of the animals")
    return Figure(caption, {"data": traces, "layout": layout}, data, len(course))


def _animals(experiment: Experiment, say: Say) -> Iterator[Part]:
    main = next(e for e in experiment.outcomes if e.quantity.split()[0] == experiment.gas)
    shown = [main, *(each for each in experiment.outcomes if each.quantity in _OF_EACH_ANIMAL)]
    values = [experiment.by_stay(column_of(each.quantity, each.unit)) for each in shown]
    stays = sorted((s for s in experiment.stays if s.number in values[0]), key=lambda s: s.animal)
    layout, traces = plain_layout(_label(main, say)), []
    diets = list(map(escape, experiment.diets))
    layout["xaxis"] |= {"type": "category", "categoryarray": diets, "showgrid": False}
    animals = dict.fromkeys(each.animal for each in stays)
    layout["showlegend"] = len(animals) <= len(COLOURS)
    for animal, style in zip(animals, _styles(), strict=False):
        own = [(experiment.diet_of(s), values[0][s.number]) for s in stays if s.animal == animal]
        own.sort(key=lambda each: experiment.diets.index(each[0]))
        points = {"x": [escape(diet) for diet, _ in own], "y": [value for _, value in own]}
        traces.append(style | points | {"name": escape(animal)})
    yield Figure(say(f"{experiment.gas} of each animal"), {"data": traces, "layout": layout})
    rows = [
        (
            *(stay.animal, stay.period, stay.diet, stay.source),
            len(experiment.days_in(stay, used=True)),
            *(rounded(own.get(stay.number)) for own in values),
        )
        for stay in stays
    ]
    headings = map(say, ("Animal", "Period", "Diet", "Chamber", "Days"))
    yield Table("Animals", [*headings, *(_label(each, say) for each in shown)], rows)


def _coverage(experiment: Experiment, say: Say) -> Iterator[Part]:
    stays = experiment.stays
    used = [day for stay in stays for day in experiment.days_in(stay, used=True)]
    low, mean = min(d.coverage for d in used), sum(d.coverage for d in used) / len(used)
    yield say(
        f"{len(used)} animal-days were used. "
        f"Readings cover {100 * mean:.1f} % of their time, and {100 * low:.1f} % of the worst day."
    )
    if shares := [100 * day.u / abs(day.value) for day in used if day.u and day.value]:
        usual = sorted(shares)[len(shares) // 2]
        yield say(f"A day's {experiment.gas} has a standard uncertainty of about {usual:.1f} %.")
    unused = [
        (day.animal, day.diet, day.start, day.end, Number(100 * day.coverage, 0))
        for stay in stays
        for day in experiment.days_in(stay, used=False)
    ]
    if unused:
        headings = "Day left out", "Diet", "From", "To", "Coverage (%)"
        footnote = say("These are part days, or readings cover less than three quarters of them.")
        yield Table("Days left out", list(map(say, headings)), unused, footnote)
    for stay in (each for each in stays if not experiment.days_in(each, used=True)):
        yield Caution(say(f"The stay of {stay.animal} on {stay.diet} has no usable day."))
