"""Wrong clocks: this computer's, and the instruments'."""

import asyncio
import signal
import time
from itertools import pairwise
from types import SimpleNamespace

import pytest
from pytest import approx

from daq.acquire.timekeeping import Timekeeper
from daq.rehearsal.clock import SimulatedClock
from daq.rehearsal.rehearse import with_simulators
from daq.rehearsal.scenarios import scenario_text
from daq.service.running import serve
from daq.store.database import Database
from drivers.readings import Batch, Channel, Flag, Sample
from tests.support.commands import column, table
from tests.support.ledger import stored
from tests.support.processes import eventually, needs_signals, served
from tests.support.site_files import make_site
from tests.support.times import START_S, unix_s

# The process's own idea of the time: each SIGUSR1 moves it on to the next offset.
WRONG_TIME = """
import signal, time
offsets, true_time = {}, time.time
signal.signal(signal.SIGUSR1, lambda *_: offsets.pop(0))
time.time = lambda: true_time() + offsets[0]
"""


def readings(site, channel):
    return table("export", "--channel", channel, "--site", site)


@needs_signals
def test_this_computers_clock_steps_both_ways(tmp_path, ledger):
    site, counts = ledger.site(tmp_path), []
    with served(site, prelude=WRONG_TIME.format([0, 3600, 3597.5, 0])) as service:
        for _ in range(3):
            ledger.wait_for(70)
            counts.append(len(ledger.sent_s))
            service.run.send_signal(signal.SIGUSR1)
        ledger.wait_for(10)
        ledger.stop(service)
    assert set(stored(site, "meter")) >= ledger.sent_s.keys() - {len(ledger.sent_s)}
    assert stored(site, "logger") == list(range(1, ledger.logged + 1))
    doubted = column([row for row in readings(site, "meter") if "clock" in row["flags"]], "value")
    assert doubted and counts[1] <= min(doubted) <= max(doubted) <= counts[2]  # noqa: PT018
    events = table("export", "events", "--site", site)
    assert sum("clock stepped" in row["message"] for row in events) == 3


@needs_signals
def test_after_a_boot_in_1970_readings_move_to_their_true_time(tmp_path, ledger):
    site = ledger.site(tmp_path)
    for is_set_in_the_end in (False, True):
        first = len(ledger.sent_s) + 1
        with served(site, prelude=WRONG_TIME.format([60 - time.time(), 0])) as service:
            eventually(lambda n=first: n + 10 in stored(site, "meter", may_fail=True))
            if is_set_in_the_end:
                service.run.send_signal(signal.SIGUSR1)
                ledger.wait_for(10)
            service.run.terminate()
            service.run.wait()
    times_s = {float(row["value"]): unix_s(row["time"]) for row in readings(site, "meter")}
    assert {t < 1e6 for n, t in times_s.items() if n < first} == {True}
    late_s = [t - ledger.sent_s[n] for n, t in times_s.items() if n >= first]
    assert late_s == approx([time.time() - time.monotonic()] * len(late_s), abs=2)
    assert len(times_s) >= len(ledger.sent_s) - 2


def run_the_pit(folder, start_s, story, changes=()):
    """The service has a clock of its own, which `story` can set apart from the world's."""
    text = scenario_text("pit")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    site = make_site(folder, text, head="")

    async def work(wired, world_clock, rig):
        async def tell(_service):
            try:
                await story(clock, rig)
            finally:
                # Simulated time runs on while the loop closes.
                rig.devices["logger"].memory.tables[0].scan = lambda _logger_s: None
                stop.set()

        clock, stop = SimulatedClock(world_clock.now_s()), asyncio.Event()
        await serve(wired, database, clock, stop, None, [tell])
        return rig

    with Database(site, create=True) as database:
        return site.path, with_simulators(site, work, start_s)


@pytest.mark.parametrize("step_s", [-1000, 1000])
def test_a_step_in_mid_visit_puts_no_reading_under_the_wrong_line(tmp_path, step_s):
    async def story(clock, _rig):
        await asyncio.sleep(2000)
        clock._offset_s += step_s
        await asyncio.sleep(4000)

    site, rig = run_the_pit(tmp_path, START_S, story)
    assert len(readings(site, "innova.CH4")) == approx(100, abs=1)
    assert "clock was set" in str(table("export", "visits", "--site", site))
    rows = table("results", "--per", "visit", "--gas", "CH4", "--site", site)
    true_g_per_h = rig.world.zones["pit"].true_g_per_h(START_S, START_S + 5400)["CH4"]
    rates = column([row for row in rows if row["g_per_h"]], "g_per_h")
    assert len(rates) >= 3
    assert rates == approx([true_g_per_h] * len(rates), rel=0.15)


@pytest.mark.parametrize("step_s", [-3600, 3600])
def test_a_loggers_clock_steps_and_returns(tmp_path, step_s):
    async def story(_clock, rig):
        for step in (step_s, -step_s):
            await asyncio.sleep(3000)
            rig.devices["logger"].memory.ahead_of_utc_s += step
        await asyncio.sleep(3100)

    site, rig = run_the_pit(tmp_path, START_S, story)
    rows = readings(site, "logger.Fan_mV_Avg")
    assert len(rows) == len(rig.devices["logger"].memory.tables[0].records)
    assert any("clock" in row["flags"] for row in rows)


@pytest.mark.parametrize(("change", "step_s"), [("2026-03-29", 3600), ("2026-10-25", -3600)])
def test_summer_time_starts_and_ends_on_a_logger_that_keeps_it(tmp_path, change, step_s):
    async def story(_clock, rig):
        await asyncio.sleep(7200 - 2)
        rig.devices["logger"].memory.ahead_of_utc_s += step_s
        await asyncio.sleep(7200)

    zoned = [('timezone = "+01:00"', 'timezone = "Europe/Copenhagen"')]
    site, _ = run_the_pit(tmp_path, unix_s(f"{change}T01:00Z") - 7200, story, zoned)
    rows = readings(site, "logger.Fan_mV_Avg")
    assert {unix_s(b["time"]) - unix_s(a["time"]) for a, b in pairwise(rows)} == {600}
    assert {row["flags"] for row in rows} == {""}
    hours = table("results", "--gas", "CH4", "--site", site)
    assert [row["coverage"] for row in hours[1:3]] == ["1.0", "1.0"]
    assert {visit["state"] for visit in table("export", "visits", "--site", site)[:-1]} == {
        "complete"
    }


def test_a_poll_that_is_under_way_when_the_clock_is_set_moves_too():
    host = SimpleNamespace(now_s=lambda: 60.0, monotonic_s=lambda: 0.0)
    clock = Timekeeper(host, lambda _record: None)
    asked = Sample(Channel("flow", ""), clock.now_s(), 1.0)
    host.now_s, host.monotonic_s = lambda: START_S + 0.5, lambda: 0.5
    assert clock.judged(Batch([asked])).samples == [Sample(asked.channel, START_S, 1.0, Flag.CLOCK)]
