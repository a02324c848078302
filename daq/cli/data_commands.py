"""The options of the commands that give data out."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from daq.cli.options import (
    DEFAULT_SITE,
    Assessment,
    DayStarts,
    Format,
    FormatOption,
    From,
    Gases,
    Gwp,
    Simulated,
    SitePath,
    Sources,
    To,
    Window,
    command_group,
)

records = command_group()
sums = command_group()


class PerChoice(StrEnum):
    VISIT = "visit"
    HOUR = "hour"
    DAY = "day"


class Exportable(StrEnum):
    READINGS = "readings"
    VISITS = "visits"
    EVENTS = "events"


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


@sums.command()
def totals(
    source: Sources = None,
    gas: Gases = None,
    start: From = None,
    end: To = None,
    gwp: Gwp = Assessment.AR6,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Print each source's total over a period, such as a season."""
    from daq.cli import reporting

    reporting.totals(site, simulated, (start, end), (source or [], gas or []), gwp, output)
