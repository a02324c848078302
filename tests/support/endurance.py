"""A chamber rig through days of random faults, in simulated time."""

import asyncio
import io
import random
import threading
import tomllib
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import tomli_w

from daq.cli.showing.live_lines import ConsoleView
from daq.project.present import overview
from daq.rehearsal.rehearse import follow_journal, with_simulators
from daq.rehearsal.scenarios import scenario_text
from daq.service.running import serve
from daq.store.database import Database
from daq.store.journal import Trial, save
from tests.support.commands import table
from tests.support.site_files import make_site
from tests.support.times import START_S, unix_s

DAY_S = 86_400
_FAULT_EVERY_S = 3600
_LOGGERS_RING = 2000  # so that the simulator's own memory is soon flat


@dataclass(frozen=True)
class Vitals:
    memory_mb: float
    files: int
    tasks: int
    threads: int
    wal_mb: float
    log_kb: float


class _Counter(io.TextIOBase):
    size = 0

    def write(self, text):
        self.size += len(text)
        return len(text)


def endure(folder, days, seed=0):
    """Each day's vitals, the errors in CH4 of the fully covered days, and the count of faults."""
    site, log, vitals, faults = make_site(folder, _two_chambers(), head=""), _Counter(), [], []
    start_s = START_S - 3600  # midnight in Paris; its clocks go forward on the 16th day

    async def work(served, clock, rig):
        async def watch(service):
            # Live rates for every visit would take hours, so they are worked out once a day.
            view = ConsoleView(site)
            service.writer.on_gathered = lambda records: [*map(view.record, records)]
            try:
                for _ in range(days):
                    await asyncio.sleep(DAY_S)
                    await asyncio.to_thread(overview, service.project)
                    vitals.append(_vitals(site, log))
                await asyncio.sleep(2 * 3600)
            finally:
                stop.set()

        stop = asyncio.Event()
        rig.devices["logger"].memory.tables[0].size = _LOGGERS_RING
        cast = [partial(follow_journal, rig, DAY_S), partial(_do_harm, rig, seed, faults), watch]
        await serve(served, database, clock, stop, None, cast)
        return rig

    # All its links are on loopback, where bytes arrive at once.
    impatient = mock.patch("simulators.virtual_time._PATIENCE_S", 0.001)
    with Database(site, create=True) as database, redirect_stdout(log), impatient:
        for name in site.chambers:
            save(database, Trial(source=name, start_s=start_s - DAY_S, animal=name, mass_kg=60))
        rig = with_simulators(site, work, start_s - 3600)
    errors = []
    for row in table("results", "--per", "day", "--gas", "CH4", "--site", site.path):
        if float(row["coverage"]) == 1:
            ends_s = unix_s(row["start"]), unix_s(row["end"])
            true_g_per_h = rig.world.zones[row["source"]].true_g_per_h(*ends_s)["CH4"]
            errors.append(float(row["g_per_h"]) / true_g_per_h - 1)
    return vitals, np.array(errors), len(faults)


def _two_chambers():
    """The demo's slowest and fastest, without doors, and polled less often."""
    site = tomllib.loads(scenario_text("chambers"))
    for name in ("c2", "c3"):
        del site["chambers"][name], site["simulation"][name], site["cycles"]["main"]["lines"][name]
    for chamber in site["chambers"].values():
        del chamber["door"], chamber["scale"]
    devices = site["devices"]
    del devices["logger"]["channels"]
    devices["innova"]["every"], devices["meter"]["every"] = "15 s", "1 min"
    devices["logger"]["every"] = devices["mfc"]["every"] = "2 min"
    return tomli_w.dumps(site)


async def _do_harm(rig, seed, done, _service):
    chance = random.Random(seed)
    while True:
        await asyncio.sleep(chance.expovariate(1 / _FAULT_EVERY_S))
        device = chance.choice(sorted(rig.faults))
        kinds = {"garbled": 6, "late": 6, "dropped": 6, "repeated": 6, "silent": 2, "reset": 1}
        done += chance.choices(list(kinds), list(kinds.values()))
        if done[-1] == "reset":
            rig.devices[chance.choice(["innova", "sampler"])].reset()
        elif done[-1] == "silent":
            rig.faults[device].silent = True
            await asyncio.sleep(chance.expovariate(1 / 300))
            rig.faults[device].silent = False
        else:
            setattr(rig.faults[device], done[-1], 1)


def _vitals(site, log):
    own, wal = Path("/proc/self"), Path(f"{site.database}-wal")
    printed, log.size = log.size, 0
    return Vitals(
        memory_mb=int((own / "statm").read_text().split()[1]) * 4096 / 1e6,
        files=len(list((own / "fd").iterdir())),
        tasks=len(asyncio.all_tasks()),
        threads=threading.active_count(),
        wal_mb=wal.stat().st_size / 1e6,
        log_kb=printed / 1e3,
    )
