"""A simulated barn for each of the site's: its animals or slurry, its fans and its tracer."""

from collections.abc import Callable
from functools import partial

import numpy as np

from calc.animals.cigr import Production, herd_heat_kw
from daq.rehearsal.world.model import World
from daq.rehearsal.world.sensors import Sensors
from daq.site import channels
from daq.site.barns import Barn
from daq.site.inputs import ByDate, Input
from daq.site.model import Site
from daq.site.tracers import Release
from simulators import air
from simulators import barn as physics
from simulators.mishaps import Meter

_USUAL_HEADS, _USUAL_MASS_KG = 1000.0, 2.0
_FLOW_M3_PER_S_PER_KG, _FLOW_M3_PER_S_PER_M2 = 3 / 3600, 50 / 3600
_FLOW_SWING = 0.3
_VARIABLE_FAN_SPEED = 0.9
_USUAL_RELEASE_SI, _CO2_G_PER_M3 = 1e-6, 1795.0


def add_all(site: Site, world: World) -> None:
    for name, barn in site.barns.items():
        world.zones[name] = _barn(barn, Meter(world.mishaps, name), world)


def _barn(barn: Barn, meter: Meter, world: World) -> physics.Barn:
    sensors, places = world.sensors, world.tubing.places
    g_per_h, usual_m3_per_s = _emission_and_flow(barn, sensors)
    climate = world.climate(barn)
    fans = _fans(barn, sensors) if barn.fans else _flows(barn, usual_m3_per_s, climate, world)
    model = physics.Barn(g_per_h, fans, climate, world.now_s(), world.timezone)
    if tracer := barn.tracer:
        model.released_g_per_h[tracer.gas] = _released_g_per_h(tracer, sensors)
    for name in barn.inlets:
        places.setdefault(name, lambda time_s: model.at(time_s).inlet)
    for name in barn.exhausts:
        places[name] = partial(lambda n, time_s: model.at(time_s).exhaust(n), name)
    _fit_sensors(barn, lambda: model.at(world.now_s()), meter, world)
    return model


def _emission_and_flow(barn: Barn, sensors: Sensors) -> tuple[dict[str, float], float]:
    """The g/h of each gas, and the m3/s of air, that suit a barn of its size."""
    heads = _stock(barn.animals, channels.HEADS, _USUAL_HEADS, sensors)
    size = (
        heads * _stock(barn.mass or barn.usual_mass, channels.MASS, _USUAL_MASS_KG, sensors) or 1.0
    )
    source, flow_m3_per_s = physics.ANIMAL_G_PER_H_PER_KG, size * _FLOW_M3_PER_S_PER_KG
    if barn.animals is None and barn.area_m2:
        source, size = physics.SLURRY_G_PER_H_PER_M2, barn.area_m2
        flow_m3_per_s = size * _FLOW_M3_PER_S_PER_M2
    if balance := barn.co2_balance:  # its animals must breathe as the site file says
        each_kg = np.array([size / heads])
        production = Production(
            _stock(balance.daily_yield, channels.MASS, 0.0, sensors),
            _stock(balance.days_pregnant, channels.DAYS, 0.0, sensors),
            balance.feeding_level,
        )
        heat_kw = herd_heat_kw(
            balance.species, production, np.array([heads]), each_kg, np.array([24.0])
        )
        size = float(heat_kw[0]) * balance.m3_per_h_per_kw * _CO2_G_PER_M3 / source["CO2"]
        flow_m3_per_s = size * _FLOW_M3_PER_S_PER_KG
    return {gas: rate * size for gas, rate in source.items()}, flow_m3_per_s


def _stock(given: Input | None, role: channels.Role, usual: float, sensors: Sensors) -> float:
    value = given.entries[-1][1] if isinstance(given, ByDate) else None
    value = value or sensors.constant_si(given, role) or usual
    sensors.show(given, role, lambda: value)
    return value


def _fans(barn: Barn, sensors: Sensors) -> physics.Ventilation:
    fans, stages = [], [n for f in barn.fans.values() for n in (*f.stages, f.from_stage or 0)]
    stage = _stock(barn.stage, channels.STAGE, max(stages), sensors)  # it stays at the highest
    for fan in barn.fans.values():
        running = sensors.constant_si(fan.running, channels.RUNNING)
        state = stage if fan.is_staged else 1.0 if running is None else running
        turning = float(fan.turning(np.array(state)))
        speed = sensors.constant_si(fan.speed, channels.SPEED) or _VARIABLE_FAN_SPEED
        sensors.show(fan.speed, channels.SPEED, partial(float, speed))
        flows = (flow * turning for flow in fan.curves.latest.flow_m3_per_s)
        curve = list(zip(fan.curves.latest.pressure_pa, flows, strict=True))
        exhausts = [fan.exhaust] if fan.exhaust else barn.exhausts
        fans.append(physics.Fan(curve, exhausts, running is None, speed))
    pressure_pa = sensors.constant_si(barn.static_pressure, channels.STATIC_PRESSURE)
    return physics.StagedFans(fans, barn.exhausts, pressure_pa)


def _flows(
    barn: Barn, usual_m3_per_s: float, climate: air.Climate, world: World
) -> physics.Ventilation:
    means, swings, each_m3_per_s = {}, {}, usual_m3_per_s / len(barn.exhausts)
    for flow, exhausts in barn.flows():
        fixed = world.sensors.constant_si(flow, channels.FLOW)
        actual = world.actual_per_stated(flow, climate)
        for name in exhausts:
            means[name] = fixed * actual / len(exhausts) if fixed else each_m3_per_s
            swings[name] = 0.0 if fixed else _FLOW_SWING
    for name in barn.exhausts if barn.traced_by else ():
        means[name], swings[name] = each_m3_per_s, _FLOW_SWING
    return physics.VariableFans(means, swings)


def _released_g_per_h(tracer: Release, sensors: Sensors) -> float:
    si = sensors.constant_si(tracer.release, channels.RELEASE) or _USUAL_RELEASE_SI
    sensors.show(tracer.release, channels.RELEASE, lambda: si)
    g_per_si = 1000.0
    if isinstance(tracer.release, str) and (kelvin := sensors.meaning(tracer.release).reference_k):
        g_per_si = air.moles_per_m3(kelvin) * air.MOLAR_MASS_G[tracer.gas]
    return si * g_per_si * 3600 * tracer.purity


def _fit_sensors(barn: Barn, now: Callable[[], physics.State], meter: Meter, world: World) -> None:
    def flow_m3_per_s(flow: Input, exhausts: list[str]) -> float:
        state = now()
        actual = sum(state.airflow.m3_per_s[name] for name in exhausts)
        metered = world.metered_m3_per_s(flow, actual, state)
        return meter.shows(metered, world.now_s()) if barn.exhausts[0] in exhausts else metered

    show = world.sensors.show
    world.show_climate(barn, now)
    show(barn.static_pressure, channels.STATIC_PRESSURE, lambda: now().airflow.static_pressure_pa)
    for index, fan in enumerate(barn.fans.values()):
        show(fan.running, channels.RUNNING, partial(lambda i: now().airflow.fans_on[i], index))
    for flow, exhausts in barn.flows():
        show(flow, channels.FLOW, partial(flow_m3_per_s, flow, exhausts))
