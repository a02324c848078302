"""The service: acquire, store and show until told to stop."""

import asyncio
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import version

from daq.acquire.acquisition import acquire
from daq.acquire.records import SERVICE, Event
from daq.service.watching import View, Watcher
from daq.site.model import Site
from daq.store.database import Database
from daq.store.reading import snapshot
from daq.store.writer import Writer
from drivers.clock import Clock
from drivers.readings import EventKind

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK")  # the last is Windows's


async def serve(
    site: Site, database: Database, clock: Clock, stop: asyncio.Event, view: View | None
) -> None:
    """Returns when `stop` is set and everything acquired is on disk."""
    with snapshot(database) as data:
        positions = data.positions()
        before = data.last_events(1, SERVICE, [EventKind.STARTED, EventKind.STOPPED])
    greeting = f"version {version('barndaq')}"
    if before and before[0].kind is EventKind.STARTED:
        greeting += "; the last run ended without stopping, as in a power cut or a kill"
    with ExitStack() as stack:
        tell = stack.enter_context(Watcher(site, database, view)).tell if view else lambda _: None
        writer = stack.enter_context(Writer(database, tell, tell))
        writer.put(Event(clock.now_s(), SERVICE, EventKind.STARTED, greeting))
        await acquire(site, clock, writer.put, positions, stop)
        writer.put(Event(clock.now_s(), SERVICE, EventKind.STOPPED, "everything is stored"))


@contextmanager
def stop_signal() -> Iterator[asyncio.Event]:
    """An event that Ctrl-C and SIGTERM set, in place of ending the process."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    # Not loop.add_signal_handler, which Windows lacks.
    before = [signal.signal(n, lambda *_: loop.call_soon_threadsafe(stop.set)) for n in numbers]
    try:
        yield stop
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
