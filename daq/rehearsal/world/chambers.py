"""A simulated respiration chamber for each of the site's, and the animals in them."""

from collections.abc import Callable, Sequence
from functools import cache

from daq.rehearsal.world.model import World
from daq.site import channels
from daq.site.chambers import Chamber, SimulatedChamber
from daq.site.model import Site
from daq.store.journal import Trial
from simulators import air
from simulators import chamber as physics
from simulators.habits import Mood, Rumen
from simulators.mishaps import Meter

_USUAL_CHAMBER_M3, _USUAL_RUMINANT_KG_PER_M3 = 6.0, 10.0
_SCALE_NOISE_KG = 0.002


def add_all(site: Site, world: World) -> None:
    for name, chamber in site.chambers.items():
        world.zones[name] = _chamber(
            name, chamber, site.simulation.get(name, SimulatedChamber()), world
        )


def stays(chamber: Chamber, trials: Sequence[Trial]) -> list[physics.Stay]:
    usual_kg = _USUAL_RUMINANT_KG_PER_M3 * _volume_m3(chamber)
    return [physics.Stay(each.start_s, each.until_s, each.mass_kg or usual_kg) for each in trials]


def _volume_m3(chamber: Chamber) -> float:
    return chamber.volumes_m3.latest if chamber.volumes_m3 else _USUAL_CHAMBER_M3


def _chamber(
    name: str, chamber: Chamber, simulated: SimulatedChamber, world: World
) -> physics.Chamber:
    volume_m3, climate = _volume_m3(chamber), world.climate(chamber)
    wrong = world.disturbances
    fixed = world.sensors.constant_si(chamber.flow, channels.FLOW)
    fixed = fixed and fixed * world.actual_per_stated(chamber.flow, climate)
    model = physics.Chamber(
        volume_m3,
        fixed or simulated.air_changes_per_h * volume_m3 / 3600,
        climate,
        world.now_s(),
        world.timezone,
        simulated.recovery,
        has_door=bool(chamber.door or wrong.door_open_s),
    )
    meter = Meter(world.mishaps, name)
    model.door_open_s, model.share_of_flow = (
        wrong.door_open_s or model.door_open_s,
        meter.share_of_flow,
    )
    model.rumen = Rumen(f"{world.seed}{name}") if wrong.belching else None
    if wrong.moods:
        model.mood_on = cache(lambda day: Mood.drawn(f"{world.seed}{name}{day}"))
    for line in chamber.inlets:
        world.tubing.places.setdefault(line, lambda time_s: model.at(time_s).inlet)
    world.tubing.places[chamber.outlet] = lambda time_s: model.at(time_s).room
    _fit_sensors(chamber, lambda: model.at(world.now_s()), meter, world)
    return model


def _fit_sensors(
    chamber: Chamber, now: Callable[[], physics.ChamberState], meter: Meter, world: World
) -> None:
    def flow_m3_per_s() -> float:
        state = now()
        actual = state.inlet_m3_per_s if chamber.meter == "inlet" else state.outlet_m3_per_s
        return meter.shows(world.metered_m3_per_s(chamber.flow, actual, state), world.now_s())

    def meter_humidity() -> float:
        state = now()
        sampled = state.inlet if chamber.meter == "inlet" else state.room
        return air.relative_humidity(sampled, state.temperature_k, state.pressure_pa)

    def trough_kg() -> float:
        return world.random.gauss(now().trough_kg, _SCALE_NOISE_KG)

    show = world.sensors.show
    world.show_climate(chamber, now)
    show(chamber.flow, channels.FLOW, flow_m3_per_s)
    show(chamber.meter_temperature, channels.TEMPERATURE, lambda: now().temperature_k)
    show(chamber.meter_pressure, channels.PRESSURE, lambda: now().pressure_pa)
    show(chamber.meter_humidity, channels.HUMIDITY, meter_humidity)
    show(chamber.door, channels.SWITCH, lambda: float(now().is_door_open))
    show(chamber.scale, channels.TROUGH, trough_kg)
