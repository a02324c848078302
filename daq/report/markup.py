"""What the templates of reports and of the page share."""

import math
from datetime import datetime

from jinja2 import Environment, PackageLoader, StrictUndefined

from daq.results.cells import flag_names, shown

NO_FIGURE = "\N{EN DASH}"


def environment(package: str) -> Environment:
    templates = Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "number": number,
        "rough": rough,
        "percent": lambda share: f"{100 * share:.1f}\N{NO-BREAK SPACE}%",
        "when": when,
        "flags": lambda flags: [name.replace("_", " ") for name in flag_names(flags)],
    }
    return templates


def number(value: float | None) -> str:
    return NO_FIGURE if value is None or math.isnan(value) else shown(value)


def rough(value: float | None) -> str:
    """Two figures, which is all that an uncertainty has."""
    if not value or math.isnan(value):
        return NO_FIGURE
    rounded = float(f"{value:.2g}")
    return f"{rounded:.{max(1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def when(time: datetime | None) -> str:
    return NO_FIGURE if time is None else f"{time:%Y-%m-%d %H:%M}"
