"""Alarms from the rows of a file that another program writes."""

import asyncio
from contextlib import asynccontextmanager
from datetime import UTC, datetime

import pytest

from daq.release.safety import UnsafeError
from daq.service.running import serve
from daq.store.database import Database
from daq.store.journal import Alarm, Trial, save
from daq.store.records import Readings
from daq.store.snapshot import snapshot
from drivers.readings import Batch, Channel, Sample
from tests.support.laboratory import ALICAT, laboratory
from tests.support.site_files import make_site
from tests.support.times import START_S, new_clock

DEVICE = """
[devices.gas]
driver = "file"
follow = "*.csv"
time = "time"
channels.CO2 = { unit = "ppm", basis = "dry" }
channels.CH4 = { unit = "ppm", basis = "dry" }
channels.flow = { unit = "m3/h" }
"""
CHAMBER = """
volume = "12 m3"
inlet = "room"
flow = "gas.flow"
temperature = "20 degC"
pressure = "101.325 kPa"
humidity = "0 %"
"""
LINES = f"""{DEVICE}valve = "valve"

[cycles.main]
analyser = "gas"
lines = {{ room = 1, c1 = 2, c2 = 3 }}

[chambers.c1]
outlet = "c1"{CHAMBER}
[chambers.c2]
outlet = "c2"{CHAMBER}"""
DIRECT = f"""{DEVICE}
[devices.room]
driver = "file"
time = "time"
channels.CO2 = {{ unit = "ppm", basis = "dry" }}

[chambers.c1]
outlet = "gas"{CHAMBER}"""
HEADER = "time,valve,CO2,CH4,flow\n"
STEP_S = 20


def stamp(time_s):
    return f"{datetime.fromtimestamp(time_s, UTC):%F %T}"


def air(valve, co2_ppm=(420, 1400, 1400), room_ch4_ppm=2, m3_per_h=60):
    return f"{valve},{co2_ppm[valve - 1]},{room_ch4_ppm if valve == 1 else 50},{m3_per_h}"


def cycling(visit_s=180, lag_s=0, **values):
    """A row for each time. The analyser sees the last line's air for `lag_s` after a switch."""

    def row(time_s):
        valve, seen = (int(each // visit_s) % 3 + 1 for each in (time_s, time_s - lag_s))
        return f"{valve},{air(seen, **values).partition(',')[2]}"

    return row


class Following:
    def __init__(self, path, clock, database):
        self._path, self._clock, self._database = path, clock, database

    def write(self, times_s, row, name=None):
        path = self._path.with_name(name or self._path.name)
        head = "" if path.exists() else HEADER
        with path.open("a") as file:
            file.write(head + "".join(f"{stamp(each)},{row(each)}\n" for each in times_s))

    async def live(self, minutes, row, late_s=0):
        for _ in range(60 * minutes // STEP_S):
            self.write([round(self._clock.now_s()) - late_s], row)
            await asyncio.sleep(STEP_S)

    def alarms(self):
        with snapshot(self._database) as data:
            return [(each.rule, each.source, each.state) for each in data.history(Alarm)]


@asynccontextmanager
async def following(folder, text):
    site, clock, stop = make_site(folder, text), new_clock(), asyncio.Event()
    with Database(site, create=True) as database:
        for chamber in site.chambers:
            save(database, Trial(source=chamber, start_s=START_S - 86_400, animal=chamber))
        task = asyncio.create_task(serve(site, database, clock, stop, None))
        try:
            yield Following(folder / "a.csv", clock, database)
        finally:
            stop.set()
            await task


@pytest.mark.parametrize("visit_s", [20, 180, 600])
async def test_a_lines_co2_raises_its_own_chambers_alarm_and_clears_it(tmp_path, visit_s):
    async with following(tmp_path, LINES) as rig:
        await rig.live(35, cycling(visit_s, co2_ppm=(420, 1400, 9000)))
        assert rig.alarms() == [("co2", "c2", "raised")]
        await rig.live(35, cycling(visit_s))
        assert rig.alarms()[1:] == [("co2", "c2", "cleared")]


async def test_the_inlets_methane_is_watched(tmp_path):
    async with following(tmp_path, LINES) as rig:
        await rig.live(20, cycling(room_ch4_ppm=20))
        assert rig.alarms() == [("inlet_methane", "room", "raised")]


async def test_air_that_is_carried_over_from_the_last_line_raises_none(tmp_path):
    async with following(tmp_path, f'{LINES}\n[alarms]\ndelay = "0 s"') as rig:
        await rig.live(40, cycling(lag_s=60))
        assert rig.alarms() == []


async def test_a_rise_late_in_a_long_stay_is_seen_within_minutes(tmp_path):
    async with following(tmp_path, LINES) as rig:
        await rig.live(90, lambda _: air(2))
        await rig.live(5, lambda _: air(2, (420, 6000, 1400)))
        assert rig.alarms() == [("co2", "c1", "raised")]


@pytest.mark.parametrize("text", [LINES, DIRECT], ids=["lines", "direct"])
async def test_rows_that_reach_the_file_minutes_late_still_count(tmp_path, text):
    async with following(tmp_path, text) as rig:
        await rig.live(12, lambda _: air(2, (420, 9000, 1400), m3_per_h=1), late_s=300)
        assert {("co2", "c1", "raised"), ("ventilation", "c1", "raised")} <= set(rig.alarms())


@pytest.mark.parametrize("text", [LINES, DIRECT], ids=["lines", "direct"])
async def test_a_backlog_raises_none(tmp_path, text):
    bad, end_s = cycling(co2_ppm=(420, 9000, 9000), room_ch4_ppm=20, m3_per_h=1), START_S - 1200
    async with following(tmp_path, text) as rig:
        rig.write(range(int(end_s) - 7200, int(end_s), STEP_S), bad)
        rig.write([end_s], lambda _: "2,,,")
        await asyncio.sleep(600)
        assert rig.alarms() == []


async def test_an_older_file_that_comes_later_does_not_hide_the_present(tmp_path):
    async with following(tmp_path, DIRECT) as rig:
        await rig.live(1, lambda _: air(2, (420, 9000, 1400)))
        rig.write([START_S - 86_400, START_S - 30], lambda _: air(2), "older.csv")
        await asyncio.sleep(200)
        assert rig.alarms() == [("co2", "c1", "raised")]


async def test_a_file_that_gets_only_old_rows_is_told_of(tmp_path):
    async with following(tmp_path, DIRECT) as rig:
        await rig.live(20, lambda _: air(2, (420, 9000, 1400)), late_s=8 * 3600)
        assert {rule for rule, _, _ in rig.alarms()} == {"silent"}


async def test_a_flow_that_is_fresh_enough_for_alarms_is_too_old_to_release_gas_on(tmp_path):
    text = ALICAT.replace('flow = "meter.flow1"', 'flow = "gas.flow"') + DEVICE
    row = Sample(Channel("flow", "m3/h"), START_S - 300, 60.0)
    async with laboratory(tmp_path, text) as lab:
        present = lab.service.acquisition.present
        present.note(Readings("gas", Batch([row])))  # a simulated rig follows no files
        assert present.raw("gas.flow") == 60
        with pytest.raises(UnsafeError, match="no fresh reading"):
            await lab.start()
