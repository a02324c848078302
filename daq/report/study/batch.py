"""The report of a batch: its totals, its curves, and then how they came about."""

from collections.abc import Iterator

from calc.balances.balance import ENOUGH_COVERAGE
from daq.errors import UserError
from daq.report.contents import EmptyPeriodError, Report
from daq.report.plots import COLOURS, Json, Say, plain_layout
from daq.report.study.parts import (
    Caution,
    Figure,
    Number,
    Part,
    StudyReport,
    Table,
    rounded,
    with_u,
)
from daq.report.study.quality import about, cautions, quality
from daq.results.days import nothing_in_the_period
from daq.results.enquiry import Enquiry
from daq.store.journal import Batch
from daq.studies.batches import BatchCourse, batch_course, span_of

_BAND, _BARS = "rgba(11,110,88,0.18)", "#aeb6bf"
_CAUSES = {"fan curves span": "the flows that are stated for the fans"}
_ORDER = ("NH3", "CH4", "N2O", "CO2")


def batch_report(enquiry: Enquiry, batch: Batch, say: Say) -> StudyReport:
    site, barn = enquiry.site, enquiry.site.barn(batch.source)
    if batch.withdrawn:
        raise UserError(f"batch {batch.number} is withdrawn")
    if (span := span_of(enquiry, batch)) is None:
        lack = f"batch {batch.number} has no reading"
        raise EmptyPeriodError(nothing_in_the_period(site, enquiry.data, lack))
    gases = sorted(site.gases(barn), key=lambda gas: (*_ORDER, gas).index(gas))
    courses = [batch_course(enquiry, batch, span, gas) for gas in gases]
    report = Report(enquiry, span, sources=[batch.source])
    sections: dict[str, list[Part]] = {
        "Totals": [*cautions(report, [batch], say), *_totals(batch, courses, say)],
        "Through the batch": [_curve(each, say) for each in courses],
        "How good the measurements were": [
            *_coverage(courses, say),
            *quality(report, [batch], gases[0], say),
        ],
        "Methods": [say(each) for each in (*report.methods(), " ".join(_methods(batch, courses)))],
    }
    title = say(f"Batch {batch.name or batch.number} in {batch.source}")
    return StudyReport(
        title, about(report, say), [(say(h), parts) for h, parts in sections.items()]
    )


def _totals(batch: Batch, courses: list[BatchCourse], say: Say) -> Iterator[Part]:
    totals = [each.total for each in courses]
    if batch.end_s is None:
        yield Caution(say("The batch has not ended, and these are its totals so far."))
    if any(each.total_g is None for each in totals):
        yield Caution(say("Too little of the batch was measured for a total."))
    yield from (Caution(say(doubt)) for each in courses if (doubt := each.doubt()))
    columns = {
        "Total, kg": ("total_g", 1e-3),
        "g per animal placed": ("g_per_placed", 1),
        "g per animal marketed": ("g_per_marketed", 1),
        "g per kg of live mass": ("g_per_kg", 1),
    }
    known = {h: c for h, c in columns.items() if any(getattr(t, c[0]) is not None for t in totals)}
    rows = []
    for each in totals:
        cells: list[Number | None] = []
        for name, scale in known.values():
            value, u = getattr(each, name), getattr(each, f"u_{name}")
            cells += with_u(value and value * scale, u and u * scale)
        rows.append((each.gas, *cells))
    headings = [say("Gas"), *(text for heading in known for text in (say(heading), "u"))]
    yield Table("Totals", headings, rows, say("u is one standard uncertainty; double it for 95 %."))
    yield say(" ".join(_stock(batch)))


def _stock(batch: Batch) -> Iterator[str]:
    yield f"{batch.placed} animals were placed."
    if batch.marketed:
        yield f"{batch.marketed} were marketed."
    if batch.mass_kg:
        yield f"Their mean live mass was {batch.mass_kg:g} kg."


def _curve(course: BatchCourse, say: Say) -> Figure:
    days, gas = course.days, course.total.gas
    summed = [day for day in days if day.cumulative_g is not None]
    ages = [0, *(day.age_d for day in summed)]
    kg = [0, *((day.cumulative_g or 0) / 1000 for day in summed)]
    margins = [0, *(2 * (day.u_cumulative_g or 0) / 1000 for day in summed)]
    edges = [[y + sign * m for y, m in zip(kg, margins, strict=True)] for sign in (1, -1)]
    traces: list[Json] = []
    for is_filled, name in ((False, "measured day"), (True, "filled day")):
        own = [
            d for d in days if (d.coverage < ENOUGH_COVERAGE) == is_filled and d.g_per_d is not None
        ]
        marker = {"color": "#ffffff" if is_filled else _BARS, "line": {"color": _BARS, "width": 1}}
        bars: Json = {
            "x": [d.age_d - 0.5 for d in own],
            "y": [(d.g_per_d or 0) / 1000 for d in own],
        }
        traces += [
            bars | {"type": "bar", "name": say(name), "marker": marker, "width": 0.7}
        ] * bool(own)
    band: Json = {"x": ages + ages[::-1], "y": edges[0] + edges[1][::-1], "fill": "toself"}
    line: Json = {"x": ages, "y": kg, "line": {"color": COLOURS[0], "width": 2}}
    traces += [
        band | {"name": say("95 % band"), "mode": "none", "fillcolor": _BAND, "yaxis": "y2"},
        line | {"name": say("cumulative"), "mode": "lines", "yaxis": "y2"},
    ]
    layout = plain_layout("kg/d")
    layout["barmode"] = "overlay"
    layout["xaxis"] |= {"title": {"text": say("Days since placement")}, "showgrid": False}
    layout["yaxis2"] = layout["yaxis"] | {
        "overlaying": "y",
        "tickmode": "auto",
        "title": {"text": say("Cumulative, kg")},
        "rangemode": "tozero",
    }
    layout["yaxis"] |= {"side": "right", "showgrid": False, "rangemode": "tozero"}
    rows = [
        (
            Number(day.age_d, 1),
            *with_u(*(g and g / 1000 for g in (day.cumulative_g, day.u_cumulative_g))),
            rounded(day.g_per_d and day.g_per_d / 1000),
            Number(100 * day.coverage, 0),
        )
        for day in days
        if day.coverage > 0 or day is days[-1]
    ]
    headings = "Days since placement", "Cumulative, kg", "u", "kg/d", "Coverage (%)"
    data = Table(f"Curve of {gas}", list(map(say, headings)), rows)
    return Figure(gas, {"data": traces, "layout": layout}, data, 1)


def _coverage(courses: list[BatchCourse], say: Say) -> Iterator[Part]:
    first = courses[0].total
    yield say(
        f"Readings cover {100 * first.coverage:.1f} % of the batch. "
        f"{first.days_filled} of its {first.days} days were filled."
    )
    rows = [
        (each.total.gas, say(_CAUSES.get(cause, cause)), Number(100 * share, 0))
        for each in courses
        for cause, share in each.grams.budget()[:2]
    ]
    if rows:
        headings = "Gas", "Largest uncertainties", "Share of variance (%)"
        footnote = say(
            "A span error is the same share of every reading, and a zero error the same amount."
        )
        yield Table("Uncertainty", list(map(say, headings)), rows, footnote)


def _methods(batch: Batch, courses: list[BatchCourse]) -> Iterator[str]:
    yield from _stock(batch)
    yield "The total was the sum of the days from placement to removal."
    if any(each.total.days_filled for each in courses):
        yield (
            "A day with readings for less than three quarters of its time was filled from a "
            "smoothing spline through the logarithms of the measured days."
        )
        yield "The spline's error was part of the uncertainty."
