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


async def keep_results(service: Service) -> None:
    """In real time and in a thread, whatever the pace of the service's own loop."""
    if not service.site.sources:
        return
    stop = threading.Event()
    threading.Thread(target=_keep, args=(service, stop), name="results", daemon=True).start()
    try:
        await asyncio.Event().wait()
    finally:
        stop.set()


def _keep(service: Service, stop: threading.Event) -> None:
    rest_s, told = _SHORTEST_REST_S, list[str]()
    while not stop.wait(rest_s):
        started_s = time.monotonic()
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
        rest_s = min(max(_REST_PER_WORK * took_s, _SHORTEST_REST_S), _LONGEST_REST_S)
