"""An animal's figures as rows, a day at a time."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Generic, cast

from calc.quantities.notes import Note
from daq.results.animals.figure import SHORTEST_WHOLE_DAY_S
from daq.results.animals.quantities import quantities
from daq.results.animals.ration import Weighings, day_of_stay, sheet_days, weighings
from daq.results.cells import figure
from daq.results.days import exhaust_channels, until
from daq.results.enquiry import Enquiry
from daq.results.rows import Flags, Per
from daq.results.soundness.findings import suspicions
from daq.results.sources.chamber.day import ChamberDay
from daq.results.sources.day import Suspicion
from daq.site.model import Site
from daq.store.journal import Trial
from daq.store.snapshot import ALWAYS, Period, Snapshot


@dataclass(frozen=True)
class AnimalFigure(Generic[Flags]):
    """The fields are the columns of `barndaq trial results`."""

    trial: int
    animal: str
    chamber: str
    diet: str
    start: datetime
    end: datetime
    quantity: str
    value: float | None
    u: float | None
    unit: str
    coverage: float
    flags: Flags
    largest_uncertainty: str | None
    intake_from: str | None
    """For an intake and what rests on it: "days", "meals", "trial" or "scale"."""

    formula: str | None = None
    """For corrected milk and what rests on it."""


def animal_figures(
    enquiry: Enquiry, trials: list[Trial], period: Period = ALWAYS
) -> list[AnimalFigure]:
    """A trial whose chamber is gone has none, and `orphans` says so."""
    items = [
        (trial, day)
        for trial in trials
        if trial.source in enquiry.site.chambers
        for day in _days(enquiry.site, enquiry.data, trial)
        if day.start_s < period.end_s and day.end_s > period.start_s
    ]
    suspect = suspicions(enquiry, ((trial.source, day) for trial, day in items))
    sheets = sheet_days(enquiry.data)
    jobs = [
        (trial, day, weighings(enquiry.site, trial, day, sheets), suspect[trial.source, day])
        for trial, day in items
    ]
    return [each for figures in enquiry.each(_of_a_day, jobs) for each in figures]


def _of_a_day(
    enquiry: Enquiry, trial: Trial, period: Period, weighed: Weighings, suspect: Sequence[Suspicion]
) -> list[AnimalFigure]:
    site, day = (
        enquiry.site,
        cast(ChamberDay, enquiry.source_day(trial.source, period, Per.DAY, suspect)),
    )
    part = Note.PART_DAY * (period.end_s - period.start_s < SHORTEST_WHOLE_DAY_S)
    figures = []
    for (quantity, unit), found in quantities(site, trial, day, weighed):
        estimate = found.estimate
        has_u = math.isfinite(estimate.value) and estimate.u > 0
        figures.append(
            AnimalFigure(
                trial=trial.number,
                animal=trial.animal,
                chamber=trial.source,
                diet=trial.diet,
                start=site.local(period.start_s),
                end=site.local(period.end_s),
                quantity=quantity,
                value=figure(estimate.value),
                u=figure(estimate.u) if has_u else None,
                unit=unit,
                coverage=round(found.coverage, 9),
                flags=Note(found.notes | part),
                largest_uncertainty=estimate.largest_source if has_u else None,
                intake_from=found.intake_from,
                formula=found.formula,
            )
        )
    return figures


def by_day(figures: Iterable[AnimalFigure]) -> list[dict[str, AnimalFigure]]:
    """For each animal's day, its figures under headings such as "Ym (%)"."""
    days: dict[tuple[int, datetime], dict[str, AnimalFigure]] = defaultdict(dict)
    for each in figures:
        days[each.trial, each.start][f"{each.quantity} ({each.unit})"] = each
    return list(days.values())


def doubts_about_figures(figures: Iterable[AnimalFigure]) -> Iterator[str]:
    """A warning for each trial and kind of doubt, however many days it touches."""
    doubted: dict[tuple[int, Note], list[AnimalFigure]] = defaultdict(list)
    for each in figures:
        for doubt in each.flags & (Note.IMPLAUSIBLE | Note.INTAKES_DIFFER):
            doubted[each.trial, doubt].append(each)
    for (number, doubt), own in doubted.items():
        first, *later = dict.fromkeys(each.start for each in own)
        when = f"on {first:%Y-%m-%d}" + f" and {len(later)} more of its days" * bool(later)
        origin = next((e.intake_from for e in own if e.start == first and e.intake_from), None)
        if doubt is Note.IMPLAUSIBLE:
            what = f"implausible {', '.join(dict.fromkeys(each.quantity for each in own))} {when}"
            what += f"; the intake is from the {origin}" * bool(origin)
        else:
            what = (
                f"the intake {when} is from the {origin}, and the scale or the trial has another; "
                "check that every meal is entered, and the dry matter"
            )
        yield f"trial {number} ({own[0].animal}): {what}"


def _days(site: Site, data: Snapshot, trial: Trial) -> Iterator[Period]:
    settings = site.chamber(trial.source)
    recorded = data.extent(exhaust_channels(site, settings, site.gases(settings)))
    end_s = trial.end_s or (recorded[1] if recorded else trial.start_s)
    start_s = trial.start_s
    while start_s < end_s:
        day = day_of_stay(site, trial, start_s)
        if start_s < (window_end_s := until(day, site.zone, site.day_ends).end_s):
            yield Period(start_s, min(window_end_s, end_s))
        start_s = day.end_s
