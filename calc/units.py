"""Units, and their conversion to and from SI."""

import math
import re
import unicodedata
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from typing import TypeVar

from calc.arrays import Floats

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


@lru_cache(maxsize=1024)
def _key(label: str) -> str:
    # NFKC folds m³, ℃ and the micro sign into their plain spellings.
    return re.sub(r"[\s^_]", "", unicodedata.normalize("NFKC", label)).casefold().replace("μ", "u")


_LITRE_PER_MINUTE = 1e-3 / 60

# Each unit, with the other spellings that loggers and people use for it.
_SPELLINGS = {
    Unit("m2", Kind.AREA, 1): "",
    Unit("cm2", Kind.AREA, 1e-4): "",
    Unit("ft2", Kind.AREA, 0.3048**2): "",
    Unit("fraction", Kind.FRACTION, 1): "mol/mol 1",
    Unit("%", Kind.FRACTION, 1e-2): "percent %RH RH% vol%",
    Unit("mmol/mol", Kind.FRACTION, 1e-3): "",
    Unit("ppm", Kind.FRACTION, 1e-6): "ppmv umol/mol",
    Unit("ppb", Kind.FRACTION, 1e-9): "ppbv nmol/mol",
    Unit("ppt", Kind.FRACTION, 1e-12): "pptv pmol/mol",
    Unit("kg/h", Kind.MASS_FLOW, 1 / 3600): "",
    Unit("g/h", Kind.MASS_FLOW, 1e-3 / 3600): "",
    Unit("mg/h", Kind.MASS_FLOW, 1e-6 / 3600): "",
    Unit("g/d", Kind.MASS_FLOW, 1e-3 / 86_400): "",
    Unit("mg/d", Kind.MASS_FLOW, 1e-6 / 86_400): "",
    Unit("kg", Kind.MASS, 1): "",
    Unit("g", Kind.MASS, 1e-3): "",
    Unit("lb", Kind.MASS, 0.45359237): "",
    Unit("g/m3", Kind.MASS_CONCENTRATION, 1e-3, needs_reference=True): "",
    Unit("mg/m3", Kind.MASS_CONCENTRATION, 1e-6, needs_reference=True): "",
    Unit("ug/m3", Kind.MASS_CONCENTRATION, 1e-9, needs_reference=True): "",
    Unit("Pa", Kind.PRESSURE, 1): "",
    Unit("hPa", Kind.PRESSURE, 1e2): "mbar",
    Unit("kPa", Kind.PRESSURE, 1e3): "",
    Unit("bar", Kind.PRESSURE, 1e5): "",
    Unit("atm", Kind.PRESSURE, 101_325): "",
    Unit("Torr", Kind.PRESSURE, 101_325 / 760): "mmHg",
    Unit("psi", Kind.PRESSURE, 6894.757293): "psia",
    Unit("inH2O", Kind.PRESSURE, 249.08891): "",
    Unit("degC", Kind.TEMPERATURE, 1, 273.15): "°C C degreeC degreesC Celsius",
    Unit("K", Kind.TEMPERATURE, 1): "kelvin",
    Unit("degF", Kind.TEMPERATURE, 5 / 9, 273.15 - 32 * 5 / 9): "°F Fahrenheit",
    Unit("V", Kind.VOLTAGE, 1): "volt volts",
    Unit("mV", Kind.VOLTAGE, 1e-3): "mVolts millivolts",
    Unit("MJ/kg", Kind.ENERGY_CONTENT, 1e6): "kJ/g",
    Unit("Mcal/kg", Kind.ENERGY_CONTENT, 4.184e6): "",
    Unit("m3", Kind.VOLUME, 1): "",
    Unit("L", Kind.VOLUME, 1e-3): "",
    Unit("mL", Kind.VOLUME, 1e-6): "",
    Unit("ft3", Kind.VOLUME, 0.3048**3): "",
    Unit("m3/h", Kind.VOLUME_FLOW, 1 / 3600): "m3/hr",
    Unit("m3/min", Kind.VOLUME_FLOW, 1 / 60): "",
    Unit("m3/s", Kind.VOLUME_FLOW, 1): "",
    Unit("L/s", Kind.VOLUME_FLOW, 1e-3): "",
    Unit("L/min", Kind.VOLUME_FLOW, _LITRE_PER_MINUTE): "lpm",
    Unit("L/h", Kind.VOLUME_FLOW, 1e-3 / 3600): "",
    Unit("mL/min", Kind.VOLUME_FLOW, 1e-3 * _LITRE_PER_MINUTE): "ccm",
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


def find_unit(label: str) -> Unit | None:
    """The unit that `label` spells, whatever its case and spacing."""
    return _UNITS.get(_key(label))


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


def units_differ(label: str, other: str) -> bool:
    """Whether both are known, and are not the same."""
    return len({find_unit(label), find_unit(other)} - {None}) == 2
