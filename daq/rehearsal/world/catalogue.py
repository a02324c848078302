"""Every kind of source that can be simulated."""

from collections.abc import Callable

from daq.rehearsal.world import barns, chambers, closed_chambers
from daq.rehearsal.world.model import World
from daq.site.model import Site

# Where sources share a channel, the first of them decides what it reads.
_KINDS = (chambers.add_all, barns.add_all, closed_chambers.add_all)


def build_world(site: Site, now_s: Callable[[], float], seed: int) -> World:
    world = World(site, now_s, seed)
    for add_all in _KINDS:
        add_all(site, world)
    world.sensors.solve_formulas()
    return world
