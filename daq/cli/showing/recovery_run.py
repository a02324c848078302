"""Showing a recovery test as the running service does it."""

import sys
from pathlib import Path
from typing import Any

from typer import echo, prompt

from daq.cli.options import Format
from daq.cli.showing.answers import opened, show, told
from daq.errors import UserError
from daq.project.recovery_tests import finished_test, plan_series, summarise_tests
from daq.release.procedure import Phase
from daq.web.remote_recovery import TestStatus, abort_test, follow_test, start_test


def run(
    path: Path,
    simulated: bool,
    chambers: list[str],
    points: list[str],
    settings: dict[str, Any],
    yes: bool,
) -> None:
    with opened(path, simulated, needs_service=True) as project:
        files, series = project.site.side_files, plan_series(project, chambers, points)
        waits = len(series) > 1 and not yes
        if waits and not sys.stdin.isatty():
            raise UserError(
                "a series waits for the tube to be moved; run it at a terminal, or add --yes"
            )
        numbers = []
        for chamber, point in series:
            if waits:
                where = f"{point} of {chamber}" if point else chamber
                request = f"Lay the tube to {where}, shut the door, and press Enter"
                prompt(request, "", show_default=False)
            status = told(start_test(files, chamber, point, settings))
            numbers.append(follow_test(files, status, _show_status))
            outcome = finished_test(project, numbers[-1])
            echo(f"Test {numbers[-1]}: {outcome}")
        if len(series) > 1:
            show(summarise_tests(project, numbers), Format.TABLE)
    if outcome.may_be_applied:
        echo("`barndaq recovery accept` puts a result in force.")


def abort(path: Path, simulated: bool) -> None:
    if (number := told(abort_test(path, simulated))) is None:
        echo("The gas is shut.")
    else:
        echo(f"Test {number} is aborted, and the gas is shut.")


def _show_status(status: TestStatus) -> None:
    text = f"{status['chamber']}: {status['phase']}, {status['elapsed_s'] / 60:.0f} min"
    if status["excess_ppm"] is not None:
        text += f", {status['excess_ppm']:.0f} ppm above the inlet"
    if status["phase"] == Phase.RELEASE and not status["is_armed"]:
        text += " (no hardware limit is armed: stay with it)"
    echo(text, err=True)
