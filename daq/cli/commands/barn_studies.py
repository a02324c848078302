"""`batch` and `yearly`."""

from enum import StrEnum
from typing import Annotated

from typer import Argument, Option

from daq.cli.commands.entries import History, Note, Withdraw
from daq.cli.options import (
    DEFAULT_SITE,
    AsElement,
    Format,
    FormatOption,
    From,
    Gases,
    Simulated,
    SitePath,
    To,
    command_group,
)
from daq.errors import UserError

batch = command_group("Record flocks or growth cycles, and total what they gave off.")
years = command_group()

Name = Annotated[str | None, Option(help="A name for the batch.")]
Start = Annotated[
    str | None, Option("--from", metavar="TIME", help="When the animals were placed.")
]
End = Annotated[str | None, Option("--to", metavar="TIME", help="When the animals left.")]
Placed = Annotated[str | None, Option(metavar="NUMBER", help="How many animals came in.")]
Marketed = Annotated[str | None, Option(metavar="NUMBER", help="How many were marketed.")]
Mass = Annotated[str | None, Option(help='Their mean live mass, such as "2.6 kg".')]
Numbers = Annotated[list[int] | None, Argument(help="From `batch list`. By default, all.")]


class Growth(StrEnum):
    STABLE = "stable"
    LINEAR = "linear"
    EXPONENTIAL = "exponential"


@batch.command()
def add(
    barn: Annotated[str, Argument(help="A barn of the site file.")],
    start: Start,
    placed: Placed,
    end: End = None,
    marketed: Marketed = None,
    mass: Mass = None,
    name: Name = None,
    note: Note = None,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Animals are placed in a barn."""
    from daq.cli.showing.answers import opened
    from daq.cli.showing.entries import tell_of_batch
    from daq.journal.forms import BatchForm
    from daq.project.barn_studies import add_batch

    counts = {"placed": placed, "marketed": marketed, "mass": mass}
    form = BatchForm(barn=barn, name=name, start=start, end=end, note=note, **counts)
    with opened(site, simulated) as project:
        tell_of_batch(add_batch(project, form))


@batch.command()
def correct(
    number: Annotated[int, Argument(help="From `batch list`.")],
    barn: Annotated[str | None, Option(help="Another barn.")] = None,
    start: Start = None,
    end: End = None,
    placed: Placed = None,
    marketed: Marketed = None,
    mass: Mass = None,
    name: Name = None,
    note: Note = None,
    withdraw: Withdraw = None,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Change a batch, or end it. The earlier entry is kept."""
    from daq.cli.showing.answers import opened
    from daq.cli.showing.entries import tell_of_batch
    from daq.journal.forms import BatchForm
    from daq.project.barn_studies import correct_batch

    texts = {"placed": placed, "marketed": marketed, "mass": mass, "name": name, "note": note}
    form = BatchForm(barn=barn, start=start, end=end, withdrawn=withdraw, **texts)
    if not form.model_dump(exclude_none=True):
        raise UserError("say what to change, such as --to or --marketed")
    with opened(site, simulated) as project:
        tell_of_batch(correct_batch(project, number, form))


@batch.command("list")
def list_(
    history: History = False,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Print the batches."""
    from daq.cli.showing.answers import opened, show
    from daq.project.barn_studies import list_batches

    with opened(site, simulated) as project:
        show(list_batches(project, history=history), output)


@batch.command()
def results(
    numbers: Numbers = None,
    gas: Gases = None,
    element: AsElement = None,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Print each batch's totals, and what they are for each animal and kg."""
    from daq.cli.showing.answers import opened, show
    from daq.project.barn_studies import batch_totals

    with opened(site, simulated) as project:
        show(batch_totals(project, numbers or (), gas or (), element and element.symbol), output)


@batch.command()
def curve(
    numbers: Numbers = None,
    gas: Gases = None,
    element: AsElement = None,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Print each day of a batch, and the sum so far."""
    from daq.cli.showing.answers import opened, show
    from daq.project.barn_studies import batch_curves

    with opened(site, simulated) as project:
        show(batch_curves(project, numbers or (), gas or (), element and element.symbol), output)


@years.command()
def yearly(
    source: Annotated[
        list[str] | None, Option("--source", "--barn", help="Only this barn; can be repeated.")
    ] = None,
    gas: Gases = None,
    start: From = None,
    end: To = None,
    control: Annotated[
        str | None, Option(metavar="BARN", help="Give the others' reduction against this one.")
    ] = None,
    places: Annotated[
        int | None, Option(min=1, help="The number of animal places, in place of the site file's.")
    ] = None,
    empty: Annotated[
        str | None, Option(help='The share of the year that the barn is empty, such as "3 %".')
    ] = None,
    growth: Annotated[Growth | None, Option(help="How emission rises in a batch.")] = None,
    element: AsElement = None,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Print each barn's kg per animal place and year."""
    from daq.cli.showing.answers import opened, show
    from daq.project import barn_studies

    settings = places, empty, growth and growth.value, element and element.symbol
    question = barn_studies.YearlyQuestion(start, end, source or (), gas or (), control, *settings)
    with opened(site, simulated) as project:
        show(barn_studies.yearly(project, question), output)
