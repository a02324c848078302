"""Running a sampling cycle: switch, purge, count the readings, and confirm the valve."""

import asyncio
import math
from collections.abc import AsyncGenerator, Iterator
from contextlib import aclosing, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from functools import partial
from itertools import chain

from daq.acquire.supervision import Supervisor
from daq.site.cycles import Cycle
from daq.store.records import TIME_STEP_S, Event, Sink, ValveVisit, VisitState
from drivers.clock import Clock
from drivers.device import Multiplexer, Source
from drivers.errors import DeviceError, NoReplyError
from drivers.readings import Batch, EventKind, Flag, Sample

_PAUSE_AFTER_FAILURE_S = 1.0
_LONGEST_PARTING_S = 5.0


@dataclass(frozen=True)
class Rig:
    analyser: Source
    analyser_supervisor: Supervisor
    multiplexer: Multiplexer
    multiplexer_supervisor: Supervisor
    is_synchronised: bool
    """The analyser samples only when told to, so a pump can purge the line first."""


class CycleRunner:
    def __init__(
        self, name: str, cycle: Cycle, rig: Rig, zone: tzinfo, clock: Clock, sink: Sink
    ) -> None:
        self._name = name
        self._cycle = cycle
        self._rig = rig
        self._zone = zone
        self._clock = clock
        self._sink = sink
        self._held_line: str | None = None
        self._is_by_hand = False
        self._interrupted = asyncio.Event()
        self._last_complete: ValveVisit | None = None
        self._last_checks: dict[str, float] = {}
        self._switched_s = math.inf
        self._reading_times_s: asyncio.Queue[float] | None = None

    def observe(self, batch: Batch) -> Batch:
        """Takes each of the analyser's batches on its way to the store, and flags mixed air."""
        if self._reading_times_s is not None:
            for time_s in sorted({sample.time_s for sample in batch.samples}):
                self._reading_times_s.put_nowait(time_s)
        if batch.drawn_after_s is None or batch.drawn_after_s >= self._switched_s:
            return batch
        samples = [sample._replace(flags=sample.flags | Flag.MIXED) for sample in batch.samples]
        return replace(batch, samples=samples)

    def note_step(self, step_s: float) -> None:
        """The clock was set, so the visit in progress cannot say which readings are its own."""
        self._switched_s += step_s
        if self._reading_times_s is not None:
            self._reading_times_s.put_nowait(math.nan)

    @contextmanager
    def holding(self, line: str, *, by_hand: bool = False) -> Iterator[None]:
        """Stays on `line`, once the visit in progress is over, and afterwards resumes the round."""
        self._held_line, self._is_by_hand = line, by_hand
        self._interrupted.set()
        try:
            yield
        finally:
            self._held_line, self._is_by_hand = None, False
            self._interrupted.set()

    def has_settled_reading(self, line: str, sample: Sample) -> bool:
        """Whether `sample` ends a complete visit to `line`, or comes later on that line."""
        visit = self._last_complete
        if visit is None or visit.state is VisitState.MANUAL:
            return False
        return visit.line == line and sample.time_s >= visit.end_s

    async def run(self) -> None:
        try:
            await self._go_round()
        finally:
            with suppress(TimeoutError):
                async with asyncio.timeout(_LONGEST_PARTING_S):
                    await self._rest()

    async def _rest(self) -> None:
        """Opens the lids of closed chambers."""
        if self._cycle.rest:
            self._switched_s, self._last_complete = math.inf, None
            select = partial(self._rig.multiplexer.select, self._cycle.lines[self._cycle.rest])
            with suppress(DeviceError):
                await self._rig.multiplexer_supervisor.insist(select)

    async def _go_round(self) -> None:
        while True:
            self._interrupted.clear()
            if self._held_line:
                await self._take_turn(self._held_line)
                continue
            async with aclosing(self._lines()) as lines:
                async for line in lines:
                    if self._interrupted.is_set():
                        break
                    await self._take_turn(line)

    async def _take_turn(self, line: str) -> None:
        await self._rig.analyser_supervisor.healthy.wait()
        last = self._last_complete
        is_there = last is not None and last.line == line and self._held_line == line
        try:
            if self._is_by_hand and self._held_line == line:
                if not is_there:
                    self._last_complete = None
                    await self._switch(self._cycle.lines[line])
                await self._visit(line, 1, VisitState.MANUAL)
            elif is_there and last and last.state is not VisitState.MANUAL:
                await self._visit(line, 1, VisitState.HELD)
            else:
                self._last_complete = None
                await self._switch(self._cycle.lines[line])
                standard = self._cycle.standards.get(line)
                readings = (standard and standard.readings) or self._cycle.readings or 1
                await self._visit(line, readings, VisitState.COMPLETE)
        except DeviceError:
            # On to the next line: one bad valve must not cost the others their data.
            self._last_complete = None
            backoff_s = self._rig.multiplexer_supervisor.backoff_s
            await asyncio.sleep(max(backoff_s, _PAUSE_AFTER_FAILURE_S))
        if not self._held_line:
            await self._rest()

    async def _pause(self, duration_s: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(duration_s):
                await self._interrupted.wait()

    async def _lines(self) -> AsyncGenerator[str]:
        """Each line as its turn comes. With a period, the turns are spread evenly over it."""
        lines, period_s = self._cycle.round, self._cycle.period_s
        while period_s is None:
            for line in chain(self._standards_due(), lines):
                yield line
        slot_s = period_s / len(lines)
        first = int(self._into_period_s(period_s) // slot_s)
        is_first_round = True
        while True:
            # Worked out afresh for each round, so that a step of the clock costs one at most.
            started_s = self._clock.monotonic_s() - self._into_period_s(period_s)
            was_checked = False
            for standard in self._standards_due():
                was_checked = True
                yield standard
            for slot in range(first, len(lines)):
                await self._pause(started_s + slot * slot_s - self._clock.monotonic_s())
                yield lines[slot]
            late_s = self._clock.monotonic_s() - started_s - period_s
            if late_s > slot_s and not (is_first_round or was_checked):
                message = f"a round ended {late_s:.0f} s late; waiting for the next period"
                self._report(EventKind.CYCLE_OVERRUN, message)
            if not 0 <= late_s <= slot_s:
                await self._pause(period_s - self._into_period_s(period_s) + TIME_STEP_S)
            first, is_first_round = 0, False

    def _standards_due(self) -> Iterator[str]:
        """They keep to the clock, so that those of one pace come together."""
        local = datetime.fromtimestamp(self._clock.now_s(), self._zone)
        shown_s = local.replace(tzinfo=UTC).timestamp()
        for line, every_s in self._cycle.scheduled.items():
            if self._last_checks.get(line) != shown_s // every_s:
                yield line
                self._last_checks[line] = shown_s // every_s

    def _into_period_s(self, period_s: float) -> float:
        local = datetime.fromtimestamp(self._clock.now_s(), self._zone)
        midnight = local.replace(hour=0, minute=0, second=0, microsecond=0)
        return (local - midnight).total_seconds() % period_s

    async def _switch(self, valve: int) -> None:
        rig, purge_s = self._rig, self._cycle.purge_s
        self._switched_s = math.inf
        if rig.is_synchronised and purge_s:
            await rig.multiplexer_supervisor.insist(
                partial(rig.multiplexer.select, valve, to_analyser=False)
            )
            await asyncio.sleep(purge_s)
        await rig.multiplexer_supervisor.insist(partial(rig.multiplexer.select, valve))
        self._switched_s = self._clock.now_s()
        if not rig.is_synchronised:
            await asyncio.sleep(purge_s)

    async def _visit(self, line: str, readings: int, outcome: VisitState) -> None:
        rig, valve, start_s = self._rig, self._cycle.lines[line], self._clock.now_s()
        visit = ValveVisit(self._name, line, valve, start_s, start_s)
        self._reading_times_s = times_s = asyncio.Queue[float]()
        try:
            for left in reversed(range(readings)):
                self._sink(visit)
                if rig.is_synchronised:
                    await rig.analyser_supervisor.insist(rig.analyser.start_sample)
                visit = replace(visit, end_s=await self._next_reading_s(times_s, visit.end_s))
                # A fast analyser must not be kept waiting by a slow multiplexer.
                if times_s.empty() or not left:
                    await rig.multiplexer_supervisor.insist(partial(rig.multiplexer.confirm, valve))
        except DeviceError as error:
            self._sink(replace(visit, state=VisitState.SPOILED, cause=str(error)))
            self._report(EventKind.VISIT_SPOILED, f"{line}: {error}")
            raise
        except asyncio.CancelledError:
            self._sink(replace(visit, state=VisitState.SPOILED, cause="the service was stopped"))
            raise
        finally:
            self._reading_times_s = None
        self._last_complete = replace(visit, state=outcome)
        self._sink(self._last_complete)

    async def _next_reading_s(self, times_s: asyncio.Queue[float], after_s: float) -> float:
        try:
            async with asyncio.timeout(self._cycle.timeout_s):
                while (time_s := await times_s.get()) <= after_s + TIME_STEP_S:
                    pass
        except TimeoutError:
            raise NoReplyError(f"no reading came within {self._cycle.timeout_s:g} s") from None
        if math.isnan(time_s):
            raise DeviceError("this computer's clock was set")
        return time_s

    def _report(self, kind: EventKind, message: str) -> None:
        self._sink(Event(self._clock.now_s(), self._name, kind, message))
