"""The real drivers and cycles against simulators, with faults switched on as they run."""

import asyncio
from contextlib import asynccontextmanager
from itertools import pairwise

import pytest

from daq.acquire.acquisition import Acquisition
from daq.rehearsal.rig import Rig
from daq.rehearsal.scenarios import scenario_text
from daq.store.records import Event, Readings, ValveVisit, VisitState
from drivers.readings import EventKind, Flag
from tests.support.site_files import make_site
from tests.support.times import START_S, new_clock

PIT = scenario_text("pit")
BARN = scenario_text("barn")
BUS = "".join(
    f"""
    [devices.unit{number}]
    driver = "modbus"
    port = "/dev/ttyUSB0"
    unit_id = {number}
    every = "1 s"
    channels.x = {{ address = 0, type = "float32" }}
    """
    for number in (1, 2, 3)
)


class Log(list):
    def events(self, source):
        return [each for each in self if isinstance(each, Event) and each.source == source]

    def kinds(self, source):
        return [event.kind for event in self.events(source)]

    def samples(self, channel):
        device, name = channel.split(".")
        batches = [
            each.batch for each in self if isinstance(each, Readings) and each.device == device
        ]
        return [
            sample for batch in batches for sample in batch.samples if sample.channel.name == name
        ]

    def visits(self):
        last = {each.start_s: each for each in self if isinstance(each, ValveVisit)}
        return list(last.values())

    def during(self, visit, channel):
        return [s for s in self.samples(channel) if visit.start_s < s.time_s <= visit.end_s]


@asynccontextmanager
async def running(site, after_s=0):
    clock, log, stop = new_clock(), Log(), asyncio.Event()
    rig = Rig(site, clock)
    await asyncio.sleep(after_s)
    async with rig.serving() as served:
        service = asyncio.create_task(Acquisition(served, clock, log.append, {}).run(stop))
        try:
            yield rig, log
        finally:
            stop.set()
            await service


def scenario(folder, text):
    return make_site(folder, text, head="")


async def test_free_running_switches_after_a_result_and_flags_the_next_as_mixed(tmp_path):
    async with running(scenario(tmp_path, PIT)) as (_, log):
        await asyncio.sleep(1500)
    *whole, cut_off = log.visits()
    assert [visit.line for visit in whole] == ["inlet", "exhaust"] * 2
    for visit in whole:
        assert visit.state is VisitState.COMPLETE
        assert [s.flags for s in log.during(visit, "innova.CH4")] == [Flag.MIXED, 0, 0, 0, 0, 0]
    assert (cut_off.state, cut_off.cause) == (VisitState.SPOILED, "the service was stopped")


async def test_a_period_keeps_each_line_at_its_time_on_the_clock(tmp_path):
    async with running(scenario(tmp_path, BARN), after_s=20 * 60) as (rig, log):
        await asyncio.sleep(45 * 60)
        assert rig.devices["innova"].synchronised
    assert not rig.devices["innova"].synchronised
    starts = [(visit.line, round((visit.start_s - START_S - 30) / 60, 1)) for visit in log.visits()]
    assert starts[:4] == [("point3", 20), ("point4", 24), ("outside", 30), ("point1", 36)]
    assert starts[-1] == ("outside", 60)
    assert all(len(log.during(visit, "innova.CH4")) == 3 for visit in log.visits())


async def test_a_period_too_short_for_its_round_is_reported_and_skips_no_line(tmp_path):
    text = BARN.replace('"30 min"', '"10 min"').replace(
        "keep = 1", 'order = ["outside", "point1", "point2", "outside", "point3", "point4"]'
    )
    async with running(scenario(tmp_path, text)) as (_, log):
        await asyncio.sleep(3600)
    assert [visit.valve for visit in log.visits()][:12] == [1, 2, 3, 1, 4, 5] * 2
    assert EventKind.CYCLE_OVERRUN in log.kinds("main")


@pytest.mark.parametrize(
    ("text", "device"), [(PIT, "sampler"), (BARN, "valves")], ids=["1309", "relays"]
)
async def test_a_reset_spoils_the_visit_in_progress_and_no_other(tmp_path, text, device):
    async with running(scenario(tmp_path, text)) as (rig, log):
        await asyncio.sleep(500)
        rig.devices[device].reset()
        await asyncio.sleep(900)
    assert [visit.state for visit in log.visits()[:3]] == ["complete", "spoiled", "complete"]
    assert log.kinds("main") == [EventKind.VISIT_SPOILED]
    assert [k for k in log.kinds(device) if k != "device_status"] == [
        "connected",
        "fault",
        "connected",
    ]


async def test_a_synchronised_monitor_is_set_up_again_after_a_power_cut(tmp_path):
    async with running(scenario(tmp_path, BARN)) as (rig, log):
        await asyncio.sleep(400)
        rig.devices["innova"].reset()
        await asyncio.sleep(1300)
    assert [visit.state for visit in log.visits()[:4]] == [
        "complete",
        "spoiled",
        "complete",
        "complete",
    ]
    assert Flag.POWER_LOST in log.samples("innova.CH4")[-1].flags


@pytest.mark.parametrize("device", ["innova", "sampler"])
@pytest.mark.parametrize("fault", ["garbled", "late", "dropped"])
async def test_one_bad_reply_spoils_no_visit(tmp_path, device, fault):
    async with running(scenario(tmp_path, PIT)) as (rig, log):
        await asyncio.sleep(150)
        setattr(rig.faults[device], fault, 1)
        await asyncio.sleep(620)
    assert [visit.state for visit in log.visits()[:2]] == ["complete"] * 2
    assert len(log.samples("innova.CH4")) == 12
    kinds = log.kinds(device)
    if fault == "late":  # it is asked again
        assert EventKind.FAULT not in kinds
    else:
        assert (EventKind.BAD_BYTES if fault == "garbled" else EventKind.FAULT) in kinds


async def test_bad_bytes_cost_one_sample_and_leave_an_event_with_them(tmp_path):
    async with running(make_site(tmp_path, BUS)) as (rig, log):
        await asyncio.sleep(10.5)
        rig.faults["unit1"].garbled = 1
        await asyncio.sleep(10)
    assert sorted(len(log.samples(f"unit{n}.x")) for n in (1, 2, 3)) == [20, 21, 21]
    (event,) = [each for each in log if isinstance(each, Event) and each.kind == "bad_bytes"]
    assert event.data[1:7] == bytes.fromhex("03 04 3F 25 00 00")


async def test_a_dead_unit_costs_its_neighbours_nothing_and_is_logged_once(tmp_path):
    async with running(make_site(tmp_path, BUS)) as (rig, log):
        await asyncio.sleep(10.2)
        rig.devices["unit2"].dead = True
        await asyncio.sleep(200)
        rig.devices["unit2"].dead = False
        await asyncio.sleep(40)
    assert [len(log.samples(f"unit{number}.x")) for number in (1, 3)] == [251, 251]
    assert log.kinds("unit2") == ["connected", "fault", "connected"]
    assert log.kinds("unit1") == ["connected"]


async def test_a_dead_logger_affects_only_itself_and_catches_up(tmp_path):
    async with running(scenario(tmp_path, BARN)) as (rig, log):
        await asyncio.sleep(130)
        rig.faults["logger"].silent = True
        await asyncio.sleep(900)
        rig.faults["logger"].silent = False
        await asyncio.sleep(240)
    assert [visit.state for visit in log.visits()[:3]] == ["complete"] * 3
    times_s = [sample.time_s for sample in log.samples("logger.House_Avg")]
    assert (len(times_s), {b - a for a, b in pairwise(times_s)}) == (21, {60})
    assert log.kinds("logger") == ["connected", "fault", "connected"]


async def test_a_dead_analyser_pauses_the_cycle_until_it_is_back(tmp_path):
    async with running(scenario(tmp_path, PIT)) as (rig, log):
        await asyncio.sleep(100)
        rig.faults["innova"].silent = True
        await asyncio.sleep(1000)
        rig.faults["innova"].silent = False
        await asyncio.sleep(500)
    assert [visit.state for visit in log.visits()[:2]] == ["spoiled", "complete"]
    assert "no reading came" in log.visits()[0].cause


async def test_a_defect_in_one_driver_stops_no_other(tmp_path, monkeypatch):
    monkeypatch.setattr("drivers.campbell.logger.Logger._check_clock", lambda _: 1 / 0)
    async with running(scenario(tmp_path, PIT)) as (_, log):
        await asyncio.sleep(400)
    assert log.visits()[0].state is VisitState.COMPLETE
    assert "ZeroDivisionError" in log.events("logger")[-1].message
