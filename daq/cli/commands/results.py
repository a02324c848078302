"""`results`, `export`, `report` and `totals`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from daq.cli.options import (
    DEFAULT_SITE,
    AsElement,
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
    Tongue,
    Window,
    command_group,
)
from daq.errors import UserError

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
        list[str] | None,
        Option(metavar="CORRECTION", help="Switch this correction off; can be repeated."),
    ] = None,
    explain: Annotated[bool, Option("--explain", help="Show how the last row came about.")] = False,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Print emission rates."""
    from daq.cli.showing.answers import opened, show, warn
    from daq.cli.showing.explanation import print_explanation
    from daq.project.rates import RatesQuestion, explain_last, rates
    from daq.results.rows import Per

    if explain and output is not Format.TABLE:
        raise UserError("--explain prints text, and takes no --format")
    question = RatesQuestion(
        Per(per), source or (), gas or (), start, end, day_starts, window, without or ()
    )
    with opened(site, simulated) as project:
        if not explain:
            show(rates(project, question), output)
            return
        reply = explain_last(project, question)
    explanation, count = reply.value
    if explanation:
        print_explanation(project.site, explanation)
    if count > 1:
        echo(f"That is the last of {count} rows; --source, --gas and --to choose another.")
    warn(*reply.warnings)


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
    from daq.cli.showing.answers import opened, show
    from daq.project.raw_records import readings, service_events, valve_visits

    if channel and what is not Exportable.READINGS:
        raise UserError("--channel works only for readings")
    with opened(site, simulated) as project:
        if what is Exportable.READINGS:
            show(readings(project, channel or (), start, end), output)
        else:
            records = valve_visits if what is Exportable.VISITS else service_events
            show(records(project, start, end), output)


@records.command()
def report(
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="An .html, .xlsx or .csv file.")
    ] = Path("report.html"),
    start: From = None,
    end: To = None,
    day_starts: DayStarts = None,
    trial: Annotated[int | None, Option(metavar="NUMBER", help="Only this stay.")] = None,
    test: Annotated[int | None, Option(metavar="NUMBER", help="Only this recovery test.")] = None,
    experiment: Annotated[
        str | None, Option(metavar="NAME", help="Compare the diets of this experiment.")
    ] = None,
    control: Annotated[str | None, Option(metavar="DIET", help="The experiment's control.")] = None,
    batch: Annotated[str | None, Option(metavar="NUMBER", help="This batch; or its name.")] = None,
    language: Annotated[
        Tongue, Option(help="The language of an experiment's or a batch's report.")
    ] = Tongue.EN,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Write a report of a period, a stay, a recovery test, an experiment or a batch."""
    from daq.cli.showing.answers import opened, told
    from daq.project.reports import ReportQuestion, write_report

    study = experiment, control, batch, language.value
    question = ReportQuestion(start, end, day_starts, trial, test, *study)
    with opened(site, simulated) as project:
        told(write_report(project, output, question))
    echo(f"Wrote {output}.")


@sums.command()
def totals(
    source: Sources = None,
    gas: Gases = None,
    start: From = None,
    end: To = None,
    gwp: Gwp = Assessment.AR6,
    element: AsElement = None,
    own_window: Annotated[
        bool, Option("--own-window", help="Each source from its own first reading to its last.")
    ] = False,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Print each source's total over a period, such as a season."""
    from daq.cli.showing.answers import opened, show
    from daq.project.totals import TotalsQuestion, totals_of

    with opened(site, simulated) as project:
        question = TotalsQuestion(
            start, end, source or (), gas or (), gwp, element and element.symbol, own_window
        )
        show(totals_of(project, question), output)
