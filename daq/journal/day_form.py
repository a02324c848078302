"""A row of the sheet of an animal's days: feed, milk, mass, faeces and urine."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from pydantic import ConfigDict

from calc.quantities.units import split_quantity
from daq.errors import UserError
from daq.journal.forms import Form
from daq.journal.typed import parsed, unix_s
from daq.results.animals.ration import whole_date
from daq.site.model import Site
from daq.store.journal import SheetDay
from drivers.files.header import folded

_KG = {
    "kg": 1.0,
    "g": 1e-3,
    "lb": 0.45359237,
    "lbs": 0.45359237,
    "千克": 1.0,
    "公斤": 1.0,
    "克": 1e-3,
    "斤": 0.5,
}
_MILK_KG = _KG | {"l": 1.03, "ml": 1.03e-3}
_G = {"g": 1.0} | {unit: 1000 * kg for unit, kg in _KG.items()}
_SHARE = {"%": 0.01, "percent": 0.01, "pct": 0.01, "g/100g": 0.01, "g/kg": 1e-3, "fraction": 1.0}
_MJ = {"mj": 1.0, "kj": 1e-3, "mcal": 4.184, "kcal": 4.184e-3}
_MJ_PER_KG = {f"{unit}/kg": mj for unit, mj in _MJ.items()} | {"kj/g": 1.0, "cal/g": 4.184e-3}
_OF_WHAT = re.compile(r"(of)?(dm|干物质)|asfed|fresh|(/|per)(day|d|天|cow|head|头)|d-1")
_DRY = re.compile("dm|干物质")
_IN_DRY_MATTER = {"offered": "offered_dry_kg", "refused": "refused_dry_kg", "eaten": "intake_kg"}


class Amount(NamedTuple):
    field: str
    units: Mapping[str, float]
    """The first is the usual one."""

    low: float
    high: float
    """Beyond these, in the field's unit, the unit is wrong whatever the species."""


AMOUNTS = {
    "offered": Amount("offered_kg", _KG, 0, 250),
    "refused": Amount("refused_kg", _KG, 0, 250),
    "eaten": Amount("eaten_kg", _KG, 0, 250),
    "dmi": Amount("intake_kg", _KG, 0, 60),
    "dry_matter": Amount("dry_matter", _SHARE, 0.03, 1),
    "refusal_dry_matter": Amount("refusal_dry_matter", _SHARE, 0.03, 1),
    "gross_energy": Amount("gross_energy_mj_per_kg", _MJ_PER_KG, 8, 40),
    "crude_protein": Amount("crude_protein", _SHARE, 0.01, 0.7),
    "milk": Amount("milk_kg", _MILK_KG, 0, 150),
    "fat": Amount("fat", _SHARE, 0.005, 0.2),
    "protein": Amount("protein", _SHARE, 0.01, 0.15),
    "lactose": Amount("lactose", _SHARE, 0.01, 0.09),
    "mass": Amount("mass_kg", _KG, 0.001, 2000),
    "faecal_energy": Amount("faecal_energy_mj", _MJ, 0, 500),
    "urinary_energy": Amount("urinary_energy_mj", _MJ, 0, 100),
    "faecal_nitrogen": Amount("faecal_nitrogen_g", _G, 0, 1000),
    "urinary_nitrogen": Amount("urinary_nitrogen_g", _G, 0, 1000),
}


def amount_of(amount: Amount, text: str) -> float:
    if (parts := split_quantity(text)) is None:
        raise ValueError(f'"{text}" is not a number')
    unit = _OF_WHAT.sub("", folded(parts[1])) or next(iter(amount.units))
    if unit not in amount.units:
        known = ", ".join(filter(str.isascii, amount.units))
        raise ValueError(
            f'"{parts[1]}" is not a unit for it; use one of {known}, or --column NAME=none'
        )
    if not amount.low <= (value := parts[0] * amount.units[unit]) <= amount.high:
        raise ValueError(f"{parts[0]:g} {unit} is not credible; check it and its unit")
    return float(f"{value:.12g}")


class DayForm(Form):
    """It also takes each of `AMOUNTS`, as text."""

    model_config = ConfigDict(extra="allow")

    animal: str
    date: str
    note: str = ""

    def new(self, site: Site, _now_s: float) -> SheetDay:
        fields: dict[str, Any] = {}
        for key, text in (self.model_extra or {}).items():
            is_dry = key in _IN_DRY_MATTER and _DRY.search(folded(text))
            parse: Callable[[str], float] = partial(amount_of, AMOUNTS[key])
            fields[_IN_DRY_MATTER[key] if is_dry else AMOUNTS[key].field] = parsed(key, parse, text)
        for offered, refused in (
            ("offered_kg", "refused_kg"),
            ("offered_dry_kg", "refused_dry_kg"),
        ):
            if fields.get(refused, 0) > fields.get(offered, float("inf")):
                raise UserError("more was refused than offered")
        day = whole_date(site.local(unix_s(site, self.date) or 0).date(), site.zone)
        return SheetDay(source=self.animal, start_s=day.start_s, note=self.note, **fields)
