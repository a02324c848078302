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
from daq.release.gas_left_on import shut_by_note
from daq.release.procedure import Phase
from daq.results.recovery import Recoveries, Verdict
from daq.results.recovery_rows import SummaryRow, summary_rows
from daq.site.side_files import SideFiles
from daq.store.database import Database
from daq.store.snapshot import snapshot
from daq.web.client import request

_ROUTE = "/api/recovery/run"
_ASK_EVERY_S = 0.5
_SHOW_EVERY_S = 300
_ABORT_PATIENCE_S = 15.0
_RECORDING_S = 5.0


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
        number = _follow(site.side_files, request(site.side_files, "POST", _ROUTE, body))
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
    try:
        number = _have_it_aborted(common.service_files(path, simulated, needs_service=True))
    except UserError as error:
        if simulated or not shut_by_note(path, despite_a_service=True):
            raise
        common.warn(str(error))
        echo("The gas is shut.")
    else:
        echo(f"Test {number} is aborted, and the gas is shut.")


def _have_it_aborted(files: SideFiles) -> int:
    """Returns the test's number. It waits for the gas, but not long for the database."""
    status = request(files, "DELETE", _ROUTE, timeout_s=_ABORT_PATIENCE_S)
    number, asked_s = int(status["test"]), time.monotonic()
    while status["test"] == number and not (
        status["is_gas_shut"] and status["phase"] == Phase.OVER
    ):
        waited_s = time.monotonic() - asked_s
        if status["is_gas_shut"] and waited_s > _RECORDING_S:
            break
        if waited_s > _ABORT_PATIENCE_S:
            raise UserError("the service cannot confirm that the gas is shut")
        time.sleep(_ASK_EVERY_S)
        status = request(files, "GET", _ROUTE, timeout_s=_ABORT_PATIENCE_S)
    return number


def _follow(files: SideFiles, status: dict[str, Any]) -> int:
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
            status = request(files, "GET", _ROUTE)
        except KeyboardInterrupt:
            status = request(files, "DELETE", _ROUTE)
        except UserError as error:
            raise UserError(
                f"{error}. Gas may still be flowing: run `barndaq recovery abort`"
            ) from None
    return number


def _describe(status: dict[str, Any]) -> str:
    text = f"{status['chamber']}: {status['phase']}, {status['elapsed_s'] / 60:.0f} min"
    if status["excess_ppm"] is not None:
        text += f", {status['excess_ppm']:.0f} ppm above the inlet"
    if status["phase"] == Phase.RELEASE and not status["is_armed"]:
        text += " (no hardware limit is armed: stay with it)"
    return text
