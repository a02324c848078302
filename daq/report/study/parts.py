"""What a study's report is made of, whichever kind of file it goes into."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from daq.report.plots import Json


class Number(NamedTuple):
    value: float
    decimals: int
    before: str = ""
    letters: str = ""

    def __str__(self) -> str:
        """After a "<" stands the least that its decimals can show."""
        shown = 10**-self.decimals if self.before == "<" else self.value
        return f"{self.before}{shown:.{self.decimals}f}"


Entry = str | int | datetime | Number | None
Row = Sequence[Entry]


@dataclass(frozen=True)
class Table:
    name: str
    """Of its sheet in a workbook, in English."""

    headings: Sequence[str]
    rows: Sequence[Row]
    footnote: str = ""


@dataclass(frozen=True)
class Figure:
    caption: str
    plot: Json
    data: Table | None = None
    lines: int = 0
    """How many of the data's columns, after the first, a workbook's chart draws."""


class Caution(str):
    """A paragraph that must not be missed."""

    is_a_caution = True


Part = str | Table | Figure


@dataclass(frozen=True)
class StudyReport:
    """Its texts are in its reader's language."""

    title: str
    about: str
    sections: Sequence[tuple[str, Sequence[Part]]]

    @property
    def parts(self) -> list[Part]:
        return [part for _, parts in self.sections for part in parts]


def decimals_for(value: float | None, figures: int) -> int:
    """So that `value` has that many."""
    if not value or not math.isfinite(value):
        return 0
    return min(max(figures - 1 - math.floor(math.log10(abs(value))), 0), 8)


def rounded(value: float | None, figures: int = 3) -> Number | None:
    return None if value is None else Number(value, decimals_for(value, figures))


def with_u(value: float | None, u: float | None) -> tuple[Number | None, Number | None]:
    """Both are rounded to two figures of the uncertainty."""
    if value is None or not u:
        return rounded(value, 4), None
    return Number(value, decimals_for(u, 2)), Number(u, decimals_for(u, 2), "± ")
