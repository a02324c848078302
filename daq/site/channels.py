"""What a channel's numbers mean: unit, gas, basis, reference, accuracy and range."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

from calc.quantities.accuracy import Accuracy, Spread
from calc.quantities.gases import GASES, WATER, DewPoint, Gas, fraction_per_kg_per_m3
from calc.quantities.units import (
    Kind,
    Unit,
    UnitError,
    find_unit,
    parse_quantity,
    require_unit,
    split_quantity,
)
from daq.site.dated import Dated, parse_dated
from drivers.settings import ChannelSettings, SettingError, suggest

_T = TypeVar("_T")
_BASES = ("wet", "dry")
_REFERENCE_LIMITS_K = (263.0, 313.0)
_GAS_SPELLINGS = {name.casefold(): gas for name, gas in GASES.items()}


@dataclass(frozen=True)
class Role:
    """A use to which a channel or a constant is put."""

    kinds: tuple[Kind, ...]
    limits_si: tuple[float, float] = (-math.inf, math.inf)
    """What is physically credible. A channel's own `range` takes its place."""

    is_number: bool = False
    """Whether a plain number will do."""


TEMPERATURE = Role((Kind.TEMPERATURE,), (233.15, 333.15))
PRESSURE = Role((Kind.PRESSURE,), (50e3, 110e3))
HUMIDITY = Role((Kind.FRACTION,), (0, 1.05))
FLOW = Role((Kind.VOLUME_FLOW,), (-0.01, 3000))
STATIC_PRESSURE = Role((Kind.PRESSURE,), (-2e3, 2e3))
RUNNING = Role((Kind.FRACTION,), (-1.05, 1.05), is_number=True)
SPEED = Role((Kind.FRACTION,), (-0.05, 1.5), is_number=True)
STAGE = Role((Kind.FRACTION,), (0, 50), is_number=True)
HEADS = Role((Kind.FRACTION,), (0, math.inf), is_number=True)
MASS = Role((Kind.MASS,), (0, 5000))
DAYS = Role((Kind.FRACTION,), (0, 300), is_number=True)
SWITCH = Role((Kind.FRACTION,), is_number=True)
TROUGH = Role((Kind.MASS,), (-1000, 5000))
RELEASE = Role((Kind.MASS_FLOW, Kind.VOLUME_FLOW))
OTHER_CO2 = Role((Kind.MASS_FLOW,), (0, math.inf))
CONCENTRATION = Role((Kind.FRACTION, Kind.MASS_CONCENTRATION), (-1e-4, 1.05))

_PLAIN_NUMBER = Unit("", Kind.FRACTION, 1.0)


@dataclass(frozen=True)
class Meaning:
    unit: str
    gas: Gas | None
    bases: Dated[str] | None
    references_k: Dated[float] | None
    accuracy: Accuracy
    limits: tuple[float, float] | None

    @property
    def basis(self) -> str | None:
        return self.bases.latest if self.bases else None

    @property
    def reference_k(self) -> float | None:
        """Readings from the time of an earlier one are converted to it."""
        return self.references_k.latest if self.references_k else None

    def unit_as(self, role: Role) -> Unit:
        """How its numbers convert for `role`: to SI, and a concentration to a mole fraction."""
        if role.is_number and find_unit(self.unit) is None:
            return _PLAIN_NUMBER
        stated = find_unit(self.unit)
        if (
            (role, self.gas) == (CONCENTRATION, WATER)
            and stated
            and stated.kind is Kind.TEMPERATURE
        ):
            return DewPoint.read_in(stated)
        with _blaming("unit"):
            unit = require_unit(self.unit, *role.kinds)
        if unit.needs_reference and self.reference_k is None:
            raise SettingError(
                "reference",
                f"is needed, since an amount in {self.unit} depends on the temperature that it "
                'refers to; write it like "20 degC"',
            )
        if unit.kind is Kind.MASS_CONCENTRATION and self.gas and self.reference_k:
            scale = unit.scale * fraction_per_kg_per_m3(self.gas, self.reference_k)
            return Unit(unit.symbol, Kind.FRACTION, scale)
        return unit


def gas_of(name: str, settings: ChannelSettings) -> Gas | None:
    """The gas that a channel measures: its `gas`, or else the one that it is named after."""
    return _GAS_SPELLINGS.get((settings.gas or name).casefold())


@lru_cache(maxsize=4096)
def interpret(channel: str, settings: ChannelSettings, device_unit: str = "") -> Meaning:
    """`device_unit` is the label that the device gave. A fault raises SettingError."""
    unit = settings.unit or device_unit
    gas = gas_of(channel.partition(".")[2], settings)
    if settings.gas and gas is None:
        raise SettingError("gas", f'"{settings.gas}" is unknown; {suggest(settings.gas, GASES)}')
    bases = _dated("basis", _check_basis, settings.basis)
    if settings.range and not settings.range[0] < settings.range[1]:
        raise SettingError("range", "must be the lowest value and then the highest")
    references_k = _dated("reference", parse_reference_k, settings.reference or None)
    with _blaming("accuracy"):
        tolerance = parse_spread(settings.accuracy, unit) if settings.accuracy else None
    with _blaming("noise"):
        noise = parse_spread(settings.noise, unit) if settings.noise else None
    accuracy = Accuracy(channel, tolerance, noise)
    return Meaning(unit, gas, bases, references_k, accuracy, settings.range)


def _dated(key: str, parse: Callable[[str], _T], given: Any) -> Dated[_T] | None:
    if given is None:
        return None
    try:
        return parse_dated(parse, given if isinstance(given, str) else dict(given))
    except SettingError as error:
        raise SettingError(key, f"{error.key}: {error}") from None
    except ValueError as error:
        raise SettingError(key, str(error)) from None


def _check_basis(text: str) -> str:
    if text not in _BASES:
        raise ValueError('must be "wet" or "dry"')
    return text


def parse_reference_k(text: str) -> float:
    reference_k = parse_quantity(text, Kind.TEMPERATURE)
    if not _REFERENCE_LIMITS_K[0] <= reference_k <= _REFERENCE_LIMITS_K[1]:
        raise UnitError(f'"{text}" is no reference temperature; those in use are 0 to 25 degC')
    return reference_k


def parse_spread(text: str, unit: str) -> Spread:
    """From text such as "1 % + 0.4 ppm". On a channel in %, "3 %" is three points."""
    own = find_unit(unit)
    relative = absolute = 0.0
    for term in re.split(r"(?<![eE])\+", text.strip().removeprefix("±").removeprefix("+/-")):
        number, label = split_quantity(term) or (-1.0, "")
        if number < 0:
            raise UnitError(f'"{text}" is not like "2 %", "0.5 degC" or "1 % + 0.4 ppm"')
        given = find_unit(label)
        if label == "% of reading" or (label == "%" and given != own):
            relative += number / 100
        elif label == unit or (given and given == own):
            absolute += number
        elif own:
            absolute += number * require_unit(label, own.kind).scale / own.scale
        else:
            raise UnitError(f'"{term.strip()}" is neither in % nor in the channel\'s unit')
    return Spread(relative, absolute)


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except UnitError as error:
        raise SettingError(key, str(error)) from None
