"""Which of the sheets' rows and meals belong to an animal's day, and what they say of it."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from statistics import fmean

import numpy as np

from calc.quantities.notes import Note
from daq.results.animals.figure import Figure, weighed
from daq.results.days import day_of
from daq.site.model import Site
from daq.store.journal import Happening, SheetDay, Trial, What
from daq.store.schema import DAY_S
from daq.store.snapshot import Period, Snapshot
from drivers.files.header import folded

SheetDays = Mapping[str, Sequence[SheetDay]]
"""By the animal's folded name, in time order."""

_WEIGHING_HOLDS_S = 30 * DAY_S
# What is sampled on some days of a stay, and stands for its others.
_CONTENTS = {"dry_matter", "gross_energy_mj_per_kg", "crude_protein", "fat", "protein", "lactose"}
_EXCRETA = {"faecal_energy_mj", "urinary_energy_mj", "faecal_nitrogen_g", "urinary_nitrogen_g"}
_IN_A_STAY = {
    "dry_matter": "dry_matter",
    "gross_energy_mj_per_kg": "gross_energy_mj_per_kg",
    "mass_kg": "mass_kg",
    "urinary_nitrogen_g": "urinary_nitrogen_g_per_d",
}


@dataclass(frozen=True)
class Weighings:
    """By the fields of `SheetDay`."""

    values: Mapping[str, float]
    from_other_days: frozenset[str]
    is_milked: bool
    """On any day of the stay."""

    def figure(self, field: str, tolerance: float | None) -> Figure | None:
        if field not in self.values:
            return None
        source = re.sub("_(mj|k?g).*", "", field).replace("_", " ")
        found = weighed(self.values[field], source, tolerance)
        return found.noted(Note.FROM_OTHER_DAYS * (field in self.from_other_days))


def whole_date(day: date, zone: tzinfo) -> Period:
    return Period(*(datetime.combine(day + timedelta(n), time(), zone).timestamp() for n in (0, 1)))


def date_of_meal(event: Happening, zone: tzinfo) -> date | None:
    """Of one that spans a whole date, which is how a meal with no time is recorded."""
    day = datetime.fromtimestamp(event.start_s, zone).date()
    is_dated = event.what is What.MEAL and (event.start_s, event.end_s) == whole_date(day, zone)
    return day if is_dated else None


def day_of_stay(site: Site, trial: Trial, time_s: float) -> Period:
    """Unless the site says when days start, they count from the stay's start."""
    starts = site.day_starts or datetime.fromtimestamp(trial.start_s, site.zone).time()
    return day_of(time_s, site.zone, starts)


def date_of_day(site: Site, trial: Trial, time_s: float) -> date:
    return site.local(day_of_stay(site, trial, time_s).start_s).date()


def dates_of_stay(site: Site, trial: Trial) -> tuple[date, date]:
    """The first and the last. The morning on which an animal leaves starts no day of its stay."""
    last = date_of_day(site, trial, trial.end_s - 1) if trial.end_s else date.max
    return date_of_day(site, trial, trial.start_s), last


def date_of_row(site: Site, row: SheetDay) -> date:
    return site.local(row.start_s + DAY_S / 2).date()


def sheet_days(data: Snapshot) -> SheetDays:
    by_animal = defaultdict(list)
    for each in data.entries(SheetDay):
        by_animal[folded(each.source)].append(each)
    return dict(by_animal)


def rows_of_stay(site: Site, trial: Trial, sheets: SheetDays) -> dict[date, SheetDay]:
    if not (rows := sheets.get(folded(trial.animal))):
        return {}
    first, last = dates_of_stay(site, trial)
    near = (row for row in rows if trial.overlaps(row.start_s - DAY_S, row.start_s + 3 * DAY_S))
    dated = ((date_of_row(site, row), row) for row in near)
    return {day: row for day, row in dated if first <= day <= last}


def weighings(site: Site, trial: Trial, day: Period, sheets: SheetDays) -> Weighings:
    """The day's own; or else the stay's; or else, for what is sampled, those of its other days."""
    rows = rows_of_stay(site, trial, sheets)
    own = _numbers(rows.get(date_of_day(site, trial, day.start_s)))
    stated = {f: v for f, key in _IN_A_STAY.items() if (v := getattr(trial, key)) is not None}
    sampled = defaultdict(list)
    for row in rows.values():
        for field, value in _numbers(row).items():
            sampled[field].append(value)
    others = {field: fmean(sampled[field]) for field in sampled.keys() & (_CONTENTS | _EXCRETA)}
    masses = [
        (row.start_s, row.mass_kg)
        for row in sheets.get(folded(trial.animal), ())
        if row.mass_kg and abs(row.start_s - day.start_s) < _WEIGHING_HOLDS_S
    ]
    if masses:
        midnight_s = whole_date(date_of_day(site, trial, day.start_s), site.zone).start_s
        others["mass_kg"] = float(np.interp(midnight_s, *np.array(masses).T))
    borrowed = others.keys() - stated.keys() - own.keys()
    return Weighings(others | stated | own, frozenset(borrowed), any(sampled["milk_kg"]))


def _numbers(row: SheetDay | None) -> dict[str, float]:
    return {name: value for name, value in row or () if isinstance(value, float)}
