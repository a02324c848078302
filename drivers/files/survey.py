"""A first look at a file that no device describes yet: its time, its lines and its series."""

import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from drivers.campbell.naming import is_secret
from drivers.files.delimited import DelimitedTable
from drivers.files.errors import AmbiguousError, CellError, FileError
from drivers.files.header import Header
from drivers.files.labels import VALUE_COLUMN
from drivers.files.lumasoft import LumaSoft
from drivers.files.makes import LOGGER, Make, make_of
from drivers.files.mixed_arrays import array_ids
from drivers.files.numbers import is_missing, is_number, parse_number
from drivers.files.opening import UnmappedError, as_file_errors, open_table
from drivers.files.series import differs_by_label, interleaved, likeliest, stacked
from drivers.files.settings import Dialect
from drivers.files.sighting import likeliest_header, time_columns
from drivers.files.table import Table
from drivers.files.timing import check_clock
from drivers.files.valves import valve_of

MOST_SERIES = 32
_MOST_LABELS = 64
_MOST_VALUES_TRIED = 10
_SURELY_VALVE = re.compile(
    r"(?i)(solenoid_|MIU_)?valves?([_ ]?(no|number|position))?|MPVPosition|阀门?号?"
)
_MAYBE_VALVE = re.compile(
    r"(?i)(sampl(e|ing)[_ ]?)?(line|inlet|channel|port|point|position|location|chamber|source|unit)"
    r"([_ ]?(no\.?|number|name|id))?|通道号?|测点|采样点|位置"
)
_COUNTERS = ("#", "no", "no.", "record", "interval")

Label = int | str
Where = Mapping[str, str]


@dataclass(frozen=True)
class Measured:
    """A column of numbers."""

    column: str
    """As a site file names it."""

    header: str
    statements: Sequence[str]
    """Texts that may state its unit, the surest first."""

    typical: float = np.nan
    basis: str | None = None
    own_lines: Sequence[Label] = ()
    """Those for which it has values, if these go with the line."""


@dataclass(frozen=True)
class Layout:
    """One series of rows, for one device."""

    make: Make
    keys: Mapping[str, Any]
    """Of that device, but for its channels."""

    columns: Sequence[Measured]
    lines: Mapping[Label, str] = field(default_factory=dict)
    """By valve, any name that the file gives."""

    labels: Sequence[str] = ()
    """Words that stand in all its rows."""

    zone: tzinfo | None = None
    """As the file states it."""

    is_date_order_assumed: bool = False

    def along_with(self, other: "Layout") -> "Layout":
        """Another file of its kind may show more lines, or the order of the dates."""
        is_surer = self.is_date_order_assumed and not other.is_date_order_assumed
        surer, rest = (other, self) if is_surer else (self, other)
        keys = {**surer.keys, **{k: v for k, v in rest.keys.items() if k not in surer.keys}}
        known = set(map(valve_of, self.lines))
        more = {valve: name for valve, name in other.lines.items() if valve_of(valve) not in known}
        return replace(surer, keys=keys, lines={**self.lines, **more})


def survey(path: Path, dialect: Dialect, zone: tzinfo) -> list[Layout]:
    """Raises FileError if it holds no table of timed numbers."""
    with as_file_errors():
        with suppress(UnmappedError):
            return [_of_logger(open_table(path, dialect), dialect)]
        header = likeliest_header(path, dialect)
        layouts, refusal = list[Layout](), FileError("it has no column of numbers")
        for where in [{"1": each} for each in array_ids(header)] or [{}]:
            try:
                found = _Survey(header, where, dialect, zone).layouts(where)
                layouts += islice(found, MOST_SERIES + 1 - len(layouts))
            except FileError as error:
                refusal = error
        if not layouts:
            raise refusal
        return layouts


def _of_logger(table: Table, dialect: Dialect) -> Layout:
    assert table.logger
    fields = (f for f in table.fields if f.name and not is_secret(table.logger.name, f.name))
    columns = [Measured(f.name, f.name, [f.unit]) for f in fields if f.kind == "number"]
    keys = dialect.model_dump(exclude_none=True)
    return Layout(LOGGER, keys, columns, labels=[table.logger.serial_number])


class _Survey:
    def __init__(self, header: Header, array: Where, dialect: Dialect, zone: tzinfo) -> None:
        self._header, self._names, self._zone = header, header.names, zone
        self._make = make_of(header)
        rows = [row for row in header.rows_in_head() if not array or row[0] == array["1"]]
        self._time = time_columns(header, self._make, rows)
        self._dialect = self._given = dialect
        self._dialect = dialect.model_copy(update={"date_order": self._date_order(array)})

    def _date_order(self, where: Where) -> str | None:
        """Where it is in doubt, any will do for the survey. Reading the file will ask."""
        self._order, self._is_order_assumed = self._given.date_order, False
        try:
            self._order = self._table(where).date_order
        except AmbiguousError as doubt:
            if self._make.date_order not in doubt.choices:
                return doubt.choices[-1]
            self._order, self._is_order_assumed = self._make.date_order, True
        return self._order

    def layouts(self, where: Where) -> Iterator[Layout]:
        table = self._table(where)
        check_clock(table.first_rows)
        known = [self._names.position(name) for name in where]
        values = [at for at in self._numeric(table) if at not in known]
        valve, lines = self._valve(where, values)
        if valve is not None:
            known, values = [*known, valve], [at for at in values if at != valve]
        if column := self._mixing_column(table, values, known):
            for label in self._labels(where, self._names.position(column))[0]:
                yield from self.layouts({**where, column: str(label)})
        elif values:
            yield self._layout(table, where, values, valve, lines)

    def _layout(
        self,
        table: DelimitedTable,
        where: Where,
        values: Sequence[int],
        valve: int | None,
        lines: Sequence[Label],
    ) -> Layout:
        time = [self._names.shortest(at) for at in self._time]
        keys: dict[str, Any] = self._given.model_dump(exclude_none=True)
        if not (encoding := table.facts().get("encoding", "utf")).startswith("utf"):
            keys["encoding"] = encoding
        keys |= {"time": time if time[1:] else time[0], "date_order": self._order}
        keys |= {"valve": None if valve is None else self._names.shortest(valve), "where": where}
        sheet, others = self._header.sheet, table.first_rows.timed().others()
        named: Mapping[Any, str] = sheet.locations if isinstance(sheet, LumaSoft) else {}
        return Layout(
            self._make,
            {key: value for key, value in keys.items() if value},
            [self._measured(table, others, at, valve) for at in values],
            {line: named.get(line, line if isinstance(line, str) else "") for line in lines},
            [cells[0] for cells in others.values() if len(set(cells)) == 1],
            table.zone or table.likely_zone,
            self._is_order_assumed,
        )

    def _measured(
        self, table: DelimitedTable, others: Mapping[int, list[str]], at: int, valve: int | None
    ) -> Measured:
        cells, names = others[at], self._names.names
        beside = (each for each in range(at + 1, at + 3) if each in others)
        bases = {c.lower() for n in beside if names[n] == "Compensation" for c in others[n]}
        own_lines = []
        if valve is not None:
            labels = others[valve]
            filled = [line for line, cell in zip(labels, cells, strict=True) if is_number(cell)]
            if len(set(filled)) < len(set(labels)) or differs_by_label(labels, cells):
                own_lines = list(dict.fromkeys(map(_label, filled)))
        return Measured(
            self._names.shortest(at),
            names[at],
            [each.text for each in table.statements(at)],
            float(np.median([_number(cell) for cell in cells if is_number(cell)])),
            bases.pop() if bases in ({"wet"}, {"dry"}) else None,
            own_lines,
        )

    def _numeric(self, table: DelimitedTable) -> Iterator[int]:
        for at, cells in table.first_rows.timed().others().items():
            filled, name = [c for c in cells if not is_missing(c)], self._names.names[at]
            is_a_value = name.lower() not in _COUNTERS and name not in self._make.flags
            if is_a_value and 2 * sum(map(is_number, filled)) > len(filled):
                yield at

    def _valve(self, where: Where, values: Sequence[int]) -> tuple[int | None, list[Label]]:
        """The column that shows the most lines of one analyser, and those lines."""
        names, found = self._names.names, []
        is_long = any(map(VALUE_COLUMN.fullmatch, names))
        for at, name in enumerate(names):
            is_sure = at in self._names.matches(self._make.valve or "valve") or bool(
                _SURELY_VALVE.fullmatch(name)
            )
            may_be = _MAYBE_VALVE.fullmatch(name) and not (is_long or self._make.is_analyser)
            if (is_sure or may_be) and name not in where and set(values) - {at}:
                labels, are_in_turn = self._labels(where, at)
                lines = [each for each in labels if isinstance(each, str) or each >= 0]
                if (is_sure and labels) or (are_in_turn and 1 < len(lines) < _MOST_LABELS):
                    found.append((at, lines))
        return max(found, key=lambda each: len(each[1]), default=(None, []))

    def _labels(self, where: Where, at: int) -> tuple[list[Label], bool]:
        """Of the whole file; and whether they recur, one at a time, as an analyser's lines do."""
        table = self._table(where)
        table.takes_names_in(at)
        labels: dict[int, Label] = {}
        rows = shared = 0
        with suppress(FileError):  # whoever reads the file with this device will be told
            for page in table.pages([at]):
                (column,) = page.columns
                whole = np.unique(column.numbers[np.isfinite(column.numbers)])
                whole = whole[whole % 1 == 0][:_MOST_LABELS]
                if len(labels) < _MOST_LABELS:
                    found: list[Label] = [*map(int, whole), *column.texts.values()]
                    for label in dict.fromkeys(found):
                        labels.setdefault(valve_of(label), label)
                rows += len(page.shown_s)
                shared += int(np.sum(np.diff(page.shown_s) == 0))
        is_stacked = stacked(table.rows_at_turns().unrepeated(self._zone), [], [])
        return [*labels.values()][:_MOST_LABELS], len(labels) < rows > 4 * shared and not is_stacked

    def _mixing_column(
        self, table: DelimitedTable, values: Sequence[int], known: Sequence[int]
    ) -> str | None:
        """The one that tells several series apart."""
        with suppress(FileError):  # whoever reads the file with this device will be told
            first = table.first_rows.unrepeated(self._zone)
            mixture = likeliest(interleaved(first, [v], known) for v in values[:_MOST_VALUES_TRIED])
            if not (mixture and mixture.is_certain):
                deque(table.pages([]), 0)
                mixture = stacked(table.rows_at_turns().unrepeated(self._zone), values, known)
            return mixture.column if mixture else None
        return None

    def _table(self, where: Where) -> DelimitedTable:
        chosen = {column: [label] for column, label in where.items()}
        return DelimitedTable(self._header, self._time, self._dialect, chosen)


def _label(cell: str) -> Label:
    return int(number) if is_number(cell) and (number := _number(cell)).is_integer() else cell


def _number(cell: str) -> float:
    try:
        return parse_number(cell, ".")
    except CellError:
        return parse_number(cell, ",")
