"""What a flock or a growth cycle gave off, day by day and in all."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import reduce
from operator import or_

import numpy as np

from calc.animals.factors import as_element
from calc.balances.balance import ENOUGH_COVERAGE
from calc.quantities.arrays import Bools, Floats
from calc.quantities.estimate import Estimate, weighted_mean
from calc.quantities.notes import DOUBTS, Note
from calc.statistics.course import fill_course
from daq.results.cells import figure
from daq.results.days import day_holding, on_record
from daq.results.enquiry import Enquiry
from daq.results.means import Mean, means_of
from daq.results.rows import Per
from daq.site.model import Site
from daq.store.journal import Batch
from daq.store.schema import DAY_S
from daq.store.snapshot import Period
from daq.studies.measuring_days import measuring_days

_FURTHEST_BEYOND = 1 / 3  # of the batch, before its first measured day or after its last
_NOTABLE_SHARE_BEYOND = 0.05
_UNMEASURED = "days that were not measured"


@dataclass(frozen=True)
class BatchTotal:
    """The fields are the columns of `barndaq batch results`."""

    batch: int
    name: str
    barn: str
    gas: str
    start: datetime
    end: datetime
    total_g: float | None
    u_total_g: float | None
    g_per_placed: float | None
    u_g_per_placed: float | None
    g_per_marketed: float | None
    u_g_per_marketed: float | None
    g_per_kg: float | None
    u_g_per_kg: float | None
    days: int
    days_filled: int
    coverage: float
    flags: Note
    largest_uncertainty: str | None


@dataclass(frozen=True)
class BatchDay:
    """The fields are the columns of `barndaq batch curve`."""

    batch: int
    barn: str
    gas: str
    start: datetime
    age_d: float
    """At the day's end, which is also when the sums are."""

    g_per_d: float | None
    cumulative_g: float | None
    u_cumulative_g: float | None
    cumulative_g_per_placed: float | None
    coverage: float
    flags: Note


@dataclass(frozen=True)
class BatchCourse:
    total: BatchTotal
    days: list[BatchDay]
    grams: Estimate

    def doubt(self) -> str | None:
        """A date that is mistyped shows as days beyond the readings, where the curve runs on."""
        read = [at for at, day in enumerate(self.days) if day.coverage > 0]
        if not (read and self.total.total_g):
            return None
        sums_g = [0.0, *(day.cumulative_g or 0.0 for day in self.days)]
        share = 1 - (sums_g[read[-1] + 1] - sums_g[read[0]]) / self.total.total_g
        if share < _NOTABLE_SHARE_BEYOND:
            return None
        return (
            f"{100 * share:.0f} % of the {self.total.gas} is extrapolated beyond the readings, "
            f"which run from {self.days[read[0]].start:%Y-%m-%d} to "
            f"{self.days[read[-1]].start:%Y-%m-%d}. Check the batch's dates."
        )


def span_of(enquiry: Enquiry, batch: Batch) -> Period | None:
    """One that has not ended lasts until the last reading. None if it has no reading."""
    whole = Period(batch.start_s, batch.until_s)
    recorded = on_record(enquiry.site, enquiry.data, [batch.source], whole)
    return recorded and Period(batch.start_s, batch.end_s or recorded.end_s)


def batch_course(
    enquiry: Enquiry, batch: Batch, span: Period, gas: str, element: str | None = None
) -> BatchCourse:
    site, days = enquiry.site, list(_days(enquiry.site, span))
    found = list(means_of(enquiry, [(batch.source, gas, day) for day in days]).values())
    is_filled = np.array([each.coverage < ENOUGH_COVERAGE for each in found])
    hours = np.array([(day.end_s - day.start_s) / 3600 for day in days])
    rates, covariance = _filled(enquiry, batch, span, gas, days, found, is_filled)
    label, share = as_element(gas, element)
    sums, rows = [], []
    for at, (day, mean) in enumerate(zip(days, found, strict=True), 1):
        so_far_h = hours[:at]
        grams = weighted_mean(rates[:at], so_far_h.tolist()) * float(so_far_h.sum())
        u_filled = math.sqrt(max(so_far_h @ covariance[:at, :at] @ so_far_h, 0))
        sums.append(grams := (grams + Estimate(0.0, {_UNMEASURED: u_filled})) * share)
        rows.append(
            BatchDay(
                batch.number,
                batch.source,
                label,
                site.local(day.start_s),
                (day.end_s - span.start_s) / DAY_S,
                figure(24 * share * rates[at - 1].value),
                *_with_u(grams),
                figure(grams.value / batch.placed),
                round(mean.coverage, 9),
                Note.FILLED if is_filled[at - 1] else mean.notes & DOUBTS,
            )
        )
    notes = reduce(or_, (each.flags for each in rows)) | Note.PROVISIONAL * (batch.end_s is None)
    notes |= reduce(or_, (each.notes for each in found)) & Note.SUSPECT
    if not math.isfinite((grams := sums[-1]).value):
        notes = notes & ~Note.FILLED | Note.INCOMPLETE
    marketed = batch.marketed or math.nan
    total = BatchTotal(
        batch.number,
        batch.name,
        batch.source,
        label,
        site.local(span.start_s),
        site.local(span.end_s),
        *_with_u(grams),
        *_with_u(grams / batch.placed),
        *_with_u(grams / marketed),
        *_with_u(grams / (marketed * (batch.mass_kg or math.nan))),
        len(days),
        int(np.sum(is_filled & np.isfinite([each.value for each in rates]))),
        round(float(np.average([each.coverage for each in found], weights=hours)), 9),
        Note(notes),
        grams.largest_source,
    )
    return BatchCourse(total, rows, grams)


def _with_u(estimate: Estimate) -> tuple[float | None, float | None]:
    value = figure(estimate.value)
    return value, None if value is None else figure(estimate.u) or None


def _days(site: Site, span: Period) -> Iterator[Period]:
    start_s = span.start_s
    while start_s < span.end_s:
        end_s = min(day_holding(site, start_s, Per.DAY).end_s, span.end_s)
        yield Period(start_s, end_s)
        start_s = end_s


def _filled(
    enquiry: Enquiry,
    batch: Batch,
    span: Period,
    gas: str,
    days: list[Period],
    found: list[Mean],
    is_filled: Bools,
) -> tuple[list[Estimate], Floats]:
    """Each day's g/h, and the covariance of those that are filled. NaN where none can be."""
    rates, covariance = [each.g_per_h for each in found], np.zeros((len(days), len(days)))
    if not len(wanted := np.flatnonzero(is_filled)):
        return rates, covariance
    known = measuring_days(enquiry, batch.source, gas, span)
    known_age, wanted_age = (
        (np.array(times_s) - span.start_s) / (span.end_s - span.start_s)
        for times_s in ([each.middle_s for each in known], [sum(days[n]) / 2 for n in wanted])
    )
    values, shared = np.full(len(wanted), np.nan), Estimate(1.0)
    if len(known) > 1:
        levels = np.array([each.g_per_h.value for each in known])
        values, covariance[np.ix_(wanted, wanted)] = fill_course(known_age, levels, wanted_age)
        beyond = np.maximum(known_age[0] - wanted_age, wanted_age - known_age[-1])
        values[beyond > _FURTHEST_BEYOND] = np.nan
        # What is filled in shares the instruments' errors with the days that it is taken from.
        mean = weighted_mean([each.g_per_h for each in known], [1.0] * len(known))
        shared = Estimate(mean.value, mean.biases) / mean.value if mean.value else shared
    for at, value in zip(wanted.tolist(), values.tolist(), strict=True):
        rates[at] = shared * value
    return rates, covariance
