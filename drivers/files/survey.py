"""A first look at a file that no device describes yet."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

from drivers.files.errors import CellError, FileError
from drivers.files.header import Header, first_header, stem_and_unit
from drivers.files.numbers import is_missing, is_number
from drivers.files.opening import UnmappedError, as_file_errors, open_table, sheets_in
from drivers.files.settings import DateOrder, Dialect
from drivers.files.times import parse_time

_ABOUT_TIME = re.compile(r"(?i)time|date|epoch|stamp|zeit|dat[ou]|tid|时间|時間|日期")
_VALVE = re.compile(r"(?i)valve(_?(no|number|position))?|MPVPosition|阀门?号?")
_COUNTERS = ("#", "no", "no.", "record")


def suggest_device(path: Path, dialect: Dialect) -> dict[str, Any]:
    """The table of a file device that reads it."""
    device = {"driver": "file", **dialect.model_dump(exclude_none=True)}
    with as_file_errors():
        try:
            open_table(path, dialect)
        except UnmappedError:
            header = first_header(sheets_in(path, dialect))
            time, rows = _find_time(header)
            names = [_shortest_name(header, position) for position in time]
            channels = dict(_channels(header, time, rows))
            if not channels:
                raise FileError("it has no column of numbers") from None
            device["time"] = names if names[1:] else names[0]
            if len(channels) > 1 and (valve := next(filter(_VALVE.fullmatch, channels), None)):
                device["valve"] = channels.pop(valve).get("column", valve)
            device["channels"] = channels
    return device


def _find_time(header: Header) -> tuple[list[int], list[list[str]]]:
    """The column, or the two, that give the time, and the first rows that have one."""
    names = header.names.names
    rows = [row + [""] * len(names) for row in header.rows_in_head()]
    tried = [[*range(at, at + count)] for at in range(len(names)) for count in (2, 1)]
    for time in tried:
        if all(at < len(names) and len(header.names.matches(names[at])) == 1 for at in time):
            cells = [[row[at] for at in time] for row in rows]
            is_named = all(_ABOUT_TIME.search(names[at]) for at in time)
            timed = [
                row
                for row, parts in zip(rows, cells, strict=True)
                if all(parts)
                and (is_named or not any(map(is_number, parts)))
                and _is_time(" ".join(parts))
            ]
            if 2 * len(timed) >= len(rows) > 0:
                return time, timed
    raise FileError("no column holds dates and times")


def _is_time(text: str) -> bool:
    for order in get_args(DateOrder):
        with suppress(CellError):
            return bool(parse_time(text, order))
    return False


def _channels(
    header: Header, time: list[int], rows: list[list[str]]
) -> Iterator[tuple[str, dict[str, str]]]:
    above = next(header.rows_in_head())
    units = [] if above == rows[0][: len(above)] else above
    taken = set()
    for at, name in enumerate(header.names.names):
        filled = [row[at] for row in rows if not is_missing(row[at])]
        if at in time or name.lower() in _COUNTERS or len(header.names.matches(name)) != 1:
            continue
        if name and filled and 2 * sum(map(is_number, filled)) > len(filled):
            column = _shortest_name(header, at)
            own = re.sub(r"\W+", "_", stem_and_unit(name)[0]).strip("_") or "value"
            own += f"_{at + 1}" * (own in taken)
            taken.add(own)
            unit = stem_and_unit(name)[1] or "".join(units[at : at + 1]).strip("()[]")
            yield (
                own,
                {
                    key: text
                    for key, text in (("column", column), ("unit", unit))
                    if text and (key, text) != ("column", own)
                },
            )


def _shortest_name(header: Header, position: int) -> str:
    """Without its unit, zone or serial number, so that it fits the next file too."""
    name = header.names.names[position]
    stem = stem_and_unit(name)[0]
    return stem if header.names.matches(stem) == [position] else name
