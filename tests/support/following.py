"""The service in virtual time, following files."""

import asyncio
from contextlib import asynccontextmanager

from daq.rehearsal.clock import SimulatedClock
from daq.service.running import serve
from daq.store.database import Database
from tests.support.site_files import make_site
from tests.support.times import unix_s


@asynccontextmanager
async def following(path, text, start="2026-03-15T00:00Z"):
    site, stop = make_site(path.parents[1], text.replace("0.05 s", "2 s")), asyncio.Event()
    with Database(site, create=True) as database:
        task = asyncio.create_task(serve(site, database, SimulatedClock(unix_s(start)), stop, None))
        await asyncio.sleep(40)
        yield
        await asyncio.sleep(40)
        stop.set()
        await task
