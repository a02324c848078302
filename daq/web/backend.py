"""What every route draws on, and the limits that keep routes from crowding out acquisition."""

import asyncio
import threading
import time
from collections.abc import AsyncIterator, Iterator
from functools import partial
from typing import Annotated

from fastapi import Depends, Query, Request

from daq.errors import UserError
from daq.results.history import MOST_READINGS_BY_VISIT, exhaust_readings
from daq.results.latest import Latest, latest
from daq.service.running import Service
from daq.service.state import RigState, rig_state
from daq.store.reading import Period, Snapshot, snapshot

_CALCULATIONS_AT_ONCE = 2
_REUSED_FOR_S = 1.0


class Backend:
    def __init__(self, service: Service) -> None:
        self.service = service
        self.site = service.site
        self.turns = asyncio.Semaphore(_CALCULATIONS_AT_ONCE)
        self._working = threading.Lock()
        self._sources: list[Latest] = []
        self._fresh_until_s = 0.0

    def now_s(self) -> float:
        return self.service.clock.now_s()

    def state(self) -> RigState:
        return self.service.ask(partial(rig_state, self.service))

    def sources(self) -> list[Latest]:
        """However many browsers ask, this is worked out for one of them."""
        with self._working:
            if time.monotonic() >= self._fresh_until_s:
                now_s = self.now_s()
                with snapshot(self.service.database) as data:
                    self._sources = [latest(self.site, data, n, now_s) for n in self.site.sources]
                self._fresh_until_s = time.monotonic() + _REUSED_FOR_S
            return self._sources

    def refuse_too_many_visits(self, data: Snapshot, name: str, period: Period) -> None:
        if exhaust_readings(self.site, data, name, period) > MOST_READINGS_BY_VISIT:
            raise UserError(
                f"rows by visit are limited to {MOST_READINGS_BY_VISIT} readings of a gas; "
                "ask by the hour, or for a shorter period"
            )


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


Back = Annotated[Backend, Depends(_backend)]


async def _turn(back: Back) -> AsyncIterator[None]:
    """A request that waits here holds no thread, so an abort never queues behind plots."""
    async with back.turns:
        yield


def _data(back: Back, _: Annotated[None, Depends(_turn, scope="function")]) -> Iterator[Snapshot]:
    with snapshot(back.service.database) as data:
        yield data


Data = Annotated[Snapshot, Depends(_data, scope="function")]
From = Annotated[str | None, Query(alias="from", description="ISO 8601, in site time")]
To = Annotated[str | None, Query(alias="to", description="Up to, and not including, this")]
