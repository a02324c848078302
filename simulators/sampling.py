"""The way from a sampling point to an analyser: valves, tubes, and walls that hold ammonia."""

import math
from collections.abc import Callable, Mapping

from simulators.air import OUTDOORS, Air, blend

AirAt = Callable[[float], Air]

TUBE_DELAY_S = 15.0
AMMONIA_LAG_S = 35.0  # gives the 96.7 % after 120 s that Li, Zhang and Xin (2015) measured


class Manifold:
    """Tubes from the sampling points, by valve, joined to one outlet."""

    def __init__(self, points: Mapping[int, AirAt], now_s: Callable[[], float]) -> None:
        self.bypassed = False
        """The outlet goes to a purge pump, and not to the analyser."""

        self.on_switch: list[Callable[[], None]] = []
        self._points = points
        self._now_s = now_s
        self._open: frozenset[int] = frozenset()
        self._opened_s = now_s()
        self._left_in_tube: dict[int, Air] = {}
        self._walls_s = now_s()
        self._walls = OUTDOORS["NH3"]

    @property
    def open_valves(self) -> frozenset[int]:
        return self._open

    def open(self, *valves: int) -> None:
        """Closes all the others."""
        if frozenset(valves) == self._open:
            return
        self._at_outlet()
        for valve in self._open:
            self._left_in_tube[valve] = self._in_tube(valve)
        self._open, self._opened_s = frozenset(valves), self._now_s()
        for listener in self.on_switch:
            listener()

    def draw(self) -> Air:
        """What the analyser's pump gets. With no way to a tube, outdoor air leaks in."""
        return OUTDOORS if self.bypassed else self._at_outlet()

    def _at_outlet(self) -> Air:
        air = OUTDOORS
        for count, valve in enumerate(self._open, 1):
            air = blend(air, self._in_tube(valve), 1 / count)
        elapsed_s, self._walls_s = self._now_s() - self._walls_s, self._now_s()
        self._walls += (air["NH3"] - self._walls) * -math.expm1(-elapsed_s / AMMONIA_LAG_S)
        return {**air, "NH3": self._walls}

    def _in_tube(self, valve: int) -> Air:
        if self._now_s() - self._opened_s < TUBE_DELAY_S or valve not in self._points:
            return self._left_in_tube.get(valve, OUTDOORS)
        return self._points[valve](self._now_s() - TUBE_DELAY_S)
