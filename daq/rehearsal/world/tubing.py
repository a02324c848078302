"""The air at each place, and its way through tubes and valves to an analyser."""

import random
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

from daq.site.cycles import Standard
from daq.site.model import Site
from simulators.air import OUTDOORS, WATER, Air
from simulators.flaws import Flaws
from simulators.mishaps import Mishap, air_in_tube
from simulators.sampling import STICKY_WALLS, AirAt, Manifold

_HUMIDIFIED = 0.018


class Tubing:
    def __init__(
        self, site: Site, mishaps: Sequence[Mishap], now_s: Callable[[], float], seed: int
    ) -> None:
        self.places: dict[str, AirAt] = {}
        """One that is not here has outdoor air."""
        self.manifolds: dict[str, Manifold] = defaultdict(lambda: Manifold({}, now_s))
        """By the name of the device that works their valves."""
        self._cycles, self._mishaps, self._now_s = site.cycles.values(), mishaps, now_s
        wrong = site.disturbances
        self._flaws = {
            name: Flaws(now_s(), f"{seed}{name}", drifts=wrong.drift, interferes=wrong.interference)
            for name in site.devices
        }
        for cycle in self._cycles:
            points = {valve: partial(self._in_tube, line) for line, valve in cycle.lines.items()}
            manifold = Manifold(points, now_s, *[STICKY_WALLS] * wrong.walls)
            self.manifolds[cycle.multiplexer or cycle.analyser] = manifold
            for line, standard in cycle.standards.items():
                bottle = _bottle(line, standard, random.Random(f"{seed}{line}"))
                self.places[line] = partial(lambda air, _time_s: air, bottle)

    def draw(self, analyser: str) -> Air:
        """The air that reaches an analyser, as its flaws make it seem."""
        valves = (c.multiplexer or analyser for c in self._cycles if c.analyser == analyser)
        name = next(valves, None)
        air = self.manifolds[name].draw() if name else self._in_tube(analyser, self._now_s())
        return self._flaws[analyser].seen(air, self._now_s())

    def watch(self, line: str, listener: Callable[[bool], None]) -> None:
        """At each switch of its manifold, tells `listener` whether the line is open."""

        def tell(manifold: Manifold, valve: int) -> None:
            listener(valve in manifold.open_valves)

        for cycle in self._cycles:
            if valve := cycle.lines.get(line):
                manifold = self.manifolds[cycle.multiplexer or cycle.analyser]
                manifold.on_switch.append(partial(tell, manifold, valve))

    def _in_tube(self, line: str, time_s: float) -> Air:
        def air_at(place: str) -> Air:
            return self.places[place](time_s) if place in self.places else OUTDOORS

        return air_in_tube(self._mishaps, line, time_s, air_at)


def _bottle(line: str, standard: Standard, chance: random.Random) -> Air:
    """It is dry unless its line is called humid, and as far off as its certificate allows."""
    limit = standard.accuracy or 0.0
    held = {
        gas: x.latest * (1 + chance.uniform(-limit, limit)) for gas, x in standard.holds.items()
    }
    return dict.fromkeys(OUTDOORS, 0.0) | {WATER: _HUMIDIFIED * ("humid" in line)} | held
