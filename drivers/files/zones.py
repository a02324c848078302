"""From what a clock showed to UTC, where the clocks go forward and back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from itertools import groupby, pairwise

import numpy as np

from drivers.files.errors import AmbiguousError, FileError
from drivers.files.numbers import Floats
from drivers.files.times import EPOCH

_DAY_S = 86_400


def both_readings_s(shown_s: Floats, offset_s: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    """The earlier and later Unix time that each can mean. They differ when clocks go back."""

    def zone_offset_s(time_s: float, fold: int = 0) -> float:
        shown = (EPOCH + timedelta(seconds=time_s)).replace(fold=fold)
        return (zone.utcoffset(shown) or timedelta()).total_seconds()

    days, day_of_row = np.unique(shown_s // _DAY_S, return_inverse=True)
    before_s, after_s = (
        np.array([zone_offset_s((day + step) * _DAY_S) for day in days.tolist()])[day_of_row]
        for step in (-1, 2)
    )
    is_local = np.isnan(offset_s)
    earlier_s = shown_s - np.where(is_local, before_s, offset_s)
    later_s = earlier_s.copy()
    for row in np.flatnonzero(is_local & (before_s != after_s)):
        earlier_s[row], later_s[row] = (
            shown_s[row] - zone_offset_s(shown_s[row], f) for f in (0, 1)
        )
        if later_s[row] < earlier_s[row]:
            raise FileError(
                f"{EPOCH + timedelta(seconds=shown_s[row])} does not exist in {zone}, where the "
                "clocks went forward. If this device's clock did not, give it a fixed timezone "
                'such as "+01:00"'
            )
    return earlier_s, later_s


def is_repeated(shown_s: float, zone: tzinfo) -> bool:
    shown = EPOCH + timedelta(seconds=shown_s)
    return zone.utcoffset(shown) != zone.utcoffset(shown.replace(fold=1))


@dataclass(frozen=True)
class RepeatedHour:
    """What tells the two runs of an hour apart. The place where the rows step back comes first."""

    zone: tzinfo
    setting: str | None
    previous_s: float = -math.inf
    """The Unix time of the row before, where a growing file is read on."""

    now_s: float = math.inf
    """No row of a growing file is later."""

    def settle(self, earlier_s: Sequence[float], later_s: Sequence[float]) -> list[float]:
        """The Unix times of rows that can mean two, given in the order of their writing."""
        settled: list[float] = []
        for _, group in groupby(
            zip(earlier_s, later_s, strict=True), lambda t: self._shown(t[0]).date()
        ):
            night = list(group)
            first_later = self._first_later([each for each, _ in night], night[0][1] - night[0][0])
            settled += [both[row >= first_later] for row, both in enumerate(night)]
        return settled

    def _first_later(self, night_s: list[float], shift_s: float) -> int:
        if night_s[0] <= self.previous_s < night_s[0] + 2 * shift_s:
            return 0
        steps = [after - before for before, after in pairwise(night_s)]
        back = [row for row, step in enumerate(steps, 1) if step < 0 or steps == [0]]
        if len(back) == 1:
            return back[0]
        if not back and night_s[-1] + shift_s / 2 > self.now_s:
            return len(night_s)
        if not back and self.setting:
            return 0 if self.setting == "second" else len(night_s)
        raise AmbiguousError(
            f"{self._shown(night_s[0])} happened twice in {self.zone}, and the order of the rows "
            "does not show which is meant",
            "repeated_hour",
            ["first", "second"],
            ", put the rows in order, or give the device a fixed timezone",
        )

    def _shown(self, time_s: float) -> datetime:
        return datetime.fromtimestamp(time_s, self.zone).replace(tzinfo=None)
