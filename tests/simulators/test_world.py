import asyncio
import math
from datetime import UTC

from pytest import approx

from simulators.air import OUTDOORS, Climate
from simulators.barn import ANIMAL_G_PER_H_PER_KG, Barn, VariableFans
from simulators.logger_memory import LoggerMemory
from simulators.sampling import TUBE_DELAY_S, Manifold
from tests.support.times import START_S, new_clock


def test_what_leaves_through_the_fans_is_what_the_animals_gave_off():
    fans = VariableFans({"east": 3, "west": 1}, {"east": 0.3, "west": 0})
    source = {gas: rate * 5000 for gas, rate in ANIMAL_G_PER_H_PER_KG.items()}
    barn = Barn(source, fans, Climate(293.15, False, 101_325), START_S, UTC)
    carried_g = 0
    for minute in range(24 * 60):
        state = barn.at(START_S + 60 * minute)
        for name, m3_per_s in state.airflow.m3_per_s.items():
            dry_mol = 60 * m3_per_s / 0.024055 / (1 + state.room["H2O"])
            carried_g += dry_mol * (state.exhaust(name)["CH4"] - state.inlet["CH4"]) * 16.043
    assert carried_g / 24 == approx(46.5, rel=0.002)
    assert barn.true_g_per_h(START_S, START_S + 86_400)["CH4"] == approx(46.5)
    night, noon = (barn.true_g_per_h(START_S + h * 3600, START_S + (h + 1) * 3600) for h in (1, 13))
    assert noon["CH4"] > 1.4 * night["CH4"]


async def test_a_tube_delays_every_gas_and_ammonia_lags_as_published():
    clock = new_clock()
    barn_air = {**OUTDOORS, "CH4": 50e-6, "NH3": 10e-6}
    manifold = Manifold({1: lambda _time_s: barn_air}, clock.now_s)
    manifold.open(1)
    await asyncio.sleep(TUBE_DELAY_S - 0.01)
    assert manifold.draw() == approx(OUTDOORS)
    await asyncio.sleep(120)
    air = manifold.draw()
    assert (air["CH4"], air["NH3"]) == approx((50e-6, 9.67e-6), rel=0.002)


async def test_a_loggers_clock_drifts():
    clock = new_clock()
    memory = LoggerMemory([], clock.now_s, drift=1e-3)
    before_s = memory.clock_s()
    await asyncio.sleep(1000)
    assert math.isclose(memory.clock_s() - before_s, 1001, abs_tol=1e-3)
