"""Which gas a column's name speaks of, and in what unit a gas is likely to be."""

import re
import unicodedata
from typing import NamedTuple

from calc.quantities.gases import GASES, WATER
from calc.quantities.units import unit_stated
from drivers.files.header import stem_and_unit

_SPELLINGS = {
    "CH4": "methane?|甲烷",
    "CO2": "carbon ?dioxide|二氧化碳",
    "N2O": "(?:nitrous|dinitrogen(?: mon)?) ?oxide|氧化亚氮|一氧化二氮",
    "NH3": "ammonia[ck]?|氨气?",
    "H2S": "hydrogen sul(?:f|ph)ide|硫化氢",
    "SF6": "sul(?:f|ph)ur hexafluoride|六氟化硫",
    "H2O": "water(?: vapou?r)?|水汽|水蒸气",
    "H2": "hydrogen|氢气",
    "O2": "oxygen|氧气",
}
_GASES = {
    g: re.compile(rf"(?<![a-z\d])(?:{g.lower()}|{s})(?![a-z\d])") for g, s in _SPELLINGS.items()
}
_FILTER = re.compile(r"^[A-EW] ?: ?")
_DRY, _WET, _RAW = {"dry", "d"}, {"wet"}, {"raw"}
_HARMLESS = {"high", "low", "avg", "mean", "conc", "concentration", "浓度", "濃度"}
_PPM_PER = {"ppm": 1, "ppb": 1e-3, "%": 1e4}
_MOST_WATER = {"%": 5, "mmol/mol": 60}


class GasColumn(NamedTuple):
    rank: int
    """Of several columns of one gas, that with the lowest is the one to use."""

    gas: str
    basis: str | None


def gas_in(header: str) -> GasColumn | None:
    """None for a name that says more, such as CH4_sd or CO2_in."""
    stem = stem_and_unit(header)[0]
    text = unicodedata.normalize("NFKC", _FILTER.sub("", stem)).casefold()
    for gas, pattern in _GASES.items():
        if pattern.search(text):
            words = re.findall(r"[^\W_]+|%", pattern.sub(" ", text))
            rest = [word for word in words if word not in _DRY | _WET | _RAW | _HARMLESS]
            if rest and not _is_a_unit(rest):
                return None
            basis = "dry" if _DRY & {*words} else "wet" if _WET & {*words} else None
            return GasColumn((basis != "dry") + bool(_RAW & {*words}), gas, basis)
    return None


def _is_a_unit(words: list[str]) -> bool:
    unit = unit_stated(" ".join(words))
    return bool(unit and not any(unit_stated(" ".join(words[:n])) for n in range(1, len(words))))


def likely_unit(gas: str, typical: float) -> str:
    """By the size of a `typical` value."""
    if gas == WATER.name:
        return next((unit for unit, most in _MOST_WATER.items() if typical < most), "ppm")
    low, high = GASES[gas].plausible_ppm
    return next((u for u, ppm in _PPM_PER.items() if low <= typical * ppm <= high), "ppm")
