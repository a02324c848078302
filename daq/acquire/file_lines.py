"""The lines of a cycle that another program runs, as the newest rows of its file show them."""

import math
from collections import defaultdict, deque

import numpy as np

from calc.quantities.arrays import Floats
from calc.signals.visits import Selection, Visit, find_visits
from daq.site.model import Site
from drivers.files.settings import VALVE_CHANNEL

_ROWS_KEPT = 10_000
_VISITS_LOOKED_AT = 200
_SURELY_SETTLED_S = 300.0
_AVERAGED_S = 120.0


class FileLines:
    """Visits are found, and their readings chosen, as they are for results."""

    def __init__(self, site: Site, cycle: str) -> None:
        self._name = cycle
        self.adopt(site)
        self._rows: dict[str, deque[tuple[float, float]]] = defaultdict(
            lambda: deque(maxlen=_ROWS_KEPT)
        )
        self._at_line: dict[tuple[str, str], float] = {}
        self._has_news = False

    def adopt(self, site: Site) -> None:
        self._site, self._cycle = site, site.cycles[self._name]

    def note(self, name: str, time_s: float, value: float) -> None:
        """Of a gas or the valve. One may be ahead of another."""
        rows = self._rows[name]
        while rows and rows[-1][0] >= time_s:  # read again, or the clock was set back
            rows.pop()
        rows.append((time_s, value))
        self._has_news = True

    def gas_at(self, line: str, gas: str) -> float:
        """At the end of the last visit that gave a value; NaN if none has."""
        if self._has_news:
            self._has_news = False
            self._look()
        return self._at_line.get((line, gas), math.nan)

    def _look(self) -> None:
        visits = [(self._line_of(visit), visit) for visit in self._settled_visits()]
        for gas in self._site.gas_channels(self._cycle.analyser):
            readings, selection, found = self._columns(gas), self._cycle.selection(gas), set()
            for line, visit in reversed(visits):
                if line and line not in found:
                    value = _at_its_end(visit, selection, *readings)
                    if not math.isnan(value):
                        self._at_line[line, gas] = value
                        found.add(line)

    def _settled_visits(self) -> list[Visit]:
        """One that is going on holds the last line's air at first.

        It counts once it is as long as a whole one, or has lasted long enough for any tube.
        """
        visits = find_visits(*self._columns(VALVE_CHANNEL))[-_VISITS_LOOKED_AT:]
        knows_a_whole_one = not all(each.is_start_unseen for each in visits[:-1])
        return [
            visit
            for visit in visits
            if visit.end_s - visit.start_s >= _SURELY_SETTLED_S
            or (knows_a_whole_one and not visit.spoiled)
        ]

    def _line_of(self, visit: Visit) -> str | None:
        start = self._site.local(visit.start_s).replace(tzinfo=None)
        return self._cycle.line_on(visit.valve, start)

    def _columns(self, name: str) -> tuple[Floats, Floats]:
        time_s, value = np.array(self._rows[name], float).reshape(-1, 2).T
        return time_s, value


def _at_its_end(visit: Visit, selection: Selection, time_s: Floats, value: Floats) -> float:
    """From the last readings that count, since the mean of a long stay would hide a rise."""
    inside = visit.among(time_s)
    counted = selection.choose(time_s[inside], visit)
    time_s, value = time_s[inside][counted], value[inside][counted]
    time_s, value = time_s[np.isfinite(value)], value[np.isfinite(value)]
    return float(value[time_s > time_s[-1] - _AVERAGED_S].mean()) if len(value) else math.nan
