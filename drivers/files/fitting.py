"""Whether a device's settings make of a table what the table means."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

from drivers.files.delimited import DelimitedTable
from drivers.files.errors import FileError
from drivers.files.lumasoft import LumaSoft
from drivers.files.makes import LUMASOFT_VALVE
from drivers.files.series import interleaved, stacked
from drivers.files.settings import FileSettings
from drivers.files.stamps import ELAPSED
from drivers.files.table import Table
from drivers.files.timing import check_clock, check_digits, check_whole, zone_doubt


def valve_column(table: Table, settings: FileSettings) -> str | None:
    """A LumaSoft workbook's lines are never mixed, so it needs no setting."""
    is_joined = isinstance(table, DelimitedTable) and isinstance(table.header.sheet, LumaSoft)
    return settings.valve or (LUMASOFT_VALVE if is_joined else None)


@dataclass(frozen=True)
class Fitting:
    """What is surely wrong raises FileError."""

    table: DelimitedTable
    settings: FileSettings
    zone: tzinfo
    positions: Sequence[int]

    def check_start(self) -> list[str]:
        """Returns what may be wrong."""
        settings, first = self.settings, self.table.first_rows
        check_clock(first)
        had_seconds = self.table.make.is_analyser and not settings.has_lost_its_seconds
        check_digits(first, had_seconds=had_seconds)
        if not (first := first.timed()).rows:
            return []
        mixture = interleaved(first.unrepeated(self.zone), self.positions, self._sorted_by())
        if mixture and mixture.is_certain:
            raise FileError(str(mixture))
        check_whole(first)
        doubt = zone_doubt(first, self.zone, settings.clock_offset_s)
        # Some loggers count their "Unix" seconds in local time, so a stated zone has the last word.
        if doubt and not (settings.timezone or self.table.zone):
            raise FileError(f"{doubt} or, if that column is wrong, give the device a timezone")
        return [str(each) for each in (mixture, doubt) if each]

    def check_end(self) -> None:
        turns = self.table.rows_at_turns()
        if turns.rows and self.settings.time == [ELAPSED] and self.table.header.line > 1:
            raise FileError(f"its {ELAPSED} starts again, and counts from another time; split it")
        turns = turns.unrepeated(self.zone)
        if mixture := stacked(turns, self.positions, self._sorted_by()):
            raise FileError(str(mixture))

    def _sorted_by(self) -> list[int]:
        columns = filter(None, [valve_column(self.table, self.settings), *self.settings.where])
        return [self.table.names.position(column) for column in columns]
