"""Finding a table in a text file: its encoding, its separator and its header."""

import codecs
import csv
import difflib
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, product
from pathlib import Path

from drivers.files.errors import FileError

_HEAD_BYTES = 1 << 18
_MAX_LINES_ABOVE_HEADER = 200
_MAX_LINE_CHARACTERS = 1 << 20
_SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", _SPACES)
_UNMARKED_ENCODINGS = ("utf-8", "cp1252", "gb18030", "big5")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def evident_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away: by a mark, or by UTF-16's zeros."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for zeros, encoding in ((head[1:400:2], "utf-16-le"), (head[:400:2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None


@dataclass(frozen=True)
class TextTable:
    path: Path
    encoding: str
    separator: str
    header_line: int
    header: list[str]

    def position(self, column: str) -> int:
        """Where `column` is. An exact name wins over one that differs in case or spaces."""
        for form in (str.strip, _fold):
            found = [index for index, name in enumerate(self.header) if form(name) == form(column)]
            if len(found) > 1:
                raise FileError(f'{len(found)} columns are named "{column}"; rename all but one')
            if found:
                return found[0]
        raise FileError(f'there is no column "{column}"')

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each line below the header that is neither empty nor the header again, by number."""
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            numbered = enumerate(_lines(file), 1)
            for number, line in islice(numbered, self.header_line, None):
                cells = _split(line, self.separator)
                # A last line that stops short is unfinished, and may end in half a number.
                if not line.endswith("\n") and any(self.header[len(cells) :]):
                    cells[-1] += "..." * bool(cells[-1])
                if any(cells) and cells != self.header:
                    yield number, cells


def find_table(path: Path, columns: Sequence[str], encoding: str | None = None) -> TextTable:
    """The table whose header has all of `columns`.

    An unmarked encoding cannot be told from the bytes alone. The one that makes the wanted names
    appear is right wherever it matters.
    """
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head.strip():
        raise FileError("it is empty")
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise FileError("it is a workbook or an archive; save the table as CSV")
    encoding = evident_encoding(head) or encoding

    wanted = {_fold(column) for column in columns}
    nearest: tuple[int, int, list[str]] = (0, 0, [])
    for candidate in [encoding] if encoding else _UNMARKED_ENCODINGS:
        text = io.StringIO(head.decode(candidate, "replace"), newline=None)
        lines = list(enumerate(islice(text, _MAX_LINES_ABOVE_HEADER), 1))
        for separator, (number, line) in product(_SEPARATORS, lines):
            header = _split(line, separator)
            found = wanted.intersection(map(_fold, header))
            if found == wanted:
                return TextTable(path, candidate, separator, number, header)
            is_legible = not any("\ufffd" in name for name in header)
            if (len(found), is_legible) > nearest[:2]:
                nearest = len(found), is_legible, header
    if encoding is None and b"\0" in head[:1024]:
        raise FileError("it is not a text file")
    raise FileError(_explain_absence(columns, nearest[2]))


def _explain_absence(columns: Iterable[str], header: list[str]) -> str:
    names = {_fold(name): name for name in header}
    absent = [column for column in columns if _fold(column) not in names]
    if len(absent) == len(list(columns)):
        listed = ", ".join(f'"{column}"' for column in absent)
        return f"it has none of the columns {listed}, so it may be another device's file"
    close = difflib.get_close_matches(_fold(absent[0]), names, 1, 0)
    return f'there is no column "{absent[0]}"; the nearest is "{names[close[0]]}"'


def _lines(file: io.TextIOBase) -> Iterator[str]:
    while line := file.readline(_MAX_LINE_CHARACTERS + 1):
        if len(line) > _MAX_LINE_CHARACTERS:
            raise FileError(f"a line is longer than the limit of {_MAX_LINE_CHARACTERS} characters")
        yield line


def _split(line: str, separator: str) -> list[str]:
    # Line by line, so that a stray quote spoils one row and not the rest of the file.
    if separator == _SPACES:
        line = " ".join(line.split())
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(
                csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True)
            )
        except csv.Error:
            cells = [line]
    return [cell.strip().strip("\ufeff\x1a") for cell in cells]


def _fold(name: str) -> str:
    return re.sub(r"[\s_\u200b]", "", unicodedata.normalize("NFKC", name)).casefold()
