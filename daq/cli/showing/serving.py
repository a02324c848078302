"""The service or the page in the foreground, with the terminal as its view."""

import sys
from functools import partial
from pathlib import Path

from typer import echo

from daq.acquire.timekeeping import run_in_real_time
from daq.cli.showing.answers import told, warn
from daq.cli.showing.live_lines import ConsoleView
from daq.errors import UserError
from daq.outlets.mqtt import publish
from daq.outlets.notices import send_notices
from daq.project.opening import Project
from daq.project.operating import ready_to_run, recording
from daq.rehearsal.rehearse import rehearse
from daq.rehearsal.scripts import NO_SCRIPT, Script
from daq.service.kept_results import keep_results
from daq.service.running import Companion, serve, stop_signal
from daq.store.database import Database
from daq.web.backend import Backend
from daq.web.server import serve_http, serve_page
from drivers.clock import Clock


def run_service(
    path: Path,
    simulate: bool,
    speed: float,
    host: str,
    port: int | None,
    script: Script = NO_SCRIPT,
    history_s: float = 0.0,
) -> None:
    site = told(ready_to_run(path))
    page = partial(serve_http, host, port, _announce)
    companions: list[Companion] = [page, publish, send_notices, keep_results]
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

    with recording(site) as database:
        echo(f"Recording into {site.database_name}. Ctrl-C stops it.")
        run_in_real_time(work(database))


def serve_stored(path: Path, simulated: bool, host: str, port: int | None) -> None:
    async def work(backend: Backend) -> None:
        with stop_signal() as stop:
            await serve_page(host, port, _announce, warn, backend, stop)

    with Project.at(path, simulated) as project:
        project.database()  # one that is absent is refused at once
        warn(*project.warnings)
        run_in_real_time(work(Backend(project)))


def _announce(url: str, token: str) -> None:
    """The token goes only to a terminal: a log may have other readers."""
    login = f"#token={token}" if sys.stdout.isatty() else ""
    echo(f"The page is at {url}/{login}")
