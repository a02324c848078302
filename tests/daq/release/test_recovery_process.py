"""A release by a real service process, asked for by a real command, against simulators here."""

import asyncio
import http.client
import signal
from contextlib import asynccontextmanager, closing

import pytest

from daq.rehearsal.rig import Rig
from daq.site.load import load_site
from daq.web.access import read_access
from tests.support.commands import barndaq, succeed, table
from tests.support.processes import eventually, needs_signals, process, read_until
from tests.support.site_files import make_site, write_site
from tests.support.times import new_clock

ANALYSER = """
[devices.{0}]
driver = "modbus"
port = "PORT-{0}"
framing = "tcp"
every = "0.2 s"
timeout = "20 s"
channels.CH4 = {{ address = 0, type = "float32", unit = "ppm", basis = "dry" }}
channels.flow = {{ address = 2, type = "float32", unit = "m3/h" }}
"""
SITE = f"""
{ANALYSER.format("room")}
{ANALYSER.format("out")}
[devices.mfc]
driver = "bronkhorst"
port = "PORT-mfc"
framing = "tcp"
every = "0.2 s"
timeout = "20 s"
gas = "CH4"
unit = "mln/min"
reference = "0 degC"
full_scale = 1000

[chambers.c1]
volume = "6 m3"
inlet = "room"
outlet = "out"
flow = "out.flow"

[recovery]
controller = "mfc"
baseline = "0.1 s"
"""
READINGS = (("room", "CH4"), ("out", "CH4"), ("mfc", "flow"))


@asynccontextmanager
async def laboratory(folder):
    """The simulators' time stands still while a thread works, and runs while the test sleeps."""
    rig = Rig(make_site(folder, SITE), new_clock())
    async with rig.serving() as served:
        text = SITE
        for name, device in served.devices.items():
            text = text.replace(f"PORT-{name}", device.port)
        yield write_site(folder, text), rig.flows["mfc"]


def wait_until_ready(service):
    printed = ""
    while not all(f"{name:8} {channel}" in printed for name, channel in READINGS):
        printed += read_until(service, "\n")


def end_a_release(site, ending):
    with process("run", "--port", 0, "--site", site) as service:
        wait_until_ready(service)
        with process("recovery", "run", "c1", "--site", site) as command:
            read_until(command, "c1: releasing")
            assert table("recovery", "list", "--site", site)[0]["verdict"] == "running"
            if ending == "abort":
                succeed("recovery", "abort", "--site", site)
            elif ending == "Ctrl-C":
                command.send_signal(signal.SIGINT)
            else:
                service.send_signal(getattr(signal, ending))
                service.communicate()
            return command.communicate()[0], command.returncode


@needs_signals
@pytest.mark.parametrize("ending", ["SIGTERM", "SIGHUP", "abort", "Ctrl-C"])
async def test_the_gas_is_shut(tmp_path, ending):
    async with laboratory(tmp_path) as (site, gas):
        printed, code = await asyncio.to_thread(end_a_release, site, ending)
        assert (gas.flow, gas.batch_l > 0, code) == (0, True, 1), printed
    assert table("recovery", "list", "--site", site)[0]["verdict"] == "aborted"


@needs_signals
async def test_after_kill_9_the_controller_stops_by_itself_and_a_restart_shuts_it(tmp_path):
    def restart():
        with process("run", "--port", 0, "--site", site) as service:
            read_until(service, "ended in the middle")

    async with laboratory(tmp_path) as (site, gas):
        printed, _ = await asyncio.to_thread(end_a_release, site, "SIGKILL")
        assert "Gas may still be flowing" in printed
        planned_l = gas.flow / 1000 * 30
        await asyncio.sleep(6 * 3600)
        assert (gas.flow, gas.delivered_l) == (0, pytest.approx(1.1 * planned_l))
        gas.reset_total()
        assert gas.flow > 0
        await asyncio.to_thread(restart)
        assert gas.flow == 0
    assert table("recovery", "list", "--site", site)[0]["verdict"] == "aborted"


@needs_signals
async def test_a_service_that_cannot_open_its_database_still_shuts_the_gas(tmp_path):
    async with laboratory(tmp_path) as (site, gas):
        gas.follows_analogue = 500
        (tmp_path / "barndaq.db").write_text("damaged " * 100)
        outcome = await asyncio.to_thread(barndaq, "run", "--site", site)
        assert (outcome.code, gas.flow) == (1, 0)


@needs_signals
async def test_a_write_needs_the_token_which_only_its_user_can_read(tmp_path):
    def ask(site):
        def status(token):
            with closing(http.client.HTTPConnection(access.url.removeprefix("http://"))) as link:
                link.request(
                    "DELETE", "/api/recovery/run", None, {"Authorization": f"Bearer {token}"}
                )
                return link.getresponse().status

        with process("run", "--port", 0, "--site", site.path) as service:
            wait_until_ready(service)
            access = read_access(site.side_files)
            refusal = barndaq("recovery", "run", "c1", "--rate", "9 L/min", "--site", site.path).err
            return access.url, [status(token) for token in ("", "guess", access.token)], refusal

    async with laboratory(tmp_path) as (path, gas):
        url, statuses, refusal = await asyncio.to_thread(ask, load_site(path))
        assert gas.flow == 0
    assert (url.startswith("http://127.0.0.1:"), statuses) == (True, [401, 401, 409])
    assert "the limit is 5000" in refusal
    assert [each.stat().st_mode & 0o777 for each in tmp_path.glob("*.token")] == [0o600] * 2


def edit(site, old, new):
    assert old in site.read_text()
    site.write_text(site.read_text().replace(old, new))


SLIPS = {
    "a typo": lambda site: edit(site, "[recovery]", "[recovery"),
    "another name": lambda site: edit(site, '"test"', '"other"'),
    "another database": lambda site: edit(site, "[site]", '[site]\ndatabase = "gone/other.db"'),
    "no site file": lambda site: site.unlink(),
}


@pytest.mark.parametrize("slip", SLIPS)
async def test_an_abort_needs_nothing_that_the_site_file_says(tmp_path, slip):
    def slip_and_abort(site):
        with process("run", "--port", 0, "--site", site) as service:
            wait_until_ready(service)
            token = succeed("token", "--site", site).out
            with process("recovery", "run", "c1", "--site", site) as command:
                read_until(command, "c1: releasing")
                SLIPS[slip](site)
                assert succeed("token", "--site", site).out == token
                assert "in c1: releasing" in succeed("status", "--site", site).out
                second = barndaq("run", "--site", site)
                assert ("already running" in second.err) == slip.startswith("another")
                assert (second.code, gas.flow > 0) == (1, True)
                return succeed("recovery", "abort", "--site", site).out

    async with laboratory(tmp_path) as (site, gas):
        printed = await asyncio.to_thread(slip_and_abort, site)
        assert (printed, gas.flow) == ("Test 1 is aborted, and the gas is shut.\n", 0)
    assert not list(tmp_path.glob("*.gas"))


@needs_signals
@pytest.mark.parametrize(
    ("slip", "command", "code"),
    [
        ("a typo", ["run"], 1),
        ("another database", ["run"], 1),
        ("a typo", ["recovery", "abort"], 0),
    ],
)
async def test_gas_that_a_kill_left_on_is_shut_by_the_note(tmp_path, slip, command, code):
    async with laboratory(tmp_path) as (site, gas):
        await asyncio.to_thread(end_a_release, site, "SIGKILL")
        assert gas.flow > 0
        assert "may have left the gas on" in succeed("status", "--site", site).err
        SLIPS[slip](site)
        renamed = site.rename(site.with_name("renamed.toml"))
        outcome = await asyncio.to_thread(barndaq, *command, "--site", renamed)
        assert (outcome.code, gas.flow) == (code, 0), outcome.err
    assert not list(tmp_path.glob("*.gas"))


@needs_signals
async def test_an_abort_that_reaches_no_controller_says_so_and_keeps_the_note(tmp_path):
    async with laboratory(tmp_path) as (site, _):
        await asyncio.to_thread(end_a_release, site, "SIGKILL")
    outcome = await asyncio.to_thread(barndaq, "recovery", "abort", "--site", site)
    assert (outcome.code, "Close the cylinder by hand" in outcome.err) == (1, True)
    assert (tmp_path / "site.toml.gas").exists()


@pytest.mark.parametrize(
    ("old", "new", "chamber", "told"),
    [
        ("chambers.c1", "chambers.left", "left", 'Daisy is in "c1" by trial 1'),
        ('"test"', '"other"', "c1", 'earlier site.name, "test"'),
    ],
)
async def test_a_rename_does_not_hide_an_animal_from_the_gas(tmp_path, old, new, chamber, told):
    def rename_and_release(site):
        with process("run", "--port", 0, "--site", site) as service:
            wait_until_ready(service)
            eventually(lambda: any(row["time"] for row in table("status", "--site", site)))
            succeed("trial", "start", "c1", "--animal", "Daisy", "--site", site)
        edit(site, old, new)
        with process("run", "--port", 0, "--site", site) as service:
            wait_until_ready(service)
            return barndaq("recovery", "run", chamber, "--release", "1 s", "--site", site).err

    async with laboratory(tmp_path) as (site, gas):
        assert told in await asyncio.to_thread(rename_and_release, site)
        assert gas.delivered_l == 0
