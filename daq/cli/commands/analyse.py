"""`analyse`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from daq.cli.options import (
    DEFAULT_SITE,
    Decimal,
    Encoding,
    Format,
    FormatOption,
    From,
    Sheet,
    Simulated,
    SitePath,
    To,
    Window,
    command_group,
    dialect,
)
from daq.errors import UserError

analysis = command_group()


class Analysis(StrEnum):
    DAYS = "days"
    MEANS = "means"
    ANOVA = "anova"
    MODEL = "model"
    REGRESSION = "regression"
    SUBSETS = "subsets"
    POWER = "power"
    SENSITIVITY = "sensitivity"


class Letters(StrEnum):
    TUKEY = "tukey"
    DUNCAN = "duncan"


@analysis.command()
def analyse(
    what: Annotated[
        Analysis, Argument(help="The analysis; `days` prints the stored table itself.")
    ] = Analysis.MEANS,
    file: Annotated[Path | None, Argument(help="Any table; by default, the stored days.")] = None,
    y: Annotated[str, Option(metavar="COLUMN", help="The column to be explained.")] = "ch4_g_d",
    x: Annotated[
        list[str] | None,
        Option(
            "--x", "--covariate", metavar="COLUMN", help="An explanatory column; can be repeated."
        ),
    ] = None,
    by: Annotated[
        str | None,
        Option(metavar="COLUMN", help="The column that names the groups.  [default: treatment]"),
    ] = None,
    unit: Annotated[
        str | None,
        Option(metavar="COLUMN", help="What is replicated, or `row`.  [default: the animal]"),
    ] = None,
    where: Annotated[
        list[str] | None, Option(metavar="COLUMN=VALUE", help="Only these rows.")
    ] = None,
    experiment: Annotated[
        str | None, Option(metavar="NAME", help="Only the stays of this experiment.")
    ] = None,
    block: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="A model's fixed factor; can be repeated.")
    ] = None,
    random: Annotated[
        str | None, Option(metavar="COLUMN", help="A model's random factor.  [default: the animal]")
    ] = None,
    log: Annotated[bool, Option("--log", help="Fit the model to logarithms.")] = False,
    control: Annotated[
        str | None,
        Option(metavar="GROUP", help="Compare the other groups with this one, by Dunnett's test."),
    ] = None,
    letters: Annotated[Letters, Option(help="The test behind the means' letters.")] = Letters.TUKEY,
    alpha: Annotated[
        float, Option(min=1e-4, max=0.5, help="The significance level behind the letters.")
    ] = 0.05,
    exponent: Annotated[
        float | None,
        Option(min=-100, max=100, help="A sensitivity's exponent, in place of a fitted one."),
    ] = None,
    at: Annotated[
        float | None,
        Option(
            help="The value of the first --x at which a sensitivity is taken.  [default: the mean]"
        ),
    ] = None,
    between: Annotated[
        tuple[float, float] | None,
        Option(help="The low and high value of that --x.  [default: its range]"),
    ] = None,
    start: From = None,
    end: To = None,
    window: Window = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Compare treatments, or fit a model."""
    from daq.cli.showing.answers import opened, show
    from daq.project.studies import analyse_days, analyse_exponent, analyse_file
    from daq.studies.analyses import Question

    question = Question(
        what,
        y,
        x or [],
        by,
        unit,
        [*(where or []), *([f"experiment={experiment}"] if experiment else [])],
        letters == Letters.DUNCAN,
        alpha,
        exponent,
        at,
        between,
        block or [],
        random,
        log,
        control,
    )
    if exponent is not None:
        show(analyse_exponent(question), output)
    elif file is None:
        with opened(site, simulated) as project:
            show(analyse_days(project, question, start, end, window), output)
    elif start or end or window:
        raise UserError(
            "--from, --to and --window choose among stored days; for a file, use --where"
        )
    else:
        how = dialect(decimal=decimal, encoding=encoding, sheet=sheet)
        show(analyse_file(file, how, question), output)
