"""From a file to a device's readings."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import chain
from pathlib import Path

import numpy as np

from drivers.campbell.naming import Naming, is_secret
from drivers.files.blocks import Spool
from drivers.files.delimited import DelimitedTable
from drivers.files.errors import FileError, NoRowsError
from drivers.files.fitting import Fitting, valve_column
from drivers.files.header import folded
from drivers.files.numbers import Floats
from drivers.files.opening import UnmappedError, as_file_errors, open_table
from drivers.files.sampler import Sampler
from drivers.files.settings import ColumnChannel, FileSettings
from drivers.files.sheet import START, Mark
from drivers.files.table import Column, Page, Table
from drivers.files.zones import RepeatedHour, both_readings_s
from drivers.readings import Channel

_LONGEST_REPEAT_S = 3600.0


@dataclass(frozen=True)
class Growth:
    """How far a growing file has been read."""

    mark: Mark
    previous_s: float
    now_s: float


@dataclass
class Contents:
    table: Table
    zone: tzinfo
    channels: list[Channel] = field(default_factory=list)
    rows: int = 0
    first_s: float = math.inf
    last_s: float = -math.inf
    places: list[int] = field(default_factory=list)
    """Of its blocks, in the spool."""

    has_several_lines: bool = False


@dataclass(frozen=True)
class Reader:
    settings: FileSettings
    site_zone: tzinfo
    naming: Naming
    units_differ: Callable[[str, str], bool]

    def read(
        self,
        path: Path,
        spool: Spool,
        growth: Growth | None = None,
        progress: Callable[[float], None] = lambda _share: None,
    ) -> Contents:
        """Raises FileError if the file as a whole is unreadable or ambiguous."""
        with as_file_errors():
            table = self._open(path, growth is not None)
            zone = table.zone or self.settings.timezone or table.likely_zone or self.site_zone
            contents = Contents(table, zone)
            wanted = self._wanted(table)
            sampler = Sampler(
                table, self.settings, wanted, growth.previous_s if growth else -math.inf
            )
            pages = self._pages(table, zone, sampler, growth.mark if growth else START)
            if (first := next(pages, None)) is None:
                if growth and growth.mark != START:
                    return contents
                raise NoRowsError("it has no rows")
            contents.channels = self._channels(table, wanted, first.shown_s)
            for time_s, columns in self._in_utc(chain([first], pages), contents.zone, growth):
                time_s = time_s - self.settings.clock_offset_s
                contents.rows += len(time_s)
                contents.first_s = min(contents.first_s, time_s.min())
                contents.last_s = max(contents.last_s, time_s.max())
                blocks = list(sampler.blocks(contents.channels, time_s, columns))
                contents.places.append(spool.put(blocks))
                progress(table.share_read())
            contents.has_several_lines = len(sampler.valves) > 1
            self._check_units(table, wanted, is_news=not growth or growth.mark == START)
            return contents

    def _pages(self, table: Table, zone: tzinfo, sampler: Sampler, start: Mark) -> Iterator[Page]:
        """A logger's file describes itself. Any other is only as the settings describe it."""
        if table.logger or not isinstance(table, DelimitedTable):
            if self.settings.where:
                raise FileError("`where` cannot choose among the rows of a Campbell file")
            yield from table.pages(sampler.positions, start)
            return
        fitting = Fitting(table, self.settings, zone, sampler.of_channels)
        doubts = fitting.check_start()
        yield from table.pages(sampler.positions, start)
        fitting.check_end()
        for doubt in doubts if start == START else ():
            table.problems.add(table.header.line, doubt)

    def _open(self, path: Path, is_growing: bool) -> Table:
        settings = self.settings
        columns = [each.column or name for name, each in settings.declared_channels().items()]
        try:
            return open_table(
                path,
                settings,
                settings.time,
                columns,
                is_growing=is_growing,
                has_longer_rows=settings.has_longer_rows,
                where=settings.where,
            )
        except UnmappedError as error:
            raise UnmappedError(
                f"{error}. Any other needs a file device with `time` and `channels`, which "
                "`barndaq import --dry-run FILE` suggests"
            ) from None

    def _wanted(self, table: Table) -> dict[str, tuple[int, ColumnChannel]]:
        """By each channel's name, its field and what the site file says of it."""
        valve = valve_column(table, self.settings)
        declared = self.settings.model_copy(update={"valve": valve}).declared_channels()
        if self.settings.time or table.logger is None:
            return {n: (table.names.position(c.column or n), c) for n, c in declared.items()}
        renamed = {folded(each.column): name for name, each in declared.items() if each.column}
        wanted = {}
        for position, each in enumerate(table.fields):
            if is_secret(table.logger.name, each.name):
                continue
            if each.name and position != table.logger.record:
                name = self.naming.of(table.logger.name, each.name)
                name = renamed.get(folded(name), name)
                if name in wanted:
                    raise FileError(f'2 columns are named "{name}"; rename one')
                wanted[name] = position, declared.get(name, ColumnChannel())
        return wanted

    def _check_units(
        self, table: Table, wanted: Mapping[str, tuple[int, ColumnChannel]], *, is_news: bool
    ) -> None:
        for name, (position, declared) in wanted.items():
            if not declared.unit or declared.is_mislabelled:
                continue
            statements = table.statements(position)
            other = next((s for s in statements if self.units_differ(declared.unit, s.text)), None)
            if other is None:
                continue
            doubt = (
                f'"{table.fields[position].name}" is not in {declared.unit}, as the site file has '
                f"it, by {other.place}"
            )
            if self.settings.time:
                raise FileError(
                    f"{doubt}. Mend the unit of {name} or, if the file is wrong, give that channel "
                    "mislabelled = true"
                )
            # A logger's label is free text, which a channel's unit is there to override.
            if is_news:
                table.problems.add(1, f"{doubt}; check which is right")

    def _channels(
        self, table: Table, wanted: Mapping[str, tuple[int, ColumnChannel]], shown_s: Floats
    ) -> list[Channel]:
        interval_s = 0.0
        if logger := table.logger:
            stated_s = _usual_step_s(shown_s) if logger.interval_s is None else logger.interval_s
            interval_s = self.naming.interval_s(logger.name, stated_s)
        channels = []
        for name, (position, declared) in wanted.items():
            own = table.fields[position]
            usual_s = self.settings.average_s
            if usual_s is None or (logger and not own.covers_interval and not self.settings.time):
                usual_s = interval_s * own.covers_interval
            unit = (declared.unit or own.unit) if self.settings.time else own.unit
            channels.append(
                Channel(name, unit, usual_s if declared.average_s is None else declared.average_s)
            )
        return channels

    def _in_utc(
        self, pages: Iterator[Page], zone: tzinfo, growth: Growth | None
    ) -> Iterator[tuple[Floats, list[Column]]]:
        """Rows of an hour that happened twice come last, once all of them are known."""
        held: list[tuple[Floats, Floats, list[Column]]] = []
        ends_s: list[float] = []
        for page in pages:
            earlier_s, later_s = both_readings_s(page.shown_s, page.offset_s, zone)
            ends_s[1:] = earlier_s[[0, -1]] if not ends_s else earlier_s[-1:]
            doubtful, plain = (
                np.flatnonzero((earlier_s != later_s) == each) for each in (True, False)
            )
            if len(doubtful):
                held.append(
                    (
                        earlier_s[doubtful],
                        later_s[doubtful],
                        [c.take(doubtful) for c in page.columns],
                    )
                )
            if len(plain):
                yield (
                    earlier_s[plain],
                    [c.take(plain) for c in page.columns] if len(doubtful) else page.columns,
                )
        if held:
            shift_s = self.settings.clock_offset_s
            near_s = (growth.previous_s + shift_s, growth.now_s + shift_s) if growth else ()
            step = -1 if ends_s[0] > ends_s[-1] + _LONGEST_REPEAT_S else 1
            both_s = (np.concatenate([each[n] for each in held])[::step].tolist() for n in (0, 1))
            settled_s = RepeatedHour(zone, self.settings.repeated_hour, *near_s).settle(*both_s)[
                ::step
            ]
            pieces_s = np.split(
                np.array(settled_s), np.cumsum([len(each[0]) for each in held])[:-1]
            )
            yield from zip(pieces_s, (columns for _, _, columns in held), strict=True)


def _usual_step_s(shown_s: Floats) -> float | None:
    """None unless most rows keep to one."""
    steps_s, counts = np.unique(np.diff(np.unique(shown_s)).round(3), return_counts=True)
    is_regular = len(counts) and 2 * counts.max() > counts.sum()
    return float(steps_s[counts.argmax()]) if is_regular else None
