"""A text file as lines of cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import takewhile
from pathlib import Path

from drivers.files.encoding import evident_encoding, likely_encodings
from drivers.files.errors import FileError
from drivers.files.lattice import Lattice
from drivers.files.sheet import HEAD_LINES, START, Cells, Lines, Mark, Sheet, trimmed, width_of

MAX_LINE_CHARACTERS = 1 << 20
SPACES, GAPS = "spaces", "two or more spaces"

_SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", GAPS: GAPS, SPACES: SPACES}
_CHUNK_BYTES = 1 << 19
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
    """A cell cannot span lines, so that a stray quote spoils one row and not the rest."""

    def __init__(
        self, path: Path, encoding: str, separator: str, head: list[str], is_growing: bool
    ) -> None:
        self.separator = separator
        self.facts = {"format": "text", "encoding": encoding, "separator": _SEPARATORS[separator]}
        self._path, self._encoding, self._is_growing = path, encoding, is_growing
        self._head_lines = head
        self.head = [[trimmed(cell) for cell in _split(line, separator)] for line in head]

    def quoted(self, line: int) -> list[bool]:
        return [bool(mark) for mark in _CELL.findall(self._head_lines[line - 1])]

    def lines(self, start: Mark = START) -> Iterator[Lines]:
        decoder = codecs.getincrementaldecoder(self._encoding)("replace")
        newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
        count, pending = start.line, ""
        with self._path.open("rb") as file:
            end = self._end(file)
            file.seek(start.byte)
            while data := file.read(max(min(_CHUNK_BYTES, end - file.tell()), 0)):
                text = pending + newlines.decode(data, file.tell() >= end)
                cut = text.rfind("\n") + 1
                text, pending = text[:cut], text[cut:]
                _check_lengths([text[: text.find("\n")], pending])
                self.share_read = file.tell() / end
                lines = _TextLines(count + 1, text, self.separator)
                count += len(lines.numbers)
                yield lines
        if pending:
            yield Lines([count + 1], [self._unfinished(pending)])
        self.reached = Mark(max(end, start.byte), count)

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

    def _unfinished(self, line: str) -> Cells:
        """A last line that stops short of the one before it may end in half a number."""
        cells = _split(line, self.separator)
        above = takewhile(
            lambda pair: pair[0] != line, zip(self._head_lines, self.head, strict=True)
        )
        widths = [width_of(each) for _, each in above]
        if cells and trimmed(cells[-1]) and len(cells) < max(widths[-3:], default=0):
            cells[-1] += "..."
        return cells


class _TextLines(Lines):
    """They are split only if they must be."""

    def __init__(self, first: int, text: str, separator: str) -> None:
        self.numbers = range(first, first + text.count("\n"))
        self._text, self._separator = text, separator

    @cached_property
    def cells(self) -> list[Cells]:
        lines, separator = self._text.split("\n")[:-1], self._separator
        if len(separator) == 1:
            with suppress(csv.Error):
                rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
                if len(rows) == len(lines):
                    return rows
        return [_split(line, separator) for line in lines]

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
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def rejoined(cells: Cells) -> Cells:
    """Of a line that was split at spaces, with each date and its time as one cell again."""
    joined = _PARTED_STAMP.sub(lambda found: found[0].replace(" ", "\t"), " ".join(cells))
    return [cell.replace("\t", " ") for cell in joined.split(" ")]


def _check_lengths(lines: list[str]) -> None:
    if any(len(line) > MAX_LINE_CHARACTERS for line in lines):
        raise FileError(f"a line is longer than the limit of {MAX_LINE_CHARACTERS} characters")
