"""A row of results, and the periods that rows cover."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta, tzinfo
from enum import StrEnum

import numpy as np

from calc.arrays import Floats
from calc.notes import Note
from daq.store.reading import ALWAYS, Period, Snapshot

_LONGEST_GAP_LISTED_S = 31 * 86_400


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


def figure(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def day_of(time_s: float, zone: tzinfo, starts: time | None = None) -> Period:
    """The local day, which has 23 or 25 hours when the clocks change."""
    date = datetime.fromtimestamp(time_s, zone).date()
    before_s, same_s, after_s = (
        datetime.combine(date + timedelta(days), starts or time(), zone).timestamp()
        for days in (-1, 0, 1)
    )
    return Period(same_s, after_s) if same_s <= time_s + 1e-4 else Period(before_s, same_s)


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
    while day.start_s < period.end_s:
        later = data.extent(channels, Period(day.start_s, ALWAYS.end_s))
        if later is None:
            return
        earlier = data.extent(channels, Period(ALWAYS.start_s, day.start_s))
        if earlier and later[0] >= day.end_s and later[0] - earlier[1] > _LONGEST_GAP_LISTED_S:
            day = day_holding(later[0])
            continue
        yield day
        day = day_holding(day.end_s)
