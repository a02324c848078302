"""A body of air that is stepped through time, and that keeps account of its source."""

from abc import ABC, abstractmethod
from collections import defaultdict, deque
from collections.abc import Mapping
from datetime import datetime, tzinfo
from typing import Generic, TypeVar

from simulators.air import MOLAR_MASS_G

STEP_S = 5.0
_HISTORY_STEPS = 240
_ACCOUNTING_S = 900

State = TypeVar("State")


class Zone(ABC, Generic[State]):
    """Stepped on demand up to the time that is asked about. It remembers the last 20 minutes."""

    def __init__(self, start_s: float, zone: tzinfo) -> None:
        self.step_s = STEP_S
        self._zone = zone
        self._time_s = start_s - start_s % self.step_s
        self._history: deque[State] = deque(maxlen=_HISTORY_STEPS)
        self._emitted_g: dict[float, dict[str, float]] = defaultdict(lambda: defaultdict(float))

    @abstractmethod
    def _step(
        self, before: State | None, middle_s: float, hour: float
    ) -> tuple[State, Mapping[str, float]]:
        """The state after one step, and the g/s given off in it. `hour` is of the local day."""

    def at(self, time_s: float) -> State:
        while self._time_s < time_s or not self._history:
            middle_s = self._time_s + self.step_s / 2
            local = datetime.fromtimestamp(middle_s, self._zone)
            hour = local.hour + local.minute / 60 + (local.second + local.microsecond / 1e6) / 3600
            state, g_per_s = self._step(
                self._history[-1] if self._history else None, middle_s, hour
            )
            account = self._emitted_g[middle_s - middle_s % _ACCOUNTING_S]
            for gas, rate in g_per_s.items():
                account[gas] += rate * self.step_s
            self._history.append(state)
            self._time_s += self.step_s
        if self._time_s - time_s < self.step_s:
            return self._history[-1]
        steps_back = int((self._time_s - time_s) // self.step_s)
        return self._history[max(len(self._history) - 1 - steps_back, 0)]

    def true_g_per_h(self, start_s: float, end_s: float) -> dict[str, float]:
        """What the source gave off, by gas, between two whole quarter hours."""
        self.at(end_s)
        quarters = [grams for at_s, grams in self._emitted_g.items() if start_s <= at_s < end_s]
        hours = (end_s - start_s) / 3600
        return {gas: sum(grams[gas] for grams in quarters) / hours for gas in MOLAR_MASS_G}
