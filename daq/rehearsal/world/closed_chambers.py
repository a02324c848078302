"""A simulated plot under each closed chamber. Its lid is down while its line is open."""

from itertools import cycle

from daq.rehearsal.world.model import World
from daq.site.closed_chambers import ClosedChamber
from daq.site.model import Site
from simulators.plot import Plot

_RICHNESS_OF_PLOTS = (1.0, 2.1, 0.27)


def add_all(site: Site, world: World) -> None:
    for (name, chamber), richness in zip(site.closed_chambers.items(), cycle(_RICHNESS_OF_PLOTS)):
        world.zones[name] = _plot(chamber, richness, world)


def _plot(chamber: ClosedChamber, richness: float, world: World) -> Plot:
    sizes = chamber.area_m2, chamber.volume_m3, chamber.draw_m3_per_s or 0.0
    model = Plot(*sizes, richness, world.climate(chamber), world.now_s(), world.timezone)
    world.tubing.places[chamber.line] = lambda time_s: model.at(time_s).room
    world.tubing.watch(chamber.line, lambda is_open: model.move_lid(world.now_s(), is_open))
    world.show_climate(chamber, lambda: model.at(world.now_s()))
    return model
