"""An event loop whose time runs faster than the clock, while its sockets and ptys stay real."""

import asyncio
import math
import selectors
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any, TypeVar, TypeVarTuple

_T = TypeVar("_T")
_Ts = TypeVarTuple("_Ts")

# Real time that bytes in flight get to arrive, before time jumps ahead of them.
_PATIENCE_S = 0.05
_HARMLESS_JUMP_S = 0.01
_RESOLUTION_S = 1e-6  # asyncio's own nanosecond is lost in rounding after some months


class _SkippingSelector(selectors.DefaultSelector):
    """Where a loop would wait for its next timer, this moves the time there instead."""

    def __init__(self, speed: float, head_start_s: float) -> None:
        super().__init__()
        self.time_s = 0.0
        self.io_deadlines_s: list[float] = []
        self.awaiting_threads = 0
        self.patient = True
        self._speed = speed
        self._head_start_s = head_start_s
        self._real_start_s = time.monotonic() - head_start_s / speed

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        ready = super().select(0)
        if not ready and timeout != 0:
            if timeout is None or self.awaiting_threads:
                ready = super().select(None)
            elif self._may_outrun_bytes(timeout):
                ready = super().select(_PATIENCE_S)
                self.patient = False
            if not ready and timeout is not None:
                ready = self._skip(timeout)
        self.patient |= bool(ready)
        return ready

    def _may_outrun_bytes(self, timeout_s: float) -> bool:
        """True before the first real jump since any traffic, and before a time-out."""
        if not self.io_deadlines_s:
            return False
        times_out = self.time_s + timeout_s + _RESOLUTION_S >= min(self.io_deadlines_s)
        return times_out or (self.patient and timeout_s > _HARMLESS_JUMP_S)

    def _skip(self, timeout_s: float) -> list[tuple[selectors.SelectorKey, int]]:
        due_s = self.time_s + timeout_s
        if self.time_s < self._head_start_s:
            self._real_start_s = time.monotonic() - self._head_start_s / self._speed
        early_by_s = due_s / self._speed - (time.monotonic() - self._real_start_s)
        if early_by_s > 0 and (ready := super().select(early_by_s)):
            paced_s = (time.monotonic() - self._real_start_s) * self._speed
            self.time_s = min(max(self.time_s, paced_s), due_s)
            return ready
        self.time_s = due_s
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    """Runs flat out for `head_start_s`, and then at most `speed` times as fast as the clock.

    Work in an executor takes no virtual time.
    """

    def __init__(self, speed: float = math.inf, head_start_s: float = 0.0) -> None:
        self._skipper = _SkippingSelector(speed, head_start_s)
        super().__init__(self._skipper)
        self._clock_resolution = _RESOLUTION_S

    def time(self) -> float:
        return self._skipper.time_s

    def run_in_executor(
        self, executor: Any, func: Callable[[*_Ts], _T], *args: *_Ts
    ) -> "asyncio.Future[_T]":
        def finished(_: object) -> None:
            self._skipper.awaiting_threads -= 1

        future = super().run_in_executor(executor, func, *args)
        self._skipper.awaiting_threads += 1
        future.add_done_callback(finished)
        return future

    async def shutdown_default_executor(self, *_time_limit_s: float | None) -> None:
        """Without the time limit of Python 3.12 and later, which would be skipped to at once."""
        await super().shutdown_default_executor()

    @asynccontextmanager
    async def awaiting_io(self, deadline_s: float) -> AsyncIterator[None]:
        """A time-out that gives real bytes some real time to arrive."""
        self._skipper.io_deadlines_s.append(deadline_s)
        self._skipper.patient = True
        try:
            async with asyncio.timeout_at(deadline_s):
                yield
        finally:
            self._skipper.io_deadlines_s.remove(deadline_s)
