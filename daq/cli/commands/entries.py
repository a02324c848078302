"""`trial` and `event`."""

from enum import StrEnum
from typing import Annotated

from typer import Argument, Option

from daq.cli.options import (
    DEFAULT_SITE,
    DayStarts,
    Format,
    FormatOption,
    From,
    Simulated,
    SitePath,
    To,
    command_group,
)
from daq.errors import UserError

trial = command_group("Record stays: which animal was in which chamber.")
events = command_group()

Chamber = Annotated[str, Argument(help="A chamber of the site file.")]
_WHEN = "When, in site time.  [default: now]"
At = Annotated[str | None, Option("--at", "--from", metavar="TIME", help=_WHEN)]
Until = Annotated[str | None, Option("--at", "--to", metavar="TIME", help=_WHEN)]
Mass = Annotated[str | None, Option(help='The animal\'s live mass, such as "62 kg".')]
Diet = Annotated[str | None, Option(help="A name for the diet.")]
Intake = Annotated[str | None, Option(help='Dry matter eaten a day, such as "1.9 kg".')]
IntakeAccuracy = Annotated[
    str | None, Option(help='The accuracy of intakes typed in, such as "2 %".')
]
DryMatter = Annotated[
    str | None, Option(help='The dry matter of the feed that a scale weighs, such as "88 %".')
]
GrossEnergy = Annotated[
    str | None, Option(help='The feed\'s energy in dry matter, such as "18.2 MJ/kg".')
]
Nitrogen = Annotated[str | None, Option(help='Nitrogen in a day\'s urine, such as "12 g".')]
Experiment = Annotated[str | None, Option(help="The experiment that this stay is part of.")]
Period = Annotated[str | None, Option(help="The period of the experiment, such as 2.")]
Block = Annotated[str | None, Option(help="The block, if the design has blocks.")]
Note = Annotated[str | None, Option(help="Any text.")]
History = Annotated[bool, Option("--history", help="Show the earlier entries too.")]
Withdraw = Annotated[
    bool | None, Option("--withdraw/--restore", help="Take it out of force, or put it back.")
]


@trial.command()
def start(
    chamber: Chamber,
    animal: Annotated[str, Option(help="The animal's name or number.")],
    at: At = None,
    mass: Mass = None,
    diet: Diet = None,
    intake: Intake = None,
    intake_accuracy: IntakeAccuracy = None,
    dry_matter: DryMatter = None,
    gross_energy: GrossEnergy = None,
    urinary_nitrogen: Nitrogen = None,
    experiment: Experiment = None,
    period: Period = None,
    block: Block = None,
    note: Note = None,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """An animal goes into a chamber."""
    from daq.cli.showing.answers import opened
    from daq.cli.showing.entries import tell_of_trial
    from daq.journal.forms import TrialForm
    from daq.project.entries import start_trial

    form = TrialForm(
        chamber=chamber,
        start=at,
        animal=animal,
        mass=mass,
        diet=diet,
        intake=intake,
        intake_accuracy=intake_accuracy,
        dry_matter=dry_matter,
        gross_energy=gross_energy,
        urinary_nitrogen=urinary_nitrogen,
        experiment=experiment,
        period=period,
        block=block,
        note=note,
    )
    with opened(site, simulated) as project:
        tell_of_trial(start_trial(project, form))


@trial.command()
def end(
    chamber: Chamber,
    at: Until = None,
    intake: Intake = None,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """The animal leaves a chamber."""
    from daq.cli.showing.answers import opened
    from daq.cli.showing.entries import tell_of_trial
    from daq.journal.forms import TrialForm
    from daq.project.entries import end_trial_in

    with opened(site, simulated) as project:
        tell_of_trial(end_trial_in(project, chamber, TrialForm(end=at, intake=intake)))


@trial.command()
def correct(
    number: Annotated[int, Argument(help="From `trial list`.")],
    chamber: Annotated[str | None, Option(help="Another chamber.")] = None,
    animal: Annotated[str | None, Option(help="The animal's name or number.")] = None,
    start: Annotated[
        str | None, Option("--from", "--at", metavar="TIME", help="When the stay began.")
    ] = None,
    end: Annotated[str | None, Option("--to", metavar="TIME", help="When the stay ended.")] = None,
    mass: Mass = None,
    diet: Diet = None,
    intake: Intake = None,
    intake_accuracy: IntakeAccuracy = None,
    dry_matter: DryMatter = None,
    gross_energy: GrossEnergy = None,
    urinary_nitrogen: Nitrogen = None,
    experiment: Experiment = None,
    period: Period = None,
    block: Block = None,
    note: Note = None,
    withdraw: Withdraw = None,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Change a stay. The earlier entry is kept."""
    from daq.cli.showing.answers import opened
    from daq.cli.showing.entries import tell_of_trial
    from daq.journal.forms import TrialForm
    from daq.project.entries import correct_trial

    form = TrialForm(
        chamber=chamber,
        start=start,
        end=end,
        animal=animal,
        mass=mass,
        diet=diet,
        intake=intake,
        intake_accuracy=intake_accuracy,
        dry_matter=dry_matter,
        gross_energy=gross_energy,
        urinary_nitrogen=urinary_nitrogen,
        experiment=experiment,
        period=period,
        block=block,
        note=note,
        withdrawn=withdraw,
    )
    if not form.model_dump(exclude_none=True):
        raise UserError("say what to change, such as --mass or --to")
    with opened(site, simulated) as project:
        tell_of_trial(correct_trial(project, number, form))


@trial.command("list")
def list_(
    history: History = False,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Print the stays."""
    from daq.cli.showing.answers import opened, show
    from daq.project.entries import list_trials

    with opened(site, simulated) as project:
        show(list_trials(project, history=history), output)


@trial.command()
def results(
    numbers: Annotated[
        list[int] | None, Argument(help="From `trial list`. By default, every stay.")
    ] = None,
    start: From = None,
    end: To = None,
    day_starts: DayStarts = None,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Print each animal's days: gases, intake, milk, yields and energy."""
    from daq.cli.showing.answers import opened, show
    from daq.project.entries import animal_days

    with opened(site, simulated) as project:
        show(animal_days(project, numbers or (), start, end, day_starts), output)


class WhatChoice(StrEnum):
    DOOR = "door"
    MEAL = "meal"
    NOTE = "note"
    EXCLUDE = "exclude"
    TREATMENT = "treatment"


@events.command()
def event(
    source: Annotated[str | None, Argument(help="A chamber or a barn.")] = None,
    what: Annotated[WhatChoice | None, Argument(help="What happened.")] = None,
    at: At = None,
    end: To = None,
    lasting: Annotated[
        str | None,
        Option("--for", help='How long, in place of --to. A door\'s default is "5 min".'),
    ] = None,
    eaten: Annotated[str | None, Option(help='The dry matter of a meal, such as "0.9 kg".')] = None,
    note: Note = None,
    correct: Annotated[
        int | None, Option(metavar="NUMBER", help="Change this event. The earlier entry is kept.")
    ] = None,
    withdraw: Withdraw = None,
    history: History = False,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Record a door, meal, note or period to leave out; or list them."""
    from daq.cli.showing.answers import opened, show
    from daq.cli.showing.entries import tell_of_event
    from daq.journal.forms import EventForm
    from daq.project.entries import correct_event, list_events, record_event

    form = EventForm(
        source=source,
        what=what,
        start=at,
        end=end,
        lasting=lasting,
        eaten=eaten,
        note=note,
        withdrawn=withdraw,
    )
    with opened(site, simulated) as project:
        if correct is not None:
            tell_of_event(correct_event(project, correct, form))
        elif what and withdraw is not None:
            raise UserError("say which event, with --correct NUMBER")
        elif what:
            tell_of_event(record_event(project, form))
        elif form.model_dump(exclude_none=True, exclude={"source"}):
            raise UserError(f"say where and what: barndaq event SOURCE {'|'.join(WhatChoice)}")
        else:
            show(list_events(project, source, history=history), output)
