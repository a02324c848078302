import asyncio
from contextlib import asynccontextmanager
from itertools import count

import pytest

from drivers.errors import DeviceError, RefusedError
from drivers.readings import EventKind, Flag
from simulators.cr1000 import Cr1000, Manner
from simulators.logger_memory import ASCII, FP2, LoggedField, LoggedTable, LoggerMemory
from tests.support.benches import bench
from tests.support.times import START_S, new_clock


class Station:
    """A logger whose field N counts its records, and all that has been collected from it."""

    def __init__(self, rig, simulator, settings):
        self.rig, self.simulator, self.memory = rig, simulator, simulator.memory
        self.samples, self.positions = [], {}
        self._settings = {"tables": ["Min1"], "timezone": "UTC", **settings}

    async def restart(self):
        self.driver = self.rig.build("cr1000", positions=dict(self.positions), **self._settings)
        await self.driver.connect()

    async def collect(self, after_minutes=0):
        await asyncio.sleep(60 * after_minutes)
        async for batch in self.driver.poll():
            self.samples += batch.samples
            self.positions |= batch.positions

    def counted(self):
        return [sample.value for sample in self.samples if sample.channel.name == "N"]


def counting_table(clock, *more_fields, interval_s=60, **options):
    counter = LoggedField("N", lambda: round((clock.now_s() - START_S) / 60))
    return LoggedTable("Min1", interval_s, [counter, *more_fields], **options)


@asynccontextmanager
async def station(*more_fields, manner=None, size=1000, ahead_s=0, **settings):
    clock = new_clock()
    memory = LoggerMemory([counting_table(clock, *more_fields, size=size)], clock.now_s, ahead_s)
    simulator = Cr1000(memory, manner)
    await asyncio.sleep(1)
    async with bench(simulator, clock) as rig:
        found = Station(rig, simulator, settings)
        await found.restart()
        yield found


@pytest.mark.parametrize("nothing_new", ["no block", "empty block", "stamped block"])
async def test_catching_up_after_an_outage_has_no_gap_and_no_double(nothing_new):
    async with station(manner=Manner(nothing_new=nothing_new)) as logger:
        await logger.collect()
        await logger.collect(after_minutes=3)
        await logger.collect()
        await asyncio.sleep(300 * 60)
        await logger.restart()
        await logger.collect()
    assert logger.counted() == list(range(1, 304))
    assert [sample.time_s - START_S for sample in logger.samples] == list(range(60, 304 * 60, 60))
    assert logger.rig.events == []


async def test_fields_become_channels_with_their_units_and_intervals():
    values = count()
    fields = [
        LoggedField("T_Avg", lambda: next(values), "Deg C", "Avg", FP2),
        LoggedField("Gone", lambda: float("nan"), type=FP2),
        LoggedField("Note", lambda: "door open", type=ASCII),
    ]
    async with station(
        *fields, ahead_s=8 * 3600 + 20, timezone="+08:00", clock_offset="20 s"
    ) as logger:
        await logger.collect(after_minutes=2)
    assert [(*s.channel, s.time_s - START_S, s.value, s.flags) for s in logger.samples[5:]] == [
        ("T_Avg", "Deg C", 60, 100, 13.5, 0),
        ("Gone", "", 0, 100, None, Flag.MISSING),
        ("Note", "", 0, 100, "door open", 0),
    ]


async def test_a_record_larger_than_a_packet_is_put_together():
    wide = [LoggedField(f"W{n}", lambda n=n: n) for n in range(550)]
    async with station(*wide) as logger:
        await logger.collect(after_minutes=2)
        await logger.collect(after_minutes=1)
    assert logger.counted() == [1, 2, 3]
    assert [sample.value for sample in logger.samples[-550:]] == list(range(550))


async def test_a_ring_that_wrapped_is_recorded_with_the_number_lost():
    async with station(size=10) as logger:
        await logger.collect(after_minutes=2)
        await logger.collect(after_minutes=10)
        assert logger.rig.events == []
        await logger.collect(after_minutes=15)
    assert logger.counted() == [*range(1, 13), *range(18, 28)]
    assert logger.rig.kinds() == [EventKind.RECORDS_LOST]
    assert "5 records" in logger.rig.events[0][1]


async def test_record_numbers_may_pass_their_highest_value():
    async with station() as logger:
        logger.memory.tables[0].next_number = 2**31 - 3
        for _ in range(3):
            await logger.collect(after_minutes=2)
    assert (logger.counted(), logger.rig.events) == (list(range(1, 7)), [])


@pytest.mark.parametrize("minutes_unseen", [0, 2, 4, 5, 6, 20])
async def test_the_same_program_sent_again_skips_and_doubles_nothing(minutes_unseen):
    async with station() as logger:
        await logger.collect(after_minutes=5)
        logger.memory.send_program(logger.memory.tables)
        await logger.collect(after_minutes=minutes_unseen)
        await logger.collect(after_minutes=11)
    assert logger.counted() == list(range(1, 17 + minutes_unseen))
    assert sorted(logger.rig.kinds()) == [EventKind.PROGRAM_CHANGED, EventKind.TABLE_RESET]


@pytest.mark.parametrize("while_stopped", [False, True])
async def test_a_changed_table_is_noticed_and_its_new_fields_collected(while_stopped):
    async with station() as logger:
        await logger.collect(after_minutes=2)
        changed = counting_table(logger.rig.port.clock, LoggedField("New", lambda: 7))
        logger.memory.send_program([changed])
        if while_stopped:
            await logger.restart()
        await logger.collect(after_minutes=1)
        await logger.collect(after_minutes=1)
    assert logger.counted() == [1, 2, 3, 4]
    assert logger.samples[-1].channel.name == "New"
    assert logger.rig.kinds().count(EventKind.TABLE_CHANGED) == 1


@pytest.mark.parametrize("lapse_ends_reply", [False, True])
async def test_a_clock_that_jumps_and_returns_loses_no_row(lapse_ends_reply):
    async with station(manner=Manner(lapse_ends_reply=lapse_ends_reply)) as logger:
        await asyncio.sleep(120)
        logger.memory.ahead_of_utc_s = 3600
        await asyncio.sleep(120)
        logger.memory.ahead_of_utc_s = 0
        await logger.collect(after_minutes=3)
    assert logger.counted() == list(range(1, 8))
    assert [s.value for s in logger.samples if s.flags == Flag.CLOCK] == [3, 4, 5]
    assert EventKind.CLOCK in logger.rig.kinds()
    assert logger.samples[2].time_s - START_S == 3600 + 180


@pytest.mark.parametrize("ahead_s", [-3600, 631_152_000 - START_S])
async def test_a_wrong_clock_is_reported_and_its_rows_are_flagged(ahead_s):
    async with station(ahead_s=ahead_s) as logger:
        await logger.collect(after_minutes=2)
    assert [sample.flags for sample in logger.samples] == [Flag.CLOCK] * 2
    assert logger.rig.kinds() == [EventKind.CLOCK]


async def test_one_unreadable_record_does_not_stop_a_catch_up():
    async with station(manner=Manner(damaged_records={69})) as logger:
        await logger.collect(after_minutes=200)
    assert logger.counted() == [n for n in range(1, 201) if n != 70]
    assert logger.rig.kinds() == [EventKind.RECORDS_LOST]


@pytest.mark.parametrize("damaged", [0, 1, 3, 4])
async def test_an_unreadable_record_at_either_end_is_passed_in_the_end(damaged):
    async with station(manner=Manner(damaged_records={damaged})) as logger:
        await logger.collect(after_minutes=5)
        await logger.collect(after_minutes=2)
    assert logger.counted() == [n for n in range(1, 8) if n != damaged + 1]


async def test_an_event_table_stamps_each_record_and_public_is_a_snapshot():
    async with station(tables=["Min1", "Public"]) as logger:
        events = counting_table(logger.rig.port.clock, interval_s=0)
        logger.memory.send_program([events, LoggedTable("Public", 0, events.fields, size=1)])
        for seconds in (5, 47):
            events.store(logger.memory.clock_s() - 50 + seconds)
        await logger.restart()
        await logger.collect()
    stamps = [(s.channel.name, round(s.time_s - START_S)) for s in logger.samples]
    assert stamps == [("N", -44), ("N", -2), ("Public.N", 1)]


async def test_a_field_never_takes_over_the_channel_of_a_table_that_is_gone():
    async with station(tables=["Min1", "Other"]) as logger:
        other = LoggedTable("Other", 60, [LoggedField("N", lambda: -5)])
        await logger.collect(after_minutes=1)
        logger.memory.send_program([other])
        await logger.restart()
        await logger.collect(after_minutes=1)
    assert [(s.channel.name, s.value) for s in logger.samples] == [("N", 1), ("Other.N", -5)]


async def test_please_wait_extends_the_time_out():
    async with station(manner=Manner(please_wait_s=20)) as logger:
        await logger.collect()
    assert logger.counted() == [1]


async def test_a_logger_behind_a_router_with_a_security_code():
    access = {"address": 12, "router": 3, "security_code": 1234}
    async with station(manner=Manner(**access), **access) as logger:
        await logger.collect(after_minutes=1)
    assert logger.counted() == [1]


@pytest.mark.parametrize(
    ("manner", "settings", "cause"),
    [
        (Manner(security_code=1234), {}, "check security_code"),
        (Manner(address=12, router=3), {"router": 3}, "unreachable"),
        (Manner(address=12), {}, "no reply"),
        (Manner(), {"serial_number": "E4668"}, "logger SIM1 answers"),
        (Manner(), {"tables": ["min_1"]}, 'did you mean "Min1"'),
    ],
)
async def test_a_wrong_setting_names_itself(manner, settings, cause):
    with pytest.raises(DeviceError, match=cause):
        async with station(manner=manner, **settings):
            pass


@pytest.mark.parametrize(("holds", "values"), [("flags", [0, 0, -1, 0]), ("number", [3])])
async def test_public_variables_switch_valves_and_a_restart_is_noticed(holds, values):
    async with station() as logger:
        logger.memory.public["Valve"] = [0.0] * len(values)
        valves = logger.rig.build("cr1000_valves", logger.driver, via="x", valves=4, holds=holds)
        await valves.select(1)
        await valves.select(3)
        assert logger.memory.public["Valve"] == values
        logger.memory.reset()
        with pytest.raises(RefusedError, match="none"):
            await valves.confirm(3)
