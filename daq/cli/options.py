"""The options that commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

DEFAULT_SITE = Path("site.toml")


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


SitePath = Annotated[Path, Option("--site", metavar="FILE", help="The site file.")]
FormatOption = Annotated[Format, Option("--format", help="How to print the rows.")]
Simulated = Annotated[
    bool, Option("--simulate", "--simulated", help="Use the data of `run --simulate`.")
]
From = Annotated[
    str | None,
    Option("--from", metavar="TIME", help="Such as 2026-03-14 or 2026-03-14T08:00, in site time."),
]
To = Annotated[str | None, Option("--to", metavar="TIME", help="Up to, not including, this time.")]
Speed = Annotated[
    float, Option(min=0.01, max=1e6, help="How many times faster than the clock simulators run.")
]
