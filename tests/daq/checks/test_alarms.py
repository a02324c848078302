"""Each alarm, from a fault in the simulated rig to its end."""

import asyncio
import re

import pytest

from daq.errors import UserError
from daq.store.journal import Alarm
from daq.store.snapshot import snapshot
from tests.support.commands import succeed
from tests.support.laboratory import ALICAT, laboratory


def with_alarms(*lines):
    return "\n".join([ALICAT, "[alarms]", *lines, ""])


def raised(lab):
    return {(alarm.rule, alarm.source) for alarm in lab.service.alarms.open}


def stored(lab):
    with snapshot(lab.service.database) as data:
        return [(alarm.rule, alarm.state) for alarm in data.history(Alarm)]


def reading(channel, value):
    return lambda lab: lab.rig.world.sensors.stick(channel, value)


async def test_a_healthy_rig_with_an_animal_raises_none(tmp_path):
    async with laboratory(tmp_path, with_alarms('stuck_after = "20 min"')) as lab:
        lab.lead_in("Alba")
        await asyncio.sleep(3600)
        assert stored(lab) == []


@pytest.mark.parametrize(
    ("setting", "fault", "alarm"),
    [
        ("", lambda lab: setattr(lab.rig.faults["meter"], "silent", True), ("silent", "meter")),
        ('stuck_after = "5 min"', reading("meter.flow1", 50.0), ("stuck", "meter.flow1")),
        ("", reading("meter.flow1", float("nan")), ("silent", "meter.flow1")),
        ("", reading("logger.Temp1_Avg", 999.0), ("out_of_range", "logger.Temp1_Avg")),
        (
            "",
            lambda lab: lab.rig.devices["innova"].replaced_values.update(A="_________"),
            ("analyser_flag", "innova"),
        ),
        ("", lambda lab: setattr(lab.chamber, "flow_m3_per_s", 0.0005), ("ventilation", "c1")),
        ('highest_co2 = "700 ppm"', lambda _: None, ("co2", "c1")),
        ("air_changes = [10, 12]", lambda _: None, ("air_changes", "c1")),
        ('highest_inlet_methane = "1 ppm"', lambda _: None, ("inlet_methane", "room")),
        (
            "",
            lambda lab: setattr(lab.rig.devices["logger"].memory, "ahead_of_utc_s", 4200),
            ("clock", "logger"),
        ),
        ("", lambda lab: setattr(lab.rig.devices["mfc"], "serial", "2"), ("serial_number", "mfc")),
        ('recovery_every = "10 min"', lambda _: None, ("recovery_overdue", "c1")),
        ("least_disk_mb = 1e12", lambda _: None, ("disk", "recovery")),
    ],
)
async def test_each_cause_raises_its_alarm(tmp_path, setting, fault, alarm):
    async with laboratory(tmp_path, with_alarms(setting)) as lab:
        lab.lead_in("Alba")
        fault(lab)
        for _ in range(90):
            await asyncio.sleep(60)
            if alarm in raised(lab):
                break
        assert alarm in raised(lab)


async def test_an_empty_chamber_needs_no_air_and_a_rule_can_be_off(tmp_path):
    async with laboratory(tmp_path, with_alarms("least_disk_mb = 1e12", 'off = "disk"')) as lab:
        lab.chamber.flow_m3_per_s = 0.0005
        await asyncio.sleep(900)
        assert raised(lab) == set()


async def test_a_device_that_is_polled_seldom_is_not_silent(tmp_path):
    text = with_alarms().replace('driver = "modbus"', 'driver = "modbus"\nevery = "20 min"')
    async with laboratory(tmp_path, re.sub('\nevery = "\\d+ s"', "", text)) as lab:
        await asyncio.sleep(3600)
        assert stored(lab) == []


async def test_a_held_chamber_is_still_watched_for_co2(tmp_path):
    async with laboratory(tmp_path, with_alarms('highest_co2 = "700 ppm"')) as lab:
        lab.service.hold("c1", 7200)
        lab.lead_in("Alba")
        await asyncio.sleep(2400)
        assert raised(lab) == {("co2", "c1")}


async def test_delay_hysteresis_and_acknowledgement(tmp_path):
    async def flow(m3_per_h, for_s):
        reading("meter.flow1", m3_per_h)(lab)
        await asyncio.sleep(for_s)
        return raised(lab)

    text = with_alarms('least_ventilation.c1 = "40 m3/h"', 'off = "air_changes"')
    low = {("ventilation", "c1")}
    async with laboratory(tmp_path, text) as lab:
        lab.lead_in("Alba")
        await flow(50.0, 200)
        assert [await flow(39.0, 80), await flow(50.0, 200)] == [set(), set()]
        assert await flow(39.0, 200) == low
        await lab.service.alarms.acknowledge(1)
        assert await flow(41.0, 600) == low
        assert await flow(43.0, 200) == set()
        assert [state for _, state in stored(lab)] == ["raised", "acknowledged", "cleared"]
        with pytest.raises(UserError, match="not open"):
            await lab.service.alarms.acknowledge(1)


async def test_an_open_alarm_outlasts_a_restart_and_is_not_raised_twice(tmp_path):
    for _ in range(2):
        async with laboratory(tmp_path, with_alarms("least_disk_mb = 1e12")) as lab:
            await asyncio.sleep(200)
            assert stored(lab) == [("disk", "raised")]
    assert "Alarm, raised: disk" in succeed("status", "--site", tmp_path / "site.toml").out


async def test_an_edit_of_the_site_file_does_not_bring_back_an_old_overflow(tmp_path):
    async with laboratory(tmp_path, with_alarms()) as lab:
        lab.service.writer.backlog.lost_samples = 5
        await asyncio.sleep(4200)
        assert stored(lab) == [("overflow", "raised"), ("overflow", "cleared")]
        lab.service.adopt(lab.service.site)
        await asyncio.sleep(300)
        assert raised(lab) == set()
