"""Taking up an edit of the site file while the service runs."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from functools import partial

from daq.errors import UserError
from daq.service.running import Companion, Service
from daq.site.edits import Edits, changes_of_the_rig, is_stored_alike
from daq.site.in_words import listed
from daq.site.model import Site
from daq.site.stored_copy import changed_keys, copy_of, keys_that_rewrite_the_past, past_rewritten
from daq.store.records import SERVICE, SiteFileUsed, ValveVisit, VisitState
from drivers.readings import EventKind

_LOOK_EVERY_S = 0.5
_MOST_KEYS_NAMED = 6
_AFTER_A_TEST_S = 5.0
"""A command that follows a recovery test must hear that the gas is shut before a restart."""


def run_through_edits(edits: Edits, run: Callable[[Site, Companion], bool]) -> None:
    """`run` returns whether it ended to take up an edit. One that cannot start is set aside."""
    earlier: Site | None = None
    while True:
        follower = _Follower(edits)
        try:
            if not run(follower.running, follower.follow):
                return
            earlier = follower.running
        except (UserError, OSError) as error:
            if earlier is None:
                raise
            edits.refuse(earlier, str(error))
            earlier = None


class _Follower:
    """Of one run."""

    _service: Service

    def __init__(self, edits: Edits) -> None:
        self._edits = edits
        self._known = self.running = edits.site
        """Versions of the file: the newest, and the one that the running parts have."""

        self._visits: list[ValveVisit] = []
        """Those that were going on at the edit."""

        self._troubles, self._caveat = list[str](), ""
        self._may_restart_from_s = time.monotonic()

    async def follow(self, service: Service) -> None:
        """In real time and in a thread, whatever the pace of the service's own loop."""
        self._service, edits, stop = service, self._edits, threading.Event()

        def look() -> None:
            while not stop.wait(_LOOK_EVERY_S):
                edits.look()
                with suppress(TimeoutError, CancelledError, RuntimeError):  # the loop may be over
                    service.ask(partial(self._act, edits.site, edits.notices()))

        threading.Thread(target=look, name="edits", daemon=True).start()
        try:
            await asyncio.Event().wait()
        finally:
            stop.set()

    def _act(self, site: Site, troubles: list[str]) -> None:
        """Call it in the service's loop."""
        service = self._service
        for trouble in troubles if troubles != self._troubles else ():
            self._report(trouble)
        self._troubles = troubles
        if site is not self._known:
            self._take_up(site)
        changed = [] if site is self.running else changes_of_the_rig(self.running, site)
        if service.recovery.is_busy:
            self._may_restart_from_s = time.monotonic() + _AFTER_A_TEST_S
        elif site is not self.running:
            if not changed:
                self.running = site
                service.adopt(_on_the_same_ports(site, service.site))
            elif self._is_safe_to_restart():
                service.ending.set()
        waiting = changed and f"acquisition will restart at a safe moment, for {listed(changed)}"
        service.notices = [*troubles, *filter(None, [waiting or "", self._caveat])]

    def _take_up(self, site: Site) -> None:
        """Results follow at once, as a command's would."""
        service, earlier, self._known = self._service, copy_of(self._known), site
        self._visits = list(service.acquisition.present.visits.values())
        if is_stored_alike(service.site, site):
            service.project.site = site
            service.writer.put(SiteFileUsed(service.clock.now_s(), "run", copy_of(site)))
        if keys := changed_keys(earlier, copy_of(site)):
            more = ["more"] * (len(keys) > _MOST_KEYS_NAMED)
            self._report(f"the site file has changed: {listed([*keys[:_MOST_KEYS_NAMED], *more])}")
            self._caveat = past_rewritten(keys_that_rewrite_the_past(site, earlier))

    def _is_safe_to_restart(self) -> bool:
        is_needed = self._service.manual.hold or time.monotonic() < self._may_restart_from_s
        return not (is_needed or self._is_in_a_visit())

    def _is_in_a_visit(self) -> bool:
        """A rig with a fault has none worth waiting for, and the edit may be its mend."""
        acquisition = self._service.acquisition
        return all(each.healthy.is_set() for each in acquisition.supervisors.values()) and any(
            visit.state is VisitState.OPEN and visit in self._visits
            for visit in acquisition.present.visits.values()
        )

    def _report(self, message: str) -> None:
        self._service.acquisition.report(SERVICE, EventKind.SITE_FILE, message)


def _on_the_same_ports(site: Site, running: Site) -> Site:
    """A rehearsal has moved its devices to simulators. Only their channels can have changed."""
    devices = dict(site.devices)
    for name, edited in site.live_devices.items():
        own = {key: value for key, value in edited if key == "channels"}
        devices[name] = running.devices[name].model_copy(update=own)
    return replace(site, devices=devices)
