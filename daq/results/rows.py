"""A row of results, and the periods that rows cover."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, fields, is_dataclass
from datetime import datetime, time, timedelta, tzinfo
from enum import Flag, StrEnum
from functools import lru_cache
from typing import Any

import numpy as np

from calc.quantities.arrays import Floats
from calc.quantities.notes import Note
from daq.store.snapshot import ALWAYS, Period, Snapshot

_LONGEST_GAP_LISTED_S = 31 * 86_400

Cell = str | float | datetime | Flag | None


class Per(StrEnum):
    VISIT = "visit"
    HOUR = "hour"
    DAY = "day"


@dataclass(frozen=True, kw_only=True)
class Row:
    """The fields are the columns of `barndaq results`. None is a figure that cannot be given."""

    source: str
    gas: str
    start: datetime
    end: datetime
    g_per_h: float | None
    u_g_per_h: float | None
    coverage: float
    flags: Note
    u_noise_g_per_h: float | None
    u_bias_g_per_h: float | None
    g_per_h_per_animal: float | None = None
    g_per_h_per_500kg: float | None = None
    g_per_h_per_m2: float | None = None
    flow_m3_per_h: float | None
    inlet_ppm: float | None
    exhaust_ppm: float | None
    line: str | None
    largest_uncertainty: str | None
    animal: str | None
    g_per_h_uncorrected: float | None = None
    recovery_percent: float | None = None
    air_changes_per_h: float | None = None
    method: str | None = None
    reason: str | None = None
    linear_g_per_h_per_m2: float | None = None
    exponential_g_per_h_per_m2: float | None = None
    detection_limit_g_per_h_per_m2: float | None = None


def as_json(cell: Any) -> Any:
    """A cell, a row, or a collection of them, as JSON has it."""
    if isinstance(cell, Flag):
        return ";".join(flag_names(cell))
    if isinstance(cell, datetime):
        return cell.isoformat(timespec="milliseconds" if cell.microsecond else "seconds")
    if isinstance(cell, list):
        return [as_json(each) for each in cell]
    if isinstance(cell, dict):
        return {key: as_json(each) for key, each in cell.items()}
    if is_dataclass(cell):
        return as_json(cells_of(cell))
    return cell


def as_text(cell: Cell) -> str:
    if isinstance(cell, bool):
        return str(cell).lower()
    return "" if cell is None else str(as_json(cell))


def columns_of(kind: Any) -> list[str]:
    return [field.name for field in fields(kind)]


def cells_of(row: Any) -> dict[str, Any]:
    cells = row if isinstance(row, dict) else {n: getattr(row, n) for n in columns_of(row)}
    return {name: figure(c) if isinstance(c, float) else c for name, c in cells.items()}


@lru_cache(maxsize=1024, typed=True)
def flag_names(flags: Flag) -> tuple[str, ...]:
    return tuple(str(flag.name).lower() for flag in flags)


def shown(number: float) -> str:
    """Four figures, without an exponent for the sizes that are usual here."""
    if number and 1e-5 < abs(number) < 1e9:
        return f"{number:.{max(3 - math.floor(math.log10(abs(number))), 0)}f}"
    return "" if math.isnan(number) else f"{number:.4g}"


def figure(number: float) -> float | None:
    """Rounded here, so that every face gives the very same number."""
    return float(f"{number:.9g}") if math.isfinite(number) else None


def day_of(time_s: float, zone: tzinfo, starts: time | None = None) -> Period:
    """The local day, which has 23 or 25 hours when the clocks change."""
    date = datetime.fromtimestamp(time_s, zone).date()
    before_s, same_s, after_s = (
        datetime.combine(date + timedelta(days), starts or time(), zone).timestamp()
        for days in (-1, 0, 1)
    )
    return Period(same_s, after_s) if same_s <= time_s + 1e-4 else Period(before_s, same_s)


def until(day: Period, zone: tzinfo, ends: time | None) -> Period:
    """The part of a day before the clock next shows `ends`."""
    if ends is None:
        return day
    return Period(day.start_s, min(day_of(day.start_s, zone, ends).end_s, day.end_s))


def hours_of(day: Period) -> Floats:
    """The bounds of its hours."""
    return np.append(np.arange(day.start_s, day.end_s, 3600.0), day.end_s)


def days_on_record(
    data: Snapshot,
    channels: Collection[str],
    period: Period,
    day_holding: Callable[[float], Period],
) -> Iterator[Period]:
    """The days of `period` from the channels' first reading to their last.

    Empty days are listed, so that a gap shows, unless it is longer than a month: that is the
    pause between two campaigns, or a record from a logger whose clock had been reset.
    """
    whole = data.extent(channels)
    if whole is None or period.start_s > whole[1]:
        return
    day = day_holding(max(period.start_s, whole[0]))
    unbroken_until_s = -math.inf
    while day.start_s < period.end_s:
        if day.start_s > unbroken_until_s:
            later = data.extent(channels, Period(day.start_s, ALWAYS.end_s))
            if later is None:
                return
            earlier = data.extent(channels, Period(ALWAYS.start_s, day.start_s))
            if earlier and later[0] >= day.end_s and later[0] - earlier[1] > _LONGEST_GAP_LISTED_S:
                day = day_holding(later[0])
                continue
            if day.end_s < period.end_s:
                soon = data.extent(
                    channels, Period(day.start_s, day.start_s + _LONGEST_GAP_LISTED_S)
                )
                unbroken_until_s = soon[1] if soon else later[0]
        yield day
        day = day_holding(day.end_s)
