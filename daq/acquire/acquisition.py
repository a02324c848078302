"""Polling every device and running every cycle, each in a task of its own."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress

from daq.acquire.cycle import CycleRunner, Rig
from daq.acquire.records import SERVICE, Event, Readings, Sink
from daq.acquire.supervision import Supervisor
from daq.acquire.wiring import Wired, wire
from daq.site.model import Site
from drivers.clock import Clock
from drivers.device import Multiplexer, Source, SourceSettings
from drivers.errors import DeviceError
from drivers.readings import Batch, EventKind, Position

_RELEASE_TIMEOUT_S = 5.0
_CLOCK_CHECK_S = 10.0
_CLOCK_STEP_S = 2.0


async def acquire(
    site: Site,
    clock: Clock,
    sink: Sink,
    positions: Mapping[str, Mapping[str, Position]],
    stop: asyncio.Event,
) -> None:
    """Runs until `stop` is set. Tasks that share a port take turns on it."""
    wired = wire(site, clock, sink, positions)
    supervisors = {
        name: Supervisor(each.device, each.context.port, each.context.report)
        for name, each in wired.items()
    }
    runners = {}
    for name, cycle in site.cycles.items():
        if cycle.multiplexer:
            rig = _rig(site, supervisors, cycle.analyser, cycle.multiplexer)
            runners[cycle.analyser] = CycleRunner(name, cycle, rig, site.zone, clock, sink)

    def handler(device: str) -> Callable[[Batch], None]:
        runner = runners.get(device)
        return lambda batch: sink(Readings(device, runner.observe(batch) if runner else batch))

    try:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(runner.run()) for runner in runners.values()]
            tasks += [
                group.create_task(_keep_polling(each.device, each, clock, handler(name)))
                for name, each in supervisors.items()
                if isinstance(each.device, Source)
            ]
            tasks.append(group.create_task(_watch_clock(clock, sink)))
            await stop.wait()
            for task in tasks:
                task.cancel()
    finally:
        await asyncio.gather(*map(_release, wired.values()))
        await asyncio.gather(*(each.context.port.close() for each in wired.values()))


def _rig(site: Site, supervisors: Mapping[str, Supervisor], analyser: str, multiplexer: str) -> Rig:
    measuring, switching = supervisors[analyser], supervisors[multiplexer]
    settings = site.devices[analyser]
    assert isinstance(settings, SourceSettings)
    assert isinstance(measuring.device, Source)
    assert isinstance(switching.device, Multiplexer)
    return Rig(measuring.device, measuring, switching.device, switching, settings.waits_for_start)


async def _keep_polling(
    source: Source, supervisor: Supervisor, clock: Clock, handle: Callable[[Batch], None]
) -> None:
    async def poll() -> None:
        async for batch in source.poll():
            handle(batch)

    due_s = clock.monotonic_s()
    while True:
        with suppress(DeviceError):
            await supervisor.attempt(poll)
        # A poll that was held up keeps its place in the rhythm; missed ones are not made up.
        now_s = clock.monotonic_s()
        due_s = now_s + supervisor.backoff_s if supervisor.backoff_s else due_s + source.every_s
        due_s = max(due_s, now_s)
        await asyncio.sleep(due_s - now_s)


async def _watch_clock(clock: Clock, sink: Sink) -> None:
    offset_s = clock.now_s() - clock.monotonic_s()
    while True:
        await asyncio.sleep(_CLOCK_CHECK_S)
        step_s = clock.now_s() - clock.monotonic_s() - offset_s
        offset_s += step_s
        if abs(step_s) > _CLOCK_STEP_S:
            message = f"this computer's clock stepped by {step_s:+.0f} s"
            sink(Event(clock.now_s(), SERVICE, EventKind.CLOCK, message))


async def _release(wired: Wired) -> None:
    if not wired.context.port.is_open:
        return
    try:
        async with asyncio.timeout(_RELEASE_TIMEOUT_S):
            await wired.device.release()
    except (DeviceError, TimeoutError) as error:
        message = f"could not be handed back as it was found: {str(error) or 'no reply'}"
        wired.context.report(EventKind.DEVICE_STATUS, message)
