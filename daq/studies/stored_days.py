"""Stored results as a table with a row for each day."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import reduce
from itertools import chain
from operator import or_

from calc.balances.balance import ENOUGH_COVERAGE
from calc.quantities.notes import Note
from daq.errors import UserError
from daq.results.animals.ration import sheet_days, weighings
from daq.results.animals.rows import AnimalFigure, animal_figures, doubts_about_figures
from daq.results.cells import as_text
from daq.results.days import day_of, until
from daq.results.enquiry import Enquiry
from daq.results.rates import results
from daq.results.rows import Per
from daq.site.model import Site
from daq.store.journal import Happening, Trial, What
from daq.store.snapshot import Period
from daq.studies.frame import Complain, spelling_of

Records = dict[str, dict[str, object]]

_SPELLINGS = {
    "intake": "dmi_kg_d",
    "CH4 yield": "ch4_g_kg",
    "Ym": "measured_ym_percent",
    "RQ": "rq",
    "mass": "bw_kg",
    "CH4 to CO2": "ch4_co2_ratio",
    "CH4 per metabolic mass": "ch4_g_kg_bw075",
    "CH4 per milk": "ch4_g_kg_milk",
    "CH4 per ECM": "ch4_g_kg_ecm",
    "CH4 per FPCM": "ch4_g_kg_fpcm",
    "milk fat": "milk_fat_percent",
    "milk protein": "milk_protein_percent",
    "milk lactose": "milk_lactose_percent",
}
_SLACK_S = 3600.0


def column_of(quantity: str, unit: str) -> str:
    return _SPELLINGS.get(quantity) or re.sub(r"\W+", "_", f"{quantity} {unit}").lower().strip("_")


def animal_days(enquiry: Enquiry, period: Period, complain: Complain) -> Records:
    if not (trials := enquiry.data.entries(Trial)):
        barns = "; `barndaq results --per day` has a barn's rates per animal"
        barns *= bool(enquiry.site.barns)
        raise UserError(f"no trial is recorded, and this needs an animal in a chamber{barns}")
    return days_of(enquiry, trials, animal_figures(enquiry, trials, period), complain)


def days_of(
    enquiry: Enquiry, stays: Sequence[Trial], figures: Iterable[AnimalFigure], complain: Complain
) -> Records:
    """A row for each whole day that is well covered."""
    site, trials, sheets = enquiry.site, {t.number: t for t in stays}, sheet_days(enquiry.data)
    periods, records = _periods(stays, complain), defaultdict[str, dict[str, object]](dict)
    thin, used = set(), defaultdict(list)
    for each in figures:
        place = f"trial {each.trial}, {each.start:%Y-%m-%d}"
        if is_usable(site, each):
            used[place].append(each)
        else:
            thin.add(place)
    for place, own in used.items():
        trial, first = trials[own[0].trial], own[0]
        day = Period(first.start.timestamp(), first.end.timestamp())
        weighed = weighings(site, trial, day, sheets).values
        records[place] = {
            "trial": trial.number,
            "animal": trial.animal,
            "source": trial.source,
            "treatment": trial.diet,
            "date": first.start.date(),
            "bw_kg": weighed.get("mass_kg"),
            "ge_mj_kg": weighed.get("gross_energy_mj_per_kg"),
            **{column_of(each.quantity, each.unit): each.value for each in own},
            "experiment": trial.experiment,
            "period": periods[trial.number],
            **({"block": trial.block} if trial.block else {}),
            "intake_from": next(filter(None, (each.intake_from for each in own)), None),
            "flags": as_text(reduce(or_, (each.flags for each in own), Note(0))),
        }
    for doubt in doubts_about_figures(chain(*used.values())):
        complain(doubt)
    if suspect := sum("suspect" in str(each["flags"]) for each in records.values()):
        complain(f"{suspect} days are suspect, and are used; `barndaq review` says why")
    if mixed := sum("conflict" in str(each["flags"]) for each in records.values()):
        complain(
            f"{mixed} days rest on readings that contradict others; see `barndaq imports list`"
        )
    return _checked(records, thin, complain)


def is_usable(site: Site, figure: AnimalFigure) -> bool:
    return figure.coverage >= ENOUGH_COVERAGE and _is_whole(site, figure.start, figure.end)


def _periods(stays: Sequence[Trial], complain: Complain) -> dict[int, str]:
    """By the stay's number. In a whole crossover that names none, they follow from the order."""
    periods = {each.number: each.period for each in stays}
    by_experiment = defaultdict[str, dict[str, list[Trial]]](lambda: defaultdict(list))
    for each in sorted(stays, key=lambda each: each.start_s):
        by_experiment[spelling_of(each.experiment)][spelling_of(each.animal)].append(each)
    for animals in by_experiment.values():
        own = list(chain(*animals.values()))
        diets = {spelling_of(each.diet) for each in own}
        has_all = (
            len(s) == len({spelling_of(e.diet) for e in s}) == len(diets) for s in animals.values()
        )
        if len(diets) > 1 and all(has_all) and not any(each.period for each in own):
            complain("no stay names its period, so each animal's first is taken as 1, and so on")
            periods |= {e.number: str(n) for s in animals.values() for n, e in enumerate(s, 1)}
    return periods


def source_days(enquiry: Enquiry, period: Period, complain: Complain) -> Records:
    """A day's treatment is the event of that kind that spans it."""
    treatments = [each for each in enquiry.data.entries(Happening) if each.what is What.TREATMENT]
    records: Records = defaultdict(dict)
    thin = set()
    for row in results(enquiry, Per.DAY, period):
        place, gas = f"{row.source}, {row.start:%Y-%m-%d}", row.gas.lower()
        if row.coverage < ENOUGH_COVERAGE or row.g_per_h is None:
            thin.add(place)
            continue
        start_s, end_s = row.start.timestamp(), row.end.timestamp()
        spanning = (
            t
            for t in treatments
            if t.source == row.source and t.start_s <= start_s and end_s <= t.until_s
        )
        treatment = next(spanning, None)
        records[place] |= {
            "source": row.source,
            "treatment": treatment and treatment.note,
            "period": treatment and treatment.number,
            "date": row.start.date(),
            "flow_m3_h": row.flow_m3_per_h,
            f"{gas}_g_d": 24 * row.g_per_h,
            f"{gas}_g_h": row.g_per_h,
            f"{gas}_g_h_animal": row.g_per_h_per_animal,
            f"{gas}_g_h_500kg": row.g_per_h_per_500kg,
            f"{gas}_g_h_m2": row.g_per_h_per_m2,
        }
    return _checked(records, thin, complain)


def _is_whole(site: Site, start: datetime, end: datetime) -> bool:
    start_s = start.timestamp()
    day = day_of(start_s, site.zone, site.day_starts or start.time())
    whole = until(day, site.zone, site.day_ends)
    return end.timestamp() - start_s >= whole.end_s - whole.start_s - _SLACK_S


def _checked(records: Records, thin: set[str], complain: Complain) -> Records:
    if thin:
        why = f"as part days or with a coverage under {ENOUGH_COVERAGE}"
        complain(f"figures of {len(thin)} days are left out, {why}")
    if not records:
        raise UserError("no whole day is stored for this")
    return records
