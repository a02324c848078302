"""The service or the page in the foreground, with the terminal as its view."""

import sys
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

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
from daq.service.site_edits import run_through_edits
from daq.site.edits import Edits
from daq.site.model import Site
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
    *,
    is_demo: bool = False,
) -> None:
    """An edit of the rig's settings starts it again, with its page in the same place."""
    site = told(ready_to_run(path))
    edits, is_first = Edits(site.as_simulated() if simulate else site), True
    if speed != 1 and not edits.site.simulated:
        raise UserError("--speed works only with --simulate")

    notify = partial(send_notices, unsent={})

    def announce(url: str, token: str) -> None:
        nonlocal port
        port = urlsplit(url).port
        _announce(url, token, is_for_all=is_demo)

    def run(site: Site, follow: Companion) -> bool:
        nonlocal is_first
        story, is_first = (script, history_s) if is_first else (NO_SCRIPT, 0.0), False
        page = partial(serve_http, host, port, announce)
        companions: list[Companion] = [page, publish, notify, keep_results, follow]
        if site.simulated:
            echo(f"Simulating, at {speed:g} times real time, into {site.database_name}.")
            echo("Ctrl-C stops it.")
            return rehearse(site, ConsoleView(site), speed, companions, *story)

        async def work(database: Database) -> bool:
            with stop_signal() as stop:
                return await serve(site, database, Clock(), stop, ConsoleView(site), companions)

        with recording(site) as database:
            echo(f"Recording into {site.database_name}. Ctrl-C stops it.")
            return run_in_real_time(work(database))

    run_through_edits(edits, run)


def serve_stored(path: Path, simulated: bool, host: str, port: int | None) -> None:
    async def work(backend: Backend) -> None:
        with stop_signal() as stop:
            await serve_page(host, port, _announce, warn, backend, stop)

    with Project.at(path, simulated) as project:
        project.database()  # one that is absent is refused at once
        warn(*project.warnings)
        run_in_real_time(work(Backend(project)))


def _announce(url: str, token: str, *, is_for_all: bool = False) -> None:
    """But for a demo's, the token goes only to a terminal: a log may have other readers."""
    login = f"#token={token}" if is_for_all or sys.stdout.isatty() else ""
    echo(f"The page is at {url}/{login}")
