"""`recovery`."""

from typing import Annotated

from typer import Argument, Option, echo

from daq.cli.options import DEFAULT_SITE, Format, FormatOption, Simulated, SitePath, command_group

recovery = command_group("Test how much of a known release each chamber finds again.")

Gas = Annotated[str | None, Option(help="The gas released.  [default: the site's, or CH4]")]
Purity = Annotated[str | None, Option(help='Its share of the cylinder, such as "99.5 %".')]


@recovery.command()
def run(
    chambers: Annotated[list[str], Argument(help="One chamber, or several for a series.")],
    point: Annotated[
        list[str] | None, Option(help="A label for the release point; repeat it for a series.")
    ] = None,
    gas: Gas = None,
    purity: Purity = None,
    rate: Annotated[
        str | None,
        Option(help='The flow of gas, such as "400 sccm".  [default: what gives about 500 ppm]'),
    ] = None,
    baseline: Annotated[
        str | None, Option(help="How long to measure first.  [default: 5 min]")
    ] = None,
    release: Annotated[str | None, Option(help="How long gas flows.  [default: 30 min]")] = None,
    washout: Annotated[
        str | None, Option(help="How long to measure afterwards, at most.  [default: 90 min]")
    ] = None,
    yes: Annotated[
        bool, Option("--yes", help="In a series, do not wait for the tube to be moved.")
    ] = False,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Have the running service do a whole test. Ctrl-C aborts it."""
    from daq.cli.showing import recovery_run
    from daq.journal.typed import given

    settings = given(
        gas=gas, purity=purity, rate=rate, baseline=baseline, release=release, washout=washout
    )
    recovery_run.run(site, simulated, chambers, point or [""], settings, yes)


@recovery.command()
def abort(simulated: Simulated = False, site: SitePath = DEFAULT_SITE) -> None:
    """Shut the gas, and end the test that is running."""
    from daq.cli.showing import recovery_run

    recovery_run.abort(site, simulated)


@recovery.command()
def add(
    chamber: Annotated[str, Argument(help="A chamber of the site file.")],
    start: Annotated[str, Option("--from", metavar="TIME", help="When the release began.")],
    end: Annotated[str, Option("--to", metavar="TIME", help="The end of the washout.")],
    released: Annotated[
        str | None,
        Option(help='The amount, such as "6 g" or "8.4 L"; or the channel that logged its flow.'),
    ] = None,
    fuel: Annotated[str | None, Option(help="In place of a release: ethanol or propane.")] = None,
    burnt: Annotated[str | None, Option(help='The mass of the fuel, such as "410 g".')] = None,
    gas: Gas = None,
    purity: Annotated[
        str | None,
        Option(help='Its share of a mixture with nitrogen, such as "10 %".  [default: 100 %]'),
    ] = None,
    reference: Annotated[
        str | None, Option(help='The temperature that a volume refers to, such as "0 degC".')
    ] = None,
    accuracy: Annotated[
        str | None, Option(help='The accuracy of the amount, such as "0.05 g" or "1 %".')
    ] = None,
    release_end: Annotated[
        str | None, Option(metavar="TIME", help="When the release ended.  [default: fitted]")
    ] = None,
    point: Annotated[str, Option(help="A label for the release point.")] = "",
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Evaluate a test that was done by hand, by weighing a cylinder, or by burning a fuel."""
    from calc.balances.fuels import FUELS
    from daq.cli.showing.answers import opened
    from daq.journal.recovery_entries import HandTestForm
    from daq.project.recovery_tests import add_test

    form = HandTestForm(
        chamber,
        start,
        release_end,
        end,
        point,
        released,
        gas,
        purity,
        reference,
        accuracy,
        fuel,
        burnt,
    )
    with opened(site, simulated) as project:
        outcomes, rq = add_test(project, form)
    for outcome in outcomes:
        echo(f"Test {outcome.test.number}: {outcome}")
    if fuel and rq > 0:
        echo(f"RQ {rq:.3f}, where {fuel} gives {FUELS[fuel.lower()].rq:.3f}.")


@recovery.command("list")
def list_(
    summary: Annotated[bool, Option("--summary", help="Means by chamber and point.")] = False,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Print the tests, with their verdicts."""
    from daq.cli.showing.answers import opened, show
    from daq.project.recovery_tests import list_tests, summarise_tests

    with opened(site, simulated) as project:
        show(summarise_tests(project) if summary else list_tests(project), output)


@recovery.command()
def accept(
    tests: Annotated[list[int], Argument(help="From `recovery list`. Several give their mean.")],
    gas: Annotated[
        list[str] | None, Option(help="Correct this gas; can be repeated.  [default: the test's]")
    ] = None,
    start: Annotated[
        str | None,
        Option("--from", metavar="TIME", help="When it comes into force.  [default: the test]"),
    ] = None,
    between: Annotated[
        bool, Option("--between", help="Let the factor run from the earlier tests to the later.")
    ] = False,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Put a test's recovery in force, so that results are divided by it."""
    from daq.cli.showing.answers import opened
    from daq.cli.showing.tables import for_people
    from daq.project.recovery_tests import accept_tests

    with opened(site, simulated) as project:
        accepted, factors = accept_tests(project, tests, gas or (), start, between=between)
    divisors = ", running to ".join(f"{each:.3f}" for each in factors)
    echo(
        f"From {for_people(project.site.local(accepted.start_s))}, {' and '.join(accepted.gases)} "
        f"in {accepted.source} will be divided by {divisors}."
    )


@recovery.command()
def withdraw(
    test: Annotated[int, Argument(help="From `recovery list`.")],
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Take a test's factor out of force; or else an added test off the list."""
    from daq.cli.showing.answers import opened
    from daq.project.recovery_tests import withdraw_test

    with opened(site, simulated) as project:
        if withdraw_test(project, test):
            echo(f"The factor from test {test} is no longer in force.")
        else:
            echo(f"Test {test} is withdrawn, and its period counts in results again.")
