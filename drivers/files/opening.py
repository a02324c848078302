"""Recognising a file by its content."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path

from drivers.files.delimited import DelimitedTable
from drivers.files.encoding import evident_encoding
from drivers.files.errors import FileError, NoRowsError
from drivers.files.header import find_header, no_header
from drivers.files.logger_binary import Tob1, Tob3
from drivers.files.logger_text import LoggerText, logger_line
from drivers.files.lumasoft import LumaSoft
from drivers.files.settings import Dialect
from drivers.files.sheet import Sheet
from drivers.files.table import Table
from drivers.files.text import MAX_LINE_CHARACTERS, text_sheets
from drivers.files.workbook import NEW_SIGNATURE, OLD_SIGNATURE, Worksheet, worksheets

_SEPARATORS_OF_LOGGERS = 3
_MOST_CONTROL_BYTES = 4


class UnmappedError(FileError):
    """It is no logger's file, and no columns were named."""


def open_table(
    path: Path,
    dialect: Dialect,
    time: Sequence[str] = (),
    columns: Sequence[str] = (),
    *,
    is_growing: bool = False,
    has_longer_rows: bool = False,
    where: Mapping[str, Sequence[str]] | None = None,
) -> Table:
    """A logger's file, or else the table that has `time` and `columns`."""
    with path.open("rb") as file:
        signature = file.read(6)
    if signature == b'"TOB1"':
        return Tob1(path, is_growing)
    if signature == b'"TOB3"':
        return Tob3(path)
    sheets = sheets_in(path, dialect, is_growing=is_growing)
    likeliest = list(islice(sheets, _SEPARATORS_OF_LOGGERS))
    for sheet in likeliest:
        if line := logger_line(sheet):
            return LoggerText(sheet, line, dialect)
    if not time:
        raise UnmappedError("it is no Campbell file: TOA5, TOACI1, TOB1 or TOB3")
    if all(map(str.isdecimal, time)):
        header = no_header(chain(likeliest, sheets))
    else:
        header = find_header(joined(chain(likeliest, sheets), dialect), [*time, *columns])
    positions = [header.names.position(name) for name in time]
    return DelimitedTable(header, positions, dialect, where, has_longer_rows=has_longer_rows)


def joined(sheets: Iterator[Sheet], dialect: Dialect) -> Iterator[Sheet]:
    """Sheets that are one table come first as one."""
    first = list(islice(sheets, 1))
    if first and isinstance(first[0], Worksheet) and dialect.sheet is None:
        first += sheets
        if whole := LumaSoft.of([each for each in first if isinstance(each, Worksheet)]):
            yield whole
    yield from chain(first, sheets)


def sheets_in(path: Path, dialect: Dialect, *, is_growing: bool = False) -> Iterator[Sheet]:
    """A workbook's sheets, or each way to read a text file."""
    with path.open("rb") as file:
        head = file.read(MAX_LINE_CHARACTERS + 1)
    if not head.strip(b"\0\xef\xbb\xbf\xff\xfe \t\r\n"):
        raise NoRowsError("it is empty")
    if head.startswith((NEW_SIGNATURE, OLD_SIGNATURE)):
        return iter(worksheets(path, dialect.sheet))
    controls = re.findall(rb"[\0-\x08\x0e-\x19]", head[:200].rstrip(b"\0"))
    if len(controls) > _MOST_CONTROL_BYTES and not (evident_encoding(head) or dialect.encoding):
        raise FileError("it is not a text file")
    return text_sheets(path, head, dialect.encoding, is_growing)


@contextmanager
def as_file_errors() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise  # whoever reads our output has gone; the file is not at fault
    except OSError as error:
        raise FileError(error.strerror or str(error)) from error
