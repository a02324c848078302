"""The `barndaq` command: its subcommands, and how a failure is told."""

import io
import os
import sys
from typing import Annotated

from typer import Exit, Option, echo

from daq.cli.commands.analyse import analysis
from daq.cli.commands.barn_studies import batch, years
from daq.cli.commands.checking import calibration, reviews
from daq.cli.commands.contact import contact, traffic
from daq.cli.commands.database import db
from daq.cli.commands.entries import events, trial
from daq.cli.commands.importing import imports, intake
from daq.cli.commands.recovery import recovery
from daq.cli.commands.results import records, sums
from daq.cli.commands.rig import rig
from daq.cli.commands.studies import studies
from daq.cli.options import command_group
from daq.errors import InputError, UserError

app = command_group()
app.add_typer(rig)
app.add_typer(contact)
app.add_typer(traffic, name="traffic")
app.add_typer(trial, name="trial")
app.add_typer(events)
app.add_typer(recovery, name="recovery")
app.add_typer(calibration, name="calibration")
app.add_typer(reviews)
app.add_typer(intake)
app.add_typer(records)
app.add_typer(imports, name="imports")
app.add_typer(sums)
app.add_typer(batch, name="batch")
app.add_typer(years)
app.add_typer(studies)
app.add_typer(analysis)
app.add_typer(db, name="db")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        echo(f"barndaq {version('barndaq')}")
        raise Exit


@app.callback()
def barndaq(
    _version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Measures gas emissions from livestock."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would write redirected output in a code page that lacks most scripts.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        try:
            app(prog_name="barndaq")
        finally:
            _flush_output()
    except BrokenPipeError:
        sys.exit(1)  # its reader has seen enough, as `head` does
    except Exception as error:
        if os.environ.get("BARNDAQ_DEBUG"):
            raise
        if isinstance(error, UserError):
            from daq.cli.showing.answers import warn

            warn(*error.warnings)
        sys.exit(f"barndaq: {_explain(error)}")


def _flush_output() -> None:
    """Now, since a failure as Python exits would be told in Python's words."""
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or it would try again
        raise


def _explain(error: Exception) -> str:
    if isinstance(error, InputError):
        return f"--{error.key.replace('_', '-')}: {error.cause}"
    if isinstance(error, UserError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return f"internal error: {error!r}. Please report it; BARNDAQ_DEBUG=1 shows where it arose"
