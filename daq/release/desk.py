"""Starts, watches and ends recovery tests, one at a time, and answers for the gas."""

import asyncio
import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from daq.acquire.acquisition import Acquisition
from daq.errors import UserError
from daq.release.gas_line import GasLine
from daq.release.procedure import Equipment, Phase, RecoveryRun
from daq.release.safety import Safety, UnsafeError
from daq.results.sources.chamber.recovery import Recoveries
from daq.site.chambers import Release
from daq.site.model import Site
from daq.store.database import Database
from daq.store.delivery.writer import Writer
from daq.store.engines.engine import StoreError
from daq.store.journal import AnyEntry, Progress, RecoveryTest, Trial, save
from daq.store.snapshot import snapshot
from drivers.errors import DeviceError
from drivers.readings import EventKind

_TRIALS_CHECK_S = 10.0
_LAST_TRY_S = 15.0
_RETRY_S = 10.0

_T = TypeVar("_T")


@dataclass(frozen=True)
class Status:
    """How the present test, or the last, is going."""

    test: int
    chamber: str
    phase: Phase
    elapsed_s: float
    """In this phase."""

    excess_ppm: float | None
    is_armed: bool | None
    """Whether the hardware would end the release by itself; None before the release."""

    warnings: list[str]
    is_gas_shut: bool


class RecoveryDesk:
    def __init__(
        self, site: Site, database: Database, acquisition: Acquisition, writer: Writer
    ) -> None:
        gas_line = GasLine(site, acquisition)
        self._acquisition, self._gas_line = acquisition, gas_line
        self.adopt(site)
        self._database = database
        self._clock = acquisition.clock
        self._writer = writer
        self._turn = asyncio.Lock()
        self._is_open = False
        self._run: RecoveryRun | None = None
        self._task: asyncio.Task[None] | None = None
        self._aborted: asyncio.Future[str] | None = None
        self._warnings: list[str] = []

    def adopt(self, site: Site) -> None:
        """One with the same devices, between two tests."""
        parts = self._acquisition, self._gas_line
        self._site, self._equipment = site, Equipment(site, *parts, Safety(site, *parts))

    @property
    def status(self) -> Status | None:
        if (run := self._run) is None:
            return None
        figures = run.phase, run.elapsed_s, run.excess_ppm, run.is_armed
        return Status(
            run.test.number, run.test.source, *figures, self._warnings, self._gas_line.is_shut
        )

    @property
    def is_busy(self) -> bool:
        return self._turn.locked() or bool(self._task and not self._task.done())

    @property
    def last_test(self) -> RecoveryTest | None:
        return self._run.test if self._run else None

    async def keep(self, stop: asyncio.Event) -> None:
        """Shuts the gas first, and last. Returns once `stop` is set and that is done."""
        duties = self._gas_line.keep_shut(), self._gas_line.watch_for_leaks(), self._open()
        tasks = [asyncio.create_task(duty) for duty in duties]
        try:
            await stop.wait()
        finally:
            self._is_open = False
            self.abort("the service was stopped")
            with suppress(TimeoutError):
                async with asyncio.timeout(_LAST_TRY_S):
                    await self.finished()
                    if self._run:
                        await self._gas_line.shut()
            tasks += filter(None, [self._task])
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def start(self, chamber: str, release: Release, point: str = "") -> Status:
        """Raises UserError, having released nothing, if the test cannot or may not run."""
        async with self._turn:
            if self._task and not self._task.done():
                raise UserError("a recovery test is running already")
            plan = self._equipment.safety.plan(chamber, release)
            await self._refuse_animal(chamber)
            if not (self._is_open and await self._gas_line.becomes_shut()):
                raise UnsafeError("the gas is not yet known to be shut; see `barndaq status`")
            try:
                await self._gas_line.check()
            except DeviceError as error:
                raise UserError(f"{self._site.recovery.controller}: {error}") from None
            self._warnings = await self._neighbours_unread(chamber)
            test = RecoveryTest(
                source=chamber,
                start_s=self._clock.now_s(),
                gas=release.gas,
                point=point,
                state=Progress.RUNNING,
                flow_channel=self._gas_line.flow_channel,
                planned_m3_per_s=plan.m3_per_s,
                planned_s=release.release_s,
                purity=release.purity,
            )
            self._run = RecoveryRun(self._equipment, plan, await self._save(test), self._save)
            self._aborted = asyncio.get_running_loop().create_future()
            self._task = asyncio.create_task(self._see_through(self._run, self._aborted))
        assert self.status is not None
        return self.status

    def abort(self, cause: str) -> bool:
        """Returns whether there was a test to abort."""
        if self._aborted is None or self._aborted.done():
            return False
        self._aborted.set_result(cause)
        return True

    async def finished(self) -> None:
        if self._task:
            await asyncio.shield(self._task)

    async def _see_through(self, run: RecoveryRun, aborted: asyncio.Future[str]) -> None:
        self._gas_line.watch_closely(True)
        steps = (run.conduct(), run.guard(), self._watch_trials(run.test.source))
        tasks = [asyncio.create_task(step) for step in steps]
        try:
            any_end: list[asyncio.Future[Any]] = [*tasks, aborted]
            await asyncio.wait(any_end, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            endings = await asyncio.gather(*tasks, return_exceptions=True)
        causes = [aborted.result()] if aborted.done() else []
        causes += [_describe(ending) for ending in endings if isinstance(ending, Exception)]
        aborted.cancel()
        if causes:
            run.enter(Phase.SHUTTING)
        await self._gas_line.shut()
        self._gas_line.watch_closely(False)
        state, cause = (Progress.ABORTED, causes[0]) if causes else (Progress.DONE, "")
        try:
            test = run.test.changed(state=state, cause=cause, end_s=self._clock.now_s())
            run.test = await _once_it_can(partial(save, self._database, test))
            run.report(await asyncio.to_thread(self._summarise, run.test))
        except UserError as error:
            run.report(str(error))
        finally:
            run.enter(Phase.OVER)

    async def _open(self) -> None:
        """A test that the last run left unfinished ends when its gas is known to be shut."""
        await self._gas_line.shut()
        shut_s = self._clock.now_s()
        for test in await _once_it_can(partial(self._entries, RecoveryTest)):
            if test.state is Progress.RUNNING:
                cause = "the service ended in the middle of it"
                ended = test.changed(state=Progress.ABORTED, cause=cause, end_s=shut_s)
                await _once_it_can(partial(save, self._database, ended))
                message = f"test {test.number}: aborted: {cause}"
                self._equipment.acquisition.report(test.source, EventKind.RECOVERY, message)
        self._is_open = True

    async def _watch_trials(self, chamber: str) -> None:
        while True:
            await asyncio.sleep(_TRIALS_CHECK_S)
            await self._refuse_animal(chamber)

    async def _refuse_animal(self, chamber: str) -> None:
        for trial in await self._present_trials():
            if trial.source == chamber:
                raise UnsafeError(f"{trial.animal} is in {chamber}, by trial {trial.number}")
            if trial.source not in self._site.chambers:
                raise UnsafeError(
                    f'{trial.animal} is in "{trial.source}" by trial {trial.number}, and no '
                    "chamber has that name; give it as `formerly`, or end the trial"
                )
        for name, trial in await asyncio.to_thread(self._trials_under_other_names):
            if self._is_present(trial):
                raise UnsafeError(
                    f"{trial.animal} is in {trial.source} by trial {trial.number} of this rig's "
                    f'earlier site.name, "{name}"; take that name back, or end the trial under it'
                )

    async def _neighbours_unread(self, chamber: str) -> list[str]:
        places, chambers = self._site.places, self._site.chambers
        cycle = places[chambers[chamber].outlet].cycle
        return [
            f"{trial.animal} in {trial.source} goes unmeasured during the test"
            for trial in await self._present_trials()
            if cycle
            and trial.source in chambers
            and places[chambers[trial.source].outlet].cycle == cycle
        ]

    async def _present_trials(self) -> list[Trial]:
        return list(filter(self._is_present, await asyncio.to_thread(self._entries, Trial)))

    def _is_present(self, trial: Trial) -> bool:
        now_s = self._clock.now_s()
        return trial.overlaps(now_s, now_s + _TRIALS_CHECK_S)

    def _trials_under_other_names(self) -> list[tuple[str, Trial]]:
        with snapshot(self._database) as data:
            others = data.other_sites_of(self._writer.backlog.memo.rig, socket.gethostname())
            return [(name, trial) for name, own in others.items() for trial in own.entries(Trial)]

    def _entries(self, kind: type[AnyEntry]) -> list[AnyEntry]:
        with snapshot(self._database) as data:
            return data.entries(kind)

    async def _save(self, test: RecoveryTest) -> RecoveryTest:
        return await asyncio.to_thread(save, self._database, test)

    def _summarise(self, test: RecoveryTest) -> str:
        self._writer.flush()
        with snapshot(self._database) as data:
            return str(Recoveries(self._site, data).outcome(test))


async def _once_it_can(use_database: Callable[[], _T]) -> _T:
    while True:
        with suppress(StoreError):
            return await asyncio.to_thread(use_database)
        await asyncio.sleep(_RETRY_S)


def _describe(error: Exception) -> str:
    return (
        str(error) if isinstance(error, UserError | DeviceError) else f"internal error: {error!r}"
    )
