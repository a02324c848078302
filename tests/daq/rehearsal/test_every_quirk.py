"""Every quirk at once, and one packet in seven lost. BARNDAQ_QUIRK_HOURS=24 makes it a day."""

import asyncio
import os
import struct
from itertools import count
from typing import get_args

import pytest
from pytest import approx

from daq.acquire.acquisition import Acquisition
from daq.rehearsal.rig import Rig
from daq.site.disturbances import Quirk
from daq.store.records import Readings, ValveVisit, VisitState
from drivers.readings import UNUSABLE, Flag
from simulators import virtual_time
from tests.support.site_files import make_site
from tests.support.times import new_clock

HOURS = float(os.environ.get("BARNDAQ_QUIRK_HOURS", "0.75"))
LOGGER_EPOCH_S = 631_152_000  # 1990
MONITOR = 'driver = "innova1312"\nreference = "20 degC"\nfilters = { A = "CH4", B = "CO2" }\n'
MONITOR += 'baud = 1200\nevery = "4 s"\n'
RELAYS = 'driver = "modbus_relays"\nvalves = 3'
RIGS = {
    "free 1312": (MONITOR, 'driver = "innova1309"'),
    "synchronised 1312": (f'{MONITOR}mode = "synchronised"', 'driver = "innova1309"'),
    "gasera": ('driver = "gasera_one"\ngases = ["CH4", "CO2"]', RELAYS),
    "licor": ('driver = "licor"\nmodel = "li820"', RELAYS),
}
SITE = """
[devices.gas]
port = "COM1"
{analyser}
[devices.valves]
port = "COM2"
{valves}
[devices.logger]
driver = "cr1000"
port = "COM3"
tables = ["Min1", "Status"]
every = "1 min"
channels.T = {{ unit = "degC" }}
[cycles.main]
analyser = "gas"
multiplexer = "valves"
lines = {{ a = 1, b = 2, c = 3 }}
purge = "30 s"
readings = 3
keep = 1
[disturbances]
quirks = {quirks}
lost_packets = "14.3 %"
"""


def mark_the_air(rig):
    """Makes each reading tell the valve that it really came through, in its thousands."""
    manifold, analyser, draws = rig.world.tubing.manifolds["valves"], rig.devices["gas"], count()
    real_draw = manifold.draw

    def draw():
        mark = 1000 * sum(manifold.open_valves) * (not manifold.bypassed) + next(draws) % 900 + 50
        if hasattr(analyser, "replaced_values"):
            analyser.replaced_values = dict.fromkeys("AB", str(mark))
            return real_draw()
        return real_draw() | {"CH4": mark * 1e-6, "CO2": mark * 1e-6, "H2O": 0.0}

    manifold.draw = draw


@pytest.mark.timeout(240 * HOURS)
@pytest.mark.parametrize("kind", RIGS)
async def test_no_record_is_lost_and_no_reading_misfiled(tmp_path, monkeypatch, kind):
    # Thousands of time-outs are waited for. Bytes that miss this are only late, as one more fault.
    monkeypatch.setattr(virtual_time, "_PATIENCE_S", 0.0005)
    analyser, valves = RIGS[kind]
    site = make_site(
        tmp_path, SITE.format(analyser=analyser, valves=valves, quirks=[*get_args(Quirk)])
    )
    clock, log, stop = new_clock(), [], asyncio.Event()
    rig = Rig(site, clock)
    mark_the_air(rig)
    async with rig.serving() as served:
        service = asyncio.create_task(Acquisition(served, clock, log.append, {}).run(stop))
        await asyncio.sleep(3600 * HOURS)
        memory = list(rig.devices["logger"].memory.tables[0].records)
        await asyncio.sleep(300)
        stop.set()
        await service

    def samples(device, *names):
        batches = (r.batch for r in log if isinstance(r, Readings) and r.device == device)
        return [s for batch in batches for s in batch.samples if s.channel.name in names]

    collected = [(s.time_s - LOGGER_EPOCH_S, s.value) for s in samples("logger", "T")]
    assert collected[: len(memory)] == [(r.logger_s, *struct.unpack(">f", r.data)) for r in memory]
    assert len(memory) == approx(60 * HOURS, abs=1)

    visits = [r for r in log if isinstance(r, ValveVisit) and r.state is VisitState.COMPLETE]
    counting = [s for s in samples("gas", "CH4", "CO2") if s.value is not None]
    counting = [s for s in counting if not s.flags & (UNUSABLE | Flag.MIXED)]
    filed = [(v, s) for v in visits for s in counting if v.start_s < s.time_s <= v.end_s]
    assert [(v, s) for v, s in filed if s.value // 1000 != v.valve] == []
    assert {v.line for v, _ in filed} == {"a", "b", "c"}
