"""Things that go wrong with tubes, valves, bottles and meters, each for a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from simulators.air import OUTDOORS, Air, blend

# Each grows to this in a day, and stays so. All are assumed.
_LEAK, _CLOGGING, _METER_DRIFT, _SHORT_CIRCUIT = 0.2, 0.1, 0.25, 0.2
_ROOM = {**OUTDOORS, "CO2": 470e-6, "CH4": 3e-6}


@dataclass(frozen=True)
class Mishap:
    what: str
    at: Sequence[str]
    start_s: float
    end_s: float

    def is_on(self, time_s: float) -> bool:
        return self.start_s <= time_s < self.end_s

    def grown(self, time_s: float) -> float:
        return min((time_s - self.start_s) / 86_400, 1) if self.is_on(time_s) else 0.0


def air_in_tube(
    mishaps: Sequence[Mishap], line: str, time_s: float, air_at: Callable[[str], Air]
) -> Air:
    for each in (each for each in mishaps if each.is_on(time_s)):
        if each.what == "stuck_valve":
            return air_at(each.at[0])
        if each.what == "swapped_lines" and line in each.at:
            return air_at(each.at[1 - each.at.index(line)])
        if each.at[0] != line:
            continue
        if each.what in ("fallen_tube", "empty_bottle"):
            return _ROOM
        if each.what == "leak":
            return blend(air_at(line), _ROOM, _LEAK * each.grown(time_s))
        if each.what == "exhaust_in_inlet":
            return blend(air_at(line), air_at(each.at[1]), _SHORT_CIRCUIT)
    return air_at(line)


class Meter:
    """The flow meter of one source. While it is frozen, the filter before it clogs."""

    def __init__(self, mishaps: Sequence[Mishap], source: str) -> None:
        own = [each for each in mishaps if each.at[0] == source]
        self._freezes = [each for each in own if each.what == "frozen_meter"]
        self._drifts = [each for each in own if each.what == "drifting_meter"]
        self._shown = 0.0

    def share_of_flow(self, time_s: float) -> float:
        return 1 - _CLOGGING * sum(each.grown(time_s) for each in self._freezes)

    def shows(self, flow: float, time_s: float) -> float:
        if not (self._shown and any(each.is_on(time_s) for each in self._freezes)):
            self._shown = flow * (1 - _METER_DRIFT * sum(e.grown(time_s) for e in self._drifts))
        return self._shown
