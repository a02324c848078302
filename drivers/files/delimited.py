"""Delimited text, read through the column map in the site file."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path

from drivers.files.errors import CellError, FileError
from drivers.files.numbers import find_decimal_mark, is_missing, parse_number
from drivers.files.settings import VALVE_CHANNEL, FileSettings
from drivers.files.text import find_table
from drivers.files.times import both_readings_s, find_date_order, parse_time, settle_repeated_hour
from drivers.readings import NO_FLAGS, Batch, Channel, Flag, Sample

_SAMPLES_PER_BATCH = 20_000


@dataclass
class Contents:
    """A file's readings, column by column. NaN stands for a missing value."""

    time_s: "array[float]"
    columns: dict[Channel, "array[float]"]
    problems: list[str] = field(default_factory=list)
    """Each names a line that could not be read in full."""

    def batches(self) -> Iterator[Batch]:
        for channel, values in self.columns.items():
            for start in range(0, len(values), _SAMPLES_PER_BATCH):
                rows = slice(start, start + _SAMPLES_PER_BATCH)
                yield Batch(
                    [
                        Sample(channel, time_s, None, Flag.MISSING)
                        if math.isnan(value)
                        else Sample(channel, time_s, value, NO_FLAGS)
                        for time_s, value in zip(self.time_s[rows], values[rows], strict=True)
                    ]
                )


def read_delimited(path: Path, settings: FileSettings, site_zone: tzinfo) -> Contents:
    """Raises FileError if the file as a whole is unreadable or ambiguous."""
    try:
        return _Reader(path, settings, settings.timezone or site_zone).read()
    except OSError as error:
        raise FileError(error.strerror or str(error)) from error


class _Reader:
    def __init__(self, path: Path, settings: FileSettings, zone: tzinfo) -> None:
        self._settings = settings
        self._zone = zone
        self._columns = {}
        for name, declared in settings.declared_channels().items():
            average_s = settings.average_s if declared.average_s is None else declared.average_s
            if settings.valve and name == VALVE_CHANNEL:
                average_s = 0.0
            self._columns[Channel(name, declared.unit or "", average_s)] = declared.column or name
        self._table = table = find_table(
            path, [*settings.time, *self._columns.values()], settings.encoding
        )
        self._time_positions = [table.position(column) for column in settings.time]
        self._value_positions = [table.position(column) for column in self._columns.values()]
        self._order = settings.date_order or find_date_order(
            self._cells(row)[0] for _, row in table.rows()
        )
        self._decimal = settings.decimal or find_decimal_mark(
            (cell for _, row in table.rows() for cell in self._cells(row)[1]), table.separator
        )
        self._contents = Contents(array("d"), {channel: array("d") for channel in self._columns})
        self._later_s: dict[int, float] = {}
        self._bad_cells = dict.fromkeys(self._columns, 0)

    def read(self) -> Contents:
        contents = self._contents
        bad_rows = 0
        for line, row in self._table.rows():
            try:
                self._read_row(line, row)
            except CellError as error:
                bad_rows += 1
                contents.problems.append(f"line {line}: {error}; the row is left out")
        rows = len(contents.time_s)
        # Damage is local. When most of a file or a column fails, the settings do not fit it.
        if not rows or bad_rows > rows or max(self._bad_cells.values()) > rows / 2:
            first = contents.problems[0].rpartition(";")[0] if contents.problems else None
            raise FileError(
                f"most of it is unreadable, starting with {first}" if first else "it has no rows"
            )
        settled = settle_repeated_hour(
            contents.time_s, self._later_s, self._settings.repeated_hour, self._zone
        )
        for index, time_s in enumerate(contents.time_s):
            contents.time_s[index] = settled.get(index, time_s) - self._settings.clock_offset_s
        return contents

    def _cells(self, row: list[str]) -> tuple[str, list[str]]:
        """The time, and the mapped values. A row may stop short of its empty cells."""
        row = row + [""] * (len(self._table.header) - len(row))
        stamp = " ".join(row[position] for position in self._time_positions)
        return stamp.strip(), [row[position] for position in self._value_positions]

    def _read_row(self, line: int, row: list[str]) -> None:
        contents = self._contents
        stamp, cells = self._cells(row)
        if all(map(is_missing, [*stamp.split(), *cells])):
            return
        try:
            time = parse_time(stamp, self._order)
        except CellError:
            # Above the first row of data, lines of units and the like are no fault.
            if not contents.time_s and not any(text[:1].isdigit() for text in (stamp, *cells)):
                return
            raise
        if any(row[len(self._table.header) :]):
            raise CellError(f"it has {len(row)} cells, and the header {len(self._table.header)}")
        earlier_s, later_s = both_readings_s(time, self._zone)
        if later_s != earlier_s:
            self._later_s[len(contents.time_s)] = later_s
        contents.time_s.append(earlier_s)
        for (channel, column), cell in zip(self._columns.items(), cells, strict=True):
            try:
                value = parse_number(cell, self._decimal)
            except CellError as error:
                value = math.nan
                self._bad_cells[channel] += 1
                contents.problems.append(f'line {line}: {error} in "{column}"; stored as missing')
            contents.columns[channel].append(math.nan if value in self._settings.missing else value)
