"""The way from a sampling point to an analyser: valves, tubes, and walls that hold ammonia."""

import math
from collections.abc import Callable, Mapping, Sequence

from simulators.air import OUTDOORS, Air, blend

AirAt = Callable[[float], Air]

TUBE_DELAY_S = 15.0
AMMONIA_LAG_S = 35.0  # gives the 96.7 % after 120 s that Li, Zhang and Xin (2015) measured
# Long cold tubes, as shares and time constants. Assumed: about 45 % at 100 s and 15 % at 900 s.
STICKY_WALLS = ((0.24, 70.0), (0.22, 140.0), (0.09, 600.0), (0.05, 1400.0))


class Manifold:
    """Tubes from the sampling points, by valve, joined to one outlet."""

    def __init__(
        self,
        points: Mapping[int, AirAt],
        now_s: Callable[[], float],
        walls: Sequence[tuple[float, float]] = ((1.0, AMMONIA_LAG_S),),
    ) -> None:
        self.bypassed = False
        """The outlet goes to a purge pump, and not to the analyser."""

        self.on_switch: list[Callable[[], None]] = []
        self._points = points
        self._now_s = now_s
        self._open: frozenset[int] = frozenset()
        self._opened_s = now_s()
        self._left_in_tube: dict[int, Air] = {}
        self._walls_s = now_s()
        self._walls = walls
        self._on_walls = [OUTDOORS["NH3"]] * len(walls)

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
        ammonia = air["NH3"]
        for index, (share, lag_s) in enumerate(self._walls):
            self._on_walls[index] += (air["NH3"] - self._on_walls[index]) * -math.expm1(
                -elapsed_s / lag_s
            )
            ammonia += share * (self._on_walls[index] - air["NH3"])
        return {**air, "NH3": ammonia}

    def _in_tube(self, valve: int) -> Air:
        if self._now_s() - self._opened_s < TUBE_DELAY_S or valve not in self._points:
            return self._left_in_tube.get(valve, OUTDOORS)
        return self._points[valve](self._now_s() - TUBE_DELAY_S)
