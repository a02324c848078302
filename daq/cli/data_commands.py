"""The options of the commands that take data in and give them out."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from daq.cli.options import (
    DEFAULT_SITE,
    DateOrder,
    DayStarts,
    Decimal,
    Encoding,
    Format,
    FormatOption,
    From,
    Gases,
    Sheet,
    Simulated,
    SitePath,
    Sources,
    To,
    Window,
    command_group,
)

records = command_group()


class PerChoice(StrEnum):
    VISIT = "visit"
    HOUR = "hour"
    DAY = "day"


class Exportable(StrEnum):
    READINGS = "readings"
    VISITS = "visits"
    EVENTS = "events"


@records.command("import")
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
    simulated: Simulated = False,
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
    importing.import_(site, simulated, device, files or [], how, dry_run=dry_run, replace=replace)


@records.command()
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


@records.command()
def results(
    per: Annotated[PerChoice, Option(help="What each row covers.")] = PerChoice.HOUR,
    source: Sources = None,
    gas: Gases = None,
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


@records.command()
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


@records.command()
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
    """Write a report of a period, a trial or a recovery test. By default, it is of everything."""
    from daq.cli import reporting

    reporting.report(site, simulated, output, (start, end), day_starts, trial, test)
