"""`calibration` and `review`."""

from typing import Annotated

from typer import Argument, Option, echo

from daq.cli.options import (
    DEFAULT_SITE,
    Format,
    FormatOption,
    From,
    Gases,
    Simulated,
    SitePath,
    Sources,
    To,
    command_group,
)
from daq.errors import UserError

calibration = command_group("Check the analyser, and correct its readings.")
reviews = command_group()

Gas = Annotated[str, Option(help="The gas, such as CH4.")]


@calibration.command()
def add(
    analyser: Annotated[str, Argument(help="Its name in the site file, or its cycle's.")],
    gas: Gas,
    holds: Annotated[str | None, Option(help='What the bottle holds, such as "250 ppm".')] = None,
    read: Annotated[
        str | None,
        Option(help="What the analyser read.  [default: from --from to --to, or the last hold]"),
    ] = None,
    accuracy: Annotated[
        str | None, Option(help='The accuracy of the bottle, such as "1 %".')
    ] = None,
    gain: Annotated[
        float | None, Option(help="In place of a check: multiply readings by this.")
    ] = None,
    offset: Annotated[
        str | None, Option(help='After the gain, add this to readings, such as "-10 ppm".')
    ] = None,
    start: Annotated[
        str | None,
        Option("--from", "--at", metavar="TIME", help="When the check, or the gain, began."),
    ] = None,
    end: Annotated[str | None, Option("--to", metavar="TIME", help="When it ended.")] = None,
    note: Annotated[str, Option(help="Such as the bottle's number.")] = "",
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Enter a check that was done by hand, or a gain and an offset."""
    from daq.cli.showing.answers import opened
    from daq.cli.showing.rig_checks import tell_of_calibration
    from daq.journal.calibration_entries import CalibrationForm
    from daq.project.calibrating import add_calibration

    typed = {"holds": holds, "read": read, "accuracy": accuracy, "offset": offset, "note": note}
    form = CalibrationForm(analyser=analyser, gas=gas, gain=gain, start=start, end=end, **typed)
    with opened(site, simulated) as project:
        tell_of_calibration(add_calibration(project, form))


@calibration.command()
def step(
    cycle: Annotated[str, Argument(help="A cycle of the site file.")],
    gas: Gas,
    start: Annotated[
        str | None, Option("--from", metavar="TIME", help="When the stay on the strong line began.")
    ] = None,
    end: Annotated[
        str | None, Option("--to", metavar="TIME", help="When the stay on the weak line ended.")
    ] = None,
    in_force_from: Annotated[
        str | None,
        Option(metavar="TIME", help="Undo carry-over from this time.  [default: the test]"),
    ] = None,
    strong: Annotated[
        str | None,
        Option(metavar="LINE", help="The line with much of the gas.  [default: the first exhaust]"),
    ] = None,
    weak: Annotated[
        str | None, Option(metavar="LINE", help="The line with little of it.  [default: its inlet]")
    ] = None,
    lasting: Annotated[
        str | None, Option("--for", help="How long to stay on each line.  [default: 45 min]")
    ] = None,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Measure carry-over: from a step in the record, or else have the running service make one."""
    from daq.cli.showing.answers import opened
    from daq.cli.showing.rig_checks import tell_of_calibration
    from daq.journal.calibration_entries import StepForm
    from daq.project.calibrating import name_step
    from daq.web.client import request

    times = {"start": start, "end": end, "in_force_from": in_force_from, "lasting": lasting}
    form = StepForm(cycle=cycle, gas=gas, strong=strong, weak=weak, **times)
    with opened(site, simulated, needs_service=not (start or end)) as project:
        if start or end:
            tell_of_calibration(name_step(project, form))
            return
        begun = request(
            project.site.side_files, "POST", "/api/calibrations/steps", form.model_dump()
        )
    echo(f"Calibration {begun['calibration']}: the step test runs until {begun['end']}.")
    echo("`barndaq calibration list` then has its outcome.")


@calibration.command("list")
def list_(
    gas: Gases = None,
    start: From = None,
    end: To = None,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Print the checks, the gains and the step tests."""
    from daq.cli.showing.answers import opened, show
    from daq.project.calibrating import list_calibrations

    with opened(site, simulated) as project:
        show(list_calibrations(project, start, end, gas or ()), output)


@calibration.command()
def withdraw(
    number: Annotated[int, Argument(help="From `calibration list`.")],
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Take out a calibration that was entered."""
    from daq.cli.showing.answers import opened
    from daq.project.calibrating import withdraw_calibration

    with opened(site, simulated) as project:
        withdraw_calibration(project, number)
    echo(f"Calibration {number} is withdrawn.")


@reviews.command()
def review(
    source: Sources = None,
    start: From = None,
    end: To = None,
    dismiss: Annotated[
        str | None,
        Option(metavar="FINDING", help="Mark findings of this kind as no fault; needs --note."),
    ] = None,
    note: Annotated[str, Option(help="Why they are dismissed.")] = "",
    restore: Annotated[str | None, Option(metavar="FINDING", help="Take a dismissal back.")] = None,
    dismissed: Annotated[bool, Option("--dismissed", help="Print the dismissed findings.")] = False,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Print the faults of the rig that its readings show. A sound rig has none."""
    from daq.cli.showing.answers import opened
    from daq.cli.showing.rig_checks import show_findings, tell_of_findings
    from daq.project import reviewing

    if sum(map(bool, (dismiss, restore, dismissed))) > 1:
        raise UserError("give only one of --dismiss, --restore and --dismissed")
    question = reviewing.ReviewQuestion(source or (), start, end, dismissed)
    with opened(site, simulated) as project:
        if dismiss:
            tell_of_findings("Dismissed", reviewing.dismiss(project, question, dismiss, note))
        elif restore:
            tell_of_findings("Restored", reviewing.restore(project, question, restore))
        else:
            show_findings(reviewing.list_findings(project, question), output)
