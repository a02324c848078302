"""Campbell's older files, with no header, in which a row's first cell tells its table."""

import re
from collections.abc import Sequence
from itertools import compress

from drivers.files.errors import FileError
from drivers.files.header import Header
from drivers.files.series import Choice
from drivers.files.sheet import Lines, trimmed

_LAST_ID = 511
_MOST_ARRAYS = 20
_DATE_OR_CLOCK = re.compile(r"\d[-/:]\d|\d\.\d+\.\d")  # an array holds only numbers


class MixedArrays:
    MISSING = (-6999.0, 6999.0, -99999.0, 99999.0)

    def __init__(self, first_id: str) -> None:
        self._id = first_id

    @classmethod
    def of(cls, header: Header, time: Sequence[int]) -> "MixedArrays | None":
        ids = array_ids(header) if time[0] > 0 and len(time) > 1 else []
        return cls(ids[0]) if ids else None

    def of_one(self, lines: Lines, choice: Choice) -> Lines:
        """Another array has other things in its columns, so rows of two are never read as one."""
        if choice.is_by(0):
            kept = [bool(cells) and choice.takes_at(0, cells[0]) for cells in lines.cells]
            return Lines(list(compress(lines.numbers, kept)), list(compress(lines.cells, kept)))
        for own in (trimmed(cells[0]) for cells in lines.cells if cells[1:]):
            if own != self._id and own.isdecimal():
                raise FileError(
                    f"it has the arrays {self._id} and {own}, each with columns of its own; give "
                    f"each a device, with where = {{ 1 = {self._id} }}"
                )
        return lines


def array_ids(header: Header) -> list[str]:
    """Of its first lines. There are none if it is another kind of table, or counts its rows."""
    rows = [] if header.line else list(header.rows_in_head())
    firsts = [cells[0] for cells in rows if not _DATE_OR_CLOCK.search(" ".join(cells))]
    ids = [own for own in firsts if len(own) <= 3 and own.isdecimal() and 0 < int(own) <= _LAST_ID]
    is_a_count = len(ids) > 2 and len(set(ids)) == len(ids)
    if 2 * len(ids) <= len(rows) or is_a_count or len(set(ids)) > _MOST_ARRAYS:
        return []
    return list(dict.fromkeys(ids))
