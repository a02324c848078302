"""Keeping the view `results`, and the alarms that come from the review, current."""

import asyncio
import threading
import time

from daq.project.refreshing import refresh
from daq.project.reviewing import present_alarms
from daq.service.running import Service
from daq.store.engines.engine import StoreError
from daq.store.records import SERVICE
from drivers.readings import EventKind

_SHORTEST_REST_S, _LONGEST_REST_S = 10.0, 300.0
_REST_PER_WORK = 20
_LOOK_EVERY_S = 1.0


async def keep_results(service: Service) -> None:
    """In real time and in a thread, whatever the pace of the service's own loop."""
    stop = threading.Event()
    threading.Thread(target=_keep, args=(service, stop), name="results", daemon=True).start()
    try:
        await asyncio.Event().wait()
    finally:
        stop.set()


def _keep(service: Service, stop: threading.Event) -> None:
    site, due_s, told = service.project.site, time.monotonic() + _SHORTEST_REST_S, list[str]()
    while not stop.wait(_LOOK_EVERY_S):
        if (started_s := time.monotonic()) < due_s and site is service.project.site:
            continue
        site, due_s = service.project.site, started_s + _SHORTEST_REST_S
        if not site.sources:
            continue
        try:
            troubles = refresh(service.project).warnings
            service.alarms.reviewed = present_alarms(service.project)
        except StoreError:  # the database's own alarm tells of that
            continue
        except Exception as error:
            troubles = [str(error)]
        for trouble in set(troubles) - set(told) if not stop.is_set() else ():
            service.acquisition.report(SERVICE, EventKind.FAULT, f"results are not kept: {trouble}")
        took_s, told = time.monotonic() - started_s, troubles
        due_s += took_s + min(_REST_PER_WORK * took_s, _LONGEST_REST_S - _SHORTEST_REST_S)
