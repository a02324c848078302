"""The service in virtual time, on one simulated chamber."""

import asyncio
from contextlib import asynccontextmanager

from daq.rehearsal.rehearse import follow_journal
from daq.rehearsal.rig import Rig
from daq.rehearsal.scenarios import scenario_text
from daq.release.procedure import Phase
from daq.service.running import serve
from daq.site.load import release_with
from daq.store.database import Database
from daq.store.journal import RecoveryTest, Trial, save
from daq.store.snapshot import snapshot
from tests.support.site_files import make_site
from tests.support.times import new_clock

ALICAT = scenario_text("recovery")


class Laboratory:
    def __init__(self, rig, service, stop, task):
        self.rig, self.service, self.stop, self.task = rig, service, stop, task
        self.desk, self.gas, self.chamber = (
            service.recovery,
            rig.flows["mfc"],
            rig.world.chambers["c1"],
        )

    async def start(self, **settings):
        await self.desk.start(
            "c1", release_with(self.service.site, {"baseline": "1 s", **settings})
        )

    async def release(self, **settings):
        await self.start(**settings)
        for _ in range(200):
            await asyncio.sleep(5)
            if self.desk.status.phase is Phase.RELEASE:
                break
        await asyncio.sleep(90)
        assert self.gas.flow > 100

    def lead_in(self, animal):
        save(
            self.service.database,
            Trial(source="c1", start_s=self.service.clock.now_s(), animal=animal),
        )

    def tests(self):
        with snapshot(self.service.database) as data:
            return data.entries(RecoveryTest)


@asynccontextmanager
async def laboratory(folder, text=ALICAT, before_start=lambda _rig: None, companions=()):
    site, clock, stop = make_site(folder, text, head=""), new_clock(), asyncio.Event()
    rig, started = Rig(site, clock), asyncio.get_running_loop().create_future()
    before_start(rig)

    async def companion(service):
        started.set_result(service)
        await follow_journal(rig, 600, service)

    with Database(site, create=True) as database:
        async with rig.serving() as served:
            task = asyncio.create_task(
                serve(served, database, clock, stop, None, [companion, *companions])
            )
            try:
                await asyncio.sleep(70)
                yield Laboratory(rig, await started, stop, task)
            finally:
                stop.set()
                await task
