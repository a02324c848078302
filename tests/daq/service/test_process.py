"""The service as a process of its own."""

import asyncio
import signal
import subprocess
import sys

import pytest

from simulators.modbus import ModbusLine, ModbusUnit, Point
from simulators.serving import serve_tcp
from tests.support.commands import barndaq, succeed, table
from tests.support.ledger import stored
from tests.support.processes import eventually, needs_signals, process, read_until, served
from tests.support.site_files import write_site

METER = """
[devices.meter]
driver = "modbus"
port = "{address}"
every = "0.05 s"
timeout = "10 s"
channels.n = {{ address = 0, type = "uint32" }}
"""


@needs_signals
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGKILL"])
async def test_what_was_read_is_on_disk_however_it_ends(tmp_path, ending):
    def run_and_end(site):
        first = len(sent)
        with process("run", "--port", 0, "--site", site) as run:
            read_until(run, "meter    n ")
            # A reading is shown before it is stored.
            eventually(lambda: any(n > first for n in stored(site, "meter", may_fail=True)))
            assert "already running" in barndaq("run", "--site", site).err
            assert table("status", "--site", site)[0]["state"] == "ok"
            run.send_signal(getattr(signal, ending))
            return run.communicate()[0], run.returncode

    sent = []
    unit = ModbusUnit([Point(0, lambda: sent.append(0) or len(sent) - 1, "uint32")])
    async with serve_tcp(ModbusLine({1: unit}, is_rtu=False)) as address:
        site = write_site(tmp_path, METER.format(address=address))
        printed, code = await asyncio.to_thread(run_and_end, site)
        values = [float(row["value"]) for row in table("export", "--site", site)]
        unstored = len(sent) - 1 - values[-1]
        assert values == list(range(1, len(values) + 1))  # connecting takes number 0
        assert table("status", "--site", site)[0]["state"] == "stopped"
        if ending == "SIGKILL":
            await asyncio.to_thread(run_and_end, site)
            assert "ended without stopping" in succeed("export", "events", "--site", site).out
        else:
            assert (code, "stopped" in printed, "Traceback" in printed) == (0, True, False)
            assert unstored <= 1  # the reply that was on its way


@needs_signals
def test_under_nohup_a_closed_terminal_changes_nothing(tmp_path, ledger):
    site = ledger.site(tmp_path)
    with served(
        site, prelude="import signal; signal.signal(signal.SIGHUP, signal.SIG_IGN)"
    ) as service:
        ledger.wait_for(1)
        service.run.send_signal(signal.SIGHUP)
        ledger.wait_for(20)
        ledger.stop(service)
    assert ledger.audit(site) == 0


@needs_signals
def test_a_rehearsal_shows_valves_readings_and_rates_and_keeps_its_data_apart(tmp_path):
    site = tmp_path / "site.toml"
    succeed("init", "pit", "--site", site)
    with process("run", "--port", 0, "--simulate", "--speed", 600, "--site", site) as run:
        printed = read_until(run, "g/h: NH3")
        run.terminate()
        run.communicate()
    assert "valve 2: exhaust" in printed
    assert "innova   NH3" in printed
    assert [path.name for path in tmp_path.glob("*.db")] == ["barndaq.simulated.db"]
    assert "add --simulated" in barndaq("results", "--site", site).err
    first = table("results", "--per", "visit", "--simulated", "--site", site)[0]
    live_g_per_h = float(printed.rpartition("g/h: NH3 ")[2].split()[0])
    assert live_g_per_h == pytest.approx(float(first["g_per_h"]), rel=0.02)


def test_the_service_does_not_load_the_statistics_that_only_its_workers_need():
    script = "import sys, daq.cli.showing.serving; sys.exit('scipy.linalg' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
