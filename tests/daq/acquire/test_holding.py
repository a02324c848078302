"""Holding a line by hand."""

import asyncio

import pytest

from daq.errors import UserError
from tests.support.commands import table
from tests.support.laboratory import laboratory


async def test_a_hold_ends_by_itself_and_its_span_gas_counts_in_no_result(tmp_path):
    async with laboratory(tmp_path) as lab:
        await asyncio.sleep(1200)
        lab.service.hold("c1", 900)
        with pytest.raises(UserError, match="resume the cycle first"):
            await lab.service.start_test("c1", lab.service.site.recovery, "")
        await asyncio.sleep(300)
        lab.rig.devices["innova"].replaced_values["A"] = "500.00E+00"
        await asyncio.sleep(400)
        lab.rig.devices["innova"].replaced_values.clear()
        await asyncio.sleep(1400)
        assert lab.service.manual.hold is None
    site = ("--site", tmp_path / "site.toml")
    visits = [(row["line"], row["state"]) for row in table("export", "visits", *site)]
    last_by_hand = len(visits) - visits[::-1].index(("c1", "manual"))
    assert visits[last_by_hand : last_by_hand + 2] == [("room", "complete"), ("c1", "complete")]
    assert "500.0" in [row["value"] for row in table("export", "--channel", "innova.CH4", *site)]
    rates = [row["g_per_h"] for row in table("results", "--per", "visit", "--gas", "CH4", *site)]
    assert max(abs(float(rate)) for rate in rates if rate) < 0.05


async def test_a_hold_is_refused_during_a_test_and_without_a_sensible_limit(tmp_path):
    async with laboratory(tmp_path) as lab:
        for line, duration_s, cause in (("c9", 60, "no line"), ("c1", 86_400, "up to 4 h")):
            with pytest.raises(UserError, match=cause):
                lab.service.hold(line, duration_s)
        await lab.start()
        with pytest.raises(UserError, match="has the analyser"):
            lab.service.hold("room", 60)


async def test_acquisition_has_stalled_when_no_device_answers(tmp_path):
    async with laboratory(tmp_path) as lab:
        assert lab.service.stall() is None
        for faults in lab.rig.faults.values():
            faults.silent = True
        await asyncio.sleep(300)
        assert lab.service.stall() == "no device answers"
        lab.rig.faults["meter"].silent = False
        await asyncio.sleep(60)
        assert lab.service.stall() is None
