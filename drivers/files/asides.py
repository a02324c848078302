"""Stretches of a file that are no rows of its table: a signature, or a table of something else."""

import re
from collections.abc import Sequence
from itertools import compress

from drivers.files.errors import FileError, Problems
from drivers.files.header import Header, Names, folded
from drivers.files.sheet import Cells, Lines, trimmed

_SIGNATURE = re.compile(r"-----BEGIN |Version: GnuPG")  # a spreadsheet makes a formula of the first


class Asides:
    """One lasts until the table's own header comes again."""

    def __init__(
        self, header: Header, time: Sequence[int], wanted: Sequence[int], problems: Problems
    ) -> None:
        self.is_open = False
        self._header, self._problems = header, problems
        self._names = [folded(name) for name in header.names.names]
        self._time, self._time_name = time[0], self._names[time[0]]
        self._wanted = [at for at in wanted if at not in time]
        self._described = header.lines_below()
        self._is_signature = False

    def taken_from(self, lines: Lines) -> Lines:
        """Also without the header, where files were joined, and the lines that describe it."""
        if not self._header.line:
            return lines
        kept = [self._is_row(number, cells) for number, cells in lines]
        if all(kept):
            return lines
        return Lines(list(compress(lines.numbers, kept)), list(compress(lines.cells, kept)))

    def _is_row(self, number: int, cells: Cells) -> bool:
        first = trimmed(cells[0]) if cells else ""
        if first[:1].isdigit() and not self.is_open:
            return True
        if _SIGNATURE.match(first):
            self.is_open = self._is_signature = True
        elif self._is_signature and first.startswith("-----END "):
            self.is_open = self._is_signature = False
            return False
        elif self._names_the_time(cells):
            return self._meet_header(number, list(map(trimmed, cells)))
        return not self.is_open

    def _names_the_time(self, cells: Cells) -> bool:
        """A row that has a time may have that word among its notes."""
        words = (folded(cell) for cell in cells if not cell[:1].isdigit())
        has_a_time = self._time < len(cells) and cells[self._time][:1].isdigit()
        return not has_a_time and self._time_name in words

    def _meet_header(self, number: int, cells: Cells) -> bool:
        """Returns whether it is to be read on, as a line of units is."""
        found = list(map(folded, cells))
        if any(self._names[len(found) :]) or found[: len(self._names)] != self._names[: len(found)]:
            others, own = Names(cells), self._header.names
            places = [(at, others.matches(own.shortest(at))) for at in self._wanted]
            if cells in self._described and all(found in ([], [at]) for at, found in places):
                return not self.is_open
            if 2 * sum(bool(found) for _, found in places) >= max(len(places), 1):
                raise FileError(f"line {number} starts a table with other columns; split the file")
            self._problems.add(
                number, "it starts a table of something else; the rows under it are left out"
            )
            self.is_open = True
        elif any(found[len(self._names) :]):
            raise FileError(f"line {number} starts a table with other columns; split the file")
        else:
            self.is_open = self._is_signature = False
        return False
