"""The literal lines follow the examples in the 1412i's interface manual and the 1309's manual."""

import asyncio

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from drivers.errors import BadReplyError, RefusedError
from drivers.innova import sampler_protocol
from drivers.innova.monitor import Commands
from drivers.innova.monitor_protocol import parse_sample
from drivers.readings import EventKind, Flag
from simulators.air import OUTDOORS
from simulators.innova1309 import GpibAdapter, Innova1309
from simulators.innova1312 import Innova1312
from simulators.sampling import Manifold
from tests.support.benches import Script, bench, polled
from tests.support.times import START_S, new_clock

MONITOR = {"reference": "20 degC", "filters": {"A": "CH4", "B": "CO2"}}
ASK = b"O_SP_C? SA_DA,AL\n"
OLD = b"1.0000E+00,700.00E+00,.....,.....,....., 7.4709E+03,000,R0,X0,E____,3 13:55:40\n"
NEW = b"2.0818E+00,_________,.....,.....,....., 7.4709E+03,001,R0,X0,E____,3 13:56:40\r\n\n"
SET_UP = (
    (b"O_M? N_T\n", b"20.0\n"),
    (b"O_M? G_N,F_A\n", b"Methane\n"),
    (b"O_M? G_N,F_B\n", b"CO2\n"),
)


def test_the_manuals_example_line():
    sample = parse_sample(
        b"FA 309.57E-06,_________,.....,.....,.....,.....,000,R0,X0,E____,3 13:56:40"
    )
    assert sample.values_mg_per_m3["A"] == (309.57e-6, Flag.FILTER_ALIGNMENT)
    assert sample.values_mg_per_m3["B"] == (None, Flag.NOT_CALCULATED)
    assert sample.values_mg_per_m3["W"] == (None, Flag.NOT_MEASURED)
    assert (sample.flags, sample.stamp) == (0, "3 13:56:40")


@pytest.mark.parametrize(
    ("status", "flag"),
    [
        (b"100,R0,X0,E____", Flag.AIR_FLOW),
        (b"010,R0,X0,E____", Flag.DEVICE_ERROR),
        (b"001,R0,X0,E____", Flag.DEVICE_WARNING),
        (b"000,R1,X0,E____", Flag.POWER_LOST),
        (b"000,R0,X1,E____", Flag.OPERATING_FAULT),
        (b"000,R0,X0,E0001", Flag.EVENT_MARK),
    ],
)
def test_every_flag_of_the_line_is_kept(status, flag):
    line = b"1.0818E+03,-1.2E-02,.....,.....,.....,FA 7.4709E+03," + status + b",24 01:02:03,20.1"
    sample = parse_sample(line)
    assert sample.flags == flag
    assert sample.values_mg_per_m3["B"] == (-0.012, 0)
    assert sample.values_mg_per_m3["W"] == (7470.9, Flag.FILTER_ALIGNMENT)


@given(st.integers(0, len(OLD) - 1), st.binary(max_size=4), st.integers(0, 9))
def test_a_damaged_line_gives_a_sample_or_an_error_with_its_bytes(at, noise, lost):
    line = OLD[:at] + noise + OLD[at + lost :]
    try:
        assert len(parse_sample(line).values_mg_per_m3) == 6
    except BadReplyError as error:
        assert error.data == line  # noqa: PT017


@pytest.mark.parametrize(
    "command",
    ["D_M 1", "delete_measurement 1", "STOR_D", "STOP_M", "*RST", "SY;D_M 1", "SY\nD_M 1", "STA_C"],
)
def test_no_setting_can_make_a_command_that_erases_or_calibrates(command):
    with pytest.raises(ValidationError):
        Commands(start=command)


@pytest.mark.parametrize("is_split", [False, True])
async def test_free_running_sends_only_queries(is_split):
    script = Script(
        (b"EX_S?\n", b"8\n"), *SET_UP, (ASK, OLD), (ASK, OLD), (ASK, NEW), (ASK, NEW), (ASK, NEW)
    )
    async with bench(script) as rig:
        rig.faults.split = is_split
        monitor = rig.build("innova1312", **MONITOR)
        await monitor.connect()
        assert await polled(monitor) == []  # of unknown age
        samples = await polled(monitor)
        assert await polled(monitor) == []
        await monitor.release()
    script.assert_played()
    assert [(s.channel.name, s.value, s.flags) for s in samples] == [
        ("CH4", 2.0818, Flag.DEVICE_WARNING),
        ("CO2", None, Flag.NOT_CALCULATED | Flag.DEVICE_WARNING),
        ("H2O", 7470.9, Flag.DEVICE_WARNING),
    ]
    assert rig.events == [(EventKind.DEVICE_STATUS, "flags: device_warning", NEW.strip())]


async def test_a_changed_digit_is_caught_by_the_second_read():
    wrong = NEW.replace(b"2.08", b"7.08")
    lines = (OLD, OLD, wrong, NEW, NEW, NEW)
    async with bench(Script((b"EX_S?\n", b"8\n"), *((ASK, line) for line in lines))) as rig:
        monitor = rig.build("innova1312", **MONITOR)
        await polled(monitor)
        with pytest.raises(BadReplyError, match="differ"):
            await polled(monitor)
        assert (await polled(monitor))[0].value == 2.0818


async def test_synchronised_mode_unlocks_each_command_and_is_undone_at_the_end():
    script = Script(
        (b"EX_S?\n", b"0\n"),
        (b"UNLOCK 59\nSY Y\nSY?\n", b"Yes\n"),
        (b"STA_M\nEX_S?\n", b"8\n"),
        *SET_UP,
        (b"SY?\n", b"Y\n"),
        (b"UNLOCK 59\nSY\n", b""),
        (b"UNLOCK 59\nSY N\nSY?\n", b"No\n"),
    )
    async with bench(script) as rig:
        commands = {"unlock": "UNLOCK 59"}
        monitor = rig.build("innova1312", **MONITOR, mode="synchronised", commands=commands)
        await monitor.connect()
        await monitor.start_sample()
        await monitor.release()
    script.assert_played()


@pytest.mark.parametrize("mode", ["free", "synchronised"])
async def test_a_calibrating_monitor_is_left_alone(mode):
    script = Script((b"EX_S?\n", b"9,0\n"))
    async with bench(script) as rig:
        monitor = rig.build("innova1312", **MONITOR, mode=mode)
        with pytest.raises(RefusedError, match="calibrating"):
            await monitor.connect()
        await monitor.release()
    script.assert_played()


def simulated_monitor(clock):
    return Innova1312(MONITOR["filters"], 293.15, lambda: OUTDOORS, clock.now_s)


async def test_a_wrong_unlock_command_names_the_setting_to_mend():
    clock = new_clock()
    async with bench(simulated_monitor(clock), clock) as rig:
        monitor = rig.build("innova1312", **MONITOR, mode="synchronised", commands={"unlock": "X"})
        with pytest.raises(RefusedError, match=r"commands\.unlock"):
            await monitor.connect()


async def test_a_sample_that_appeared_during_an_outage_is_not_given_a_wrong_time():
    clock = new_clock()
    async with bench(simulated_monitor(clock), clock) as rig:
        monitor = rig.build("innova1312", **MONITOR)
        await polled(monitor)
        await asyncio.sleep(600)
        assert await polled(monitor) == []
    assert rig.kinds() == [EventKind.RECORDS_LOST]


async def test_one_unreadable_filter_costs_no_other_gas():
    clock = new_clock()
    simulator = simulated_monitor(clock)
    simulator.replaced_values["A"] = "**********"
    async with bench(simulator, clock) as rig:
        monitor = rig.build("innova1312", **MONITOR)
        await polled(monitor)
        await asyncio.sleep(61)
        samples = await polled(monitor) + await polled(monitor)
    assert [(s.value is None, s.flags) for s in samples[:2]] == [
        (True, Flag.DEVICE_ERROR),
        (False, 0),
    ]
    assert rig.kinds() == [EventKind.BAD_BYTES]


async def test_a_sample_started_while_the_last_is_owed_is_not_trusted_to_be_its_own():
    clock = new_clock()
    simulator = simulated_monitor(clock)
    simulator.reset()
    async with bench(simulator, clock) as rig:
        monitor = rig.build("innova1312", **MONITOR, mode="synchronised")
        await monitor.connect()
        for _ in range(2):
            await polled(monitor)
            await monitor.start_sample()
            await asyncio.sleep(25)
        (batch,) = [batch async for batch in monitor.poll()]
    assert batch.drawn_after_s < START_S


async def test_the_probe_sends_only_queries():
    clock = new_clock()
    simulator = simulated_monitor(clock)
    simulator.commands = []
    async with bench(simulator, clock) as rig:
        monitor = rig.build("innova1312", **MONITOR, mode="synchronised")
        findings = [finding async for finding in monitor.probe()]
    assert findings[0] == "The monitor is measuring."
    assert all(command.split()[0].endswith("?") for command in simulator.commands)


async def test_a_switch_through_the_adapter_byte_for_byte():
    def query(job, reply):
        return b"++addr 15\n" + job + b"\n++read 10\n", reply

    script = Script(
        (b"++savecfg 0\n++mode 1\n++auto 0\n++eos 2\n++eoi 1\n++eot_enable 0\n", b""),
        (b"++read_tmo_ms 3000\n", b""),
        query(b"STATUS?", b"0\n"),
        query(b"WARNING?", b"0\n"),
        query(b"ERROR?", b"0\n"),
        (b"++addr 15\nOPEN_SAMP_VALVE 9\n++addr 15\nCONNECT_SAMP_VALVE TO_MONITOR\n", b""),
        query(b"STATUS?", b"256.0\n"),
        query(b"STATUS?", b"4352.0\n"),
    )
    async with bench(script) as rig:
        sampler = rig.build("innova1309")
        await sampler.connect()
        await sampler.select(9)
    script.assert_played()


async def test_the_monitor_relays_jobs_byte_for_byte():
    script = Script((b'I_O 1,"STATUS?"\nI_E? 1\n', b"4352\n"))
    async with bench(script) as rig:
        sampler = rig.build("innova1309", rig.build("innova1312", **MONITOR), via="innova")
        assert await sampler.connect() == "valve 9 open, routed to the monitor"
    script.assert_played()


@pytest.mark.parametrize(
    ("line", "lowest_bit_first", "flags"),
    [(b"128", False, 128), (b"5.0", False, 5), (b"00000001", False, 1), (b"00000001", True, 128)],
)
def test_flags_come_as_a_number_or_as_bits(line, lowest_bit_first, flags):
    assert sampler_protocol.parse_flags(line, lowest_bit_first=lowest_bit_first) == flags


@pytest.mark.parametrize("flags_as_bits", [False, True])
async def test_a_reset_or_a_stuck_valve_fails_the_confirmation(flags_as_bits):
    clock = new_clock()
    simulator = Innova1309(Manifold({}, clock.now_s))
    simulator.flags_as_bits = flags_as_bits
    async with bench(GpibAdapter({15: simulator}), clock) as rig:
        sampler = rig.build("innova1309")
        await sampler.connect()
        await sampler.select(3)
        await sampler.confirm(3)
        simulator.reset()
        with pytest.raises(RefusedError, match="was reset"):
            await sampler.confirm(3)
        simulator.stuck = True
        with pytest.raises(RefusedError, match="asked for valve 4, the sampler reports all valves"):
            await sampler.select(4)
