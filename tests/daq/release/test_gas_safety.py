"""Each way that a release is refused or cut short, watched at the simulated controller."""

import asyncio

import pytest
from pytest import approx

from daq.errors import UserError
from daq.release.procedure import Phase
from daq.store.snapshot import ALWAYS, snapshot
from simulators.chamber import Stay
from tests.support.laboratory import ALICAT, laboratory

BRONKHORST = ALICAT.replace('"alicat"', '"bronkhorst"').replace('"25 degC"', '"0 degC"')
ALICAT_MODBUS = ALICAT.replace('"alicat"', '"alicat_modbus"')
WITH_RELAY = ALICAT_MODBUS.replace("[recovery]\n", '[recovery]\nshutoff = "tap"\n') + (
    '[devices.tap]\ndriver = "modbus_shutoff"\nport = "COM9"\ncoil = 3\ntimed = true\n'
)


async def test_an_animal_in_the_chamber_refuses_a_release(tmp_path):
    async with laboratory(tmp_path) as lab:
        lab.lead_in("Alba")
        with pytest.raises(UserError, match="Alba is in c1"):
            await lab.start()
        assert (lab.gas.delivered_l, lab.tests()) == (0, [])


async def test_an_animal_that_nobody_recorded_is_found_by_its_breath(tmp_path):
    async with laboratory(tmp_path) as lab:
        lab.chamber.stays = [Stay(0, 1e12, 60)]
        await lab.start()
        await lab.desk.finished()
        assert "an animal may be inside" in lab.tests()[0].cause
        assert lab.gas.delivered_l == 0


@pytest.mark.parametrize(
    ("text", "trouble", "settings", "cause"),
    [
        (ALICAT, "fan", {}, "has no ventilation: it reads 0"),
        (ALICAT, "meter", {}, "has no ventilation: no fresh reading"),
        (ALICAT, "door", {}, "the door is open"),
        (ALICAT, None, {"rate": "5 L/min"}, "the limit is 5000"),
        (ALICAT, None, {"rate": "500 sccm", "release": "2 h"}, "could reach 9983 ppm"),
        (ALICAT.replace('"meter.flow1"', '"50 m3/h"'), None, {}, "is not measured"),
        (ALICAT, "analogue", {}, "setpoint source"),
        (ALICAT, None, {"gas": "CO2"}, "set up for CH4"),
    ],
    ids=["fan", "meter", "door", "rate", "amount", "constant flow", "analogue", "gas"],
)
async def test_an_unsafe_release_is_refused(tmp_path, text, trouble, settings, cause):
    async with laboratory(tmp_path, text) as lab:
        cause_trouble(lab, trouble)
        await asyncio.sleep(200)
        with pytest.raises(UserError, match=cause):
            await lab.start(**settings)
        await asyncio.sleep(10)
        assert (lab.gas.delivered_l, lab.tests()) == (0, [])


def cause_trouble(lab, trouble):
    match trouble:
        case "fan":
            lab.chamber.flow_m3_per_s = 0
        case "meter" | "innova":
            lab.rig.faults[trouble].silent = True
        case "sampler":
            lab.rig.devices["sampler"].reset()
            lab.rig.devices["sampler"].stuck = True
        case "door":
            lab.chamber.is_door_held_open = True
        case "analogue":
            lab.gas.follows_analogue = 300
        case "abort":
            assert lab.desk.abort("an operator aborted it")
        case "animal":
            lab.lead_in("Alba")
        case "stop":
            lab.stop.set()
        case "pressure":
            lab.rig.devices["mfc"].codes.append("OPL")
        case "defect":
            lab.desk._equipment.safety.check_level = lambda *_: 1 / 0


@pytest.mark.parametrize(
    ("text", "trouble", "within_s", "cause"),
    [
        (ALICAT, "abort", 1, "an operator"),
        (BRONKHORST, "abort", 1, "an operator"),
        (WITH_RELAY, "abort", 1, "an operator"),
        (ALICAT, "stop", 1, "the service was stopped"),
        (ALICAT, "fan", 25, "the ventilation was lost"),
        (ALICAT, "meter", 45, "meter does not answer"),
        (ALICAT, "innova", 30, "innova does not answer"),
        (ALICAT, "sampler", 305, "gave no reading of c1"),
        (ALICAT, "door", 125, "the door is open"),
        (ALICAT, "animal", 12, "Alba is in c1"),
        (ALICAT, "pressure", 3, "pressure limit"),
        (ALICAT, "defect", 50, "internal error"),
    ],
    ids=lambda value: "" if len(str(value)) > 20 else str(value),
)
async def test_trouble_during_a_release_shuts_the_gas(tmp_path, text, trouble, within_s, cause):
    async with laboratory(tmp_path, text) as lab:
        await lab.release()
        cause_trouble(lab, trouble)
        await asyncio.sleep(within_s)
        assert (lab.gas.flow, lab.gas.asked) == (0, 0)
        await lab.desk.finished()
        (test,) = lab.tests()
        assert (test.state, cause in test.cause) == ("aborted", True)


@pytest.mark.parametrize(
    "text", [ALICAT, BRONKHORST, ALICAT_MODBUS], ids=["ascii", "bronkhorst", "modbus"]
)
async def test_gas_that_was_left_on_is_shut_first_thing(tmp_path, text):
    def leave_on(rig):
        rig.flows["mfc"].follows_analogue = 600

    async with laboratory(tmp_path, text, leave_on) as lab:
        assert (lab.gas.flow, lab.gas.delivered_l) == (0, approx(0, abs=0.01))


@pytest.mark.parametrize(
    ("text", "stops_by_itself"),
    [(ALICAT, True), (BRONKHORST, True), (WITH_RELAY, True), (ALICAT_MODBUS, False)],
    ids=["batch", "counter", "timed relay", "nothing"],
)
async def test_cut_off_from_the_gas_it_says_so_and_keeps_trying(tmp_path, text, stops_by_itself):
    async with laboratory(tmp_path, text) as lab:
        await lab.release(release="200 s")
        assert lab.desk.status.is_armed is stops_by_itself
        planned_l = lab.gas.flow / 1000 * 200 / 60
        links = [lab.rig.faults[name] for name in ("mfc", "tap") if name in lab.rig.faults]
        for link in links:
            link.silent = True
        await asyncio.sleep(60)
        assert lab.desk.status.phase is Phase.SHUTTING
        assert lab.tests()[0].end_s is None
        await asyncio.sleep(240)
        assert (lab.gas.delivered_l <= 1.35 * planned_l) is stops_by_itself
        for link in links:
            link.silent = False
        await lab.desk.finished()
        assert lab.gas.flow == 0
        with snapshot(lab.service.database) as data:
            messages = [event.message for event in data.events(ALWAYS) if event.kind == "gas"]
    assert "close the cylinder by hand" in messages[0]


async def test_gas_that_comes_on_by_itself_is_shut_again(tmp_path):
    async with laboratory(tmp_path, BRONKHORST) as lab:
        lab.gas.hold_shut(False)
        lab.gas.follows_analogue = 300
        await asyncio.sleep(125)
        assert (lab.gas.flow, 0 < lab.gas.delivered_l < 0.7) == (0, True)


async def test_the_cycle_goes_round_again_afterwards_and_one_test_runs_at_a_time(tmp_path):
    async with laboratory(tmp_path) as lab:
        await lab.start(release="5 min", washout="5 min")
        with pytest.raises(UserError, match="running already"):
            await lab.start()
        await lab.desk.finished()
        ended_s = lab.service.clock.now_s()
        await asyncio.sleep(900)
        lab.stop.set()
        await lab.task
        with snapshot(lab.service.database) as data:
            lines = [visit.line for visit in data.visits(ALWAYS._replace(start_s=ended_s + 60))]
    assert lines[:4] in (["room", "c1"] * 2, ["c1", "room"] * 2)
