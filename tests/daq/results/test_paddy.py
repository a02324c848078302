"""Automatic closed chambers, from simulated bytes to a season's total."""

import pytest
from pytest import approx

from tests.support.commands import barndaq, column, succeed, table
from tests.support.site_files import write_site
from tests.support.truth import read_truth


@pytest.fixture(scope="module")
def paddy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paddy")
    succeed("demo", "paddy", "--hours", 4, "--dir", folder)
    return folder / "site.toml"


def closures(site, gas, *options):
    rows = table("results", "--per", "visit", "--gas", gas, "--site", site, *options)
    return [row for row in rows if row["g_per_h"]]


def test_each_full_hour_of_methane_is_within_one_percent(paddy):
    truth = read_truth(paddy.parent)
    rows = [r for r in table("results", "--gas", "CH4", "--site", paddy) if r["coverage"] == "1.0"]
    assert len(rows) >= 6
    assert column(rows, "g_per_h") == approx(
        [truth[row["source"], "CH4", row["start"]] for row in rows], rel=0.01
    )


def test_co2_bends_and_only_the_exponential_finds_its_truth(paddy):
    truths = [g for (*key, _), g in read_truth(paddy.parent).items() if key == ["middle", "CO2"]]
    true_g_per_h_per_m2 = sum(truths) / len(truths) / 0.25
    rows = closures(paddy, "CO2", "--source", "middle")
    linear, curved = (
        sum(column(rows, f"{fit}_g_per_h_per_m2")) / len(rows) / true_g_per_h_per_m2
        for fit in ("linear", "exponential")
    )
    assert (linear, curved) == approx((0.87, 1.0), abs=0.05)


def test_the_air_drawn_off_is_corrected_for(paddy):
    on, off = (closures(paddy, "CH4", *more)[2] for more in ((), ("--without", "draw")))
    lost = 1 - float(off["linear_g_per_h_per_m2"]) / float(on["linear_g_per_h_per_m2"])
    # A litre a minute from 250, up to the middle of the readings that count.
    assert lost == approx(3.1 / 250, rel=0.05)
    assert "draw_off" in off["flags"]


def test_the_total_is_what_the_soil_gave_off(paddy):
    true_g = sum(g for (*key, _), g in read_truth(paddy.parent).items() if key == ["north", "CH4"])
    row = table("totals", "--gwp", "AR5", "--site", paddy)[0]
    assert (row["source"], row["gas"]) == ("north", "CH4")
    assert float(row["total_g_per_m2"]) == approx(true_g / 0.25, rel=0.02)
    assert float(row["co2e_kg"]) == approx(28 * float(row["total_g"]) / 1000)


def test_a_closure_is_explained_and_reported(paddy):
    explained = succeed("results", "--per", "visit", "--gas", "CH4", "--explain", "--site", paddy)
    assert "linear" in explained.out
    succeed("report", "--output", paddy.with_name("report.html"), "--site", paddy)
    assert "Hutchinson" in paddy.with_name("report.html").read_text("utf-8")


def test_a_cycle_that_would_leave_a_lid_shut_is_refused(paddy, tmp_path):
    site = write_site(tmp_path, paddy.read_text("utf-8").replace('rest = "air"', ""), head="")
    assert "needs a rest" in barndaq("check", "--site", site).err


def test_a_season_of_a_published_paddy(tmp_path):
    """Wang, Dai, Huang et al.: 60 mg/m2/h over 150 days is 216 g/m2."""
    ppm_per_s = 60e-3 / 3600 / 16.043 * 0.024055 / 0.5 * 1e6
    lines = ["time,valve,CH4"]
    for day in range(0, 151, 10):
        valves = [2] * 2 + [1] * 10 + [2] * 2
        for step, valve in enumerate(valves, -2):
            ppm = 2 + ppm_per_s * 60 * step * (valve == 1)
            lines.append(f"{1_780_000_000 + 86_400 * day + 60 * step},{valve},{ppm}")
    (tmp_path / "season.csv").write_text("\n".join(lines))
    site = write_site(
        tmp_path,
        """
        [devices.gc]
        driver = "file"
        time = "time"
        valve = "valve"
        channels.CH4 = { unit = "ppm", basis = "dry" }

        [cycles.main]
        analyser = "gc"
        lines = { plot = 1, air = 2 }

        [closed_chambers.rice]
        line = "plot"
        volume = "0.5 m3"
        area = "1 m2"
        max_gap = "11 d"
        """,
    )
    succeed("import", "gc", tmp_path / "season.csv", "--site", site)
    (row,) = table("totals", "--site", site)
    assert float(row["total_g_per_m2"]) == approx(216, abs=0.5)
    assert float(row["coverage"]) > 0.99
