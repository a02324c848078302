"""The rule that a chamber holds one animal at a time, and an animal is in one chamber."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable

from daq.errors import UserError
from daq.store.journal import Trial


class Stays:
    def __init__(self, trials: Iterable[Trial]) -> None:
        self._by_number: dict[int, Trial] = {}
        self._in_time_order: dict[tuple[str, str], list[Trial]] = defaultdict(list)
        for trial in trials:
            self._put(trial)

    def enter(self, trial: Trial) -> None:
        """A new trial, or a correction. Raises UserError, and changes nothing, if it clashes."""
        for stays in () if trial.withdrawn else self._lists_for(trial):
            # Those that are there do not overlap, so only the last to start before its end can.
            end = bisect_left(stays, trial.until_s, key=_start_s)
            others = [each for each in stays[max(end - 2, 0) : end] if each.number != trial.number]
            if others and (other := others[-1]).overlaps(trial.start_s, trial.until_s):
                raise UserError(
                    f"{other.animal} is in {other.source} then, by trial {other.number}; "
                    "end or correct that"
                )
        if earlier := self._by_number.pop(trial.number, None):
            for stays in self._lists_for(earlier):
                del stays[stays.index(earlier, bisect_left(stays, earlier.start_s, key=_start_s))]
        self._put(trial)

    def _put(self, trial: Trial) -> None:
        if not trial.withdrawn:
            self._by_number[trial.number] = trial
            for stays in self._lists_for(trial):
                insort(stays, trial, key=_start_s)

    def _lists_for(self, trial: Trial) -> list[list[Trial]]:
        return [self._in_time_order[key] for key in (("in", trial.source), ("of", trial.animal))]


def _start_s(trial: Trial) -> float:
    return trial.start_s
