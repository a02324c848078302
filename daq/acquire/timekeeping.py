"""The clock that stamps readings. It notices when the computer's own is set."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from typing import Any, TypeVar

from daq.store.records import SERVICE, UNSET_BEFORE_S, ClockMend, Event, Sink
from drivers.clock import Clock
from drivers.readings import Batch, EventKind, Flag

_LEAST_STEP_S = 2.0
_BETWEEN_UNSET_RUNS_S = 600.0
_T = TypeVar("_T")


class Timekeeper(Clock):
    def __init__(self, clock: Clock, sink: Sink, unset_until_s: float = 0.0) -> None:
        """An unset clock goes on after `unset_until_s`, so that two such runs never overlap."""
        self.on_step: list[Callable[[float], None]] = []
        self._clock, self._sink = clock, sink
        resumed_s = unset_until_s and unset_until_s + _BETWEEN_UNSET_RUNS_S
        self._unset_ahead_s = max(resumed_s - clock.now_s(), 0)
        self._since_s = self.now_s()
        self._offset_s = self._since_s - clock.monotonic_s()
        self._mend: ClockMend | None = None
        self._passed_s: list[tuple[float, float]] = []

    def now_s(self) -> float:
        now_s = self._clock.now_s()
        return now_s + self._unset_ahead_s if now_s < UNSET_BEFORE_S else now_s

    def monotonic_s(self) -> float:
        return self._clock.monotonic_s()

    def awaiting_io(self, deadline_s: float) -> AbstractAsyncContextManager[object]:
        return self._clock.awaiting_io(deadline_s)

    def check(self) -> float:
        """Records a step, if there was one, and returns the time."""
        now_s = self.now_s()
        step_s = now_s - self.monotonic_s() - self._offset_s
        self._offset_s += step_s
        if abs(step_s) > _LEAST_STEP_S:
            self._stepped(now_s - step_s, now_s)
        return now_s

    def judged(self, batch: Batch) -> Batch:
        """Flagged if this clock stamped it, and is unset or shows a time for the second time."""
        now_s = self.check()
        if (mend := self._mend) and not batch.positions:
            batch = _mended(batch, mend)
        is_sound = now_s >= UNSET_BEFORE_S and not any(a <= now_s <= b for a, b in self._passed_s)
        if is_sound or batch.positions:
            return batch
        samples = [sample._replace(flags=sample.flags | Flag.CLOCK) for sample in batch.samples]
        return replace(batch, samples=samples)

    def _stepped(self, from_s: float, to_s: float) -> None:
        message = f"this computer's clock stepped {to_s - from_s:+.0f} s"
        if from_s < UNSET_BEFORE_S <= to_s:
            self._mend = ClockMend(self._since_s - _LEAST_STEP_S, from_s, to_s - from_s)
            self._sink(self._mend)
            message += "; what it stamped while it was unset is moved by as much"
        else:
            self._passed_s.append((self._since_s, from_s))
        self._since_s = to_s
        self._sink(Event(to_s, SERVICE, EventKind.CLOCK, message))
        for listener in self.on_step:
            listener(to_s - from_s)


def _mended(batch: Batch, mend: ClockMend) -> Batch:
    """A poll that was under way when the clock was set comes too late for the store to move it."""
    samples = [
        sample._replace(time_s=sample.time_s + mend.step_s, flags=sample.flags | Flag.CLOCK)
        if mend.start_s <= sample.time_s <= mend.end_s
        else sample
        for sample in batch.samples
    ]
    return replace(batch, samples=samples)


def run_in_real_time(work: Coroutine[Any, Any, _T]) -> _T:
    # aiomqtt needs a selector loop, which is not the usual one on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(work)
