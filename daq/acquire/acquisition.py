"""Polling every device and running every cycle, each in a task of its own."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress

from daq.acquire.cycle import CycleRunner, Rig
from daq.acquire.identities import Identities
from daq.acquire.present import Present
from daq.acquire.supervision import Supervisor
from daq.acquire.timekeeping import Timekeeper
from daq.acquire.traffic.recent import RecentTraffic
from daq.acquire.wiring import Wired, wire
from daq.site.model import Site
from daq.store.records import SERVICE, UNSET_BEFORE_S, Event, Readings, Record, Sink, ValveVisit
from drivers.clock import Clock
from drivers.device import Multiplexer, Source, SourceSettings
from drivers.errors import DeviceError
from drivers.readings import Batch, EventKind, Position

_RELEASE_TIMEOUT_S = 5.0
_CLOCK_CHECK_S = 10.0
_HUNG_S = 900.0  # far beyond any exchange's own time limit


class Acquisition:
    """Tasks that share a port take turns on it."""

    def __init__(
        self,
        site: Site,
        host_clock: Clock,
        sink: Sink,
        positions: Mapping[str, Mapping[str, Position]],
        unset_until_s: float = 0.0,
    ) -> None:
        self.clock = clock = Timekeeper(host_clock, sink, unset_until_s)
        self._expected_s: dict[str, float] = {}
        self.present = Present(site, clock)
        self._site = site
        self._sink = sink
        self.traffic = traffic = RecentTraffic(site, clock)
        self._wired = wire(site, clock, traffic.watching(sink), positions, traffic.tap_for)
        self.identities = Identities(site, clock, sink, positions)
        self.supervisors = {
            name: Supervisor(
                name, each.device, each.context.port, each.context.report, self.identities
            )
            for name, each in self._wired.items()
        }
        self.cycles = {}
        for name, cycle in site.cycles.items():
            if cycle.multiplexer:
                rig = _rig(site, self.supervisors, cycle.analyser, cycle.multiplexer)
                self.cycles[name] = CycleRunner(
                    name, cycle, rig, site.zone, clock, self._from_cycle
                )
                clock.on_step.append(self.cycles[name].note_step)

    async def run(self, stop: asyncio.Event) -> None:
        try:
            async with asyncio.TaskGroup() as group:
                work = [self._watch_clock(), *(runner.run() for runner in self.cycles.values())]
                work += [
                    self._keep_polling(name, each.device)
                    for name, each in self.supervisors.items()
                    if isinstance(each.device, Source)
                ]
                tasks = [group.create_task(each) for each in work]
                await stop.wait()
                for task in tasks:
                    task.cancel()
        finally:
            await asyncio.gather(*map(_release, self._wired.values()))
            await self.close()

    async def close(self) -> None:
        await asyncio.gather(*(each.context.port.close() for each in self._wired.values()))

    def is_progressing(self) -> bool:
        """Whether every device is still being tried. One that fails is no reason to restart."""
        return all(self.clock.monotonic_s() < due + _HUNG_S for due in self._expected_s.values())

    def report(self, source: str, kind: EventKind, message: str) -> None:
        self._sink(Event(self.clock.now_s(), source, kind, message))

    def _from_cycle(self, record: Record) -> None:
        if isinstance(record, ValveVisit):
            self.present.note_visit(record)
        self._sink(record)

    def _take(self, device: str, batch: Batch) -> None:
        batch = self.identities.judged(device, self.clock.judged(batch))
        for name, runner in self.cycles.items():
            if self._site.cycles[name].analyser == device:
                batch = runner.observe(batch)
        readings = Readings(device, batch)
        self.present.note(readings)
        self._sink(readings)

    async def _watch_clock(self) -> None:
        if self.clock.now_s() < UNSET_BEFORE_S:
            self.report(SERVICE, EventKind.CLOCK, "this computer's clock is not set")
        while True:
            await asyncio.sleep(_CLOCK_CHECK_S)
            self.clock.check()

    async def _keep_polling(self, name: str, source: Source) -> None:
        async def poll() -> None:
            async for batch in source.poll():
                self._take(name, batch)
                self._expected_s[name] = clock.monotonic_s()

        clock, supervisor = self.clock, self.supervisors[name]
        due_s = clock.monotonic_s()
        while True:
            self._expected_s[name] = due_s
            with suppress(DeviceError):
                await supervisor.attempt(poll, only_reads=True)
            # A poll that was held up keeps its place in the rhythm; missed ones are not made up.
            now_s = clock.monotonic_s()
            due_s = now_s + supervisor.backoff_s if supervisor.backoff_s else due_s + source.every_s
            due_s = self._expected_s[name] = max(due_s, now_s)
            await asyncio.sleep(due_s - now_s)


def _rig(site: Site, supervisors: Mapping[str, Supervisor], analyser: str, multiplexer: str) -> Rig:
    measuring, switching = supervisors[analyser], supervisors[multiplexer]
    settings = site.devices[analyser]
    assert isinstance(settings, SourceSettings)
    assert isinstance(measuring.device, Source)
    assert isinstance(switching.device, Multiplexer)
    return Rig(measuring.device, measuring, switching.device, switching, settings.waits_for_start)


async def _release(wired: Wired) -> None:
    if wired.device.uses_port and not wired.context.port.is_open:
        return
    try:
        async with asyncio.timeout(_RELEASE_TIMEOUT_S):
            await wired.device.release()
    except (DeviceError, TimeoutError) as error:
        message = f"could not be handed back as it was found: {str(error) or 'no reply'}"
        wired.context.report(EventKind.DEVICE_STATUS, message)
