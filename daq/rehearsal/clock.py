"""Simulated time, which runs as fast as it is asked to."""

import asyncio
from collections.abc import Coroutine
from contextlib import AbstractAsyncContextManager
from typing import Any, TypeVar

from drivers.clock import Clock
from simulators.virtual_time import VirtualLoop

_T = TypeVar("_T")


class SimulatedClock(Clock):
    def __init__(self, start_s: float) -> None:
        loop = asyncio.get_running_loop()
        assert isinstance(loop, VirtualLoop)
        self._loop = loop
        self._offset_s = start_s - loop.time()

    def now_s(self) -> float:
        return self._offset_s + self._loop.time()

    def awaiting_io(self, deadline_s: float) -> AbstractAsyncContextManager[object]:
        return self._loop.awaiting_io(deadline_s)


def run_in_simulated_time(work: Coroutine[Any, Any, _T], speed: float, head_start_s: float) -> _T:
    with asyncio.Runner(loop_factory=lambda: VirtualLoop(speed, head_start_s)) as runner:
        return runner.run(work)
