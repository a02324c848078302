"""The literal frames are from Bronkhorst's and Waveshare's manuals, or built from the standard."""

import asyncio
from contextlib import suppress

import pytest
from pytest import approx

from drivers.errors import BadReplyError, DeviceError, NoReplyError, RefusedError
from drivers.modbus.registers import RegisterChannel, plan_reads
from drivers.readings import EventKind, Flag
from simulators.modbus import ModbusLine, ModbusUnit, Point
from tests.support.benches import Script, bench, polled

h = bytes.fromhex
FLOW = {"flow": {"address": 0xA100, "type": "float32"}}
TWO_BLOCKS = {"a": {"address": 0, "type": "uint16"}, "b": {"address": 10, "type": "uint16"}}


@pytest.mark.parametrize(
    ("registers", "layout", "value"),
    [
        ([0xDA77, 0xFB41], {"type": "float32", "order": "DCBA"}, 31.4335),
        ([16789, 224], {"type": "float32"}, 18.6254),
        ([0x0000, 0x4195], {"type": "float32", "order": "CDAB"}, 18.625),
        ([0x9541, 0x0000], {"type": "float32", "order": "BADC"}, 18.625),
        ([0xFFFE], {"type": "int16"}, -2),
        ([0xFFFE], {"type": "uint16"}, 65534),
        ([0x0100], {"type": "uint16", "order": "BADC"}, 1),
        ([650], {"type": "int16", "scale": 0.1, "offset": -40}, 25),
        ([0xFFFF, 0xFFFE], {"type": "int32"}, -2),
        ([0x0001, 0x0002], {"type": "uint32", "order": "CDAB"}, 0x20001),
        ([0, 1, 0, 0], {"type": "uint64"}, 2**32),
        ([0xFFFE, 0xFFFF, 0xFFFF, 0xFFFF], {"type": "int64", "order": "CDAB"}, -2),
        ([0x4009, 0x21FB, 0x5444, 0x2D18], {"type": "float64"}, 3.14159265),
        ([0x7FC0, 0], {"type": "float32"}, None),
        ([0xC479, 0xF99A], {"type": "float32", "missing": -999.9}, None),
        ([0x8000], {"type": "int16", "missing": -32768}, None),
    ],
)
def test_registers_decode(registers, layout, value):
    assert RegisterChannel(address=0, **layout).decode(registers) == approx(value, abs=5e-5)


def test_reads_join_neighbours_but_span_no_hole_and_stay_within_a_frame():
    addresses = [*range(0, 130, 2), 200]
    channels = {str(a): RegisterChannel(address=a, type="float32") for a in addresses}
    blocks = [(block.address, block.count) for block in plan_reads(channels)]
    assert blocks == [(0, 120), (120, 10), (200, 2)]


@pytest.mark.parametrize("is_split", [False, True])
@pytest.mark.parametrize(
    ("framing", "request_", "reply"),
    [
        ("rtu", "01 03 A1 00 00 02 E7 F7", "01 03 04 3F A0 00 00 F6 05"),
        ("tcp", "0001 0000 0006 01 03 A100 0002", "0001 0000 0007 01 03 04 3FA0 0000"),
    ],
)
async def test_a_read_byte_for_byte(framing, request_, reply, is_split):
    async with bench(Script((h(request_), h(reply)))) as rig:
        rig.faults.split = is_split
        (sample,) = await polled(rig.build("modbus", framing=framing, channels=FLOW))
    assert sample.value == 1.25


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        ("0001 0000 0005 01 03 02 3FA0", BadReplyError, "asked for 2 values, and got 1"),
        ("0001 0000 0007 01 04 04 3FA0 0000", BadReplyError, "another function"),
        ("0001 0000 0003 01 83 02", RefusedError, "nothing at that address"),
        ("0009 0000 0007 01 03 04 3FA0 0000", NoReplyError, "no complete reply"),
        ("0001 0000 0007 02 03 04 3FA0 0000", NoReplyError, "no complete reply"),
    ],
)
async def test_a_wrong_reply_is_never_a_value_and_keeps_its_bytes(reply, error, cause):
    async with bench(Script((h("0001 0000 0006 01 03 A100 0002"), h(reply)))) as rig:
        with pytest.raises(error, match=cause) as raised:
            await polled(rig.build("modbus", channels=FLOW))
    assert raised.value.data == h(reply)


async def test_more_than_eight_coils_come_lowest_bit_first():
    coils = {f"c{n}": {"address": n, "type": "bool", "table": "coil"} for n in range(10)}
    script = Script((h("0001 0000 0006 01 01 0000 000A"), h("0001 0000 0005 01 01 02 41 02")))
    async with bench(script) as rig:
        samples = await polled(rig.build("modbus", channels=coils))
    assert [sample.channel.name for sample in samples if sample.value] == ["c0", "c6", "c9"]


@pytest.mark.parametrize("is_rtu", [True, False])
@pytest.mark.parametrize("late_by_s", [0.6, 0.9, 1.2, 3.05, 7.5])
async def test_a_late_reply_is_never_taken_for_another_register(is_rtu, late_by_s):
    unit = ModbusUnit([Point(0, lambda: 111, "uint16"), Point(10, lambda: 222, "uint16")])
    async with bench(ModbusLine({1: unit}, is_rtu)) as rig:
        meter = rig.build("modbus", framing="rtu" if is_rtu else "tcp", channels=TWO_BLOCKS)
        rig.faults.late, rig.faults.late_by_s = 1, late_by_s
        samples = []
        for _ in range(30):
            with suppress(DeviceError):
                samples += await polled(meter)
            await asyncio.sleep(0.1)
    assert {(sample.channel.name, sample.value) for sample in samples} == {("a", 111), ("b", 222)}


@pytest.mark.parametrize("framing", ["rtu", "tcp"])
async def test_a_late_reply_is_not_taken_by_another_device_on_the_same_unit(framing):
    unit = ModbusUnit([Point(0, lambda: 111, "uint16"), Point(10, lambda: 222, "uint16")])
    async with bench(ModbusLine({1: unit}, framing == "rtu")) as rig:
        a, b = (
            rig.build("modbus", framing=framing, channels={n: c}) for n, c in TWO_BLOCKS.items()
        )
        rig.faults.late, rig.faults.late_by_s = 1, 0.55
        with pytest.raises(NoReplyError):
            await polled(a)
        assert (await polled(b))[0].value == 222


async def test_one_refused_address_costs_only_its_own_channel_and_is_reported_once():
    unit = ModbusUnit([Point(0, lambda: 111, "uint16")])
    async with bench(ModbusLine({1: unit}, is_rtu=False)) as rig:
        meter = rig.build("modbus", channels=TWO_BLOCKS)
        await polled(meter)
        samples = await polled(meter)
    assert [(s.value, s.flags) for s in samples] == [(111, 0), (None, Flag.DEVICE_ERROR)]
    assert rig.kinds() == [EventKind.DEVICE_STATUS]


async def test_a_relay_board_is_switched_in_one_write_and_read_back():
    read = h("01 01 00 00 00 08 3D CC")
    script = Script(
        (h("01 0F 00 00 00 08 01 01 3F 55"), h("01 0F 00 00 00 08 54 0D")),
        (read, h("01 01 01 01 90 48")),
        (read, h("01 01 01 41 91 B8")),
    )
    async with bench(script) as rig:
        board = rig.build("modbus_relays", framing="rtu", valves=8)
        await board.select(1)
        with pytest.raises(RefusedError, match=r"open valves: \[1, 7\]"):
            await board.confirm(1)
    script.assert_played()


async def test_a_board_can_start_at_another_coil_and_be_inverted():
    unit = ModbusUnit(relays=dict.fromkeys(range(16, 20), False))
    async with bench(ModbusLine({1: unit}, is_rtu=False)) as rig:
        await rig.build("modbus_relays", valves=3, first_coil=16, inverted=True).select(2)
    assert unit.relays == {16: True, 17: False, 18: True, 19: False}
