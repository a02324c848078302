"""Stored results as a table with a row for each day."""

import re
from collections import defaultdict
from datetime import datetime
from functools import reduce
from itertools import chain
from operator import or_

from calc.balances.balance import ENOUGH_COVERAGE
from calc.quantities.notes import Note
from daq.errors import UserError
from daq.results.animals import animal_figures, doubts_about_figures
from daq.results.cells import as_text
from daq.results.days import day_of, until
from daq.results.enquiry import Enquiry
from daq.results.rates import results
from daq.results.rows import Per
from daq.site.model import Site
from daq.store.journal import Happening, Trial, What
from daq.store.snapshot import Period
from daq.studies.frame import Complain

Records = dict[str, dict[str, object]]

_SPELLINGS = {
    "intake": "dmi_kg_d",
    "CH4 yield": "ch4_g_kg",
    "Ym": "measured_ym_percent",
    "RQ": "rq",
}
_SLACK_S = 3600.0


def animal_days(enquiry: Enquiry, period: Period, complain: Complain) -> Records:
    site = enquiry.site
    trials = {trial.number: trial for trial in enquiry.data.entries(Trial)}
    if not trials:
        barns = "; `barndaq results --per day` has a barn's rates per animal" * bool(site.barns)
        raise UserError(f"no trial is recorded, and this needs an animal in a chamber{barns}")
    records: Records = defaultdict(dict)
    thin, used = set(), defaultdict(list)
    for each in animal_figures(enquiry, list(trials.values()), period):
        place, trial = f"trial {each.trial}, {each.start:%Y-%m-%d}", trials[each.trial]
        if each.coverage < ENOUGH_COVERAGE or not _is_whole(site, each.start, each.end):
            thin.add(place)
            continue
        name = (
            _SPELLINGS.get(each.quantity)
            or re.sub(r"\W+", "_", f"{each.quantity} {each.unit}").lower()
        )
        records[place] |= {
            "trial": trial.number,
            "animal": trial.animal,
            "source": trial.source,
            "treatment": trial.diet,
            "date": each.start.date(),
            "bw_kg": trial.mass_kg,
            "ge_mj_kg": trial.gross_energy_mj_per_kg,
            name: each.value,
        }
        used[place].append(each)
    for place, own in used.items():
        records[place] |= {
            "intake_from": next(filter(None, (each.intake_from for each in own)), None),
            "flags": as_text(reduce(or_, (each.flags for each in own), Note(0))),
        }
    for doubt in doubts_about_figures(chain(*used.values())):
        complain(doubt)
    return _checked(records, thin, complain)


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
