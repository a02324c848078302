"""The options that commands share."""

import re
from collections.abc import Callable
from copy import copy
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Context, Option, Typer
from typer.core import TyperCommand, TyperGroup, TyperOption

if TYPE_CHECKING:
    from drivers.files.settings import Dialect

DEFAULT_SITE = Path("site.toml")
_VALUE_WORDS = {"str": "TEXT", "int": "NUMBER", "float": "NUMBER", "path": "PATH"}
_F = TypeVar("_F", bound=Callable[..., Any])


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


class Assessment(StrEnum):
    AR4 = "AR4"
    AR5 = "AR5"
    AR5_FEEDBACK = "AR5-feedback"
    AR6 = "AR6"


class Tongue(StrEnum):
    EN = "en"
    ZH = "zh"


class Element(StrEnum):
    NITROGEN = "nitrogen"
    CARBON = "carbon"

    @property
    def symbol(self) -> str:
        return self[0].upper()


AsElement = Annotated[
    Element | None,
    Option("--as", help="Give masses as this element, such as NH3-N.", case_sensitive=False),
]
SitePath = Annotated[Path, Option("--site", metavar="FILE", help="The site file.")]
FormatOption = Annotated[Format, Option("--format", help="How to print the rows.")]
Simulated = Annotated[
    bool, Option("--simulated", "--simulate", help="Use the data of `run --simulate`.")
]
From = Annotated[
    str | None,
    Option("--from", metavar="TIME", help="Such as 2026-03-14 or 2026-03-14T08:00, in site time."),
]
To = Annotated[str | None, Option("--to", metavar="TIME", help="Up to, not including, this time.")]
Sources = Annotated[list[str] | None, Option(help="Only this chamber or barn; can be repeated.")]
Gases = Annotated[list[str] | None, Option(help="Only this gas; can be repeated.")]
Speed = Annotated[
    float, Option(min=0.01, max=1e6, help="How many times faster than the clock simulators run.")
]
DayStarts = Annotated[
    str | None, Option(metavar="HH:MM", help="When a day starts, in place of the site file's.")
]
Window = Annotated[str | None, Option(metavar="HH:MM-HH:MM", help="Only this part of each day.")]
DateOrder = Annotated[
    str | None,
    Option(metavar="YMD|DMY|MDY", help="The order of dates, where a file does not show it."),
]
Decimal = Annotated[
    str | None, Option(metavar=".|,", help="The decimal mark, where a file does not show it.")
]
Encoding = Annotated[
    str | None, Option(help="The text encoding, such as gb18030, where a file does not show it.")
]
Sheet = Annotated[str | None, Option(help="The sheet to read, if a workbook has several.")]
RepeatedHour = Annotated[
    str | None,
    Option(metavar="first|second", help="Which pass of the hour is meant when clocks go back."),
]
Gwp = Annotated[
    Assessment,
    Option(help="The IPCC report whose warming potentials are used.", case_sensitive=False),
]


def dialect(**options: str | None) -> "Dialect":
    """From the options that say how a file is to be read."""
    from daq.journal.typed import given
    from daq.site.load import dialect_of

    return dialect_of(given(**options))


class _Group(TyperGroup):
    """Left alone, the parser lets an option's last use replace the others without a word."""

    def resolve_command(self, ctx: Any, args: list[str]) -> tuple[str | None, Any, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command and not isinstance(command, TyperGroup):
            _refuse_second_values(Context(command, ctx, name, resilient_parsing=True), rest)
        return name, command, rest


def _refuse_second_values(context: Context, arguments: list[str]) -> None:
    """By a trial parse in which every option can be repeated."""
    trial = copy(context.command)
    trial.params = [copy(each) for each in trial.params]
    single = [each for each in trial.params if isinstance(each, TyperOption) and not each.multiple]
    for option in single:
        option.multiple = True
    given, _, _ = trial.make_parser(context).parse_args(list(arguments))
    for option in single:
        values = list(dict.fromkeys(given.get(option.name or "", ())))
        if values[1:] and option.is_flag:
            context.fail(f"give {option.opts[0]} or {option.secondary_opts[0]}, not both")
        if values[1:]:
            context.fail(
                f'{option.opts[0]} takes one value, and was given "{values[0]}" and "{values[1]}"'
            )


class _Command(TyperCommand):
    """Left alone, its help names the types of Python."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for kind in ("argument", "option"):
            own = (each for each in self.get_params(ctx) if each.param_type_name == kind)
            records = filter(None, (each.get_help_record(ctx) for each in own))
            if rows := [(_in_words(usage), meaning) for usage, meaning in records]:
                with formatter.section(f"{kind.title()}s"):
                    formatter.write_dl(rows)


def _in_words(usage: str) -> str:
    name, _, kind = usage.partition(" <")
    kind = re.sub(r"^list\[| range|[]>.]+$", "", kind)
    if "|" in kind:
        return f"{name} {kind}"
    words = [_VALUE_WORDS.get(each, each.upper()) for each in kind.split(",") if each]
    return " ".join([name, *words]) if name.startswith("-") else name


class _Commands(Typer):
    def command(self, *name: Any, **settings: Any) -> Callable[[_F], _F]:
        return super().command(*name, cls=_Command, **settings)


def command_group(summary: str | None = None) -> Typer:
    return _Commands(
        cls=_Group,
        help=summary,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
