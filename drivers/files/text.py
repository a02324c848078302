"""A text file as lines of cells."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from functools import cached_property
from itertools import accumulate
from pathlib import Path

from drivers.files.encoding import evident_encoding, likely_encodings
from drivers.files.errors import FileError
from drivers.files.lattice import Lattice
from drivers.files.quoting import gathered, split_line, split_lines
from drivers.files.sheet import (
    HEAD_LINES,
    START,
    Cells,
    LastLine,
    Lines,
    Mark,
    Sheet,
    trimmed,
    width_of,
)

MAX_LINE_CHARACTERS = 1 << 20
SPACES, GAPS = "spaces", "two or more spaces"

_SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", GAPS: GAPS, SPACES: SPACES}
_CHUNK_BYTES = 1 << 19
_STEEP_FALL = 5
_PARTED_STAMP = re.compile(r"(?i)(?<![^ ])(\d+[-/.]\d+[-/.]\d+) (\d+:[\d:.,]+)(?: ([AP]M)\b)?")
_CELL = re.compile(r'(?:^|,)("?)(?:(?<=")[^"]*"|[^,]*)')


def text_sheets(path: Path, head: bytes, encoding: str | None, is_growing: bool) -> Iterator[Sheet]:
    """Each way to read it, the likeliest first. `head` is its first bytes."""
    stated = evident_encoding(head) or encoding
    for candidate in [stated] if stated else likely_encodings(head):
        text = io.StringIO(head.decode(candidate, "replace").lstrip("\ufeff"), newline=None).read()
        *lines, rest = text.split("\n", HEAD_LINES)
        is_whole = len(lines) < HEAD_LINES and not is_growing
        lines += [rest] * is_whole
        _check_lengths([*lines, rest.partition("\n")[0]])
        for separator in _SEPARATORS:
            if separator in (SPACES, GAPS) or any(separator in line for line in lines):
                yield TextSheet(path, candidate, separator, lines, is_growing)


class TextSheet(Sheet):
    def __init__(
        self, path: Path, encoding: str, separator: str, head: list[str], is_growing: bool
    ) -> None:
        self.separator = separator
        self.facts = {"format": "text", "encoding": encoding, "separator": _SEPARATORS[separator]}
        self._path, self._encoding, self._is_growing = path, encoding, is_growing
        self._head_lines = gathered("\n".join([*head, ""]), separator)[0].split("\n")[:-1]
        self.head = [list(map(trimmed, _split(line, separator))) for line in self._head_lines]

    def quoted(self, line: int) -> list[bool]:
        return [bool(mark) for mark in _CELL.findall(self._head_lines[line - 1])]

    def lines(self, start: Mark = START) -> Iterator[Lines]:
        decoder = codecs.getincrementaldecoder(self._encoding)("replace")
        newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
        count, pending, above = start.line, "", ""
        with self._path.open("rb") as file:
            end = self._end(file)
            file.seek(start.byte)
            while data := file.read(max(min(_CHUNK_BYTES, end - file.tell()), 0)):
                text = pending + newlines.decode(data, file.tell() >= end)
                is_last = file.tell() >= end and not self._is_growing
                text, pending = self._whole_rows(text, is_last)
                _check_lengths([text[: text.find("\n")], pending])
                above = text or above
                self.share_read = file.tell() / end
                lines = _TextLines(count + 1, text, self.separator)
                count += len(lines.numbers)
                yield lines
            if pending and self._is_growing:
                end = self._start_of_last(pending.count("\n"), file, end)
            elif pending:
                yield self._last_line(count + 1, pending, above)
        self.reached = Mark(max(end, start.byte), count)

    def is_surely_over(self, cells: int, width: int) -> bool:
        counts = accumulate(lines.count_cells(width) for lines in copy(self).lines())
        return any(count > cells for count in counts)

    def _whole_rows(self, text: str, is_last: bool) -> tuple[str, str]:
        """Those that have ended, each on one line, and the rest."""
        if is_last and not text.endswith("\n"):
            text = gathered(text + "\n", self.separator)[0].rstrip("\n")
        cut = text.rfind("\n") + 1
        rows, unfinished = gathered(text[:cut], self.separator)
        if is_last or not unfinished:
            return rows, text[cut:]
        ended = rows.rsplit("\n", unfinished + 1)[: -unfinished - 1]
        held = text.rsplit("\n", unfinished + 1)[-unfinished - 1 :]
        return "\n".join([*ended, ""]), "\n".join(held)

    def _end(self, file: io.BufferedReader) -> int:
        """Of a growing file, that of its last whole line: the next may end in half a number."""
        size = file.seek(0, io.SEEK_END)
        if not self._is_growing:
            return size
        ends = ["\n".encode(self._encoding), "\r".encode(self._encoding)]
        step = len(ends[0])
        start = max(size - step * MAX_LINE_CHARACTERS, 0) // step * step
        file.seek(start)
        tail = file.read(size - start)
        if self._ends_lines_with_both and tail.endswith(ends[1]):
            tail = tail[:-step]
        for at in range(len(tail) // step * step, 0, -step):
            if tail[at - step : at] in ends:
                return start + at
        _check_lengths([tail.decode("latin-1") + " "])
        return start

    @cached_property
    def _ends_lines_with_both(self) -> bool:
        with self._path.open("rb") as file:
            return "\r\n".encode(self._encoding) in file.read(_CHUNK_BYTES)

    def _start_of_last(self, lines: int, file: io.BufferedReader, end: int) -> int:
        """The byte at which so many lines before `end` start."""
        ends = [re.escape(each.encode(self._encoding)) for each in ("\r\n", "\r", "\n")]
        step = len("\n".encode(self._encoding))
        start = file.seek(max(end - 4 * MAX_LINE_CHARACTERS, 0))
        found = re.finditer(b"|".join(ends), file.read(end - start))
        starts = [0, *(each.end() for each in found if each.start() % step == 0)]
        return start + starts[-1 - lines]

    def _last_line(self, number: int, line: str, above: str) -> LastLine:
        """`above` is some of the lines before it."""
        cells = _split(line, self.separator)
        rows = [_split(each, self.separator) for each in above.rstrip("\n").rsplit("\n", 3)[-3:]]
        last = trimmed(cells[-1])
        is_short = len(cells) < max(width_of(row) for row in rows)
        if is_short and re.match(r"[-+.]?\d", last):
            cells[-1] += "..."  # so that half a number is none
            return LastLine(number, cells, None)
        is_doubtful = is_short or _may_be_cut(last, trimmed(rows[-1][-1]))
        return LastLine(number, cells, last if last and is_doubtful else None)


class _TextLines(Lines):
    """They are split only if they must be."""

    def __init__(self, first: int, text: str, separator: str) -> None:
        self.numbers = range(first, first + text.count("\n"))
        self._text, self._separator = text, separator

    @cached_property
    def cells(self) -> list[Cells]:
        if len(self._separator) == 1:
            return split_lines(self._text, self._separator)
        return [_split(line, self._separator) for line in self._text.split("\n")[:-1]]

    def count_cells(self, width: int) -> int:
        rows = len(self.numbers)
        return max(rows * width, rows + self._text.count(self._separator))

    def after(self, count: int) -> Lines:
        rest = self._text.split("\n", count)[-1]
        return _TextLines(self.numbers[0] + count, rest, self._separator)

    def lattice(self, width: int) -> Lattice | None:
        return Lattice.of(self._text, self._separator, width) if len(self._separator) == 1 else None


def _split(line: str, separator: str) -> Cells:
    if separator == GAPS:
        line, separator = re.sub(r"\s{2,}", "\t", line.strip()), "\t"
    elif separator == SPACES:
        line, separator = " ".join(line.split()), " "
    return split_line(line, separator)


def _may_be_cut(cell: str, above: str) -> bool:
    """Whether it looks like the start of a number or a time such as the one above it."""
    if not re.match(r'"?[-+.]?\d', cell):
        return False
    tail, tail_above = (each.lstrip("-+0123456789") for each in (cell, above))
    with suppress(ValueError):
        if not tail and 0 < _STEEP_FALL * abs(float(cell)) < abs(float(above.replace(",", "."))):
            return True  # after 98, a 10 may be what is left of 102
    is_shorter = len(cell) < len(above) and len(tail) < len(tail_above)
    return is_shorter or not re.search(r"\d", above)


def rejoined(cells: Cells) -> Cells:
    """Of a line that was split at spaces, with each date and its time as one cell again."""
    joined = _PARTED_STAMP.sub(lambda found: found[0].replace(" ", "\t"), " ".join(cells))
    return [cell.replace("\t", " ") for cell in joined.split(" ")]


def _check_lengths(lines: list[str]) -> None:
    if any(len(line) > MAX_LINE_CHARACTERS for line in lines):
        raise FileError(f"a line is longer than the limit of {MAX_LINE_CHARACTERS} characters")
