"""`recovery run` and `abort`: asking the running service, and showing how it goes."""

import sys
import time
from itertools import product
from pathlib import Path
from typing import Any

from typer import echo, prompt

from daq.cli import common
from daq.cli.options import Format
from daq.errors import UserError
from daq.results.recovery import Recoveries, Verdict
from daq.results.recovery_rows import SummaryRow, summary_rows
from daq.service.recovery_run import Phase
from daq.site.model import Site
from daq.store.database import Database
from daq.store.reading import snapshot
from daq.web.client import request

_ROUTE = "/api/recovery/run"
_ASK_EVERY_S = 0.5
_SHOW_EVERY_S = 300


def run(
    path: Path,
    simulated: bool,
    chambers: list[str],
    points: list[str],
    settings: dict[str, Any],
    yes: bool,
) -> None:
    site = common.site_at(path, simulated, needs_service=True)
    for chamber in chambers:
        site.chamber(chamber)
    series = list(product(chambers, points))
    if len(series) > 1 and not (yes or sys.stdin.isatty()):
        raise UserError(
            "a series waits for the tube to be moved; run it at a terminal, or add --yes"
        )
    tests = []
    for chamber, point in series:
        if len(series) > 1 and not yes:
            where = f"{point} of {chamber}" if point else chamber
            prompt(
                f"Lay the tube to {where}, shut the door, and press Enter", "", show_default=False
            )
        body = {"chamber": chamber, "point": point, "settings": settings}
        number = _follow(site, request(site, "POST", _ROUTE, body))
        with Database(site) as database, snapshot(database) as data:
            recoveries = Recoveries(site, data)
            tests.append(recoveries.tests[number])
            outcome = recoveries.outcome(tests[-1])
            if outcome.verdict in (Verdict.ABORTED, Verdict.RUNNING):
                raise UserError(f"the gas is shut, and test {number} was {outcome}")
            echo(f"Test {number}: {outcome}")
            if len(tests) == len(series) > 1:
                common.print_records(SummaryRow, summary_rows(recoveries, tests), Format.TABLE)
    if outcome.may_be_applied:
        echo("`barndaq recovery accept` puts a result in force.")


def abort(path: Path, simulated: bool) -> None:
    site = common.site_at(path, simulated, needs_service=True)
    number = _follow(site, request(site, "DELETE", _ROUTE))
    echo(f"Test {number} is aborted, and the gas is shut.")


def _follow(site: Site, status: dict[str, Any]) -> int:
    """Shows the test's progress until it is over, and returns its number."""
    number = int(status["test"])
    for warning in status["warnings"]:
        echo(f"Warning: {warning}", err=True)
    shown = None
    while status["test"] == number and status["phase"] != Phase.OVER:
        try:
            if shown != (shown := (status["phase"], status["elapsed_s"] // _SHOW_EVERY_S)):
                echo(_describe(status), err=True)
            time.sleep(_ASK_EVERY_S)
            status = request(site, "GET", _ROUTE)
        except KeyboardInterrupt:
            status = request(site, "DELETE", _ROUTE)
        except UserError as error:
            raise UserError(f"{error}. Gas may still be flowing: check the controller") from None
    return number


def _describe(status: dict[str, Any]) -> str:
    text = f"{status['chamber']}: {status['phase']}, {status['elapsed_s'] / 60:.0f} min"
    if status["excess_ppm"] is not None:
        text += f", {status['excess_ppm']:.0f} ppm above the inlet"
    if status["phase"] == Phase.RELEASE and not status["is_armed"]:
        text += " (no hardware limit is armed: stay with it)"
    return text
