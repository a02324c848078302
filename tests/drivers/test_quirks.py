"""Lines and instruments as they are: slow, lossy, echoing, and short of commands."""

import asyncio
import random
from contextlib import suppress
from itertools import pairwise

import pytest
from pytest import approx

from drivers.errors import DeviceError, NoReplyError, RefusedError
from drivers.modbus.relays import RelaySettings
from drivers.modbus.unit import Unit
from drivers.readings import EventKind
from simulators.air import OUTDOORS
from simulators.alicat import Alicat
from simulators.analysers.gasera_one import GaseraOne
from simulators.analysers.licor import Licor
from simulators.cr1000 import Cr1000, Manner
from simulators.innova1309 import GpibAdapter, Innova1309
from simulators.innova1312 import Innova1312
from simulators.logger_memory import LoggedField, LoggedTable, LoggerMemory
from simulators.mass_flow import MassFlow
from simulators.modbus import ModbusLine, ModbusUnit, Point
from simulators.sampling import Manifold
from tests.support.benches import bench, polled
from tests.support.times import START_S, new_clock

MONITOR = {"reference": "20 degC", "filters": {"A": "CH4", "B": "CO2"}}


async def watched(source, duration_s, every_s=2):
    samples = []
    for _ in range(round(duration_s / every_s)):
        await asyncio.sleep(every_s)
        samples += await polled(source)
    return samples


def rtu_unit(rig):
    return Unit(RelaySettings(driver="modbus_relays", port="COM1", valves=2), rig.port)


@pytest.mark.parametrize("is_split", [False, True])
@pytest.mark.parametrize("echo", [False, True])
@pytest.mark.parametrize("stray", [b"", b"\x00", b"\xff"])
async def test_rtu_passes_over_strays_and_echoes(stray, echo, is_split):
    board = ModbusUnit([Point(0, lambda: 255, "uint16")], relays={0: False, 1: False})
    async with bench(ModbusLine({1: board}, is_rtu=True)) as rig:
        rig.faults.stray, rig.faults.echo, rig.faults.split = stray, echo, is_split
        unit = rtu_unit(rig)
        await unit.write_coil(0, 0xFF00)  # before anything has shown whether the line echoes
        assert await unit.read("holding", 0, 1) == [255]
        await unit.write_coils(0, [False, True])
        with pytest.raises(RefusedError):
            await unit.write_coil(9, 0xFF00)
        assert board.relays == {0: False, 1: True}
        board.dead = True
        with pytest.raises(NoReplyError):  # its own echo is no confirmation
            await unit.write_coil(1, 0)


@pytest.mark.parametrize(("baud", "least_s"), [(1200, 3.5 * 10 / 1200), (115_200, 0.00175)])
async def test_rtu_frames_are_apart(baud, least_s):
    clock, asked_s = new_clock(), []
    point = Point(0, lambda: asked_s.append(clock.monotonic_s()) or 1, "uint16")
    async with bench(ModbusLine({1: ModbusUnit([point])}, is_rtu=True), clock, baud=baud) as rig:
        for _ in range(3):
            await rtu_unit(rig).read("holding", 0, 1)
    assert min(b - a for a, b in pairwise(asked_s)) >= 0.999 * least_s


def wide_logger(clock, name="Min1", manner=None):
    counter = LoggedField("N", lambda: round((clock.now_s() - START_S) / 60))
    fields = [counter, *(LoggedField(f"Filler{n}", lambda: 1.0) for n in range(300))]
    table = LoggedTable(name, 60 * (name == "Min1"), fields, size=1000)
    return Cr1000(LoggerMemory([table], clock.now_s, 0), manner)


async def test_pakbus_loses_no_record_when_one_packet_in_seven_is_lost():
    clock, chance, samples = new_clock(), random.Random(1), []
    await asyncio.sleep(1)
    async with bench(wide_logger(clock), clock) as rig:
        rig.faults.loses = lambda: chance.random() < 1 / 7
        logger, is_connected = rig.build("cr1000", tables=["Min1"], timezone="UTC"), False
        while clock.now_s() < START_S + 900:
            await asyncio.sleep(60)
            with suppress(DeviceError):
                is_connected = is_connected or await logger.connect()
                async for batch in logger.poll():
                    samples += batch.samples
    counted = [each.value for each in samples if each.channel.name == "N"]
    assert counted == list(range(1, len(counted) + 1))
    assert len(counted) > 10


async def test_an_upload_goes_on_where_it_was_cut():
    clock, packets = new_clock(), []
    async with bench(wide_logger(clock), clock) as rig:
        logger = rig.build("cr1000", tables=["Min1"], timezone="UTC")
        rig.faults.loses = lambda: packets.append(1) or len(packets) > 24
        for _ in range(5):
            packets.clear()
            with suppress(NoReplyError):
                assert "SIM1" in await logger.connect()
                return
    pytest.fail("the definitions never came whole")


async def test_status_may_change_its_number_between_fragments():
    clock = new_clock()
    async with bench(wide_logger(clock, "Status", Manner(renumbers_snapshots=True)), clock) as rig:
        logger = rig.build("cr1000", tables=["Status"], timezone="UTC")
        await logger.connect()
        assert len(await polled(logger)) == 301


def monitor(clock, reference_k=293.15, filters=MONITOR["filters"]):
    return Innova1312(filters, reference_k, lambda: OUTDOORS, clock.now_s)


@pytest.mark.parametrize("mode", ["free", "synchronised"])
async def test_a_1312_that_has_only_its_sample_line_at_300_baud(mode):
    clock, samples = new_clock(), []
    simulator = monitor(clock)
    simulator.lacks = ("EX_S?", "SY?", "O_M?")
    async with bench(simulator, clock, baud=300) as rig:
        rig.faults.baud = 300
        driver = rig.build("innova1312", **MONITOR, mode=mode)
        await driver.connect()
        for _ in range(3):
            if mode == "synchronised":
                await driver.start_sample()
            samples += await watched(driver, 60, 20)
    assert len([each for each in samples if each.channel.name == "CH4"]) >= 2
    assert 'does not answer "EX_S?"' in rig.events[0][1]


@pytest.mark.parametrize("how", ["over the old", "over dots"])
async def test_values_that_fill_in_are_stored_whole(how):
    clock = new_clock()
    simulator = monitor(clock)
    simulator.fills_in = how
    async with bench(simulator, clock) as rig:
        driver = rig.build("innova1312", **MONITOR)
        await driver.connect()
        samples = (await watched(driver, 400))[3:]
    water = [each.value for each in samples if each.channel.name == "H2O"]
    assert len(set(water) - {None}) == len(water) == len(samples) / 3 >= 8
    assert rig.kinds().count(EventKind.RECORDS_LOST) == 1


async def test_a_set_up_that_differs_from_the_site_file_is_told_once():
    clock = new_clock()
    async with bench(monitor(clock, 298.15, {"A": "NH3", "B": "CO2"}), clock) as rig:
        driver = rig.build("innova1312", **MONITOR)
        await driver.connect()
        await driver.connect()
    assert [message for _, message, _ in rig.events] == [
        "it calls filter A NH3, and `filters` calls it CH4",
        'its normalisation temperature is 25, and `reference` "20 degC"',
    ]


async def test_a_1309_with_a_ram_error_confirms_nothing():
    clock = new_clock()
    simulator = Innova1309(Manifold({}, clock.now_s))
    async with bench(GpibAdapter({15: simulator}), clock) as rig:
        sampler = rig.build("innova1309")
        await sampler.connect()
        await sampler.select(3)
        simulator.lasting_errors = 2
        with pytest.raises(RefusedError, match=r"error 2 \(ram\)"):
            await sampler.confirm(3)


async def test_a_licor_that_is_asked_gives_unflagged_data_or_a_fault():
    simulator = Licor({"model": "li820"}, {"CO2": lambda: 450.0})
    simulator.stream.is_on = False
    async with bench(simulator) as rig:
        driver = rig.build("licor", model="li820")
        await driver.connect()
        samples = await watched(driver, 10)
        assert {(s.value, s.flags) for s in samples if s.channel.name == "CO2"} == {(450, 0)}
        simulator.refuses = True
        with pytest.raises(RefusedError, match="gives no reading"):
            await watched(driver, 30)


async def test_a_gasera_that_names_its_inlet_and_hangs_up():
    simulator = GaseraOne({}, {"CH4": lambda: 12.0, "CO2": lambda: 900.5})
    simulator.inlet = 3
    async with bench(simulator) as rig:
        rig.faults.hangs_up = True
        driver = rig.build("gasera_one", gases=["CH4", "CO2"])
        await driver.connect()
        samples = await watched(driver, 90)
    assert [each.value for each in samples] == approx([12, 900.5] * 2)


async def test_an_alicat_at_2400_baud():
    clock = new_clock()
    model = MassFlow("CH4", 500, 1e-3 / 60, clock.now_s)
    async with bench(Alicat(model), clock, baud=2400) as rig:
        rig.faults.baud = 2400
        driver = rig.build("alicat", unit="SCCM", reference="25 degC", gas="CH4", full_scale=500)
        await driver.connect()
        await driver.set_flow(125)
        assert {s.channel.name: s.value for s in await polled(driver)}["flow"] == 125
