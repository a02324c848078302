"""Physical inputs: a channel, a constant with its unit, or values by date."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Annotated, Any, TypeVar

from pydantic import PlainValidator

from calc.quantities.gases import GASES
from calc.quantities.units import Kind, UnitError, find_unit, parse_quantity, split_quantity
from daq.site.channels import Role
from daq.site.dated import parse_by_date
from drivers.settings import SettingError, suggest

_T = TypeVar("_T")


@dataclass(frozen=True)
class Constant:
    si: float


@dataclass(frozen=True)
class ByDate:
    entries: tuple[tuple[datetime, float], ...]
    """In time order, and in the site's zone."""


Input = str | Constant | ByDate
"""A string is a channel's name."""


def parse_constant(role: Role, given: Any) -> float:
    """The SI value."""
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise ValueError(f"{given!r} is not a quantity")
    number, label = split_quantity(str(given)) or (0.0, "?")
    si = number if role.is_number and not label else parse_quantity(str(given), role.kinds[0])
    if not role.limits_si[0] <= si <= role.limits_si[1]:
        raise UnitError(f'"{given}" is not credible here; check its unit')
    return si


def parse_input(role: Role, given: Any) -> str | Constant:
    if isinstance(given, str) and split_quantity(given) is None:
        return given.strip()
    constant = Constant(parse_constant(role, given))
    if isinstance(given, str) and _needs_reference(given):
        raise UnitError("a constant cannot state its reference; make it a formula, which can")
    return constant


def _needs_reference(quantity: str) -> bool:
    unit = find_unit((split_quantity(quantity) or (0, ""))[1])
    return unit is not None and unit.needs_reference


def parse_changing(role: Role, given: Any) -> Input:
    if not isinstance(given, dict):
        return parse_input(role, given)
    return ByDate(parse_by_date(partial(parse_constant, role), given))


def channel_or_constant(role: Role) -> PlainValidator:
    return PlainValidator(partial(parse_input, role))


def may_change_by_date(role: Role) -> PlainValidator:
    return PlainValidator(partial(parse_changing, role))


def parse_positive(kind: Kind, given: Any) -> float:
    """The SI value."""
    if (si := parse_quantity(str(given), kind)) <= 0:
        raise ValueError("must be more than zero")
    return si


def parse_share(given: Any) -> float:
    """From text such as "99.5 %"."""
    if (share := parse_positive(Kind.FRACTION, given)) > 1:
        raise ValueError("must be at most 100 %")
    return share


def parse_mole_fraction(given: Any) -> float:
    """From text such as "250 ppm"."""
    if not 0 <= (fraction := parse_quantity(str(given), Kind.FRACTION)) <= 1:
        raise ValueError("must lie between 0 and 100 %")
    return fraction


def by_gas(parse: Callable[[Any], _T], given: Any) -> dict[str, _T]:
    if not (isinstance(given, dict) and given):
        raise ValueError('must give each gas its level, like { CH4 = "2 ppm" }')
    levels = {}
    for gas, level in given.items():
        try:
            levels[gas] = parse(level)
            check_gas(gas)
        except ValueError as error:
            raise SettingError(gas, str(error)) from None
    return levels


def check_gas(name: str) -> str:
    if name not in GASES:
        raise ValueError(f'"{name}" is no known gas; {suggest(name, GASES)}')
    return name


def positive(kind: Kind) -> PlainValidator:
    return PlainValidator(partial(parse_positive, kind))


Share = Annotated[float, PlainValidator(parse_share)]
