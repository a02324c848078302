"""The `barndaq` command: its subcommands and their options. The work is done elsewhere."""

import io
import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, echo

from daq.cli.analysis_commands import analyse
from daq.cli.database_commands import db
from daq.cli.options import (
    DEFAULT_SITE,
    DateOrder,
    DayStarts,
    Decimal,
    Encoding,
    Format,
    FormatOption,
    From,
    Sheet,
    Simulated,
    SitePath,
    Speed,
    To,
    Window,
    command_group,
)
from daq.cli.recovery_commands import recovery
from daq.cli.study_commands import studies
from daq.cli.trial_commands import event, trial
from daq.errors import InputError, UserError

app = command_group()
Scenario = Annotated[
    str, Argument(help="chambers, recovery, barn (broilers), pit (slurry) or paddy.")
]
Host = Annotated[str, Option(help="Where the page is served; 0.0.0.0 is every network.")]
Port = Annotated[
    int | None, Option(min=0, max=65_535, help="The page's; 0 is any free one.  [default: 8765]")
]
LOOPBACK = "127.0.0.1"


class PerChoice(StrEnum):
    VISIT = "visit"
    HOUR = "hour"
    DAY = "day"


class Exportable(StrEnum):
    READINGS = "readings"
    VISITS = "visits"
    EVENTS = "events"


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


@app.command()
def demo(
    scenario: Scenario = "chambers",
    folder: Annotated[
        Path | None, Option("--dir", help="Where its files go.  [default: demo-SCENARIO]")
    ] = None,
    hours: Annotated[
        int | None, Option(min=1, max=24 * 366, help="Simulate this long, flat out, and exit.")
    ] = None,
    speed: Speed = 120,
    host: Host = LOOPBACK,
    port: Port = None,
) -> None:
    """Run a ready-made site against simulators."""
    from daq.cli import operate

    operate.demo(scenario, folder or Path(f"demo-{scenario}"), hours, speed, host, port)


@app.command()
def init(scenario: Scenario, site: SitePath = DEFAULT_SITE) -> None:
    """Write a scenario's commented site file, to be edited."""
    from daq.cli import prepare

    prepare.init(scenario, site)


@app.command()
def check(site: SitePath = DEFAULT_SITE) -> None:
    """Validate the site file, and say what each result will assume."""
    from daq.cli import prepare

    prepare.check(site)


@app.command()
def probe(
    device: Annotated[str | None, Argument(help="By default, every device.")] = None,
    simulate: Annotated[bool, Option("--simulate", help="Ask simulators instead.")] = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Query the hardware, explain its answers, and save the bytes."""
    from daq.cli import operate

    operate.probe(site, device, simulate)


@app.command()
def run(
    simulate: Annotated[
        bool, Option("--simulate", help="Use simulators, and keep their data apart.")
    ] = False,
    speed: Speed = 1,
    host: Host = LOOPBACK,
    port: Port = None,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Run the service until Ctrl-C."""
    from daq.cli import operate

    operate.run(site, simulate, speed, host, port)


@app.command()
def serve(
    host: Host = LOOPBACK,
    port: Port = None,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Serve the page from the database alone, for reading. It needs no instruments."""
    from daq.cli import operate

    operate.serve_stored(site, simulated, host, port)


@app.command()
def status(
    output: FormatOption = Format.TABLE, simulated: Simulated = False, site: SitePath = DEFAULT_SITE
) -> None:
    """Show each device's state and last readings, and the open alarms."""
    from daq.cli import status

    status.status(site, simulated, output)


@app.command("import")
def import_(
    device: Annotated[
        str,
        Argument(help="A file or cr1000 device; or trials, events or animals, for such a table."),
    ],
    files: Annotated[
        list[Path] | None, Argument(help="Campbell files, delimited text or workbooks.")
    ] = None,
    dry_run: Annotated[
        bool,
        Option("--dry-run", help="Say what was understood, and store nothing. It needs no device."),
    ] = False,
    replace: Annotated[
        bool, Option("--replace", help="Withdraw what was stored from these files before.")
    ] = False,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    repeated_hour: Annotated[
        str | None, Option(metavar="first|second", help="Which is meant when clocks go back.")
    ] = None,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Store what is in files. Repeating it changes nothing."""
    from daq.cli import importing
    from daq.cli.files import dialect

    how = dialect(
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        repeated_hour=repeated_hour,
    )
    importing.import_(site, device, files or [], how, dry_run=dry_run, replace=replace)


@app.command()
def convert(
    file: Annotated[Path, Argument(help="A TOA5, TOACI1, TOB1 or TOB3 file.")],
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    output: FormatOption = Format.CSV,
) -> None:
    """Print a Campbell logger's file as clean CSV. It needs no site file."""
    from daq.cli import converting
    from daq.cli.files import dialect

    converting.convert(
        file,
        dialect(date_order=date_order, decimal=decimal, encoding=encoding, sheet=sheet),
        output,
    )


@app.command()
def results(
    per: Annotated[PerChoice, Option(help="What each row covers.")] = PerChoice.HOUR,
    source: Annotated[
        list[str] | None, Option(help="Only this chamber or barn; can be repeated.")
    ] = None,
    gas: Annotated[list[str] | None, Option(help="Only this gas; can be repeated.")] = None,
    start: From = None,
    end: To = None,
    day_starts: DayStarts = None,
    window: Window = None,
    without: Annotated[
        list[str] | None, Option(metavar="CORRECTION", help="Switch it off; can be repeated.")
    ] = None,
    explain: Annotated[bool, Option("--explain", help="Show how the last row came about.")] = False,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Print emission rates."""
    from daq.cli import data

    question = data.Question(
        per, source or [], gas or [], start, end, day_starts, without or [], window
    )
    data.results(site, simulated, question, explain, output)


@app.command()
def export(
    what: Annotated[Exportable, Argument(help="Which records.")] = Exportable.READINGS,
    channel: Annotated[
        list[str] | None, Option(help="Only this channel or device; can be repeated.")
    ] = None,
    start: From = None,
    end: To = None,
    output: FormatOption = Format.CSV,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Print raw readings, valve visits or events."""
    from daq.cli import data

    data.export(site, simulated, what, channel or [], start, end, output)


@app.command()
def report(
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="An .html, .xlsx or .csv file.")
    ] = Path("report.html"),
    start: From = None,
    end: To = None,
    day_starts: DayStarts = None,
    trial: Annotated[int | None, Option(metavar="NUMBER", help="Only this trial.")] = None,
    test: Annotated[int | None, Option(metavar="NUMBER", help="Only this recovery test.")] = None,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Write a report of a period (by default all), a trial or a recovery test."""
    from daq.cli import reporting

    reporting.report(site, simulated, output, (start, end), day_starts, trial, test)


@app.command()
def token(simulated: Simulated = False, site: SitePath = DEFAULT_SITE) -> None:
    """Print the token that the page asks for."""
    from daq.cli import status

    status.token(site, simulated)


app.add_typer(trial, name="trial")
app.command()(event)
app.add_typer(recovery, name="recovery")
app.add_typer(studies)
app.command()(analyse)
app.add_typer(db, name="db")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would write redirected output in a code page that lacks most scripts.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        app(prog_name="barndaq")
    except Exception as error:
        if os.environ.get("BARNDAQ_DEBUG"):
            raise
        sys.exit(f"barndaq: {_explain(error)}")


def _explain(error: Exception) -> str:
    if isinstance(error, InputError):
        return f"--{error.key.replace('_', '-')}: {error.cause}"
    if isinstance(error, UserError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return f"internal error: {error!r}. Please report it; BARNDAQ_DEBUG=1 shows where it arose"
