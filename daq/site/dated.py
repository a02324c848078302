"""A setting that changes when the rig does."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
from pydantic import PlainValidator

from calc.quantities.arrays import Floats
from drivers.settings import SettingError

_T = TypeVar("_T")


@dataclass(frozen=True)
class Dated(Generic[_T]):
    """Each value holds from its date. The first holds before its date too."""

    values: tuple[_T, ...]
    changes: tuple[datetime, ...] = ()
    """When each value after the first begins, by the site's clock."""

    @property
    def latest(self) -> _T:
        return self.values[-1]

    def at(self, local: datetime) -> _T:
        return self.values[bisect_right(self.changes, local.replace(tzinfo=None))]

    def changes_s(self, zone: tzinfo) -> list[float]:
        return [time.replace(tzinfo=zone).timestamp() for time in self.changes]

    def at_each(self, time_s: Floats, zone: tzinfo) -> Any:
        return np.array(self.values)[np.searchsorted(self.changes_s(zone), time_s, "right")]


def parse_local_time(given: Any) -> datetime:
    try:
        time = datetime.fromisoformat(str(given))
    except ValueError:
        raise ValueError("is not a date; write it like 2026-03-14") from None
    if time.tzinfo:
        raise ValueError("must be in the site's own time, without an offset")
    return time


def parse_by_date(parse: Callable[[Any], _T], given: Any) -> tuple[tuple[datetime, _T], ...]:
    if not (isinstance(given, dict) and given):
        raise ValueError("has no dates")
    entries = {}
    for key, value in given.items():
        try:
            time = parse_local_time(key)
            entries[time] = parse(value)
        except ValueError as error:
            raise SettingError(key, str(error)) from None
    return tuple(sorted(entries.items()))


def by_date(parse: Callable[[Any], Any]) -> PlainValidator:
    return PlainValidator(partial(parse_by_date, parse))


def parse_dated(parse: Callable[[Any], _T], given: Any) -> Dated[_T]:
    """From one value, or a table of them by date."""
    if not isinstance(given, dict):
        return Dated((parse(given),))
    times, values = zip(*parse_by_date(parse, given), strict=True)
    return Dated(values, times[1:])


def dated(parse: Callable[[Any], Any]) -> PlainValidator:
    return PlainValidator(partial(parse_dated, parse))
