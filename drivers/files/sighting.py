"""Finding the header and the time of a table whose columns nobody has named."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import get_args

from drivers.files.errors import CellError, FileError, NoRowsError
from drivers.files.header import Header, first_header, no_header
from drivers.files.makes import UNKNOWN, Make, make_of
from drivers.files.numbers import is_number
from drivers.files.opening import joined, sheets_in
from drivers.files.settings import DateOrder, Dialect
from drivers.files.sheet import Cells
from drivers.files.stamps import stamper
from drivers.files.times import parse_time

_ABOUT_TIME = re.compile(
    r"(?i)time|date|epoch|stamp|zeit|dat[aou]|tid|时间|時間|日期|hh_?mm|h(ou)?r.?min|julian|doy"
    r"|^(year|yr|month|day|hour|hr|hora|heure|uur|stunde|min(ute)?|sec(ond)?|小时|[年月日时分秒])s?"
    r"(_?rtm|.?of.?year)?$"
)
_MOST_PARTS = 6
_PARTS_OF_AN_ARRAY = 3  # a number after hhmm is more often a value than the seconds
_MOST_COLUMNS_TRIED = 200
_ROWS_TRIED = 30


def likeliest_header(path: Path, dialect: Dialect) -> Header:
    sheets = list(joined(sheets_in(path, dialect), dialect))
    for sheet in sheets:
        for line, cells in enumerate(sheet.head, 1):
            if sum(cell[:1].isalpha() for cell in cells) > 1 or "Time" in cells:
                header = Header(sheet, line)
                if make_of(header) is not UNKNOWN and header.fits_its_rows():
                    return header
    try:
        return first_header(sheets)
    except NoRowsError:
        with suppress(NoRowsError):
            return no_header(sheets)
        raise


def time_columns(header: Header, make: Make, rows: Sequence[Cells]) -> list[int]:
    """Those of its make, or else the first that give most of `rows` a time."""
    names = header.names
    if make.time and all(len(names.matches(name)) == 1 for name in make.time):
        return list(map(names.position, make.time))
    width = len(names.names)
    rows = [row + [""] * (width - len(row)) for row in rows if re.search(r"\d", "".join(row))]
    for first in range(min(width, _MOST_COLUMNS_TRIED)):
        most = _MOST_PARTS if header.line else _PARTS_OF_AN_ARRAY
        for end in range(min(first + most, width), first, -1):
            if _gives_times(header, range(first, end), rows[:_ROWS_TRIED]):
                return list(range(first, end))
    raise FileError("no column holds dates and times")


def _gives_times(header: Header, time: Sequence[int], rows: Sequence[Cells]) -> bool:
    cells = [parts for row in rows if all(parts := [row[at] for at in time])]
    is_named = all(_ABOUT_TIME.search(header.names.names[at]) for at in time)
    if not (is_named or (not header.line and len(time) == _PARTS_OF_AN_ARRAY)):
        cells = [parts for parts in cells if not any(map(is_number, parts))]
    stamps = map(stamper(header, time, rows), cells) if cells else ()
    return 2 * sum(map(_is_time, stamps)) >= len(rows) > 0


def _is_time(text: str) -> bool:
    if re.search(r" \d\d?:\d\d[.,]\d+$", text):  # reading it will say that its hour is lost
        text = text.rpartition(" ")[0]
    for order in get_args(DateOrder):
        with suppress(CellError):
            return bool(parse_time(text, order))
    return False
