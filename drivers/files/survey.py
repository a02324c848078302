"""A first look at a file that no device describes yet."""

import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Any, get_args

from drivers.files.delimited import DelimitedTable
from drivers.files.errors import CellError, FileError
from drivers.files.header import Header, first_header, stem_and_unit
from drivers.files.numbers import is_missing, is_number
from drivers.files.opening import UnmappedError, as_file_errors, open_table, sheets_in
from drivers.files.series import Mixture, interleaved, likeliest, stacked
from drivers.files.settings import DateOrder, Dialect
from drivers.files.times import are_hours, joined_stamp, parse_time

_ABOUT_TIME = re.compile(
    r"(?i)time|date|epoch|stamp|zeit|dat[ou]|tid|时间|時間|日期|^(hour|hr|hora|heure|uur|stunde|min(ute)?|小时)s?$"
)
_SUREST_TIME = "EPOCH_TIME"  # a Picarro's DATE and TIME are UTC on some units, and local on others
_VALVE = re.compile(r"(?i)valve(_?(no|number|position))?|MPVPosition|阀门?号?")
_MOST_VALUES_TRIED = 10
_COUNTERS = ("#", "no", "no.", "record")


def suggest_device(path: Path, dialect: Dialect, zone: tzinfo = UTC) -> dict[str, Any]:
    """The table of a file device that reads it."""
    device = {"driver": "file", **dialect.model_dump(exclude_none=True)}
    with as_file_errors():
        try:
            open_table(path, dialect)
        except UnmappedError:
            header = first_header(sheets_in(path, dialect))
            time, rows = _find_time(header)
            names = [header.names.shortest(position) for position in time]
            channels = dict(_channels(header, time, rows))
            if not channels:
                raise FileError("it has no column of numbers") from None
            device["time"] = names if names[1:] else names[0]
            if len(channels) > 1 and (valve := next(filter(_VALVE.fullmatch, channels), None)):
                device["valve"] = channels.pop(valve).get("column", valve)
            device |= {"where": {}, "channels": channels}
            while mixture := _mixture(header, time, dialect, zone, device):
                device["where"][mixture.column] = mixture.labels[0]
                channels.pop(_channel_name(mixture.column), None)
            if not device["where"]:
                del device["where"]
    return device


def _find_time(header: Header) -> tuple[list[int], list[list[str]]]:
    """The columns that give the time, and the first rows that have one."""
    names = header.names.names
    rows = [row + [""] * len(names) for row in header.rows_in_head()]
    tried = [[at] for at in header.names.matches(_SUREST_TIME)]
    tried += [[*range(at, at + count)] for at in range(len(names)) for count in (3, 2, 1)]
    for time in tried:
        if all(at < len(names) and len(header.names.matches(names[at])) == 1 for at in time):
            cells = [[row[at] for at in time] for row in rows]
            is_named = all(_ABOUT_TIME.search(names[at]) for at in time)
            has_hours = (
                is_named
                and len(time) > 1
                and are_hours(p[1] for p in cells if re.search(r"\d", p[0]))
            )
            timed = [
                row
                for row, parts in zip(rows, cells, strict=True)
                if all(parts)
                and (is_named or not any(map(is_number, parts)))
                and _is_time(joined_stamp(parts, has_hours))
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
            column = header.names.shortest(at)
            own = _channel_name(name)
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


def _channel_name(column: str) -> str:
    return re.sub(r"\W+", "_", stem_and_unit(column)[0]).strip("_") or "value"


def _mixture(
    header: Header, time: list[int], dialect: Dialect, zone: tzinfo, device: dict[str, Any]
) -> Mixture | None:
    """Of the rows that `device` takes, if they are several series."""
    table = DelimitedTable(header, time, dialect, {n: [v] for n, v in device["where"].items()})
    known = [header.names.position(n) for n in (device.get("valve"), *device["where"]) if n]
    values = [header.names.position(c.get("column", n)) for n, c in device["channels"].items()]
    with suppress(FileError):  # whoever reads the file with this device will be told
        first = table.first_rows.unrepeated(zone)
        mixture = likeliest(interleaved(first, [at], known) for at in values[:_MOST_VALUES_TRIED])
        if mixture and mixture.is_certain:
            return mixture
        deque(table.pages([]), 0)
        return stacked(table.rows_at_turns().unrepeated(zone), values, known)
    return None
