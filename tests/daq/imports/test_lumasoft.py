"""LumaSoft workbooks, from their sheets to a barn's rates."""

import asyncio
import re
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from pytest import approx

from tests.support.commands import column, succeed, table
from tests.support.exports import lumasoft
from tests.support.following import following

pytestmark = pytest.mark.usefixtures("in_a_folder")
START = datetime(2026, 3, 14, 8)
BARN = """
[barns.house]
inlet = "Outside"
exhausts = "Pen_1"
flow = "1000 m3/h"
temperature = "20 degC"
pressure = "{} hPa"
"""


def rounds(count, start=START):
    """Three readings of each line. The first is still of the last line's air."""
    air = [(1, 9.0, 30.0, 12.0), (1, 0.5, 2.0, 0.0), (1, 0.5, 2.0, 0.0)]
    air += [(2, 3.0, 20.0, 9.0), (2, 10.5, 52.0, 20.0), (2, 10.5, 52.0, 20.0)]
    return [(start + timedelta(minutes=n), *air[n % 6]) for n in range(6 * count)]


@pytest.mark.parametrize(("by_gas", "pressure_hpa"), [(False, 900), (True, 1013.25)])
def test_both_layouts_feed_a_cycle_with_water_as_a_dew_point(by_gas, pressure_hpa):
    lumasoft(Path("a.xls"), rounds(10), by_gas=by_gas)
    succeed("init", "--from", "a.xls", "--timezone", "UTC")
    with Path("site.toml").open("a") as file:
        file.write(BARN.format(pressure_hpa))
    succeed("import", "innova", "a.xls")
    assert "H2O is a dew point" in succeed("check").out
    # Vapour pressures over water at 0 and 20 degC, from the CRC Handbook.
    outside, inside = 6.113 / pressure_hpa, 23.388 / pressure_hpa
    dry_moles_per_h = 1000 * 100 * pressure_hpa / (8.314463 * 293.15) * (1 - inside)
    expected = dry_moles_per_h * (52 / (1 - inside) - 2 / (1 - outside)) * 1e-6 * 16.043
    rates = column(table("results", "--per", "visit", "--gas", "CH4"), "g_per_h")
    assert rates == approx([expected] * 10, rel=1e-5)


def test_the_monitors_flags_go_with_the_readings():
    raised = ["FilterAAlignmentErrorFlag", "AirFlag", "ErrorFlag", "WarningFlag", "MuxErrorFlag"]
    lumasoft(Path("a.xls"), [(*each, flag) for each, flag in zip(rounds(1), raised, strict=False)])
    succeed("init", "--from", "a.xls", "--timezone", "UTC")
    succeed("import", "innova", "a.xls")
    rows = table("export")
    flags = {
        name: [row["flags"] for row in rows if row["channel"] == f"innova.{name}"]
        for name in ("NH3", "CH4", "valve")
    }
    rest = ["air_flow", "device_error", "device_warning", "device_error"]
    assert flags == {"NH3": ["filter_alignment", *rest], "CH4": ["", *rest], "valve": [""] * 5}


@pytest.mark.parametrize("by_gas", [False, True])
def test_the_night_when_the_clocks_go_back(by_gas):
    readings = rounds(40, datetime(2026, 10, 25, 1))
    readings[120:] = [(time - timedelta(hours=1), *rest) for time, *rest in readings[120:]]
    lumasoft(Path("a.xls"), readings, by_gas=by_gas)
    succeed("init", "--from", "a.xls", "--timezone", "Europe/Amsterdam")
    succeed("import", "innova", "a.xls")
    rows = [row for row in table("export") if row["channel"] == "innova.CH4"]
    times = [datetime.fromisoformat(row["time"]) for row in rows]
    assert [(each - times[0]) / timedelta(minutes=1) for each in times] == list(range(240))
    assert column(rows, "value") == [each[3] for each in readings]


async def test_a_workbook_is_followed_as_it_is_saved_again(tmp_path):
    (tmp_path / "in").mkdir()
    path = lumasoft(tmp_path / "in" / "a.xls", rounds(2))
    proposed = succeed("import", "--dry-run", "innova", path).out
    text = re.sub("(?m)^time =", 'follow = "in/*.xls"\ntime =', proposed) + BARN.format(900)
    async with following(path, text, "2026-03-14T08:24Z"):
        path.write_bytes(path.read_bytes()[:900])
        await asyncio.sleep(5)
        lumasoft(path, rounds(4))
    assert len(table("results", "--per", "visit", "--gas", "CH4")) == 4
    assert [row["flags"] for row in table("export")] == [""] * 24 * 5
