"""Some of a table's rows with all their cells, to tell whether the settings fit the table."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from drivers.files.header import Names
from drivers.files.numbers import Floats
from drivers.files.sheet import Cells
from drivers.files.stamps import Stamper
from drivers.files.zones import is_repeated

_MOST_TURNS = 20
_ROWS_AT_A_TURN = 20


@dataclass(frozen=True)
class Specimen:
    names: Names
    time: Sequence[int]
    """The positions of the columns that give the time."""

    rows: Sequence[Cells]
    """Trimmed, as wide as the header, and in the file's order."""

    shown_s: Floats
    """NaN where a row has no time."""

    stamper: Stamper

    def timed(self) -> "Specimen":
        kept = np.flatnonzero(np.isfinite(self.shown_s)).tolist()
        return replace(self, rows=[self.rows[row] for row in kept], shown_s=self.shown_s[kept])

    def unrepeated(self, zone: tzinfo) -> "Specimen":
        """Its timed rows, without the hour that comes twice when the clocks go back."""
        timed = self.timed()
        shown_s = [np.nan if is_repeated(each, zone) else each for each in timed.shown_s]
        return replace(timed, shown_s=np.array(shown_s)).timed()

    def stamps(self) -> list[str]:
        return [self.stamper([row[at] for at in self.time]) for row in self.rows]

    def others(self) -> dict[int, Cells]:
        """By position, the cells of each named column that does not give the time."""
        columns = enumerate(map(list, zip(*self.rows, strict=True)))
        return {at: cells for at, cells in columns if at not in self.time and self.names.names[at]}


class Turns:
    """Keeps a table's first and last rows, and those around the first turns of its time."""

    def __init__(self) -> None:
        self._kept: dict[int, tuple[float, Cells]] = {}
        self._count = self._turns = 0
        self._last_s: Floats = np.empty(0)
        self._last_rows: Callable[[], Sequence[Cells]] = list
        self._direction = 0.0

    def add(self, shown_s: Floats, rows: Callable[[], Sequence[Cells]]) -> None:
        """`rows` is called only if some are kept, since splitting lines is slow."""
        before = self._last_s[-1:] if self._count else shown_s[:1]
        steps = np.sign(np.diff(shown_s, prepend=before))
        self._direction = self._direction or np.sign(steps.sum())
        turns = np.flatnonzero(steps * self._direction < 0)[: _MOST_TURNS - self._turns].tolist()
        self._turns += len(turns)
        if turns[:1] == [0]:
            self._keep_last()
        self._last_s, self._last_rows = shown_s, rows
        self._count += len(shown_s)
        for row in [0] * (self._count == len(shown_s)) + turns:
            self._keep_around(row)

    def kept(self) -> tuple[list[Cells], Floats]:
        """None at all if its time never turns."""
        if self._turns:
            self._keep_last()
        pairs = [self._kept[row] for row in sorted(self._kept) if self._turns]
        return [cells for _, cells in pairs], np.array([time_s for time_s, _ in pairs])

    def _keep_last(self) -> None:
        self._keep_around(len(self._last_s))

    def _keep_around(self, middle: int) -> None:
        rows, first = self._last_rows(), self._count - len(self._last_s)
        for row in range(len(rows))[max(middle - _ROWS_AT_A_TURN, 0) : middle + _ROWS_AT_A_TURN]:
            self._kept[first + row] = self._last_s[row], rows[row]


def as_toml(value: object) -> str:
    """Of a text, a number or a list."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def as_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else as_toml(name)
