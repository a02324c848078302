"""Whatever comes down a wire, a driver fails only with an error of ours, soon, and in little room.

Each driver talks to its simulator, whose replies are damaged. BARNDAQ_FUZZ multiplies the cases.
"""

import asyncio
import math
import os
import random
import re
import struct
import time
import tracemalloc
from contextlib import contextmanager, suppress
from dataclasses import replace

import pytest
from pymodbus.framer import FramerRTU

from daq.rehearsal.clock import run_in_simulated_time
from drivers.campbell.framing import SYNC, Packet
from drivers.campbell.tables import parse_definitions
from drivers.clock import Clock
from drivers.device import Multiplexer, Source
from drivers.errors import BadReplyError, DeviceError
from drivers.flow.alicat_protocol import parse_columns, parse_version
from drivers.flow.controller import FlowController
from drivers.innova.monitor_protocol import parse_sample
from drivers.mqtt.sensors import TopicChannel
from simulators.air import OUTDOORS
from simulators.alicat import Alicat, alicat_on_modbus
from simulators.analysers.gasera_one import GaseraOne
from simulators.analysers.licor import Licor
from simulators.analysers.lines import LineAnalyser
from simulators.bronkhorst import Bronkhorst
from simulators.cr1000 import Cr1000
from simulators.innova1309 import GpibAdapter, Innova1309
from simulators.innova1312 import Innova1312
from simulators.logger_memory import ASCII, FP2, LoggedField, LoggedTable, LoggerMemory
from simulators.mass_flow import MassFlow
from simulators.modbus import ModbusLine, ModbusUnit, Point
from simulators.propar import ProparNode
from simulators.sampling import Manifold
from tests.support.benches import bench, polled
from tests.support.times import new_clock

SCALE = float(os.environ.get("BARNDAQ_FUZZ", "1"))
pytestmark = pytest.mark.timeout(180 * max(SCALE, 1))
MOST_BYTES, LONGEST_WORK_S, LONGEST_WAIT_S = 100e6, 10, 7200
ODD = [b"\0", b"\xff" * 4, b"\x7f\xff\xff\xff", b"\x80\0\0\0", b"\0\0\xff\xff", b"\x7f\xc0\0\0"]
ODD += [b"9" * 5000, b" ", b"\r", b"\n", b" " * 5000]
ODD += b"nan inf 1e999 - . , 0 _ ? < [ \xc2\xb2 \x10 \x02 \x03".split()


def damaged(data, chance):
    for _ in range(chance.choice([1, 1, 2, 5])):
        at = chance.randrange(len(data) + 1)
        head, tail, odd, size = data[:at], data[at:], chance.choice(ODD), chance.randint(1, 40)
        data = chance.choice(
            [
                head,
                head + tail[size:],
                head + chance.randbytes(1) + tail[1:],
                head + odd + tail[len(odd) :],
                head + odd + tail,
                head + tail[: chance.choice([1, size])] * chance.choice([2, 400, 5000]) + tail,
                re.sub(rb"\d+", lambda _, odd=odd: odd, data, count=size),
                chance.randbytes(size**2),
            ]
        )[:20_000]
    return data


def in_a_packet(data, chance):
    """With a good signature, so that the damage gets past the framing."""
    packet = Packet.decode(data.strip(SYNC))
    kept = chance.choice([0, 2, 3, 3, 7, 7])
    message = packet.message[:kept] + damaged(packet.message[kept:], chance)
    return replace(packet, message=message[:990]).encode()


def under_a_crc(data, chance):
    data = data[:1] + damaged(data[1:-2], chance)[:250]
    return data + FramerRTU.compute_CRC(data).to_bytes(2)


def under_a_header(data, chance):
    body = data[6:7] + damaged(data[7:], chance)[:250]
    return data[:4] + len(body).to_bytes(2) + body


def in_a_propar_frame(data, chance):
    content = data[2:-2].replace(b"\x10\x10", b"\x10")
    body = damaged(content[3:], chance)[:255]
    content = content[:2] + bytes([len(body)]) + body
    return data[:2] + content.replace(b"\x10", b"\x10\x10") + data[-2:]


class Noisy:
    def __init__(self, instrument, damage, chance):
        self.instrument, self.ways, self.chance = instrument, [damage, damage, damaged], chance
        self.share = chance.choice([0.03, 0.1, 0.4])

    def attach(self, send):
        def send_damaged(data):
            is_hit = self.chance.random() < self.share
            send(self.chance.choice(self.ways)(data, self.chance) if is_hit else data)

        return self.instrument.attach(send_damaged)


def tables():
    numbers = [LoggedField("T", lambda: 21.5, type=FP2), LoggedField("X", lambda: 1.25)]
    return [
        LoggedTable("Fast", 10, numbers),
        LoggedTable("Texts", 60, [*numbers, LoggedField("S", lambda: "ok", type=ASCII)]),
        LoggedTable("Status", 0, [LoggedField("Long", lambda: "x", type=ASCII, text_bytes=1500)]),
    ]


def controller(now_s):
    return MassFlow("CH4", 500, 1e-3 / 60, now_s)


def registers(add, now_s):
    add(controller(now_s), unit := ModbusUnit())
    return unit


def board(is_rtu):
    unit = ModbusUnit([Point(0, lambda: 1.25)], dict.fromkeys(range(4), False))
    return ModbusLine({1: unit}, is_rtu)


GASES = {"CH4": lambda: 12.0, "CO2": lambda: 900.5}
FLOW = {"unit": "mln/min", "reference": "0 degC", "gas": "CH4", "full_scale": 500}
LINES = {"fields": 3, "channels": {"CH4": {"position": 1}}, "status": {"position": 2, "good": 3}}
LINES |= {"request": "?"}
METER = {"channels": {"X": {"address": 0, "type": "float32"}}}
# By driver: its simulator, its settings, and how damage gets past its framing.
WIRES = {
    "cr1000": (
        lambda now_s: Cr1000(LoggerMemory(tables(), now_s)),
        {"tables": ["Fast", "Texts", "Status"]},
        in_a_packet,
    ),
    "innova1312": (
        lambda now_s: Innova1312({"A": "CO2"}, 293.15, lambda: OUTDOORS, now_s),
        {"reference": "20 degC", "filters": {"A": "CO2"}},
        damaged,
    ),
    "innova1309": (lambda now_s: GpibAdapter({15: Innova1309(Manifold({}, now_s))}), {}, damaged),
    "alicat": (
        lambda now_s: Alicat(controller(now_s), reference_celsius=0),
        FLOW | {"unit": "SCCM"},
        damaged,
    ),
    "alicat_modbus": (
        lambda now_s: ModbusLine({1: registers(alicat_on_modbus, now_s)}, True),
        FLOW | {"framing": "rtu"},
        under_a_crc,
    ),
    "bronkhorst": (
        lambda now_s: ModbusLine({1: registers(Bronkhorst, now_s)}, False),
        FLOW,
        under_a_header,
    ),
    "bronkhorst_propar": (
        lambda now_s: ProparNode(registers(Bronkhorst, now_s)),
        FLOW,
        in_a_propar_frame,
    ),
    "modbus": (lambda _: board(False), METER, under_a_header),
    "modbus_relays": (lambda _: board(True), {"framing": "rtu", "valves": 4}, under_a_crc),
    "gasera_one": (lambda _: GaseraOne({}, GASES), {"gases": [*GASES]}, damaged),
    "licor": (lambda _: Licor({"model": "li820"}, GASES), {"model": "li820"}, damaged),
    "lines": (lambda _: LineAnalyser(LINES, GASES), LINES, damaged),
}


def seeds(usual):
    return range(math.ceil(usual * SCALE))


@contextmanager
def within_bounds(seed):
    started_s = time.process_time()
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < MOST_BYTES
        assert time.process_time() - started_s < LONGEST_WORK_S
    except Exception as error:
        error.add_note(f"with the seed {seed}")
        raise
    finally:
        tracemalloc.stop()


async def use(device):
    """As the service does, going on after each fault."""

    async def poll():
        await asyncio.sleep(15)
        for sample in await polled(device):
            assert math.isfinite(sample.time_s)
            assert not isinstance(sample.value, float) or math.isfinite(sample.value)

    jobs = [poll] * 5 * isinstance(device, Source)
    if isinstance(device, Multiplexer):
        jobs += [lambda: device.select(2), lambda: device.confirm(2)]
    if isinstance(device, FlowController):
        jobs += [
            device.prepare,
            lambda: device.limit_volume(1),
            lambda: device.set_flow(9),
            device.shut,
        ]
    is_connected = False
    for job in jobs:
        try:
            is_connected = is_connected or await device.connect()
            await job()
        except DeviceError:
            is_connected = False


async def converse(driver, seed):
    make, settings, damage = WIRES[driver]
    clock = new_clock()
    clock.awaiting_io = Clock().awaiting_io  # no real waiting: a late reply is one more fault
    noisy = Noisy(make(clock.now_s), damage, random.Random(seed))
    async with bench(noisy, clock) as rig, asyncio.timeout(LONGEST_WAIT_S):
        await use(rig.build(driver, **settings))


@pytest.mark.parametrize("driver", WIRES)
def test_a_driver_survives_damaged_replies(driver, caplog):
    for seed in seeds(10):
        with within_bounds(seed):
            run_in_simulated_time(converse(driver, seed), math.inf, 0)
            assert [each.exc_info for each in caplog.records if each.name == "asyncio"] == []


def test_table_definitions_and_their_records():
    """By themselves too, since few damaged uploads get this far."""
    definitions = b"\x01" + b"".join(table.definition() for table in tables())
    records = struct.pack(">HIHii", 1, 7, 20, 10**9, 0) + bytes(range(6 * 20)) + b"\0"
    for seed in seeds(60):
        chance = random.Random(seed)
        with within_bounds(seed), suppress(DeviceError):
            for table in parse_definitions(damaged(definitions, chance))[:3]:
                assert all(field in table.fields for _, field in table.columns[:9])
                table.parse_collected(chance.choice([records, damaged(records, chance)[:990]]))


@pytest.mark.parametrize(("field", "payload"), [(None, b"21.5"), ("a.1", b'{"a": [0, 21.5]}')])
def test_mqtt_payloads(field, payload):
    """A ValueError is how the driver is told of bad bytes."""
    channel = TopicChannel(topic="t", field=field)
    assert channel.decode(payload) == 21.5
    for seed in seeds(600):
        with within_bounds(seed), suppress(ValueError):
            value = channel.decode(damaged(payload, random.Random(seed)))
            assert value is None or math.isfinite(value)


def table_of(*fields, interval_s=60):
    head = b"\x01T\0" + struct.pack(">IBiiii", 9, 14, 0, 0, interval_s, 0)
    return parse_definitions(head + b"".join(fields) + b"\0")[0]


def field_of(name, *shape):
    return b"\x09" + name + bytes(5) + struct.pack(f">{len(shape) + 2}I", 1, *shape, 0)


def block_of(count, data=b""):
    return struct.pack(">HIHii", 1, 7, count, 10**9, 0) + data


FINDS = {
    "many wide fields": lambda: table_of(*[field_of(b"X", 65_535)] * 100).columns,
    "a long name, many times": lambda: table_of(field_of(b"X" * 9000, 65_535)).columns,
    "many axes": lambda: table_of(field_of(b"X", 65_535, *[2] * 4000)).columns,
    "records of no size": lambda: table_of().parse_collected(block_of(32_767) * 60 + b"\0"),
    "a time after the year 9999": lambda: table_of(
        field_of(b"X", 1), interval_s=2**31 - 1
    ).parse_collected(block_of(200, bytes(800)) + b"\0"),
    "a long event number": lambda: parse_sample(
        b"1," * 6 + b"000,R0,X0,E" + b"9" * 5000 + b",1 00:00:00"
    ),
    "a column of spaces": lambda: parse_columns(b"A D02 002 " + b" " * 60_000 + b"x"),
}


@pytest.mark.parametrize("find", FINDS)
def test_what_once_crashed_hung_or_swelled_is_a_bad_reply(find):
    with within_bounds(find), pytest.raises(BadReplyError):
        FINDS[find]()


def test_a_version_of_endless_digits_is_none():
    assert parse_version(["9" * 5000 + "v1"]) == (0, 0)
