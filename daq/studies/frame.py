"""A table in hand, from a file or from stored results."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from drivers.files.errors import CellError, FileError
from drivers.files.header import Names, folded
from drivers.files.numbers import is_missing, parse_number
from drivers.files.plain import PlainTable
from drivers.files.settings import Dialect

Complain = Callable[[str], None]

_LARGEST = 1e100  # so that its square is still a number
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "合计", "总计", "平均", "平均值"}
_UNIT_WORDS = {"day": "d", "%": "percent", "天": "d", "克": "g", "千克": "kg"}
_OF_WHAT = re.compile(
    r"(?<=%).*|\bof\b.*|\b(per|dm|ch4|co2|sf6|head|animal|cow|goat|sheep|头|只)\b"
)


def spelling_of(label: str) -> str:
    """The same for "Hay" and "hay ", but not for 1_11 and 11_1."""
    return folded(re.sub(r"(?<=\d)[\s_]+(?=\d)", "|", label)).rstrip(".")


@dataclass(frozen=True)
class Line:
    place: str
    """For messages, such as "line 4"."""

    cells: Sequence[str]
    frame: "Frame"

    def text(self, column: str | int) -> str:
        return self.cells[self.frame.position(column)]

    def label(self, column: str | int) -> str:
        """Its `spelling_of`. Raises CellError if it is empty."""
        if (text := self.text(column)).casefold() not in ("none", "nil") and is_missing(text):
            raise CellError(f"it has no {self.frame.names.names[self.frame.position(column)]}")
        return spelling_of(text)

    def number(self, column: str | int, low: float = -math.inf, high: float = math.inf) -> float:
        """NaN if it is empty. Raises CellError if it is no number, or is out of bounds."""
        name, cell = self.frame.names.names[self.frame.position(column)], self.text(column)
        try:
            value = self.frame.parse(cell)
        except CellError as error:
            raise CellError(f"{name}: {error}") from None
        if abs(value) > _LARGEST:
            raise CellError(f"{name}: {cell} is too large")
        if value < low or value > high:
            bounds = f"from {low:g} to {high:g}" if math.isfinite(high) else f"at least {low:g}"
            raise CellError(f"{name}: {cell} is impossible; it must be {bounds}")
        return value

    def needed(self, column: str | int, low: float = -math.inf) -> float:
        if math.isnan(value := self.number(column, low)):
            raise CellError(f"{self.frame.names.names[self.frame.position(column)]} has no value")
        return value


@dataclass(frozen=True)
class Frame:
    names: Names
    rows: Mapping[str, Sequence[str]]
    """By place."""

    complain: Complain
    parse: Callable[[str], float] = lambda cell: parse_number(cell, ".")
    units: Sequence[str] = ()

    @classmethod
    def read(cls, path: Path, dialect: Dialect, complain: Complain) -> "Frame":
        table, rows = PlainTable(path, dialect), {}
        labels = Counter(next(filter(None, row)) for row in table.rows.values())
        for remark in table.remarks():
            complain(remark)
        for line, row in table.rows.items():
            try:
                table.check(row)
                label = next(filter(None, row))
                if labels[label] == 1 and folded(label).rstrip(":") in _SUMMARIES:
                    raise CellError(f'"{label}" sums up the others')
                rows[f"line {line}"] = row
            except CellError as error:
                complain(f"line {line}: {error}; the row is left out")
        units = [table.unit(position) for position in range(len(table.names.names))]
        return cls(table.names, rows, complain, table.number, units)

    @classmethod
    def of_records(cls, records: Mapping[str, Mapping[str, object]], complain: Complain) -> "Frame":
        names = list(dict.fromkeys(name for record in records.values() for name in record))
        rows = {
            place: ["" if (cell := record.get(name)) is None else str(cell) for name in names]
            for place, record in records.items()
        }
        return cls(Names(names), rows, complain)

    def has(self, column: str) -> bool:
        return bool(self.names.matches(column))

    def position(self, column: str | int) -> int:
        """Raises FileError, which names the nearest column."""
        return column if isinstance(column, int) else self.names.position(column)

    def first_of(self, *columns: str) -> str | None:
        """The first that it has, and that is not empty."""
        present = filter(self.has, columns)
        return next((n for n in present if any(line.text(n) for line in self.lines())), None)

    @property
    def treatment(self) -> str | None:
        return self.first_of("treatment", "diet", "trt", "处理", "日粮")

    def check_unit(self, position: int, name: str) -> None:
        """A name such as ch4_g_d gives the unit, whatever else the table says."""
        stated = "".join(self.units[position : position + 1])
        words = (
            _UNIT_WORDS.get(each, each)
            for each in re.findall(r"\w+|%", _OF_WHAT.sub("", stated.lower()))
        )
        ending = "_".join(["", *filter(None, words)])
        if not (is_missing(stated) or name.endswith(ending)):
            raise FileError(f'the column "{name}" is in "{stated}"; convert it to its name\'s unit')

    def lines(self) -> Iterator[Line]:
        return (Line(place, cells, self) for place, cells in self.rows.items())

    def where(self, column: str, value: str) -> "Frame":
        def is_it(line: Line) -> bool:
            if spelling_of(line.text(column)) == spelling_of(value):
                return True
            try:
                return line.number(column) == float(value)
            except (CellError, ValueError):
                return False

        return replace(self, rows={line.place: line.cells for line in self.lines() if is_it(line)})

    def leave_out(self, line: Line, error: Exception) -> None:
        self.complain(f"{line.place}: {error}; the row is left out")
