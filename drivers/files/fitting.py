"""Whether a device's settings make of a table what the table means."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

from drivers.files.delimited import DelimitedTable
from drivers.files.errors import FileError
from drivers.files.series import interleaved, stacked
from drivers.files.settings import FileSettings
from drivers.files.timing import check_clock, check_whole, zone_doubt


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
        turns = self.table.rows_at_turns().unrepeated(self.zone)
        if mixture := stacked(turns, self.positions, self._sorted_by()):
            raise FileError(str(mixture))

    def _sorted_by(self) -> list[int]:
        columns = filter(None, [self.settings.valve, *self.settings.where])
        return [self.table.names.position(column) for column in columns]
