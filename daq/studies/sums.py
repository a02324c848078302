"""Tables whose rows are each one sum: an inventory, and samples taken beside a permeation tube."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from calc.animals.factors import DAYS_PER_YEAR, co2_equivalent, grams_per_litre
from calc.balances.tracer import by_ratio
from calc.quantities.gases import GASES
from daq.studies.frame import Frame, Line
from drivers.files.errors import CellError, FileError
from drivers.files.header import folded, stem_and_unit
from drivers.settings import suggest

_TIMES_A_YEAR = {
    "yr": 1,
    "year": 1,
    "a": 1,
    "d": DAYS_PER_YEAR,
    "day": DAYS_PER_YEAR,
    "h": 24 * DAYS_PER_YEAR,
}
_GRAMS = {"kt": 1e9, "gg": 1e9, "t": 1e6, "kg": 1e3, "g": 1.0, "mg": 1e-3}
_DESCRIPTIVE = re.compile(
    "(activity|factor)(year|date|uncertainty|error|sd|se|source|note|name|type|unit)(percent)?"
)
_LEAST_SF6_EXCESS = 0.1  # of the background
_SAMPLED = ("release_mg_d", "ch4_ppm", "ch4_background_ppm", "sf6_ppt", "sf6_background_ppt")


@dataclass(frozen=True)
class InventoryRow:
    name: str
    gas: str
    t_per_year: float
    co2e_t_per_year: float
    gwp: str


def inventory(frame: Frame, report: str) -> Iterator[InventoryRow]:
    """Each column whose name starts with activity or factor is multiplied in."""
    frame.position("activity")
    unit = frame.units[frame.position("factor")]
    if not unit:
        frame.position("unit")
    parts = _factors(frame)
    needed = {frame.position("activity"), frame.position("factor")}
    totals: dict[str, float] = defaultdict(float)
    for line in frame.lines():
        try:
            gas = (line.text("gas").upper() if frame.has("gas") else "") or "CH4"
            tonnes = _tonnes_a_year(line.text("unit") if frame.has("unit") else unit, gas)
            tonnes *= math.prod(line.needed(at, 0) for at in parts if at in needed or line.text(at))
        except CellError as error:
            frame.leave_out(line, error)
            continue
        totals[gas] += tonnes
        yield InventoryRow(_name(line), gas, tonnes, co2_equivalent(tonnes, gas, report), report)
    for gas, tonnes in totals.items():
        yield InventoryRow("total", gas, tonnes, co2_equivalent(tonnes, gas, report), report)


def _factors(frame: Frame) -> list[int]:
    names, parts = frame.names.names, []
    for at, name in enumerate(names):
        stem = folded(stem_and_unit(name)[0])
        if stem.startswith(("activity", "factor")) and not _DESCRIPTIVE.fullmatch(stem):
            if _has_multiplier(frame.units[at]):
                raise FileError(f'"{name}" is in "{frame.units[at]}"; multiply the number in')
            parts.append(at)
        elif at and name and stem not in ("name", "id", "gas", "unit"):
            frame.complain(f'the column "{name}" is not used')
    if parts[2:]:
        frame.complain(f"each row is {' x '.join(names[at] for at in parts)}")
    return parts


def _has_multiplier(unit: str) -> bool:
    return bool(re.search(r"(?i)(?<!\d)1[, ]?0+(?!\d)|10\^|1e\d|thousand|million|[万千]头", unit))


def _tonnes_a_year(unit: str, gas: str) -> float:
    if gas not in GASES:
        raise CellError(f'"{gas}" is no known gas; {suggest(gas, GASES)}')
    amount, *per = folded(re.sub(r"\bMg\b", "t", unit)).replace(gas.lower(), "").split("/")
    times = [_TIMES_A_YEAR[each] for each in per if each in _TIMES_A_YEAR]
    grams = _GRAMS | {"l": grams_per_litre(GASES[gas]), "m3": 1000 * grams_per_litre(GASES[gas])}
    if amount not in grams or len(times) != 1 or _has_multiplier(unit):
        raise CellError(f'the unit "{unit}" is not like kg/yr, g/d or L/d')
    return grams[amount] * times[0] / 1e6


@dataclass(frozen=True)
class TubeRow:
    id: str
    g_per_d: float
    kg_per_year: float


def tube_samples(frame: Frame) -> Iterator[TubeRow]:
    columns = list(map(frame.position, _SAMPLED))
    for at, name in zip(columns, _SAMPLED, strict=True):
        frame.check_unit(at, name)
    for line in frame.lines():
        try:
            release_mg, ch4, ch4_outside, sf6, sf6_outside = (line.needed(at, 0) for at in columns)
            if sf6 <= sf6_outside:
                raise CellError("sf6_ppt is not above its background")
            if not release_mg:
                raise CellError("release_mg_d is zero")
        except CellError as error:
            frame.leave_out(line, error)
            continue
        excess, sf6_excess = (ch4 - ch4_outside) * 1e6, sf6 - sf6_outside
        if excess < 0 or sf6_excess < _LEAST_SF6_EXCESS * sf6_outside:
            frame.complain(f"{line.place}: a gas is too near its background to trust the result")
        g_per_d = by_ratio(release_mg / 1000, excess, sf6_excess, GASES["CH4"], GASES["SF6"])
        yield TubeRow(_name(line), g_per_d, g_per_d * DAYS_PER_YEAR / 1000)


def _name(line: Line) -> str:
    return line.text(next(filter(line.frame.has, ("name", "id", "animal")), 0))
