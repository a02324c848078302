"""Units, and their conversion to and from SI."""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from typing import TypeVar

from calc.quantities.arrays import Floats

Amount = TypeVar("Amount", float, Floats)


class Kind(Enum):
    """What a unit measures. The values are written into messages."""

    AREA = "area"
    ENERGY_CONTENT = "energy content"
    FRACTION = "fraction"
    MASS = "mass"
    MASS_CONCENTRATION = "mass concentration"
    MASS_FLOW = "mass flow"
    PRESSURE = "pressure"
    TEMPERATURE = "temperature"
    VOLTAGE = "voltage"
    VOLUME = "volume"
    VOLUME_FLOW = "volume flow"


class UnitError(ValueError):
    """A quantity or a unit cannot be read, or is of the wrong kind."""


@dataclass(frozen=True)
class Unit:
    symbol: str
    kind: Kind
    scale: float
    offset: float = 0.0
    needs_reference: bool = False
    """Whether the amount of gas depends on a reference temperature that the label leaves open."""

    def to_si(self, amount: Amount) -> Amount:
        return amount * self.scale + self.offset

    def from_si(self, amount: Amount) -> Amount:
        return (amount - self.offset) / self.scale


# As in "mg m-3", "L per min" and "m3_h".
_PER = re.compile(r"[\s_.·*]+(?:per[\s_])?(mol|min|hr?|s|d|kg|l|m(?=\^?-?3))(?:\^?-1|\^?-?(3))?$")


def _plain(text: str) -> str:
    # NFKC folds m³, ℃ and the micro sign into their plain spellings. Â is UTF-8 read as cp1252.
    text = re.sub("[º˚]", "°", text.replace("Â", ""))
    plain = unicodedata.normalize("NFKC", text).casefold()
    return plain.replace("μ", "u").replace("\N{MINUS SIGN}", "-")


def _with_slash(label: str) -> str:
    return _PER.sub(r"/\1\2", _plain(label))


def _key(label: str) -> str:
    return re.sub(r"[\s^_()\[\]]|(?<=[a-z])[.-]+(?!\d)", "", _plain(label))


_LITRE_PER_MINUTE = 1e-3 / 60

# Each unit, with the other spellings that loggers and people use for it.
_SPELLINGS = {
    Unit("m2", Kind.AREA, 1): "",
    Unit("cm2", Kind.AREA, 1e-4): "",
    Unit("ft2", Kind.AREA, 0.3048**2): "",
    Unit("fraction", Kind.FRACTION, 1): "mol/mol 1",
    Unit("%", Kind.FRACTION, 1e-2): "percent %RH RH% %rF vol% %vol %v/v pct",
    Unit("mmol/mol", Kind.FRACTION, 1e-3): "‰ ppth mL/L",
    Unit("ppm", Kind.FRACTION, 1e-6): "ppmv vpm umol/mol uL/L mL/m3 partspermillion",
    Unit("ppb", Kind.FRACTION, 1e-9): "ppbv nmol/mol nL/L partsperbillion",
    Unit("ppt", Kind.FRACTION, 1e-12): "pptv pmol/mol",
    Unit("kg/h", Kind.MASS_FLOW, 1 / 3600): "",
    Unit("g/h", Kind.MASS_FLOW, 1e-3 / 3600): "",
    Unit("mg/h", Kind.MASS_FLOW, 1e-6 / 3600): "",
    Unit("g/d", Kind.MASS_FLOW, 1e-3 / 86_400): "g/day",
    Unit("mg/d", Kind.MASS_FLOW, 1e-6 / 86_400): "",
    Unit("kg", Kind.MASS, 1): "",
    Unit("g", Kind.MASS, 1e-3): "",
    Unit("lb", Kind.MASS, 0.45359237): "",
    Unit("g/m3", Kind.MASS_CONCENTRATION, 1e-3, needs_reference=True): "mg/L g/Nm3",
    Unit("mg/m3", Kind.MASS_CONCENTRATION, 1e-6, needs_reference=True): "ug/L mg/Nm3",
    Unit("ug/m3", Kind.MASS_CONCENTRATION, 1e-9, needs_reference=True): "ug/Nm3",
    Unit("Pa", Kind.PRESSURE, 1): "",
    Unit("hPa", Kind.PRESSURE, 1e2): "mbar mbars millibar",
    Unit("kPa", Kind.PRESSURE, 1e3): "",
    Unit("bar", Kind.PRESSURE, 1e5): "",
    Unit("atm", Kind.PRESSURE, 101_325): "",
    Unit("Torr", Kind.PRESSURE, 101_325 / 760): "mmHg",
    Unit("psi", Kind.PRESSURE, 6894.757293): "psia",
    Unit("inH2O", Kind.PRESSURE, 249.08891): "",
    Unit("degC", Kind.TEMPERATURE, 1, 273.15): (
        "°C C oC *C degreeC degreesC Celsius degreesCelsius Tdew 摄氏度"
    ),
    Unit("K", Kind.TEMPERATURE, 1): "kelvin",
    Unit("degF", Kind.TEMPERATURE, 5 / 9, 273.15 - 32 * 5 / 9): (
        "°F F oF *F degreeF degreesF Fahrenheit degreesFahrenheit"
    ),
    Unit("V", Kind.VOLTAGE, 1): "volt volts",
    Unit("mV", Kind.VOLTAGE, 1e-3): "mVolts millivolts",
    Unit("MJ/kg", Kind.ENERGY_CONTENT, 1e6): "kJ/g",
    Unit("Mcal/kg", Kind.ENERGY_CONTENT, 4.184e6): "",
    Unit("m3", Kind.VOLUME, 1): "",
    Unit("L", Kind.VOLUME, 1e-3): "",
    Unit("mL", Kind.VOLUME, 1e-6): "",
    Unit("ft3", Kind.VOLUME, 0.3048**3): "",
    Unit("m3/h", Kind.VOLUME_FLOW, 1 / 3600): "m3/hr m3/hour m3h cmh",
    Unit("m3/min", Kind.VOLUME_FLOW, 1 / 60): "",
    Unit("m3/s", Kind.VOLUME_FLOW, 1): "",
    Unit("L/s", Kind.VOLUME_FLOW, 1e-3): "",
    Unit("L/min", Kind.VOLUME_FLOW, _LITRE_PER_MINUTE): "lpm lmin",
    Unit("L/h", Kind.VOLUME_FLOW, 1e-3 / 3600): "L/hr lph",
    Unit("mL/min", Kind.VOLUME_FLOW, 1e-3 * _LITRE_PER_MINUTE): "ccm cc/min cm3/min",
    Unit("cfm", Kind.VOLUME_FLOW, 0.3048**3 / 60): "ft3/min",
    Unit("Nm3/h", Kind.VOLUME_FLOW, 1 / 3600, needs_reference=True): "Sm3/h m3n/h m3s/h",
    Unit(
        "slpm", Kind.VOLUME_FLOW, _LITRE_PER_MINUTE, needs_reference=True
    ): "slm nlpm ln/min ls/min",
    Unit(
        "sccm", Kind.VOLUME_FLOW, 1e-3 * _LITRE_PER_MINUTE, needs_reference=True
    ): "nccm mln/min mls/min",
}
_UNITS = {
    _key(spelling): unit
    for unit, others in _SPELLINGS.items()
    for spelling in (unit.symbol, *others.split())
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
# What is plainly a unit, though none of ours: mA, or such as kg/d and umol/m2/s.
_PART = r"(?:[kmcun]?(?:g|l|mol|m[23])|s|min|hr?|d|day)"
_FOREIGN = re.compile(rf"ma|scfm|inhg|[mc]mh2o|(?:m|{_PART})(?:/{_PART})+")
_WORDS = re.compile(r"%|°?[^\s_,;:=%°()\[\]{}\"']+?(?=pp[mb]v?\b|[\s_,;:=%°()\[\]{}\"']|$)|°")
_MORE_OFTEN_WORDS = {"1", "atm", "fraction", "of"}
_LONGEST_IN_WORDS = 3
_ALIKE = [{Kind.FRACTION, Kind.MASS_CONCENTRATION}, {Kind.MASS_FLOW, Kind.VOLUME_FLOW}]


@lru_cache(maxsize=1024)
def find_unit(label: str) -> Unit | None:
    """The unit that `label` spells, whatever its case and spacing."""
    return _UNITS.get(_key(label)) or _UNITS.get(_key(_with_slash(label)))


def require_unit(label: str, *kinds: Kind) -> Unit:
    """The unit that `label` spells; a UnitError unless it is of one of `kinds`."""
    unit = find_unit(label)
    if unit is not None and unit.kind in kinds:
        return unit
    if not label:
        cause = "it has no unit"
    elif unit is None:
        cause = f'"{label}" is not a known unit'
    else:
        cause = f'"{label}" is a unit of {unit.kind.value}'
    wanted = " or ".join(kind.value for kind in kinds)
    symbols = ", ".join(known.symbol for known in _SPELLINGS if known.kind in kinds)
    raise UnitError(f"{cause}; use a unit of {wanted}: {symbols}")


def split_quantity(text: str) -> tuple[float, str] | None:
    """The number and the unit's label in text such as "20 degC"; None if it has no number."""
    match = _QUANTITY.fullmatch(text)
    if match is None or not math.isfinite(float(match[1])):
        return None
    return float(match[1]), match[2]


def parse_quantity(text: str, kind: Kind) -> float:
    """The SI value of text such as "101.3 kPa"."""
    parts = split_quantity(text)
    if parts is None:
        raise UnitError(f'"{text}" is not a number followed by a unit of {kind.value}')
    number, label = parts
    if label.startswith(","):
        raise UnitError(f'"{text}" has a comma; use a decimal point and no thousands separator')
    return require_unit(label, kind).to_si(number)


def units_differ(label: str, text: str) -> bool:
    """Whether `label` is known, and `text` is another unit or mentions only others.

    Among other words, as in "CH4_ppb", only a unit that could measure the same thing counts.
    """
    if (unit := find_unit(label)) is None:
        return False
    if stated := find_unit(text):
        return stated != unit
    kinds = next((alike for alike in _ALIKE if unit.kind in alike), {unit.kind})
    found = (each for line in text.split("\n") for each in _mentioned(line))
    if mentioned := {each for each in found if each.kind in kinds}:
        return unit not in mentioned
    return bool(_FOREIGN.fullmatch(_key(_with_slash(text))))


def unit_stated(text: str) -> Unit | None:
    """The one unit that `text` is, or mentions."""
    mentioned = {each for line in text.split("\n") for each in _mentioned(line)}
    return find_unit(text) or (mentioned.pop() if len(mentioned) == 1 else None)


def _mentioned(line: str) -> Iterator[Unit]:
    """Each run of words that spells a unit. One letter does so only at the end."""
    # A slash may also part a name from its unit, as in "CH4/ppb".
    line = re.sub(r"/(?=pp|%|°|deg|k$|[hk]?pa)|[.-](?=pp)|\.$", " ", _plain(line))
    words, at = _WORDS.findall(line), 0
    while at < len(words):
        for count in range(min(_LONGEST_IN_WORDS, len(words) - at), 0, -1):
            run = " ".join(words[at : at + count])
            is_initial = len(run) == 1 and run.isalpha() and at + 1 < len(words)
            if not (is_initial or run in _MORE_OFTEN_WORDS) and (unit := find_unit(run)):
                yield unit
                break
        at += count
