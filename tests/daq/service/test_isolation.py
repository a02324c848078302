"""A fault in one part of the real process delays no other, and leaves its cause."""

import asyncio
import socket
import sys
from contextlib import ExitStack
from itertools import count

import pytest

from simulators.modbus import ModbusLine, ModbusUnit, Point
from simulators.serving import Faults, serve_pty
from tests.support.commands import table
from tests.support.endurance import endure
from tests.support.ledger import stored
from tests.support.machine import needs_pty
from tests.support.processes import eventually, needs_signals, served
from tests.support.site_files import write_site

pytestmark = needs_signals
BARN = """
[devices.air]
driver = "modbus"
port = "{port}"
every = "0.2 s"
channels.CH4 = {{ address = 0, type = "uint32", unit = "ppm" }}

[devices.outside]
driver = "file"
time = "time"
channels.CH4 = {{ unit = "ppm" }}

[barns.barn]
inlet = "outside"
exhausts = ["air"]
flow = "1 m3/s"
"""
# Only the first worker is faulty.
BROKEN = """
import daq.project.present as present, daq.results.workers.pool as pool
present._PATIENCE_S = 5
pool.START = '''
import pathlib, threading, daq.results.sources.day as day
if not (mark := pathlib.Path({mark!r})).exists():
    day.SourceDay.rows = lambda *_: (mark.touch(), {fault})
''' + pool.START
"""
BUS = """
[devices.{name}]
driver = "modbus"
port = "{port}"
unit_id = {unit}
every = "0.1 s"
timeout = "0.5 s"
channels.n = {{ address = 0, type = "uint32" }}
"""


@pytest.mark.parametrize("fault", ["1 / 0", "threading.Event().wait()"], ids=["raises", "hangs"])
async def test_a_calculation_that_fails_and_browsers_that_stall(tmp_path, ledger, fault):
    def run(site):
        with served(site, prelude=prelude) as service, ExitStack() as browsers:
            eventually(mark.exists)
            host, port = service.url.removeprefix("http://").split(":")
            for request in [
                b"GET /plotly.min.js HTTP/1.1\r\nHost: localhost\r\n\r\n",
                b"GET /",
            ] * 10:
                browsers.enter_context(socket.create_connection((host, port))).sendall(request)
            ledger.wait_for(40)
            assert service.ask("/healthz").status == 200
            eventually(lambda: "no live rates" in service.log.read_text())
            if "wait" in fault:
                eventually(lambda: "g/h: CH4" in service.log.read_text())
            ledger.stop(service)
        return service.log.read_text()

    mark = tmp_path / "calculating"
    prelude = BROKEN.format(mark=str(mark), fault=fault)
    async with serve_pty(
        ModbusLine({1: ModbusUnit([Point(0, lambda: 9, "uint32")])}, True)
    ) as port:
        site = ledger.site(tmp_path, more=BARN.format(port=port))
        printed = await asyncio.to_thread(run, site)
    assert ledger.audit(site) == 0
    assert "stopped" in printed
    assert ("ZeroDivisionError" if fault == "1 / 0" else "was ended after 5 s") in printed


@needs_pty
@pytest.mark.real_time
async def test_a_dead_unit_bad_replies_and_a_port_that_is_unplugged(tmp_path):
    def counter(first):
        return ModbusUnit([Point(0, count(first).__next__, "uint32")])

    async def until(question):
        """In a thread, since the units answer from this loop."""
        return await asyncio.to_thread(eventually, question)

    async def more_of(device):
        wanted = len(await until(lambda: stored(site, device, may_fail=True))) + 5
        await until(lambda: len(stored(site, device, may_fail=True)) >= wanted)

    def events_if_all_are_connected():
        """A busy machine can hold a reply up for longer than the time-out, at any moment. That is
        a fault like any other, so the last word counts only once the service has got over it."""
        events = table("export", "events", "--site", site)
        last = {row["source"]: row["kind"] for row in events}
        return all(last[device] == "connected" for device in names) and events

    link, faults, units = tmp_path / "ttyRIG", Faults(), {1: counter(0), 2: counter(1_000_000)}
    names = {"east": 1, "west": 2}
    site = write_site(
        tmp_path, "".join(BUS.format(name=n, port=link, unit=u) for n, u in names.items())
    )
    with ExitStack() as stack:
        async with serve_pty(ModbusLine(units, True), faults) as port:
            link.symlink_to(port)
            service = await asyncio.to_thread(stack.enter_context, served(site))
            await more_of("west")
            faults.late_by_s = 0.01
            for fault in ("garbled", "repeated", "late", "split"):
                setattr(faults, fault, 1)
                await more_of("west")
            faults.split, units[2].dead = False, True
            await until(lambda: "west     fault" in service.log.read_text())
            await more_of("east")
            link.unlink()
        await until(lambda: "east     fault: cannot open" in service.log.read_text())
        units[2].dead = False
        async with serve_pty(ModbusLine(units, True)) as port:  # under another name
            link.symlink_to(port)
            await more_of("east")
            await more_of("west")
            events = await until(events_if_all_are_connected)
    for device, first in (("east", 0), ("west", 1_000_000)):
        values = stored(site, device)
        assert values == sorted(set(values))
        assert first <= values[0] < values[-1] < first + 100_000
        assert [row["kind"] for row in events if row["source"] == device][-1] == "connected"


def test_systemd_hears_from_it_only_while_it_makes_progress(tmp_path, ledger, monkeypatch):
    site = ledger.site(tmp_path)
    hang = """
import asyncio, pathlib, daq.acquire.acquisition as a, drivers.campbell.logger as l
a._HUNG_S, poll = 5, l.Logger.poll
async def hanging(self):
    await asyncio.sleep(1e6 * pathlib.Path({!r}).exists())
    async for batch in poll(self):
        yield batch
l.Logger.poll = hanging
""".format(str(tmp_path / "hang"))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
        monkeypatch.setenv("WATCHDOG_USEC", "400000")
        with served(site, prelude=hang):
            assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", *[b"WATCHDOG=1"] * 2]
            (tmp_path / "hang").touch()
            systemd.settimeout(2)
            with pytest.raises(TimeoutError):
                eventually(lambda: not systemd.recv(99))
            ledger.wait_for(5)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_day_of_random_faults(tmp_path):
    (vitals,), errors, faults = endure(tmp_path, days=1)
    assert (faults > 10, len(errors), abs(errors).max() < 0.01) == (True, 2, True)
    assert vitals.tasks < 30
