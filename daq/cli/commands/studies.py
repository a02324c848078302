"""The commands that work on a table of closures, samples or animals."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from daq.cli.options import (
    DEFAULT_SITE,
    Assessment,
    Decimal,
    Encoding,
    Format,
    FormatOption,
    Gwp,
    Sheet,
    Simulated,
    SitePath,
    command_group,
    dialect,
)

if TYPE_CHECKING:
    from calc.animals.prediction import Animal
    from drivers.files.settings import Dialect

studies = command_group()


class Fit(StrEnum):
    LINEAR = "linear"
    EXPONENTIAL = "exponential"


Animals = Annotated[
    Path | None, Argument(help="A table of animals; by default, the stored trials.")
]


@studies.command()
def closed(
    file: Annotated[Path, Argument(help="Its columns: series, volume, area, time, concentration.")],
    delay: Annotated[float, Option(help="The time at which the air from the closing arrives.")] = 0,
    dead_band: Annotated[
        float, Option(min=0, help="How long after --delay readings start to count.")
    ] = 0,
    draw: Annotated[float, Option(min=0, help="The air drawn off, in volume per time.")] = 0,
    precision: Annotated[
        float | None, Option(min=0, help="The precision of one concentration.")
    ] = None,
    detection_limit: Annotated[
        float | None, Option(min=0, help="The least detectable flux, in place of --precision.")
    ] = None,
    fit: Annotated[Fit | None, Option(help="Use this fit for every closure.")] = None,
    initial: Annotated[
        str | None, Option(metavar="COLUMN", help="The concentration at closing, if it is known.")
    ] = None,
    tracer: Annotated[
        str | None, Option(metavar="COLUMN", help="The tracer's concentration, for a leaky bag.")
    ] = None,
    tracer_amount: Annotated[
        float | None, Option(min=0, help="The tracer put in at the start; it gives the volume.")
    ] = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Work out fluxes from closures sampled by hand. They are in the file's own units."""
    from calc.balances.closure_fit import Method
    from daq.cli.showing.answers import show
    from daq.project.studies import closure_fluxes
    from daq.studies.hand_closures import Handling

    method = Method(fit) if fit else None
    handling = Handling(
        delay, dead_band, draw, precision, detection_limit, method, tracer, tracer_amount, initial
    )
    how = dialect(decimal=decimal, encoding=encoding, sheet=sheet)
    show(closure_fluxes(file, how, handling), output)


@studies.command()
def tracer(
    file: Annotated[Path, Argument(help="A table of samples.")],
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Work out methane from animals with SF6 permeation tubes."""
    from daq.cli.showing.answers import show
    from daq.project.studies import tube_rates

    show(tube_rates(file, dialect(decimal=decimal, encoding=encoding, sheet=sheet)), output)


@studies.command()
def predict(
    file: Animals = None,
    list_: Annotated[bool, Option("--list", help="Show the equations.")] = False,
    rank: Annotated[
        bool, Option("--rank", help="Rank the equations against measured ch4_g_d.")
    ] = False,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Predict methane from animals and their diets."""
    from daq.cli.showing.answers import show
    from daq.project.predicting import equations, predict, rank_equations

    if list_:
        show(equations(), output)
    else:
        how = dialect(decimal=decimal, encoding=encoding, sheet=sheet)
        herd = _herd(file, how, site, simulated, by_animal=rank)
        show(rank_equations(herd) if rank else predict(herd), output)


@studies.command()
def factors(
    file: Animals = None,
    gwp: Gwp = Assessment.AR6,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Give measured animals' own Ym and other emission factors."""
    from daq.cli.showing.answers import show
    from daq.project.predicting import factors

    how = dialect(decimal=decimal, encoding=encoding, sheet=sheet)
    show(factors(_herd(file, how, site, simulated, by_animal=True), gwp), output)


@studies.command()
def inventory(
    file: Annotated[Path, Argument(help="Its columns: name, activity, factor, unit.")],
    gwp: Gwp = Assessment.AR6,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Add up activities times their emission factors."""
    from daq.cli.showing.answers import show
    from daq.project.studies import inventory

    show(inventory(file, dialect(decimal=decimal, encoding=encoding, sheet=sheet), gwp), output)


def _herd(
    file: Path | None, how: "Dialect", site: Path, simulated: bool, *, by_animal: bool
) -> list["Animal"]:
    from daq.cli.showing.answers import opened, told
    from daq.project.predicting import herd_in_file, stored_herd

    if file is None:
        with opened(site, simulated) as project:
            return told(stored_herd(project))
    open_site = partial(opened, site, simulated) if site.exists() else None
    return told(herd_in_file(file, how, open_site, by_animal=by_animal))
