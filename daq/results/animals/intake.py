"""The dry matter that an animal ate in a day."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from calc.animals import metabolism
from calc.quantities.estimate import Estimate
from calc.quantities.notes import Note
from calc.signals.signal import Points
from daq.results.animals.figure import SHORTEST_WHOLE_DAY_S, Figure, weighed
from daq.results.animals.ration import Weighings, date_of_day, date_of_meal
from daq.results.sources.chamber.day import ChamberDay
from daq.site import channels
from daq.site.model import Site
from daq.store.journal import Trial
from daq.store.schema import DAY_S

_SHORTEST_FED_SHARE_OF_DAY = 0.8  # less may hold no meal, or all of them
_WEIGHED_SHARE = 0.95
_INTAKES_AGREE_WITHIN = 0.2


def has_a_ration(chamber: ChamberDay) -> bool:
    return chamber.period.end_s - chamber.period.start_s >= _SHORTEST_FED_SHARE_OF_DAY * DAY_S


def intake(site: Site, trial: Trial, chamber: ChamberDay, sheet: Weighings) -> Figure | None:
    """In kg a day: the sheet's, or else the meals', or else the stay's, or else the scale's."""
    if not has_a_ration(chamber):
        return None
    length_s = chamber.period.end_s - chamber.period.start_s
    days = 1.0 if length_s >= SHORTEST_WHOLE_DAY_S else length_s / DAY_S
    known, tolerance = {}, trial.intake_accuracy or site.animals.intake_accuracy
    if found := _from_sheet(sheet.values):
        known["days"] = weighed(found[0], "intake", tolerance).noted(found[1])
    if meals_kg := list(_meals_kg(site, trial, chamber)):
        known["meals"] = weighed(sum(meals_kg) / days, "intake", tolerance)
    if trial.intake_kg_per_d is not None:
        known["trial"] = weighed(trial.intake_kg_per_d, "intake", tolerance)
    if scale := chamber.settings.scale:
        known["scale"] = _from_scale(scale, sheet.values.get("dry_matter"), chamber, days)
    if not known:
        return None
    origin, first = next(iter(known.items()))
    differ = any(
        not math.isclose(first.estimate.value, other.estimate.value, rel_tol=_INTAKES_AGREE_WITHIN)
        for other in known.values()
        if other is not first and Note.INCOMPLETE not in other.notes
    )
    first = replace(first, intake_from=origin).noted(Note.INTAKES_DIFFER * differ)
    return first.judged(*metabolism.credible_intake_kg_per_d(sheet.values.get("mass_kg")))


def _from_sheet(given: Mapping[str, float]) -> tuple[float, int] | None:
    """With its notes."""

    def dry_kg(dry: str, as_fed: str, share: float | None) -> tuple[float, int] | None:
        if dry in given:
            return given[dry], 0
        if as_fed in given:
            return given[as_fed] * (share or 1), Note.DRY_MATTER_ASSUMED * (share is None)
        return None

    share = given.get("dry_matter")
    eaten = dry_kg("intake_kg", "eaten_kg", share)
    if eaten or not (offered := dry_kg("offered_dry_kg", "offered_kg", share)):
        return eaten
    refused = dry_kg("refused_dry_kg", "refused_kg", given.get("refusal_dry_matter", share))
    refused_kg, notes = refused or (0.0, Note.NO_REFUSALS)
    return offered[0] - refused_kg, offered[1] | notes


def _from_scale(scale: str, dry_matter: float | None, chamber: ChamberDay, days: float) -> Figure:
    day, trough = chamber.period, chamber.signals.of_input(scale, channels.TROUGH)
    time_s = np.unique(trough.time_s)
    if len(time_s) < 2:
        return Figure(Estimate(math.nan), 0.0, Note.INCOMPLETE)
    weights_kg = trough.read(Points.at(time_s)).value
    eaten_kg = metabolism.eaten_kg(time_s, weights_kg, chamber.openings_s())
    as_fed_kg = float(np.diff(np.interp(day, time_s, eaten_kg))[0])
    coverage = trough.covered_s(*day) / (day.end_s - day.start_s)
    notes = Note.DRY_MATTER_ASSUMED * (dry_matter is None)
    notes |= Note.INCOMPLETE * (coverage < _WEIGHED_SHARE)
    notes |= Note.BRIDGED * trough.is_bridged(*day)
    # A scale's zero cancels between two weighings, and its span does not.
    tolerance = chamber.signals.meaning(scale).accuracy.tolerance
    kg_per_d = (as_fed_kg if coverage else math.nan) * (dry_matter or 1) / days
    found = weighed(kg_per_d, f"{scale} span", tolerance.relative if tolerance else None)
    return replace(found, coverage=coverage).noted(notes)


def _meals_kg(site: Site, trial: Trial, chamber: ChamberDay) -> Iterator[float]:
    """A meal with no time belongs to the day that starts on its date."""
    day = chamber.period
    today = date_of_day(site, trial, day.start_s)
    for meal in chamber.happenings:
        if meal.eaten_kg is not None:
            dated = date_of_meal(meal, site.zone)
            if dated == today if dated else day.start_s <= meal.start_s < day.end_s:
                yield meal.eaten_kg
