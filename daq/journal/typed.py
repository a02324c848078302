"""Reading what people type, at the command line or on the page."""

import time
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime
from typing import Any, TypeVar

from daq.errors import InputError, UserError
from daq.results.animals.ration import whole_date
from daq.site.load import parse_time_of_day
from daq.site.model import Site
from daq.store.snapshot import ALWAYS, Period, Snapshot

_T = TypeVar("_T")
_YEAR_1901_S = -2_177_452_800


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def parsed(key: str, parse: Callable[[str], _T], text: str | None) -> _T | None:
    """None for what was not given."""
    try:
        return None if text is None else parse(text)
    except ValueError as error:
        raise InputError(key, str(error)) from None


def now_s(site: Site, data: Snapshot) -> float:
    """What a time that is left out means. A simulation may have run ahead of the clock."""
    recorded = data.extent(data.channel_names) if site.simulated else None
    return round(max(time.time(), recorded[1] if recorded else 0))


def unix_s(site: Site, text: str | None, key: str | None = None) -> float | None:
    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        cause = f'"{text}" is not a time like 2026-03-14 or 2026-03-14T08:00'
        raise (InputError(key, cause) if key else UserError(cause)) from None
    return moment.replace(tzinfo=moment.tzinfo or site.zone).timestamp()


def meal_date(site: Site, text: str | None) -> Period | None:
    """What to record for a meal that has a date and no time. None for any other text.

    It spans that date, and so counts in the animal's day that starts on it, at whatever hour days
    come to start. Its midnight alone would lie in the day before.
    """
    try:
        return whole_date(date.fromisoformat((text or "").strip()), site.zone)
    except (ValueError, OverflowError):
        return None


def period_of(site: Site, start: str | None, end: str | None) -> Period:
    start_s, end_s = unix_s(site, start, "from"), unix_s(site, end, "to")
    period = Period(start_s or ALWAYS.start_s, end_s or ALWAYS.end_s)
    if period.start_s >= period.end_s:
        raise InputError("to", "must be later than the start; a date alone is the start of its day")
    # People write the year 1 for "from the first reading", and no spreadsheet has such a date.
    return period._replace(start_s=ALWAYS.start_s) if period.start_s < _YEAR_1901_S else period


def within_window(site: Site, text: str | None) -> Site:
    """From text such as 14:00-09:00."""
    if text is None:
        return site
    starts, dash, ends = text.partition("-")
    if not dash:
        raise InputError("window", f'"{text}" is not like 14:00-09:00')
    both = [parsed("window", parse_time_of_day, each) for each in (starts, ends)]
    return replace(site, day_starts=both[0], day_ends=both[1])


def with_days_from(site: Site, text: str | None) -> Site:
    return replace(
        site, day_starts=parsed("day_starts", parse_time_of_day, text) or site.day_starts
    )
