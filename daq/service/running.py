"""The service: acquire, store and show until told to stop."""

import asyncio
import signal
import time
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any, TypeVar

from daq.acquire.acquisition import Acquisition
from daq.acquire.holding import ManualControl
from daq.checks.alarm_board import AlarmBoard
from daq.errors import UserError
from daq.project.opening import Project
from daq.release.desk import RecoveryDesk, Status
from daq.service.backups import BackupKeeper
from daq.service.live_views import View, Watcher
from daq.service.saved_traffic import save_at_faults
from daq.service.watchdog import feed_watchdog
from daq.site.chambers import Release
from daq.site.model import Site
from daq.site.stored_copy import copy_of
from daq.store.database import Database
from daq.store.delivery.writer import Writer
from daq.store.records import DATABASE, SERVICE, SiteFileUsed
from drivers.clock import Clock
from drivers.device import Source
from drivers.readings import EventKind

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # the last is Windows's
_CALL_TIMEOUT_S = 80.0
_ANSWER_TIMEOUT_S = 10.0
_STALLED_S = 60.0

_T = TypeVar("_T")


@dataclass
class Service:
    """What the faces of a running service can use."""

    site: Site
    """As the running parts have it. The project's may be newer."""

    database: Database
    project: Project
    clock: Clock
    acquisition: Acquisition
    writer: Writer
    recovery: RecoveryDesk
    manual: ManualControl
    alarms: AlarmBoard
    backups: BackupKeeper
    watcher: Watcher
    loop: asyncio.AbstractEventLoop
    ending: asyncio.Event = field(default_factory=asyncio.Event)
    """Set by anyone but the user, it asks for a restart."""

    notices: list[str] = field(default_factory=list)
    """About the site file."""

    def adopt(self, site: Site) -> None:
        """One with the same devices and cycles, while no recovery test is running."""
        self.site = self.project.site = site
        for part in (self.acquisition.present, self.recovery, self.alarms):
            part.adopt(site)

    async def start_test(self, chamber: str, release: Release, point: str) -> Status:
        if self.manual.hold:
            raise UserError("a line is held by hand; resume the cycle first")
        if self.site is not self.project.site and not self.recovery.is_busy:
            raise UserError("the site file has just been edited; try again in a moment")
        return await self.recovery.start(chamber, release, point)

    def hold(self, line: str, duration_s: float, then: str | None = None) -> None:
        if self.recovery.is_busy:
            raise UserError("a recovery test has the analyser")
        if self.ending.is_set():
            raise UserError("the site file has just been edited; try again in a moment")
        self.manual.begin(line, duration_s, then)

    def stall(self) -> str | None:
        """Why readings are not reaching the disk, or can never reach the database in this run."""
        pollers = [s for s in self.acquisition.supervisors.values() if isinstance(s.device, Source)]
        if pollers and min(each.unwell_for_s() for each in pollers) > _STALLED_S:
            return "no device answers"
        return self.writer.loss or self.writer.backlog.trouble

    def is_progressing(self) -> bool:
        """Whether all that a restart could mend is well."""
        is_gathering = time.monotonic() - self.writer.gathered_s < _STALLED_S
        return is_gathering and self.acquisition.is_progressing()

    def call(self, work: Coroutine[Any, Any, _T], timeout_s: float = _CALL_TIMEOUT_S) -> _T:
        """From another thread: does `work` in the service's loop, and waits for it."""
        return asyncio.run_coroutine_threadsafe(work, self.loop).result(timeout_s)

    def ask(self, question: Callable[[], _T]) -> _T:
        async def answer() -> _T:
            return question()

        return self.call(answer(), _ANSWER_TIMEOUT_S)


Companion = Callable[[Service], Awaitable[None]]
"""Runs beside acquisition until it returns or is cancelled. Its failure stops nothing else."""

_WATCHES: list[Companion] = [
    lambda service: service.alarms.watch(),
    lambda service: service.backups.keep(),
    lambda service: save_at_faults(service.site, service.acquisition),
    lambda service: feed_watchdog(service.is_progressing),
]


async def serve(
    site: Site,
    database: Database,
    clock: Clock,
    stop: asyncio.Event,
    view: View | None,
    companions: Iterable[Companion] = (),
) -> bool:
    """Returns when it is to stop, the gas is shut, and everything acquired is on disk.

    Gives whether it has stopped only to be started again.
    """
    with ExitStack() as stack:
        project = stack.enter_context(Project(site, database, service_clock=lambda: clock.now_s()))
        watcher = stack.enter_context(Watcher(project))
        if view:
            watcher.add(view)
        # The writer's times are those of the clock that stamps readings, once there is one.
        writer = Writer(site, database, lambda: clock.now_s())
        writer.on_gathered, writer.on_stored = watcher.show, watcher.calculate
        unset_until_s = writer.backlog.memo.unset_until_s
        acquisition = Acquisition(site, clock, writer.put, writer.positions(), unset_until_s)
        clock = acquisition.clock
        stack.enter_context(writer)
        desk = RecoveryDesk(site, database, acquisition, writer)
        manual = ManualControl(site, acquisition)
        backups = BackupKeeper(site, database, acquisition)
        alarms = AlarmBoard(site, database, acquisition, writer, lambda: backups.trouble)
        loop = asyncio.get_running_loop()
        service = Service(
            site,
            database,
            project,
            clock,
            acquisition,
            writer,
            desk,
            manual,
            alarms,
            backups,
            watcher,
            loop,
        )

        def tell_of_loss(news: str) -> None:
            acquisition.report(DATABASE, EventKind.FAULT, news)
            with suppress(RuntimeError):  # the loop may have ended
                loop.call_soon_threadsafe(alarms.check_now)

        database.engine.on_loss = tell_of_loss

        async def accompany(companion: Companion) -> None:
            try:
                await companion(service)
            except Exception as error:
                acquisition.report(SERVICE, EventKind.FAULT, str(error) or repr(error))

        greeting = f"version {version('barndaq')}"
        if writer.was_cut_off:
            greeting += "; the last run ended without stopping, as in a power cut or a kill"
        acquisition.report(SERVICE, EventKind.STARTED, greeting)
        for news in writer.strays:
            acquisition.report(DATABASE, EventKind.FAULT, news)
        writer.put(SiteFileUsed(clock.now_s(), "run", copy_of(site)))
        gas_is_shut = asyncio.Event()
        async with asyncio.TaskGroup() as group:
            keeper = group.create_task(desk.keep(service.ending))
            told = group.create_task(stop.wait())
            told.add_done_callback(lambda _: service.ending.set())
            group.create_task(acquisition.run(gas_is_shut))
            others = [group.create_task(accompany(each)) for each in (*companions, *_WATCHES)]
            await keeper
            gas_is_shut.set()
            for task in (*others, told):
                task.cancel()
        cause = "it was told to" if stop.is_set() else "to take up an edit of the site file"
        acquisition.report(SERVICE, EventKind.STOPPED, cause)
    if view and writer.backlog:
        view.warning(f"readings wait in {site.spool}, and the next start stores them")
    await asyncio.sleep(0)  # a signal that came while the parts closed has yet to set `stop`
    return not stop.is_set()


@contextmanager
def stop_signal() -> Iterator[asyncio.Event]:
    """An event that Ctrl-C, SIGTERM and a closed terminal set, in place of ending the process."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:
        numbers.remove(signal.SIGHUP)  # under nohup, a closed terminal is meant to change nothing
    # Not loop.add_signal_handler, which Windows lacks.
    before = [signal.signal(n, lambda *_: loop.call_soon_threadsafe(stop.set)) for n in numbers]
    try:
        yield stop
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
