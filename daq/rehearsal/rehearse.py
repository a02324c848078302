"""Running the service, or a probe, against simulators."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import TypeVar

from daq.rehearsal.clock import SimulatedClock, run_in_simulated_time
from daq.rehearsal.rig import Rig
from daq.rehearsal.scripts import NO_SCRIPT, Script
from daq.service.live_views import View
from daq.service.running import Companion, Service, serve, stop_signal
from daq.site.model import Site
from daq.store.database import Database
from daq.store.engines.engine import StoreError
from daq.store.journal import Trial
from daq.store.snapshot import snapshot
from drivers.clock import Clock

_T = TypeVar("_T")

_HOUR_S = 3600
# The instruments are on for this long before we connect, so loggers have something to collect.
_WARM_UP_S = 900.0
_LONGEST_UNREAD_S = 600.0


@dataclass(frozen=True)
class Truth:
    """What a simulated source really gave off."""

    source: str
    gas: str
    start: datetime
    end: datetime
    g_per_h: float


def rehearse(
    site: Site,
    view: View,
    speed: float,
    companions: Sequence[Companion],
    script: Script = NO_SCRIPT,
    history_s: float = 0.0,
) -> bool:
    """As `serve` does: the script's prelude and `history_s` flat out, and then at `speed`."""
    ahead_s = script.prelude_s + history_s
    with site.side_files.sole_use(), Database(site, create=True, may_be_down=True) as database:
        earliest_s = _last_stored_s(database) + _WARM_UP_S + script.prelude_s
        start_s = max(time.time() - history_s, earliest_s)

        async def work(served: Site, clock: Clock, rig: Rig) -> bool:
            follow = partial(follow_journal, rig, min(speed, _LONGEST_UNREAD_S))

            async def show(service: Service) -> None:
                if ahead_s:  # live rates would slow that down
                    await asyncio.sleep(ahead_s)
                service.watcher.add(view)

            cast: list[Companion] = [show, *companions, follow, partial(script.play, start_s)]
            with stop_signal() as stop:
                return await serve(served, database, clock, stop, None, cast)

        return with_simulators(site, work, start_s - script.prelude_s, speed, ahead_s)


def simulate_hours(
    site: Site, hours: int, start_s: float | None = None, script: Script = NO_SCRIPT, seed: int = 0
) -> list[Truth]:
    """Runs flat out: from `start_s`, or else for the whole hours that have just passed.

    A script's prelude comes before those hours, and the script is played to its end.
    """
    this_hour = datetime.now(site.zone).replace(minute=0, second=0, microsecond=0)
    from_s = this_hour.timestamp() - hours * _HOUR_S if start_s is None else start_s
    with site.side_files.sole_use(), Database(site, create=True) as database:

        async def work(served: Site, clock: Clock, rig: Rig) -> list[Truth]:
            follow = partial(follow_journal, rig, _LONGEST_UNREAD_S)

            async def play(service: Service) -> None:
                try:
                    await script.play(from_s, service)
                    await asyncio.sleep(from_s + hours * _HOUR_S - clock.now_s())
                finally:
                    stop.set()

            with stop_signal() as stop:
                await serve(served, database, clock, stop, None, [follow, play])
            whole_hours = int((clock.now_s() + 1 - from_s) // _HOUR_S)
            return _truth(site, rig, [from_s + hour * _HOUR_S for hour in range(whole_hours)])

        return with_simulators(site, work, from_s - script.prelude_s, seed=seed)


def with_simulators(
    site: Site,
    work: Callable[[Site, Clock, Rig], Awaitable[_T]],
    start_s: float,
    speed: float = math.inf,
    head_start_s: float = 0.0,
    seed: int = 0,
) -> _T:
    """Does `work` on the site with its ports moved to simulators, from the time `start_s`."""

    async def run() -> _T:
        clock = SimulatedClock(start_s - _WARM_UP_S)
        rig = Rig(site, clock, seed)
        await asyncio.sleep(_WARM_UP_S)
        async with rig.serving() as served:
            return await work(served, clock, rig)

    return run_in_simulated_time(run(), speed, _WARM_UP_S + head_start_s)


async def follow_journal(rig: Rig, every_s: float, service: Service) -> None:
    """A simulated chamber has an animal when a trial says so, and gas when it is under test."""

    def read() -> list[Trial]:
        with snapshot(service.database) as data:
            return data.entries(Trial)

    rig.test_in_hand = lambda: service.recovery.last_test
    while service.site.chambers:
        with suppress(StoreError):
            rig.house(await asyncio.to_thread(read))
        await asyncio.sleep(every_s)


def _last_stored_s(database: Database) -> float:
    with suppress(StoreError), snapshot(database) as data:
        return (data.extent(data.channel_names) or (0, 0))[1]
    return 0.0


def _truth(site: Site, rig: Rig, starts_s: list[float]) -> list[Truth]:
    local = partial(datetime.fromtimestamp, tz=site.zone)
    zones = rig.world.zones
    return [
        Truth(name, gas, local(start_s), local(start_s + _HOUR_S), round(g_per_h, 6))
        for name in {**site.barns, **zones}  # barns first
        for start_s in starts_s
        for gas, g_per_h in zones[name].true_g_per_h(start_s, start_s + _HOUR_S).items()
        if gas in site.gases(site.sources[name])
    ]
