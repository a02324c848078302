"""`run`, `serve`, `demo` and `probe`."""

import sys
import time
from dataclasses import astuple, fields
from datetime import datetime
from functools import partial
from pathlib import Path

from typer import echo

from daq.acquire.probe import probe as probe_devices
from daq.acquire.timekeeping import run_in_real_time
from daq.checks.slips import likely_slips
from daq.cli.common import opened, site_at, warn
from daq.cli.options import Format
from daq.cli.showing.live_lines import ConsoleView
from daq.cli.showing.tables import print_rows
from daq.errors import UserError
from daq.outlets.mqtt import publish
from daq.outlets.notices import send_notices
from daq.rehearsal.rehearse import Truth, rehearse, simulate_hours, with_simulators
from daq.rehearsal.scenarios import scenario_text
from daq.rehearsal.scripts import NO_SCRIPT, SCRIPTS, Script
from daq.release.gas_left_on import shut_by_note, shut_gas
from daq.service.running import Companion, serve, stop_signal
from daq.site.load import load_site
from daq.site.model import Site
from daq.store.database import Database
from daq.web.backend import Backend
from daq.web.server import serve_http, serve_page
from drivers.clock import Clock
from drivers.settings import suggest

_DEMO_MARK = "simulated = true                       # a demo: `run` always uses simulators\n"
_DEMO_HISTORY_S = {"chambers": 2 * 3600.0, "recovery": 0.0}
_NEXT_COMMANDS = {
    "chambers": ["results", "trial results", "recovery list"],
    "recovery": ["recovery list"],
    "paddy": ["results --per visit", "totals"],
}


def run(
    path: Path,
    simulate: bool,
    speed: float,
    host: str,
    port: int | None,
    script: Script = NO_SCRIPT,
    history_s: float = 0.0,
) -> None:
    try:
        if shut_by_note(path):
            warn("the last run had left the gas on; it is now shut")
    except UserError as error:  # the service goes on trying, and the readings are wanted
        warn(str(error))
    site = _with_devices(path)
    for slip in likely_slips(site):
        warn(slip)
    companions: list[Companion] = [
        partial(serve_http, host, port, _announce),
        publish,
        send_notices,
    ]
    if simulate or site.simulated:
        site = site.as_simulated()
        echo(f"Simulating, at {speed:g} times real time, into {site.database_name}.")
        echo("Ctrl-C stops it.")
        rehearse(site, ConsoleView(site), speed, companions, script, history_s)
        return
    if speed != 1:
        raise UserError("--speed works only with --simulate")

    async def work(database: Database) -> None:
        with stop_signal() as stop:
            await serve(site, database, Clock(), stop, ConsoleView(site), companions)

    with site.side_files.sole_use():
        try:
            with Database(site, create=True, may_be_down=True) as database:
                echo(f"Recording into {site.database_name}. Ctrl-C stops it.")
                run_in_real_time(work(database))
        except Exception:
            run_in_real_time(shut_gas(site))
            raise


def serve_stored(path: Path, simulated: bool, host: str, port: int | None) -> None:
    async def work(backend: Backend) -> None:
        with stop_signal() as stop:
            await serve_page(host, port, _announce, warn, backend, stop)

    site = site_at(path, simulated)
    with opened(site) as database:
        run_in_real_time(work(Backend(site, database)))


def _announce(url: str, token: str) -> None:
    """The token goes only to a terminal: a log may have other readers."""
    login = f"#token={token}" if sys.stdout.isatty() else ""
    echo(f"The page is at {url}/{login}")


def demo(
    scenario: str, folder: Path, hours: int | None, speed: float, host: str, port: int | None
) -> None:
    path, script = _fresh_demo(scenario, folder), SCRIPTS.get(scenario, NO_SCRIPT)
    if hours is None:
        run(path, True, speed, host, port, script, _DEMO_HISTORY_S.get(scenario, 4 * 3600.0))
    else:
        echo(f"Simulating {hours} h...", err=True)
        truth = simulate_hours(load_site(path), hours, script=script)
        with (folder / "truth.csv").open("w", encoding="utf-8", newline="") as file:
            print_rows([f.name for f in fields(Truth)], map(astuple, truth), Format.CSV, file)
        echo(f"What the simulated source really gave off is in {folder / 'truth.csv'}.")
    for command in _NEXT_COMMANDS.get(scenario, ["results"]):
        echo(f"Next: barndaq {command} --site {path}")


def _fresh_demo(scenario: str, folder: Path) -> Path:
    """Writes the site file. An untouched earlier demo starts afresh; nothing else is replaced."""
    text = scenario_text(scenario).replace("[site]\n", f"[site]\n{_DEMO_MARK}")
    path = folder / "site.toml"
    is_ours = path.is_file() and path.read_text(encoding="utf-8", errors="replace") == text
    if not is_ours and any(
        (folder / name).exists() for name in (path.name, "barndaq.db", "truth.csv")
    ):
        raise UserError(f"{folder} holds another site, or an edited demo; choose another --dir")
    folder.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    site = load_site(path)
    with site.side_files.sole_use():
        if site.database.exists():
            with Database(site, create=True) as database:
                if database.holds_real_data():
                    raise UserError(f"{site.database} holds real data; choose another --dir")
        for name in ("truth.csv", *(site.database.name + end for end in ("", "-wal", "-shm"))):
            (folder / name).unlink(missing_ok=True)
        site.spool.unlink(missing_ok=True)
    return path


def probe(path: Path, device: str | None, simulate: bool) -> None:
    site = _with_devices(path)
    if device and device not in site.live_devices:
        raise UserError(
            f'no device with a port is "{device}"; {suggest(device, site.live_devices)}'
        )
    names = [device] if device else list(site.live_devices)
    transcript_path = path.parent / f"probe-{datetime.now(site.zone):%Y%m%d-%H%M%S}.txt"
    is_simulated = simulate or site.simulated

    async def work(wired: Site, clock: Clock, _rig: object = None) -> list[str]:
        return await probe_devices(wired, names, clock, echo, lambda line: echo(line, transcript))

    with (
        (site.as_simulated() if is_simulated else site).side_files.sole_use(),
        transcript_path.open("a", encoding="utf-8") as transcript,
    ):
        if is_simulated:
            for file in (sys.stdout, transcript):
                echo("These answers are from simulators.", file)
            failed = with_simulators(site, work, time.time())
        else:
            failed = run_in_real_time(work(site, Clock()))
    echo(f"Every byte is in {transcript_path}.")
    if failed:
        raise UserError(f"the probe failed for {', '.join(failed)}")


def _with_devices(path: Path) -> Site:
    site = load_site(path)
    if not site.live_devices:
        raise UserError(f"{path} has no device with a port or with `follow`; use `barndaq import`")
    return site
