"""Putting a row's time together from its cells."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import partial
from itertools import takewhile

from drivers.files.errors import CellError, FileError
from drivers.files.header import Header, folded
from drivers.files.sheet import Cells, trimmed
from drivers.files.times import parse_time

Stamper = Callable[[Sequence[str]], str]
"""From the cells that give a row's time, one text. Those that give none stay as they are."""

ELAPSED = "X_Value"
_WHOLE = re.compile(r"(\d\d?)(?:[.,]0+)?")
_YEAR = re.compile(r"(?:19[7-9]|20\d)\d(?:[.,]0+)?")
_MONTH = re.compile(r"mo(n(th|at))?|mm|maand|m[eê]s|mois|måned|月份?")
_DAY_OF_YEAR = re.compile(r"day|.*(doy|dayofyear|julian|jday|yday|dayrtm).*")
_HOUR_AND_MINUTE = re.compile(r".*(hhmm|h(ou)?r.?min).*")
_WITH_SECONDS = re.compile(r".*hhmmss.*")
_COMPACT_DAY = re.compile(r"(\d{4})(\d\d)(\d\d)")
_FAILURES = ValueError, OverflowError


def stamper(header: Header, time: Sequence[int], rows: Sequence[Cells]) -> Stamper:
    """For the columns `time`, by their names and by what some `rows` have in them."""
    names = [folded(header.names.names[at]) for at in time]
    if names == [folded(ELAPSED)] and ["Date"] in (cells[:1] for cells in header.lines_above()):
        return partial(_after, *_labview_start(header))
    if len(time) == 1:
        return " ".join
    if names[1:] == ["nanoseconds"]:
        return _with_nanoseconds
    cells = [[row[at] for at in time] for row in rows if max(time) < len(row)]
    cells = [parts for parts in cells if re.search(r"\d", parts[0])]
    day_of, width = _day_in(names, cells, has_names=bool(header.line))
    clocks = [parts[width] for parts in cells if parts[width:] and parts[width][:1].isdigit()]
    are_hours = bool(clocks) and all((w := _WHOLE.fullmatch(c)) and int(w[1]) <= 24 for c in clocks)
    if any(map(_WITH_SECONDS.fullmatch, names[width : width + 1])):
        return partial(_joined, day_of, width, _from_hhmmss)
    is_hhmm = any(map(_HOUR_AND_MINUTE.fullmatch, names[width : width + 1]))
    if is_hhmm or (day_of is _day_of_year and not (are_hours and header.line)):
        return partial(_joined, day_of, width, _from_hhmm)
    if are_hours or width > 1:
        return partial(_joined, day_of, width, _from_hours)
    return " ".join


def _day_in(
    names: Sequence[str], cells: Sequence[Cells], *, has_names: bool
) -> tuple[Callable[..., str], int]:
    """How the first cells give the day, and how many they are."""
    if 2 * sum(bool(_YEAR.fullmatch(parts[0])) for parts in cells) <= len(cells):
        return _day_as_written, 1
    if names[2:] and _MONTH.fullmatch(names[1]):
        return _day_of_month, 3
    if any(map(_MONTH.fullmatch, names[1:3])):  # it must pass for no day of the year, and no hour
        return _day_as_written, 1
    could_be_months = all(
        parts[2:] and _is_up_to(parts[1], 12) and _is_up_to(parts[2], 31) for parts in cells
    )
    is_by_month = could_be_months and not _DAY_OF_YEAR.fullmatch(names[1])
    if names[2:] and is_by_month and (has_names or names[4:]):
        return _day_of_month, 3
    return _day_of_year, 2


def _is_up_to(cell: str, most: int) -> bool:
    return bool((whole := _WHOLE.fullmatch(cell)) and 1 <= int(whole[1]) <= most)


def _joined(
    day_of: Callable[..., str], width: int, clock_of: Callable[[Cells], str], parts: Sequence[str]
) -> str:
    cells = list(map(trimmed, parts))
    with suppress(*_FAILURES):
        return f"{day_of(*cells[:width])} {clock_of(cells[width:])}".strip()
    return " ".join(parts)


def _day_as_written(cell: str) -> str:
    return "-".join(compact.groups()) if (compact := _COMPACT_DAY.fullmatch(cell)) else cell


def _day_of_month(*cells: str) -> str:
    return str(date(*map(_whole_number, cells)))


def _day_of_year(year: str, day: str) -> str:
    """A fraction is the time of day."""
    first, days = datetime(_whole_number(year), 1, 1), _number(day) - 1
    moment = first + timedelta(seconds=round(days * 86_400))
    if moment.year != first.year:
        raise ValueError
    return str(moment.date() if days.is_integer() else moment)


def _from_hours(cells: Cells) -> str:
    numbers = [_WHOLE.sub(r"\1", cell) for cell in takewhile(_WHOLE.fullmatch, cells)]
    if len(numbers) == 2 and cells[2:] and cells[2][:1].isdigit():
        numbers.append(cells[2])  # seconds with a fraction
    clock = [":".join([*numbers, "0"][:3])] if numbers else []
    return " ".join([*clock, *cells[len(numbers) :]])


def _from_hhmm(cells: Cells) -> str:
    if not cells or ":" in cells[0]:
        return " ".join(cells)
    return ":".join(["{}:{:02}".format(*divmod(_whole_number(cells[0]), 100)), *cells[1:]])


def _from_hhmmss(cells: Cells) -> str:
    if not cells[0].isdecimal():
        return " ".join(cells)
    digits = cells[0].zfill(6)
    return " ".join([f"{digits[:-4]}:{digits[-4:-2]}:{digits[-2:]}", *cells[1:]])


def _with_nanoseconds(parts: Sequence[str]) -> str:
    with suppress(*_FAILURES):
        if trimmed(parts[0]).isdigit() and 0 <= (nanoseconds := _number(parts[1])) < 1e9:
            return f"{trimmed(parts[0])}.{int(nanoseconds):09}"
    return " and ".join(parts) if all(parts) and parts[0][0].isdigit() else " ".join(parts)


def _labview_start(header: Header) -> tuple[datetime, float]:
    """The time of the first row, and its X. The lines nearest to the names have the last word."""
    stated = {cells[0]: cells[1] for cells in header.lines_above() if cells[1:]}
    with suppress(KeyError, CellError, *_FAILURES):
        if stated["Time"].count(":") == 2:
            start = parse_time(f"{stated['Date']} {stated['Time']}", "YMD")
            return start, _number(stated.get("X0") or "0")
    raise FileError(f"{ELAPSED} counts from a Date and a Time above it, and those cannot be read")


def _after(start: datetime, first_s: float, parts: Sequence[str]) -> str:
    with suppress(*_FAILURES):
        return str(start + timedelta(seconds=_number(parts[0]) - first_s))
    return parts[0]


def _number(cell: str) -> float:
    return float(cell.replace(",", "."))


def _whole_number(cell: str) -> int:
    if not (number := _number(cell)).is_integer():
        raise ValueError
    return int(number)
