"""Local days, and which of them are on record."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import datetime, time, timedelta, tzinfo

import numpy as np

from calc.quantities.arrays import Floats
from daq.results.rows import Per
from daq.site.instruments import Instruments, Source
from daq.site.model import Site
from daq.store.snapshot import ALWAYS, Period, Snapshot

_LONGEST_GAP_LISTED_S = 31 * 86_400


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


def day_holding(site: Site, time_s: float, per: Per) -> Period:
    """Hours and visits keep to the clock, whenever the site's days start."""
    return day_of(time_s, site.zone, site.day_starts if per is Per.DAY else None)


def exhaust_channels(site: Instruments, source: Source, gases: Collection[str]) -> set[str]:
    devices = {site.places[exhaust].device for exhaust in source.exhausts}
    return {site.gas_channels(device)[gas] for device in devices for gas in gases}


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


def day_parts(site: Site, data: Snapshot, name: str, period: Period) -> Iterator[Period]:
    """The part of `period` in each day of the source's record."""
    source = site.source(name)
    channels = exhaust_channels(site, source, site.gases(source))
    for day in days_on_record(data, channels, period, lambda t: day_holding(site, t, Per.DAY)):
        yield Period(max(day.start_s, period.start_s), min(day.end_s, period.end_s))


def on_record(site: Site, data: Snapshot, names: Iterable[str], period: Period) -> Period | None:
    """The part of `period` between the first and the last reading of some sources' exhausts."""
    sources = map(site.source, names)
    channels = {c for each in sources for c in exhaust_channels(site, each, site.gases(each))}
    first_s, last_s = data.extent(channels) or (math.inf, math.inf)
    part = Period(max(period.start_s, first_s), min(period.end_s, last_s))
    return part if part.start_s < part.end_s else None


def nothing_in_the_period(
    site: Site, data: Snapshot, lack: str = "no chamber or barn has readings in this period"
) -> str:
    """What every face says of an empty period."""
    stored = "no reading is stored yet"
    if extent := data.extent(data.channel_names):
        first, last = (f"{site.local(time_s):%Y-%m-%d %H:%M}" for time_s in extent)
        stored = f"readings are stored from {first} to {last}"
    return f"{lack}; {stored}"


def exhaust_readings(site: Site, data: Snapshot, name: str, period: Period) -> int:
    """Of one of its gases."""
    source = site.source(name)
    return data.count(exhaust_channels(site, source, site.gases(source)[:1]), period)
