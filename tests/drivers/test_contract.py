"""What every driver must do, over TCP and over a serial port, whatever the link does."""

import asyncio
import pkgutil
from contextlib import asynccontextmanager, suppress

import pytest

from drivers import analysers
from drivers.catalogue import DRIVERS
from drivers.device import LiveSettings, Source
from drivers.errors import BadReplyError, DeviceError, LinkError, NoReplyError
from drivers.modbus.shutoff import Shutoff
from drivers.port import Port, SerialLine
from simulators.air import OUTDOORS
from simulators.alicat import Alicat, alicat_on_modbus
from simulators.bronkhorst import Bronkhorst
from simulators.cr1000 import Cr1000
from simulators.innova1309 import GpibAdapter, Innova1309
from simulators.innova1312 import Innova1312
from simulators.logger_memory import LoggedField, LoggedTable, LoggerMemory
from simulators.mass_flow import MassFlow
from simulators.modbus import ModbusLine, ModbusUnit, Point
from simulators.propar import ProparNode
from simulators.sampling import Manifold
from simulators.serving import serve_pty, serve_tcp
from tests.support.benches import Script, bench, polled
from tests.support.machine import needs_pty
from tests.support.times import new_clock

MONITOR = {"reference": "20 degC", "filters": {"A": "CO2"}}
METER = {"unit": "SLPM", "reference": "25 degC", "gas": "Air"}
TRUE_VALUES = {"CO2": 760.8, "H2O": 7415, "X": 18.625, "flow": 18.625, "volumetric": 18.625}
TRUE_VALUES |= {"pressure": 14.62, "temperature": 21.9, "total": 0}


def monitor(clock):
    simulator = Innova1312({"A": "CO2"}, 293.15, lambda: OUTDOORS, clock.now_s)
    simulator.relay_to(Innova1309(Manifold({}, clock.now_s)))
    return simulator


def logger(clock):
    memory = LoggerMemory([LoggedTable("T", 60, [LoggedField("X", lambda: 18.625)])], clock.now_s)
    memory.public["Valve"] = [0.0] * 4
    return Cr1000(memory)


def modbus(_clock):
    unit = ModbusUnit([Point(0, lambda: 18.625)], dict.fromkeys(range(4), False))
    return ModbusLine({1: unit}, is_rtu=True)


def adapter(clock):
    return GpibAdapter({15: Innova1309(Manifold({}, clock.now_s))})


def flow_meter(clock):
    model = MassFlow("Air", 50, 1 / 60, clock.now_s)
    model.metered = lambda: 18.625
    return model


def on_modbus(add_registers):
    def make(clock):
        unit = ModbusUnit()
        add_registers(flow_meter(clock), unit)
        return ModbusLine({1: unit}, is_rtu=True)

    return make


def on_propar(clock):
    registers = ModbusUnit()
    Bronkhorst(flow_meter(clock), registers, "SLPM")
    return ProparNode(registers)


CASES = {
    "alicat": (lambda c: Alicat(flow_meter(c), "SLPM"), lambda r: r.build("alicat", **METER)),
    "alicat_modbus": (
        on_modbus(alicat_on_modbus),
        lambda r: r.build("alicat_modbus", **METER, framing="rtu"),
    ),
    "bronkhorst": (
        on_modbus(lambda model, unit: Bronkhorst(model, unit, "SLPM")),
        lambda r: r.build("bronkhorst", **METER, framing="rtu"),
    ),
    "bronkhorst_propar": (on_propar, lambda r: r.build("bronkhorst_propar", **METER)),
    "modbus_shutoff": (modbus, lambda r: r.build("modbus_shutoff", framing="rtu", coil=3)),
    "innova1312": (monitor, lambda r: r.build("innova1312", **MONITOR)),
    "innova1309": (adapter, lambda r: r.build("innova1309")),
    "relayed 1309": (monitor, lambda r: r.build("innova1309", r.build("innova1312", **MONITOR))),
    "cr1000": (logger, lambda r: r.build("cr1000", tables=["T"])),
    "cr1000_valves": (
        logger,
        lambda r: r.build("cr1000_valves", r.build("cr1000"), via="x", valves=4),
    ),
    "modbus": (
        modbus,
        lambda r: r.build(
            "modbus", framing="rtu", channels={"X": {"address": 0, "type": "float32"}}
        ),
    ),
    "modbus_relays": (modbus, lambda r: r.build("modbus_relays", framing="rtu", valves=4)),
}
every_driver = pytest.mark.parametrize("case", CASES)
both_links = pytest.mark.parametrize("serve", [serve_tcp, pytest.param(serve_pty, marks=needs_pty)])


@asynccontextmanager
async def device_on(case, serve):
    make_simulator, build = CASES[case]
    clock = new_clock()
    async with bench(make_simulator(clock), clock, serve) as rig:
        yield build(rig), rig


async def work(device):
    """Does the device's job once, and checks the outcome."""
    await device.connect()
    if isinstance(device, Shutoff):
        await device.open(60)
        await device.shut()
        return
    if not isinstance(device, Source):
        await device.select(2)
        await device.confirm(2)
        return
    for _ in range(20):
        await asyncio.sleep(10)
        if samples := await polled(device):
            for sample in samples:
                assert sample.value == pytest.approx(TRUE_VALUES[sample.channel.name], rel=0.04)
            return
    pytest.fail("no sample came")


def test_every_live_driver_is_here():
    """But for MQTT, which is tested against Mosquitto, and the analysers, which have their own."""
    assert {name for name, each in DRIVERS.items() if issubclass(each, LiveSettings)} <= {
        *CASES,
        "mqtt",
        *(module.name for module in pkgutil.iter_modules(analysers.__path__)),
    }


@every_driver
@both_links
@pytest.mark.parametrize("is_split", [False, True])
async def test_it_probes_and_works(case, serve, is_split):
    async with device_on(case, serve) as (device, rig):
        rig.faults.split = is_split
        assert [finding async for finding in device.probe()]
        await work(device)
        await device.release()


@every_driver
@both_links
@pytest.mark.parametrize("fault", ["late", "garbled", "dropped"])
async def test_a_fault_is_an_error_of_ours_and_it_recovers(case, serve, fault):
    async with device_on(case, serve) as (device, rig):
        await work(device)
        setattr(rig.faults, fault, 1)
        resends = case.startswith("cr1000") or (case.startswith("innova") and fault != "garbled")
        if resends and (fault, serve) != ("dropped", serve_tcp):
            await work(device)  # it sends again
            return
        with pytest.raises(DeviceError) as raised:
            await work(device)
        if fault == "garbled":
            assert raised.value.data or rig.events[-1][2]
        await asyncio.sleep(15)
        await work(device)


@every_driver
@pytest.mark.parametrize("replies", [1, 99])
async def test_a_repeated_reply_gives_no_wrong_value(case, replies):
    async with device_on(case, serve_tcp) as (device, rig):
        await work(device)
        rig.faults.repeated = replies
        with suppress(DeviceError):
            await work(device)
        rig.faults.repeated = 0
        await asyncio.sleep(15)
        await work(device)


@every_driver
@both_links
async def test_silence_times_out_and_the_port_is_reopened(case, serve):
    async with device_on(case, serve) as (device, rig):
        rig.faults.silent = True
        for _ in range(3):
            with pytest.raises(NoReplyError):
                await device.connect()
        rig.faults.silent = False
        await work(device)
        assert rig.port.openings > 1


@pytest.mark.parametrize("address", ["/dev/no-such-port", "tcp"])
async def test_a_port_that_cannot_be_opened_says_why(address):
    if address == "tcp":
        async with serve_tcp(Script()) as address:
            pass
    with pytest.raises(LinkError, match=f"cannot open {address}: "):
        async with Port(address, SerialLine(), new_clock()).turn():
            pass


@needs_pty
async def test_a_request_to_a_port_just_unplugged_is_an_error_and_no_traceback(caplog):
    async with serve_pty(Script()) as address:
        port = Port(address, SerialLine(), new_clock())
        async with port.turn():
            pass
    with pytest.raises(LinkError, match=f"lost {address}: "):
        await port.query_line(b"?\n", 1)
    assert caplog.text == ""


async def test_an_endless_reply_is_cut_off():
    async with bench(Script((b"?\n", b"x" * 5000))) as rig, rig.port.turn():
        with pytest.raises(BadReplyError, match="no end"):
            await rig.port.query_line(b"?\n", 1)


async def test_a_late_line_is_not_taken_for_the_next_answer():
    async with bench(Script((b"A?\n", b"1\n"), (b"B?\n", b"2\n"))) as rig, rig.port.turn():
        rig.faults.late, rig.faults.late_by_s = 1, 1.5
        with suppress(NoReplyError):
            await rig.port.query_line(b"A?\n", 1)
        assert await rig.port.query_line(b"B?\n", 1) == b"2"
