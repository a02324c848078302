"""Timed rows under a header, in delimited text or a worksheet."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import compress, islice
from textwrap import shorten

import numpy as np

from drivers.files.asides import Asides
from drivers.files.errors import FileError, Problems
from drivers.files.header import Header, is_rule, stem_and_unit, zone_in
from drivers.files.labels import Statement, around_header, in_cells, in_name, in_unit_column
from drivers.files.makes import make_of
from drivers.files.mixed_arrays import MixedArrays
from drivers.files.numbers import Floats, find_decimal_mark, is_missing, is_number, parse_numbers
from drivers.files.series import Choice
from drivers.files.settings import DateOrder, Dialect
from drivers.files.sheet import HEAD_LINES, START, Cells, LastLine, Lines, Mark, trimmed, width_of
from drivers.files.specimen import Specimen, Turns
from drivers.files.stamps import stamper
from drivers.files.table import Column, Field, Page, Table
from drivers.files.times import find_date_order, parse_times

_LONGEST_FACT = 300


class DelimitedTable(Table):
    """The date order and the decimal mark are sought only if they matter, which takes a pass."""

    def __init__(
        self,
        header: Header,
        time: Sequence[int],
        dialect: Dialect,
        where: Mapping[str, Sequence[str]] | None = None,
        *,
        has_longer_rows: bool = False,
    ) -> None:
        self.names = header.names
        self.make = make_of(header)
        self.fields = [Field(name, stem_and_unit(name)[1]) for name in self.names.names]
        self.problems = Problems()
        self.zone = zone_in(self.names.names[position] for position in time)
        self.likely_zone = header.zone_nearby(time)
        self.header = header
        self._choice = Choice(self.names, where or {})
        self._turns = Turns()
        self._arrays = MixedArrays.of(header, time)
        self.missing = MixedArrays.MISSING if self._arrays else ()
        self._has_longer_rows = has_longer_rows or self.make.has_longer_rows or bool(self._arrays)
        self._stamper = stamper(header, time, list(self._own(header.rows_in_head())))
        self._asides = Asides(header, time, (), self.problems)
        self._sheet = header.sheet
        self._time = time
        self._dialect = dialect
        self._positions: Sequence[int] = ()
        self._last_header_line = header.line
        self._preamble = [cells[: width_of(cells)] for cells in self._sheet.head[: header.line]]
        self._rows_of_words: set[tuple[str, ...]] = set()
        self._has_begun = False
        self._bad_rows = 0
        self._bad_cells: Counter[int] = Counter()

    def facts(self) -> dict[str, str]:
        found = {key: vars(self).get(key) for key in ("date_order", "decimal")}
        facts = self._sheet.facts | {"header": f"line {n}" if (n := self.header.line) else "none"}
        found["left out"] = self._choice.passed_over
        used = {*self._time, *self._positions}
        unused = (name for at, name in enumerate(self.names.names) if name and at not in used)
        found["not stored"] = "" if self.logger else shorten(", ".join(unused), _LONGEST_FACT)
        return facts | {key: value for key, value in found.items() if value}

    def share_read(self) -> float:
        return self._sheet.share_read

    def reached(self) -> Mark:
        # Reading on within an aside would take its lines for rows.
        return START if self._asides.is_open else self._sheet.reached

    def takes_names_in(self, position: int) -> None:
        """Its cells may then be text, if some of the first are."""
        cells = (row[position] for row in self.first_rows.timed().rows)
        if not all(is_missing(cell) or is_number(cell) for cell in cells):
            self.fields[position] = replace(self.fields[position], kind="either")

    def statements(self, position: int) -> Iterator[Statement]:
        if self.logger:
            yield from super().statements(position)
            return
        names = self.names.names
        yield from in_name(names[position])
        yield from around_header(self.header, position, len(self._positions) == 1)
        yield from in_cells("among its rows", sorted(row[position] for row in self._rows_of_words))
        yield from in_unit_column(names, position, self.first_rows.rows)

    @cached_property
    def first_rows(self) -> Specimen:
        rows = self._all_rows() if self._choice else self.header.rows_in_head()
        chosen = list(islice(filter(self._choice.takes, map(self._whole, rows)), HEAD_LINES))
        shown_s, _ = self._times([row[at] for row in chosen] for at in self._time)
        return Specimen(self.names, self._time, chosen, shown_s, self._stamper)

    def rows_at_turns(self) -> Specimen:
        """Around where the time turned back, in the pages that have been taken."""
        rows, shown_s = self._turns.kept()
        return Specimen(
            self.names, self._time, list(map(self._whole, rows)), shown_s, self._stamper
        )

    @cached_property
    def date_order(self) -> DateOrder | None:
        return self._dialect.date_order or self._find_date_order()

    def _find_date_order(self) -> DateOrder | None:
        return find_date_order(self._stamp(row) for row in self._all_rows())

    @cached_property
    def decimal(self) -> str:
        cells = (
            row[position]
            for row in filter(self._choice.takes, self._all_rows())
            for position in self._positions
        )
        return self._dialect.decimal or find_decimal_mark(cells, self._sheet.separator)

    def pages(self, positions: Sequence[int], start: Mark = START) -> Iterator[Page]:
        self._positions, self._has_begun = positions, start != START
        rows = self._bad_rows = 0
        self._bad_cells.clear()
        self._turns = Turns()
        self._asides = Asides(self.header, self._time, positions, self.problems)
        for lines in self._sheet.below(self._last_header_line, start):
            page = self._page_by_column(lines) or self._page_by_row(lines)
            if len(page.shown_s):
                self._has_begun = True
                rows += len(page.shown_s)
                yield page
                self._warn_if_cut(lines)
        most_bad_cells = max(self._bad_cells.values(), default=0)
        # Damage is local. When most of a file or a column fails, the settings do not fit it.
        if start == START and max(self._bad_rows, 2 * most_bad_cells) > rows:
            first = self.problems.lines()[0].rpartition(";")[0]
            raise FileError(f"most of it is unreadable, starting with {first}{self._way_out()}")
        if start == START and not rows and self._choice.passed_over:
            raise FileError(f"no row is as `where` asks; it has {self._choice.passed_over}")

    def _way_out(self) -> str:
        widths = {width_of(row) for row in self.header.rows_in_head() if re.search(r"\d", row[0])}
        if self._has_longer_rows or min(widths, default=0) <= len(self.names.names):
            return ""
        return ". If its header only lacks the last names, set longer_rows = true"

    def _warn_if_cut(self, lines: Lines) -> None:
        if isinstance(lines, LastLine) and lines.doubt:
            last = len(self.header.fitted(lines.cells[0])) - 1
            if last in (*self._time, *self._positions):
                self.problems.add(lines.numbers[0], lines.doubt)

    def _page_by_column(self, lines: Lines) -> Page | None:
        """None unless every line is a timed row."""
        is_sorted = self._choice or self._arrays or self._asides.is_open
        if is_sorted or (lattice := lines.lattice(len(self.names.names))) is None:
            return None
        shown_s = None if self._time[1:] else lattice.stamps_s(self._time[0])
        if shown_s is None:
            shown_s, offset_s = self._times(map(lattice.cells, self._time))
        else:
            offset_s = np.full_like(shown_s, np.nan)
        if not np.isfinite(shown_s).all():
            return None
        columns = []
        for at, numbers, mark in zip(
            self._positions, *lattice.decimals(self._positions), strict=True
        ):
            is_odd = np.isnan(numbers) | (self.fields[at].kind not in ("number", "either"))
            if mark[~is_odd].any():
                is_odd |= (mark != 0) & (mark != ord(self.decimal))
            odd, texts = np.flatnonzero(is_odd), {}
            if len(odd):
                rest = self._column(at, lattice.cells(at, odd), (odd + lines.numbers[0]).tolist())
                numbers[odd] = rest.numbers
                texts = {int(odd[row]): text for row, text in rest.texts.items()}
            columns.append(Column(numbers, texts))
        self._turns.add(shown_s, lambda: lines.cells)
        return Page(shown_s, offset_s, columns)

    def _page_by_row(self, lines: Lines) -> Page:
        lines = self._asides.taken_from(lines)
        if self._arrays:
            lines = self._arrays.of_one(lines, self._choice)
        problems = self.problems.count
        lines = self._regular(lines)
        by_column = list(zip(*lines.cells, strict=True)) or [()] * len(self.names.names)
        shown_s, offset_s = self._times(by_column[each] for each in self._time)
        is_timed = np.isfinite(shown_s)
        for row in np.flatnonzero(~is_timed).tolist():
            self._has_begun |= row > 0 and bool(is_timed[row - 1])
            self._pass_over(lines.numbers[row], lines.cells[row])
        self._bad_rows += self.problems.count - problems
        if self._choice:
            is_timed[is_timed] = list(map(self._choice.takes, compress(lines.cells, is_timed)))
        numbers = list(compress(lines.numbers, chosen := is_timed.tolist()))
        if numbers:
            self._turns.add(shown_s[is_timed], lambda: list(compress(lines.cells, chosen)))
        columns = [
            self._column(at, list(compress(by_column[at], chosen)), numbers)
            for at in self._positions
        ]
        return Page(shown_s[is_timed], offset_s[is_timed], columns)

    def _times(self, columns: Iterable[Sequence[str]]) -> tuple[Floats, Floats]:
        stamps = list(map(self._stamper, zip(*columns, strict=True)))
        return parse_times(stamps, lambda: self.date_order)

    def _column(self, position: int, cells: Sequence[str], lines: Sequence[int]) -> Column:
        numbers, unreadable = parse_numbers(cells, lambda: self.decimal)
        if self.fields[position].kind == "either":
            return Column(numbers, {row: trimmed(cells[row]) for row in unreadable})
        for row in unreadable:
            cause = f'"{cells[row].strip()[:80]}" is not a number in "{self.fields[position].name}"'
            self.problems.add(lines[row], f"{cause}; it counts as missing")
        self._bad_cells[position] += len(unreadable)
        return Column(numbers)

    def _regular(self, lines: Lines) -> Lines:
        """Each row as wide as the header. One may stop short of its empty cells."""
        width = len(self.names.names)
        if set(map(len, lines.cells)) == {width}:
            return lines
        numbers, rows = [], []
        for number, given in lines:
            cells = self.header.fitted(given)
            is_short = self.header.is_aligned and len(cells) < width
            row = (cells + [""] * (width - len(cells)))[:width]
            if not is_short and (self._has_longer_rows or not any(map(trimmed, cells[width:]))):
                numbers.append(number)
                rows.append(row)
            elif not self._is_no_data(cells, row):
                cause = f"it has {len(cells)} cells, and the header {width}"
                self.problems.add(number, f"{cause}; the row is left out")
        return Lines(numbers, rows)

    def _pass_over(self, number: int, row: Cells) -> None:
        # Where files were joined, a later line of units can differ from the first.
        if len(self._rows_of_words) < HEAD_LINES and not re.search(r"\d", self._stamp(row)):
            self._rows_of_words.add(tuple(map(trimmed, row)))
        if not self._is_no_data(row, row):
            cause = f'"{self._stamp(row)[:80]}" is not a date and time'
            self.problems.add(number, f"{cause}; the row is left out")

    def _is_no_data(self, given: Cells, row: Cells) -> bool:
        """An empty line, a line of units, or one of those above the header again."""
        cells = list(map(trimmed, given))
        cells = cells[: width_of(cells)]
        wanted = [*self._stamp(row).split(), *(trimmed(row[each]) for each in self._positions)]
        if cells in self._preamble or all(map(is_missing, wanted)) or is_rule(cells):
            return True
        if self._has_begun or any(text[:1].isdigit() for text in wanted):
            return False
        self._preamble.append(cells)
        return True

    def _stamp(self, row: Cells) -> str:
        return self._stamper([trimmed(row[at]) for at in self._time]).strip()

    def _own(self, rows: Iterable[Cells]) -> Iterator[Cells]:
        """Without those of a logger's other arrays."""
        return (row for row in rows if not self._arrays or self._choice.takes(self._whole(row)))

    def _whole(self, row: Cells) -> Cells:
        width = len(self.names.names)
        return [*map(trimmed, row[:width]), *[""] * (width - len(row))]

    def _all_rows(self) -> Iterator[Cells]:
        width, sheet = len(self.names.names), copy(self._sheet)
        for lines in sheet.below(self._last_header_line):
            yield from (
                self.header.fitted(cells) + [""] * (width - len(cells)) for cells in lines.cells
            )
