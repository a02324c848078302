"""Reading what people type, at the command line or on the page."""

from collections.abc import Callable
from datetime import datetime
from typing import Any, TypeVar

from daq.errors import InputError, UserError
from daq.site.model import Site
from daq.store.reading import ALWAYS, Period

_T = TypeVar("_T")


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def parsed(key: str, parse: Callable[[str], _T], text: str | None) -> _T | None:
    """None for what was not given."""
    try:
        return None if text is None else parse(text)
    except ValueError as error:
        raise InputError(key, str(error)) from None


def unix_s(site: Site, text: str | None) -> float | None:
    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise UserError(f'"{text}" is not a time like 2026-03-14 or 2026-03-14T08:00') from None
    return moment.replace(tzinfo=moment.tzinfo or site.zone).timestamp()


def period_of(site: Site, start: str | None, end: str | None) -> Period:
    period = Period(unix_s(site, start) or ALWAYS.start_s, unix_s(site, end) or ALWAYS.end_s)
    if period.start_s >= period.end_s:
        raise InputError("to", "must be later than the start; a date alone is the start of its day")
    return period
