"""From a table's cells to samples, with all that the file says of them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from drivers.campbell.naming import EARLIEST_CREDIBLE_S
from drivers.files.blocks import Block
from drivers.files.delimited import DelimitedTable
from drivers.files.numbers import Floats
from drivers.files.settings import VALVE_CHANNEL, ColumnChannel, FileSettings
from drivers.files.table import Column, Table
from drivers.files.timing import is_faster_than_its_stamps
from drivers.files.valves import valve_of
from drivers.readings import Channel, Flag

_Flags = NDArray[np.int64]


class Sampler:
    def __init__(
        self,
        table: Table,
        settings: FileSettings,
        wanted: Mapping[str, tuple[int, ColumnChannel]],
        latest_s: float,
    ) -> None:
        """`latest_s` is the time of the last row that has been read before."""
        self._table, self._wanted, self._latest_s = table, wanted, latest_s
        self._missing = [*settings.missing, *table.missing]
        self._stated: dict[int, tuple[Flag, str]] = {}
        self._shares_stamps = False
        self._has_valves = VALVE_CHANNEL in wanted and (bool(settings.valve) or not table.logger)
        self._has_valves &= VALVE_CHANNEL not in settings.channels
        if isinstance(table, DelimitedTable) and not table.logger:
            flags = table.make.flags.items()
            self._stated = {at: own for name, own in flags for at in table.names.matches(name)}
            self._shares_stamps = is_faster_than_its_stamps(table.first_rows.timed())
            if self._has_valves:
                table.takes_names_in(wanted[VALVE_CHANNEL][0])
        self.valves: set[int] = set()
        """Some of those that it has met."""

        self.of_channels = [position for position, _ in wanted.values()]
        self.positions = [*self.of_channels, *self._stated]

    def blocks(
        self, channels: Sequence[Channel], time_s: Floats, columns: Sequence[Column]
    ) -> Iterator[Block]:
        """`columns` are those at `positions`."""
        by_position = dict(zip(self.positions, columns, strict=True))
        of_time = (time_s < EARLIEST_CREDIBLE_S) * int(Flag.CLOCK if self._table.logger else 0)
        shared = self._shared_stamps(time_s)
        valves = np.empty(0)
        if self._has_valves:
            valves = _valves(by_position[self._wanted[VALVE_CHANNEL][0]])
            self.valves.update(map(int, np.unique(valves[np.isfinite(valves)].round())[:2]))
        for channel in channels:
            position, declared = self._wanted[channel.name]
            flags = of_time
            if channel.name != VALVE_CHANNEL:
                flags = flags | shared | self._stated_of(position, by_position)
            if declared.valve is None:
                yield from self._blocks(channel, position, time_s, by_position[position], flags)
                continue
            own = np.flatnonzero(valves == valve_of(declared.valve))
            column = by_position[position].take(own)
            yield from self._blocks(channel, position, time_s[own], column, flags[own])

    def _shared_stamps(self, time_s: Floats) -> _Flags | int:
        """Of rows that follow another in the same second. Once time has turned back, they clash."""
        if not self._shares_stamps:
            return 0
        latest_s = np.maximum.accumulate(np.append(self._latest_s, time_s))
        self._latest_s = latest_s[-1]
        return np.where(time_s == latest_s[:-1], int(Flag.SAME_SECOND), 0)

    def _stated_of(self, position: int, columns: Mapping[int, Column]) -> _Flags | int:
        flags: _Flags | int = 0
        for at, (flag, start) in self._stated.items():
            if self._table.names.names[position].startswith(start):
                flags = flags | np.where(np.abs(columns[at].numbers) > 0, int(flag), 0)
        return flags

    def _blocks(
        self, channel: Channel, position: int, time_s: Floats, column: Column, of_rows: _Flags
    ) -> Iterator[Block]:
        numbers = np.where(np.isin(column.numbers, self._missing), np.nan, column.numbers)
        full_scale = self._table.fields[position].full_scale
        is_saturated = np.isinf(numbers) | (np.abs(numbers) == full_scale)
        flags = of_rows | np.isnan(numbers) * int(Flag.MISSING) | is_saturated * int(Flag.SATURATED)
        numbers[np.isinf(numbers)] = np.nan
        if rows := list(column.texts):
            yield Block(channel, time_s[rows], list(column.texts.values()), of_rows[rows])
            time_s, numbers, flags = (np.delete(each, rows) for each in (time_s, numbers, flags))
        if len(time_s):
            yield Block(channel, time_s, numbers, flags)


def _valves(column: Column) -> Floats:
    valves = column.numbers.copy()
    valves[list(column.texts)] = list(map(valve_of, column.texts.values()))
    return valves
