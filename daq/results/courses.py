"""Each source's measured rates by the quarter hour, which tell what an outage would have held."""

from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from functools import lru_cache
from typing import Any

import numpy as np

from calc.quantities.arrays import Floats
from calc.signals.missing import QUARTER_S, quarters_of
from daq.errors import UserError
from daq.results.sources.day import OTHER_DAYS, SourceDay
from daq.site.instruments import Instruments
from daq.store.schema import DAY_S
from daq.store.snapshot import Period

_QUARTERS = round(DAY_S / QUARTER_S)


class Courses:
    def __init__(self, site: Instruments, new_day: Callable[[str, Period], SourceDay[Any]]) -> None:
        self._site, self._new_day = site, new_day
        self._of_day = lru_cache(maxsize=512)(self._of_a_day)

    def near(self, name: str, gas: str, edges_s: Floats, stay: Period) -> Floats:
        """A row for each day around `edges_s`, at the same times by the clock."""
        middle = self._site.local(float(edges_s.mean()))
        rows = np.full((2 * OTHER_DAYS + 1, len(edges_s) - 1), np.nan)
        for days in {*range(-OTHER_DAYS, OTHER_DAYS + 1)} - {0}:
            start_s = edges_s[:-1] + (middle + timedelta(days)).timestamp() - middle.timestamp()
            is_of_stay = (start_s >= stay.start_s) & (start_s + QUARTER_S <= stay.end_s)
            day, quarter = np.divmod(np.round(start_s / QUARTER_S).astype(int), _QUARTERS)
            for each in np.unique(day[is_of_stay]).tolist():
                if gas in (found := self._of_day(name, each)):
                    is_then = is_of_stay & (day == each)
                    rows[days, is_then] = found[gas][quarter[is_then]]
        return rows

    def _of_a_day(self, name: str, number: int) -> dict[str, Floats]:
        """By gas. All are taken at once, since most of the work is shared."""
        period = Period(number * DAY_S, (number + 1) * DAY_S)
        day, found = self._new_day(name, period), {}
        is_on_record = day.recorded.start_s < period.end_s and day.recorded.end_s > period.start_s
        for gas in self._site.gases(day.settings) if is_on_record else ():
            with suppress(UserError):  # its own rows tell of that
                found[gas] = day.course(gas).means(quarters_of(*period))
        return found
