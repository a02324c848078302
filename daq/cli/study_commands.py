"""The options of the commands that work on a table."""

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
    Gases,
    Sheet,
    Simulated,
    SitePath,
    Sources,
    To,
    command_group,
)

studies = command_group()


class Fit(StrEnum):
    LINEAR = "linear"
    EXPONENTIAL = "exponential"


class Assessment(StrEnum):
    AR4 = "AR4"
    AR5 = "AR5"
    AR5_FEEDBACK = "AR5-feedback"
    AR6 = "AR6"


Gwp = Annotated[
    Assessment,
    Option(help="The IPCC report whose warming potentials are used.", case_sensitive=False),
]
Animals = Annotated[
    Path | None, Argument(help="A table of animals; by default, the stored trials.")
]


@studies.command()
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


@studies.command()
def closed(
    file: Annotated[Path, Argument(help="Its columns: series, volume, area, time, concentration.")],
    delay: Annotated[float, Option(help="The time at which the air from the closing arrives.")] = 0,
    dead_band: Annotated[
        float, Option(min=0, help="How long after that readings start to count.")
    ] = 0,
    draw: Annotated[float, Option(min=0, help="The air drawn off, in volume per time.")] = 0,
    precision: Annotated[float | None, Option(min=0, help="Of one concentration.")] = None,
    detection_limit: Annotated[
        float | None, Option(min=0, help="As a flux, in place of that.")
    ] = None,
    fit: Annotated[Fit | None, Option(help="Use this one, and do not choose.")] = None,
    initial: Annotated[
        str | None, Option(metavar="COLUMN", help="The concentration at closing, if it is known.")
    ] = None,
    tracer: Annotated[str | None, Option(metavar="COLUMN", help="Of a leaky bag.")] = None,
    tracer_amount: Annotated[
        float | None, Option(min=0, help="Put in at the start; it gives the volume.")
    ] = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Work out fluxes from closures sampled by hand. They are in the file's own units."""
    from calc.balances.closure_fit import Method
    from daq.cli import studying
    from daq.studies.hand_closures import ClosureRow, Handling, closures

    method = Method(fit) if fit else None
    handling = Handling(
        delay, dead_band, draw, precision, detection_limit, method, tracer, tracer_amount, initial
    )
    with studying.table(file, decimal, encoding, sheet) as frame:
        rows = list(closures(frame, handling))
        found = rows if any(row.method for row in rows) else []
        shown = ["series", "flux", "method", "linear", "exponential", "reason", "flags"]
        studying.print_found(ClosureRow, found, output, shown)


@studies.command()
def tracer(
    file: Annotated[Path, Argument(help="A table of samples.")],
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Work out methane from animals with SF6 permeation tubes."""
    from daq.cli import studying
    from daq.studies.sums import TubeRow, tube_samples

    with studying.table(file, decimal, encoding, sheet) as frame:
        studying.print_found(TubeRow, list(tube_samples(frame)), output)


@studies.command()
def predict(
    file: Animals = None,
    list_: Annotated[bool, Option("--list", help="Show the equations.")] = False,
    rank: Annotated[bool, Option("--rank", help="Rank them against measured ch4_g_d.")] = False,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Predict methane from animals and their diets."""
    from daq.cli import predicting

    if list_:
        predicting.list_equations(output)
    else:
        animals = predicting.animals(
            file, (decimal, encoding, sheet), site, simulated, by_animal=rank
        )
        (predicting.rank if rank else predicting.predict)(animals, output)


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
    from daq.cli import predicting

    herd = predicting.animals(file, (decimal, encoding, sheet), site, simulated, by_animal=True)
    predicting.factors(herd, gwp, output)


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
    from daq.cli import studying
    from daq.studies import sums

    with studying.table(file, decimal, encoding, sheet) as frame:
        studying.print_found(sums.InventoryRow, list(sums.inventory(frame, gwp)), output)
