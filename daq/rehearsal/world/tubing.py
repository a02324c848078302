"""The air at each place, and its way through tubes and valves to an analyser."""

from collections import defaultdict
from collections.abc import Callable, Collection
from functools import partial

from daq.site.cycles import Cycle
from simulators.air import OUTDOORS, Air
from simulators.sampling import AirAt, Manifold


class Tubing:
    def __init__(self, cycles: Collection[Cycle], now_s: Callable[[], float]) -> None:
        self.places: dict[str, AirAt] = {}
        """One that is not here has outdoor air."""

        self.manifolds: dict[str, Manifold] = defaultdict(lambda: Manifold({}, now_s))
        """By the name of the device that works their valves."""

        self._cycles = cycles
        self._now_s = now_s
        for cycle in cycles:
            points = {valve: partial(self._air_at, line) for line, valve in cycle.lines.items()}
            self.manifolds[cycle.multiplexer or ""] = Manifold(points, now_s)

    def draw(self, analyser: str) -> Air:
        """The air that reaches an analyser."""
        for cycle in self._cycles:
            if cycle.analyser == analyser and cycle.multiplexer:
                return self.manifolds[cycle.multiplexer].draw()
        return self._air_at(analyser, self._now_s())

    def watch(self, line: str, listener: Callable[[bool], None]) -> None:
        """At each switch of its manifold, tells `listener` whether the line is open."""

        def tell(manifold: Manifold, valve: int) -> None:
            listener(valve in manifold.open_valves)

        for cycle in self._cycles:
            if valve := cycle.lines.get(line):
                manifold = self.manifolds[cycle.multiplexer or ""]
                manifold.on_switch.append(partial(tell, manifold, valve))

    def _air_at(self, place: str, time_s: float) -> Air:
        return self.places[place](time_s) if place in self.places else OUTDOORS
