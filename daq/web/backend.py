"""What every route draws on, and the limits that keep routes from crowding out acquisition."""

import asyncio
import threading
import time
from collections.abc import AsyncIterator
from functools import partial
from typing import Annotated

from fastapi import Depends, Query, Request

from daq.errors import UserError
from daq.project.opening import Project
from daq.project.present import Overview, overview, unknown_overview
from daq.service.running import Service
from daq.service.state import RigState, rig_state, stored_state
from daq.site.edits import Edits, is_stored_alike
from daq.site.model import Site
from daq.store.snapshot import snapshot

_CALCULATIONS_AT_ONCE = 2
_REUSED_FOR_S = 1.0
_LONGEST_WAIT_S = 10.0


class Backend:
    def __init__(self, project: Project, service: Service | None = None) -> None:
        """Without a service, it shows what the database holds, and changes nothing."""
        self.project, self._service = project, service
        self._edits = None if service else Edits(project.site)
        self.is_read_only = service is None
        self.turns = asyncio.Semaphore(_CALCULATIONS_AT_ONCE)
        self._working = threading.Lock()
        self._shown, self._overview = self.site, Overview([], [])
        self._fresh_until_s = 0.0

    @property
    def site(self) -> Site:
        return self.project.site

    @property
    def token_command(self) -> str:
        """As it is typed in the folder where the service was started."""
        path, option = str(self.site.path), " --simulated" * self.site.is_rehearsal
        path = f'"{path}"' if " " in path else path
        return f"barndaq token{f' --site {path}' * (path != 'site.toml')}{option}"

    def look_for_edits(self) -> None:
        """A service does that by itself."""
        if self._edits and self._edits.look():
            if is_stored_alike(self.site, self._edits.site):
                self.project.site = self._edits.site
            else:
                self._edits.refuse(self.site, "start `barndaq serve` again to take it up")

    def notices(self) -> list[str]:
        """About the site file."""
        return self._edits.notices() if self._edits else self.service.notices

    @property
    def service(self) -> Service:
        if self._service is None:
            raise UserError("this page only reads the database")
        return self._service

    def state(self) -> RigState:
        if self._service:
            return self._service.ask(partial(rig_state, self._service))
        with snapshot(self.project.database()) as data:
            return stored_state(self.site, data)

    def overview(self) -> Overview:
        """However many browsers ask, this is worked out for one of them, and none waits long."""
        if self._service and self._service.writer.trouble:
            return Overview([], [])
        if self._working.acquire(timeout=_LONGEST_WAIT_S):
            try:
                if time.monotonic() >= self._fresh_until_s or self._shown is not self.site:
                    self._shown, self._overview = self.site, overview(self.project)
                    self._fresh_until_s = time.monotonic() + _REUSED_FOR_S
                return self._overview
            finally:
                self._working.release()
        return unknown_overview(self.site, "its calculation is slow")


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


Back = Annotated[Backend, Depends(_backend)]


async def _turn(back: Back) -> AsyncIterator[None]:
    """A request that waits here holds no thread, so an abort never queues behind plots."""
    async with back.turns:
        yield


def _project(back: Back, _: Annotated[None, Depends(_turn, scope="function")]) -> Project:
    return back.project


InTurn = Annotated[Project, Depends(_project)]
Names = Annotated[list[str] | None, Query()]
From = Annotated[str | None, Query(alias="from", description="ISO 8601, in site time")]
To = Annotated[str | None, Query(alias="to", description="Up to, and not including, this")]
