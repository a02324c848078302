"""Running the service, or a probe, against simulators."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import TypeVar

from daq.rehearsal.rig import Rig, SimulatedClock, run_in_simulated_time
from daq.service.lock import sole_use
from daq.service.running import serve, stop_signal
from daq.service.watching import View
from daq.site.model import Site
from daq.store.database import Database
from daq.store.reading import snapshot
from drivers.clock import Clock

_T = TypeVar("_T")

_HOUR_S = 3600
# The instruments are on for this long before we connect, so loggers have something to collect.
_WARM_UP_S = 900.0


@dataclass(frozen=True)
class Truth:
    """What a simulated source really gave off."""

    source: str
    gas: str
    start: datetime
    end: datetime
    g_per_h: float


def rehearse(site: Site, view: View, speed: float) -> None:
    """Runs until it is stopped, `speed` times as fast as the clock."""
    with sole_use(site), Database(site, create=True) as database:

        async def work(served: Site, clock: Clock, _rig: Rig) -> None:
            with stop_signal() as stop:
                await serve(served, database, clock, stop, view)

        start_s = max(time.time(), _last_stored_s(database) + _WARM_UP_S)
        with_simulators(site, work, start_s, speed)


def simulate_hours(
    site: Site, hours: int, start_s: float | None = None, seed: int = 0
) -> list[Truth]:
    """Runs flat out: from `start_s`, or else for the whole hours that have just passed."""
    if start_s is None:
        this_hour = datetime.now(site.zone).replace(minute=0, second=0, microsecond=0)
        start_s = this_hour.timestamp() - hours * _HOUR_S
    with sole_use(site), Database(site, create=True) as database:

        async def work(served: Site, clock: Clock, rig: Rig) -> list[Truth]:
            with stop_signal() as stop:
                asyncio.get_running_loop().call_later(hours * _HOUR_S, stop.set)
                await serve(served, database, clock, stop, None)
            whole_hours = int((clock.now_s() + 1 - start_s) // _HOUR_S)
            return _truth(site, rig, [start_s + hour * _HOUR_S for hour in range(whole_hours)])

        return with_simulators(site, work, start_s, seed=seed)


def with_simulators(
    site: Site,
    work: Callable[[Site, Clock, Rig], Awaitable[_T]],
    start_s: float,
    speed: float = math.inf,
    seed: int = 0,
) -> _T:
    """Does `work` on the site with its ports moved to simulators, from the time `start_s`."""

    async def run() -> _T:
        clock = SimulatedClock(start_s - _WARM_UP_S)
        rig = Rig(site, clock, seed)
        await asyncio.sleep(_WARM_UP_S)
        async with rig.serving() as served:
            return await work(served, clock, rig)

    return run_in_simulated_time(run(), speed, _WARM_UP_S)


def _last_stored_s(database: Database) -> float:
    with snapshot(database) as data:
        return (data.extent(data.channel_names) or (0, 0))[1]


def _truth(site: Site, rig: Rig, starts_s: list[float]) -> list[Truth]:
    local = partial(datetime.fromtimestamp, tz=site.zone)
    return [
        Truth(name, gas, local(start_s), local(start_s + _HOUR_S), round(g_per_h, 6))
        for name, barn in rig.world.barns.items()
        for start_s in starts_s
        for gas, g_per_h in barn.true_g_per_h(start_s, start_s + _HOUR_S).items()
        if gas in site.gases(site.barns[name])
    ]
