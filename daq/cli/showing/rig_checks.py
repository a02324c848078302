"""Showing findings, and confirming a calibration."""

from typer import echo

from daq.checks.calibrations import CalibrationRow
from daq.checks.finding_words import FindingRow
from daq.cli.options import Format
from daq.cli.showing.answers import show, warn
from daq.cli.showing.tables import for_people
from daq.project.answers import Answer, Reply


def tell_of_calibration(reply: Reply[CalibrationRow]) -> None:
    row, found = reply.value, reply.value.remark
    if row.error_percent is not None:
        found = f"it read {row.error_percent:+.1f} % off"
    elif row.error_ppm is not None:
        found = f"it read {row.error_ppm:+.3g} ppm off"
    echo(
        for_people(
            f"Calibration {row.calibration}, {row.what} of {row.gas} on {row.analyser}: {found}."
        )
    )
    warn(*reply.warnings)


def show_findings(answer: Answer[FindingRow], output: Format) -> None:
    """Sentences are too long for the columns of a screen."""
    if output is not Format.TABLE:
        show(answer, output)
        return
    rows = list(answer.rows)
    for row in rows:
        echo("\n  ".join([_heading(row), for_people(row.evidence), for_people(row.advice)]) + "\n")
    if not rows:
        echo("No findings. `barndaq check` says which this site's channels allow.", err=True)
    warn(*answer.warnings)


def tell_of_findings(verb: str, rows: list[FindingRow]) -> None:
    for row in rows:
        echo(f"{verb}: {_heading(row)}")


def _heading(row: FindingRow) -> str:
    return for_people(
        f"{row.source}, {row.finding}, {row.start:%Y-%m-%d %H:%M} to {row.end:%Y-%m-%d %H:%M}"
    )
