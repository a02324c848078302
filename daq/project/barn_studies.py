"""Batches, and yearly factors."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from calc.quantities.notes import Note
from daq.checks.slips import doubts
from daq.errors import InputError, UserError
from daq.journal.forms import BatchForm
from daq.journal.rows import BatchRow, batch_row
from daq.journal.rules import record
from daq.journal.typed import given, parsed, period_of
from daq.project.answers import Answer, gathering
from daq.project.entries import entry
from daq.project.opening import Project
from daq.results.cells import columns_of
from daq.results.days import nothing_in_the_period
from daq.results.enquiry import Enquiry
from daq.results.rates import require_known
from daq.site.barns import parse_empty_share
from daq.store.journal import Batch
from daq.studies.batches import BatchCourse, BatchDay, BatchTotal, batch_course, span_of
from daq.studies.yearly import Year, YearlyRow

_SUSPECT = "some days are suspect; `barndaq review` says why, and how to mend them"
_BRIEF_TOTALS = (
    "batch gas total_g u_total_g g_per_placed g_per_marketed g_per_kg days days_filled flags"
)
_BRIEF_YEARS = "barn gas days kg_per_place_per_year u_kg_per_place_per_year meets_scheme flags"


def add_batch(project: Project, form: BatchForm) -> BatchRow:
    batch = form.new(project.site, project.now_s())
    return batch_row(project.site, record(project.site, project.database(create=True), batch))


def correct_batch(project: Project, number: int, form: BatchForm) -> BatchRow:
    batch = form.applied_to(project.site, entry(project, Batch, number))
    return batch_row(project.site, record(project.site, project.database(), batch))


def list_batches(project: Project, *, history: bool = False) -> Answer[BatchRow]:
    with project.snapshot() as data:
        batches = (data.history if history else data.entries)(Batch)
    columns, rows = columns_of(BatchRow), [batch_row(project.site, each) for each in batches]
    return Answer(columns, rows, brief=() if history else columns[:9])


def batch_totals(
    project: Project, numbers: Sequence[int], gases: Sequence[str], element: str | None
) -> Answer[BatchTotal]:
    courses, warnings = _courses(project, numbers, gases, element)
    rows = [each.total for each in courses]
    return Answer(columns_of(BatchTotal), rows, warnings, _BRIEF_TOTALS.split())


def batch_curves(
    project: Project, numbers: Sequence[int], gases: Sequence[str], element: str | None
) -> Answer[BatchDay]:
    courses, warnings = _courses(project, numbers, gases, element)
    return Answer(columns_of(BatchDay), [day for each in courses for day in each.days], warnings)


def _courses(
    project: Project, numbers: Sequence[int], gases: Sequence[str], element: str | None
) -> tuple[list[BatchCourse], list[str]]:
    site, courses = project.site, []
    require_known(site, (), gases)
    with project.enquiry() as enquiry:
        data = enquiry.data
        if not (batches := [data.entry(Batch, n) for n in numbers] or data.entries(Batch)):
            raise UserError("no batch is recorded; `barndaq batch add` does that")
        warnings = list(doubts(site, data))
        for batch in (each for each in batches if each.source in site.barns):
            if batch.withdrawn:
                raise UserError(f"batch {batch.number} is withdrawn")
            if span := span_of(enquiry, batch):
                own = [g for g in site.gases(site.barns[batch.source]) if g in gases or not gases]
                courses += [batch_course(enquiry, batch, span, gas, element) for gas in own]
            else:
                lack = f"batch {batch.number} has no reading; check its dates"
                warnings.append(nothing_in_the_period(site, data, lack))
    return courses, [*warnings, *dict.fromkeys(_doubts(courses))]


def _doubts(courses: Sequence[BatchCourse]) -> Iterator[str]:
    for course in courses:
        each = course.total
        if doubt := course.doubt():
            yield f"batch {each.batch}: {doubt}"
        if each.total_g is None:
            yield (
                f"batch {each.batch} has no total of {each.gas}: it needs two measured days, one "
                "in its first third and one in its last"
            )
        if Note.SUSPECT in each.flags:
            yield _SUSPECT


class YearlyQuestion(NamedTuple):
    """As it was typed. Places, the empty share and growth stand in for the site file's."""

    start: str | None = None
    end: str | None = None
    barns: Sequence[str] = ()
    gases: Sequence[str] = ()
    control: str | None = None
    places: int | None = None
    empty: str | None = None
    growth: str | None = None
    element: str | None = None


def yearly(project: Project, question: YearlyQuestion) -> Answer[YearlyRow]:
    site = project.site
    require_known(site, question.barns, question.gases)
    for name in filter(None, [*question.barns, question.control]):
        site.barn(name)
    if not site.barns:
        raise UserError("a yearly factor is of a barn, and the site has none")
    with gathering() as warnings, project.enquiry() as enquiry:
        warnings += doubts(site, enquiry.data)
        rows = list(_yearly_rows(enquiry, question, warnings))
        if not any(row.days for row in rows):
            warnings.append(nothing_in_the_period(site, enquiry.data, "no whole day is measured"))
    for row in (each for each in rows if each.days):
        warnings += [f"{row.barn} misses the sampling scheme: {row.shortfall}"] * bool(
            row.shortfall
        )
        warnings += [_SUSPECT] * (Note.SUSPECT in row.flags)
    brief = _BRIEF_YEARS.split() + columns_of(YearlyRow)[-3:] * bool(question.control)
    return Answer(columns_of(YearlyRow), rows, list(dict.fromkeys(warnings)), brief)


def _yearly_rows(
    enquiry: Enquiry, question: YearlyQuestion, warnings: list[str]
) -> Iterator[YearlyRow]:
    site, period = enquiry.site, period_of(enquiry.site, question.start, question.end)
    empty = parsed("empty", parse_empty_share, question.empty)
    changes: dict[str, Any] = given(places=question.places, empty=empty, growth=question.growth)
    chosen = [*(question.barns or site.barns), *filter(None, [question.control])]
    barns = {name: site.barns[name].model_copy(update=changes) for name in chosen}
    if not any(barn.places for barn in barns.values()):
        raise InputError("places", f"is needed; or add `places = 500` to [barns.{chosen[0]}]")
    warnings += [f"barns.{name} has no `places`" for name, b in barns.items() if not b.places]
    years = {
        (name, gas): Year.of(enquiry, name, barn, gas, period, warnings.append)
        for name, barn in barns.items()
        for gas in site.gases(barn)
        if gas in question.gases or not question.gases
    }
    for (name, gas), year in years.items():
        row, control = year.row(question.element), years.get((question.control or "", gas))
        if control and control is not year:
            percent, low, high = year.reduction(control)
            row = replace(row, reduction_percent=percent, reduction_low=low, reduction_high=high)
            if low is None:
                warnings.append(f"{name} and {control.name} have too few days in common")
        yield row
