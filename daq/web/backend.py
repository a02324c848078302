"""What every route draws on, and the limits that keep routes from crowding out acquisition."""

import asyncio
import threading
import time
from collections.abc import AsyncIterator, Iterator
from functools import partial
from typing import Annotated

from fastapi import Depends, Query, Request

from daq.errors import UserError
from daq.journal.typed import now_s
from daq.results.latest import Latest, latest
from daq.results.plotted import MOST_READINGS_BY_VISIT, DayCache, exhaust_readings
from daq.service.running import Service
from daq.service.state import RigState, rig_state, stored_state
from daq.site.model import Site
from daq.store.database import Database
from daq.store.engines.engine import StoreError
from daq.store.snapshot import Period, Snapshot, snapshot

_CALCULATIONS_AT_ONCE = 2
_REUSED_FOR_S = 1.0
_LONGEST_WAIT_S = 10.0


class Backend:
    def __init__(self, site: Site, database: Database, service: Service | None = None) -> None:
        """Without a service, it shows what the database holds, and changes nothing."""
        self.site, self.database, self._service = site, database, service
        self.is_read_only = service is None
        self.turns = asyncio.Semaphore(_CALCULATIONS_AT_ONCE)
        self.day_cache = DayCache()
        self._working = threading.Lock()
        self._sources: list[Latest] = []
        self._fresh_until_s = 0.0

    @property
    def service(self) -> Service:
        if self._service is None:
            raise UserError("this page only reads the database")
        return self._service

    def now_s(self) -> float:
        if self._service:
            return self._service.clock.now_s()
        with snapshot(self.database) as data:
            return now_s(self.site, data)

    def state(self) -> RigState:
        if self._service:
            return self._service.ask(partial(rig_state, self._service))
        with snapshot(self.database) as data:
            return stored_state(self.site, data)

    def sources(self) -> list[Latest]:
        """However many browsers ask, this is worked out for one of them, and none waits long."""
        if self._service and self._service.writer.trouble:
            return []
        if self._working.acquire(timeout=_LONGEST_WAIT_S):
            try:
                if time.monotonic() >= self._fresh_until_s:
                    self._sources = self._latest(self.now_s())
                    self._fresh_until_s = time.monotonic() + _REUSED_FOR_S
                return self._sources
            finally:
                self._working.release()
        return [Latest.unknown(name, "its calculation is slow") for name in self.site.sources]

    def _latest(self, now_s: float) -> list[Latest]:
        try:
            with snapshot(self.database) as data:
                return [latest(self.site, data, name, now_s) for name in self.site.sources]
        except StoreError as error:
            return [Latest.unknown(name, str(error)) for name in self.site.sources]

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
    with snapshot(back.database) as data:
        yield data


Data = Annotated[Snapshot, Depends(_data, scope="function")]
From = Annotated[str | None, Query(alias="from", description="ISO 8601, in site time")]
To = Annotated[str | None, Query(alias="to", description="Up to, and not including, this")]
