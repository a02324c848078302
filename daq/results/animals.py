"""What each animal did in each day of its trial."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Generic, cast

import numpy as np

from calc.animals import metabolism
from calc.quantities.estimate import Estimate
from calc.quantities.gases import GASES, OXYGEN
from calc.quantities.notes import Note
from calc.signals.signal import Points
from daq.results.cells import figure
from daq.results.days import day_of, exhaust_channels, until
from daq.results.enquiry import Enquiry
from daq.results.rows import Flags, Per
from daq.results.soundness.findings import suspicions
from daq.results.sources.chamber.day import ChamberDay
from daq.results.sources.day import Suspicion
from daq.site import channels
from daq.site.model import Site
from daq.store.journal import Happening, Trial, What
from daq.store.snapshot import ALWAYS, Period, Snapshot

_DAY_S = 86_400.0
_SHORTEST_WHOLE_DAY_S = 23 * 3600.0
_SHORTEST_FED_SHARE_OF_DAY = 0.8  # less may hold no meal, or all of them
_WEIGHED_SHARE = 0.95
_INTAKES_AGREE_WITHIN = 0.2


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
    """For an intake and what rests on it: "meals", "trial" or "scale"."""


@dataclass(frozen=True)
class _Figure:
    estimate: Estimate
    coverage: float = 1.0
    notes: Note = Note(0)  # noqa: RUF009 - a flag is immutable
    intake_from: str | None = None

    def judged(self, low: float, high: float) -> "_Figure":
        is_beyond = self.estimate.value < low or self.estimate.value > high
        return replace(self, notes=self.notes | Note.IMPLAUSIBLE * is_beyond)


def _derived(estimate: Estimate, *inputs: _Figure, notes: int = 0) -> _Figure:
    for each in inputs:
        notes |= each.notes
    intake_from = next(filter(None, (each.intake_from for each in inputs)), None)
    return _Figure(estimate, min(each.coverage for each in inputs), Note(notes), intake_from)


def whole_date(day: date, zone: tzinfo) -> Period:
    return Period(*(datetime.combine(day + timedelta(n), time(), zone).timestamp() for n in (0, 1)))


def date_of_meal(event: Happening, zone: tzinfo) -> date | None:
    """Of one that spans a whole date, which is how a meal with no time is recorded."""
    day = datetime.fromtimestamp(event.start_s, zone).date()
    is_dated = event.what is What.MEAL and (event.start_s, event.end_s) == whole_date(day, zone)
    return day if is_dated else None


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
    jobs = [(trial, day, suspect[trial.source, day]) for trial, day in items]
    return [each for figures in enquiry.each(_of_a_day, jobs) for each in figures]


def _of_a_day(
    enquiry: Enquiry, trial: Trial, period: Period, suspect: Sequence[Suspicion]
) -> list[AnimalFigure]:
    site, day = (
        enquiry.site,
        cast(ChamberDay, enquiry.source_day(trial.source, period, Per.DAY, suspect)),
    )
    part = Note.PART_DAY * (period.end_s - period.start_s < _SHORTEST_WHOLE_DAY_S)
    figures = []
    for (quantity, unit), found in _figures(site, trial, day):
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


def _day_holding(site: Site, trial: Trial, time_s: float) -> Period:
    """Unless the site says when days start, they count from the trial's start."""
    starts = site.day_starts or datetime.fromtimestamp(trial.start_s, site.zone).time()
    return day_of(time_s, site.zone, starts)


def _days(site: Site, data: Snapshot, trial: Trial) -> Iterator[Period]:
    settings = site.chamber(trial.source)
    recorded = data.extent(exhaust_channels(site, settings, site.gases(settings)))
    end_s = trial.end_s or (recorded[1] if recorded else trial.start_s)
    start_s = trial.start_s
    while start_s < end_s:
        day = _day_holding(site, trial, start_s)
        if start_s < (window_end_s := until(day, site.zone, site.day_ends).end_s):
            yield Period(start_s, min(window_end_s, end_s))
        start_s = day.end_s


def _figures(
    site: Site, trial: Trial, day: ChamberDay
) -> Iterator[tuple[tuple[str, str], _Figure]]:
    """Each with its quantity and unit. Amounts are scaled to 24 hours."""
    grams, litres, air_changes = {}, {}, None
    for gas in site.gases(day.settings):
        rates = day.whole(gas)
        found = _Figure(rates.g_per_h[0], rates.average.coverage[0], Note(int(rates.notes[0])))
        name, sign = (f"{gas} uptake", -1) if gas == OXYGEN.name else (gas, 1)
        grams[gas] = _derived(found.estimate * (24 * sign), found)
        litres[gas] = _derived(metabolism.litres_at_stp(GASES[gas], grams[gas].estimate), found)
        yield (name, "g/d"), grams[gas]
        yield (name, "L/d"), litres[gas]
        air_changes = air_changes or _Figure(day.air_changes(gas, rates)[0], found.coverage)
    if intake := _intake(site, trial, day):
        yield ("intake", "kg DM/d"), intake
        if methane := grams.get("CH4"):
            per_kg = _derived(methane.estimate / intake.estimate, methane, intake)
            yield ("CH4 yield", "g/kg DM"), per_kg.judged(*metabolism.CREDIBLE_YIELD_G_PER_KG)
            energy = trial.gross_energy_mj_per_kg or metabolism.USUAL_GROSS_ENERGY_MJ_PER_KG
            assumed = Note.GROSS_ENERGY_ASSUMED * (trial.gross_energy_mj_per_kg is None)
            percent = metabolism.ym_percent(methane.estimate, intake.estimate, energy)
            ym = _derived(percent, methane, intake, notes=assumed)
            yield ("Ym", "%"), ym.judged(*metabolism.CREDIBLE_YM_PERCENT)
    yield from _respiration(trial, litres)
    if air_changes and math.isfinite(air_changes.estimate.value):
        yield ("air changes", "1/h"), air_changes


def _respiration(
    trial: Trial, litres: Mapping[str, _Figure]
) -> Iterator[tuple[tuple[str, str], _Figure]]:
    if (oxygen := litres.get(OXYGEN.name)) and (co2 := litres.get("CO2")):
        rq = _derived(co2.estimate / oxygen.estimate, co2, oxygen).judged(*metabolism.CREDIBLE_RQ)
        yield ("RQ", "1"), rq
        methane = litres.get("CH4", _Figure(Estimate(0.0)))
        nitrogen_g = trial.urinary_nitrogen_g_per_d
        heat_mj = metabolism.heat_production_mj(
            oxygen.estimate, co2.estimate, methane.estimate, nitrogen_g or 0
        )
        absent = Note.NO_URINARY_NITROGEN * (nitrogen_g is None)
        yield ("heat production", "MJ/d"), _derived(heat_mj, rq, methane, notes=absent)


def _intake(site: Site, trial: Trial, chamber: ChamberDay) -> _Figure | None:
    """In kg of dry matter a day: the day's meals, or else the trial's figure, or else the scale."""
    day = chamber.period
    days = (day.end_s - day.start_s) / _DAY_S
    if days < _SHORTEST_FED_SHARE_OF_DAY:
        return None
    if days * _DAY_S >= _SHORTEST_WHOLE_DAY_S:  # it holds a whole day's ration
        days = 1.0
    known = {}
    if meals_kg := list(_meals_kg(site, trial, chamber.happenings, day)):
        known["meals"] = _weighed(sum(meals_kg) / days, "intake", trial.intake_accuracy)
    if trial.intake_kg_per_d is not None:
        known["trial"] = _weighed(trial.intake_kg_per_d, "intake", trial.intake_accuracy)
    if scale := chamber.settings.scale:
        known["scale"] = _from_scale(scale, trial, chamber, days)
    if not known:
        return None
    origin, intake = next(iter(known.items()))
    differ = any(
        not math.isclose(intake.estimate.value, other.estimate.value, rel_tol=_INTAKES_AGREE_WITHIN)
        for other in known.values()
        if other is not intake and Note.INCOMPLETE not in other.notes
    )
    intake = replace(intake, notes=intake.notes | Note.INTAKES_DIFFER * differ, intake_from=origin)
    return intake.judged(*metabolism.credible_intake_kg_per_d(trial.mass_kg))


def _from_scale(scale: str, trial: Trial, chamber: ChamberDay, days: float) -> _Figure:
    day, trough = chamber.period, chamber.signals.of_input(scale, channels.TROUGH)
    time_s = np.unique(trough.time_s)
    if len(time_s) < 2:
        return _Figure(Estimate(math.nan), 0.0, Note.INCOMPLETE)
    weights_kg = trough.read(Points.at(time_s)).value
    eaten_kg = metabolism.eaten_kg(time_s, weights_kg, chamber.openings_s())
    as_fed_kg = float(np.diff(np.interp(day, time_s, eaten_kg))[0])
    coverage = trough.covered_s(*day) / (day.end_s - day.start_s)
    notes = Note.DRY_MATTER_ASSUMED * (trial.dry_matter is None)
    notes |= Note.INCOMPLETE * (coverage < _WEIGHED_SHARE)
    notes |= Note.BRIDGED * trough.is_bridged(*day)
    # A scale's zero cancels between two weighings, and its span does not.
    tolerance = chamber.signals.meaning(scale).accuracy.tolerance
    kg_per_d = (as_fed_kg if coverage else math.nan) * (trial.dry_matter or 1) / days
    weighed = _weighed(kg_per_d, f"{scale} span", tolerance.relative if tolerance else None)
    return _Figure(weighed.estimate, coverage, Note(notes | weighed.notes))


def _meals_kg(site: Site, trial: Trial, events: list[Happening], day: Period) -> Iterator[float]:
    """A meal with no time belongs to the day that starts on its date."""
    today = site.local(_day_holding(site, trial, day.start_s).start_s).date()
    for meal in events:
        if meal.eaten_kg is not None:
            dated = date_of_meal(meal, site.zone)
            if dated == today if dated else day.start_s <= meal.start_s < day.end_s:
                yield meal.eaten_kg


def _weighed(kg_per_d: float, source: str, tolerance: float | None) -> _Figure:
    if tolerance is None:
        return _Figure(Estimate(kg_per_d), notes=Note.ACCURACY_UNSTATED)
    return _Figure(Estimate(kg_per_d, {source: kg_per_d * tolerance / math.sqrt(3)}))
