"""Batches, yearly factors, fan stages and totals, on barns whose answers follow from a formula."""

import math
import shutil
from datetime import datetime, timedelta

import pytest
from pytest import approx
from scipy import stats

from tests.support.commands import barndaq, column, succeed, table
from tests.support.files import write_table
from tests.support.machine import ROOT
from tests.support.site_files import write_site

pytestmark = pytest.mark.usefixtures("in_a_folder")
G_PER_H_PER_PPM = 10_000e-6 * 17.031 / 0.022414
DEVICE = '[devices.{0}]\ndriver = "file"\ntime = "time"\nchannels.stage = {{}}\n'
DEVICE += 'channels.NH3 = {{ column = "{0}", unit = "ppm", basis = "dry" }}\n'
BARN = '[barns.{0}]\ninlet = {{ NH3 = "0 ppm" }}\nexhausts = "{0}"\nplaces = 100\n{1}\n'
BARN += 'temperature = "0 degC"\npressure = "101.325 kPa"\nhumidity = "0 %"\n'


def load(folder, days, flow='flow = "10000 m3/h"', start_h=0, stage=1, **ppm):
    """Each of `days` is measured for 24 h. A barn's ppm is a function of the day."""
    write_site(folder, "".join((DEVICE + BARN).format(name, flow) for name in ppm))
    hours = sorted({24 * day + start_h + hour for day in days for hour in range(0, 25, 2)})
    rows = [
        (datetime(2026, 1, 1) + timedelta(hours=h), stage, *(f(h / 24) for f in ppm.values()))
        for h in hours
    ]
    for name in ppm:
        succeed("import", name, write_table(folder / "d.csv", ",".join(["time,stage", *ppm]), rows))


def add_batch(*more, end="2026-01-31"):
    return barndaq("batch", "add", "a", "--from", "2026-01-01", "--to", end, "--placed", 100, *more)


def test_the_case_of_four_measuring_days(tmp_path):
    shutil.copytree(ROOT / "tests/cases/per_place_factor", tmp_path, dirs_exist_ok=True)
    for device in "ab":
        succeed("import", device, "d.csv")
    assert "add `places = 500`" in barndaq("yearly").err
    with (tmp_path / "site.toml").open("a") as file:
        file.write('places = 500\nempty = "3 %"\n')
    (row,) = table("yearly")
    assert (row["days"], row["meets_scheme"]) == ("4", "false")  # May and June are one period
    figures = [float(row[name]) for name in ("kg_per_place_per_year", "sd_of_days")]
    assert figures == approx([2.260, 0.834], abs=5e-4)
    (nitrogen,) = table("yearly", "--as", "nitrogen")
    assert float(nitrogen["kg_per_place_per_year"]) == approx(figures[0] * 14.007 / 17.031)


def test_a_batch_is_filled_by_its_course_and_not_its_mean(tmp_path):
    load(tmp_path, [*range(18), 26, 27, 28, 29], a=lambda day: math.exp(day / 10))
    add_batch("--marketed", 95, "--mass", "2 kg")
    (row,), true_g = table("batch", "results"), 240 * G_PER_H_PER_PPM * math.expm1(3)
    names = "total_g", "g_per_placed", "g_per_marketed", "g_per_kg"
    expected = [true_g / each for each in (1, 100, 95, 190)]
    assert [float(row[name]) for name in names] == approx(expected, rel=2e-3)
    assert (row["days"], row["days_filled"]) == ("30", "8")
    curve = table("batch", "curve")
    assert (len(curve), curve[-1]["cumulative_g"]) == (30, row["total_g"])
    succeed("report", "--output", "all.csv")
    assert len((tmp_path / "all.csv").read_text("utf-8").splitlines()) == 1 + 22


def test_a_total_that_runs_on_beyond_the_readings_says_so(tmp_path):
    load(tmp_path, range(16), a=lambda day: 10)
    add_batch(end="2026-01-21")
    doubt = (
        "20 % of the NH3 is extrapolated beyond the readings, which run from 2026-01-01 to "
        "2026-01-16"
    )
    assert doubt in succeed("batch", "results").err
    succeed("report", "--batch", 1)
    assert doubt in (tmp_path / "report.html").read_text("utf-8")
    succeed("batch", "correct", 1, "--to", "2026-01-17")
    assert "extrapolated" not in succeed("batch", "results").err


def test_a_batch_with_a_wrong_date_has_no_total_until_it_is_mended(tmp_path):
    load(tmp_path, range(4), a=lambda day: 10)
    add_batch(end="2026-03-05")
    outcome = succeed("batch", "results", "--format", "csv")
    assert ("has no total" in outcome.err, ",incomplete" in outcome.out) == (True, True)
    assert "batch 1 is in a then" in add_batch().err
    assert "one animal" in barndaq("batch", "correct", 1, "--mass", "19000 kg").err
    succeed("batch", "correct", 1, "--to", "2026-01-05")
    assert column(table("batch", "results"), "total_g") == approx([960 * G_PER_H_PER_PPM], rel=1e-4)


@pytest.mark.parametrize(
    ("growth", "mean_ppm"),
    [("stable", 26 / 6), ("linear", (1.5 + 23 / 4) / 2), ("exponential", 11 / 3)],
)
def test_growth_weighs_the_parts_of_a_cycle_alike(tmp_path, growth, mean_ppm):
    ppm = {4: 1, 11: 2, 17: 4, 21: 5, 24: 7, 27: 7}
    ppm[27] = 7 if growth != "exponential" else 9
    load(
        tmp_path,
        [*ppm, 40],
        start_h=10,
        a=lambda day: ppm.get(int(day - 0.41), ppm.get(int(day - 1.41), 50)),
    )
    assert ("needs the dates" in barndaq("yearly", "--growth", growth).err) == (growth != "stable")
    add_batch()
    (row,) = table("yearly", "--growth", growth)
    assert (row["days"], float(row["g_per_h"])) == (
        "6",
        approx(mean_ppm * G_PER_H_PER_PPM, rel=1e-4),
    )


def test_a_reduction_is_judged_by_the_days_pairs(tmp_path):
    treated = dict(zip(range(0, 360, 61), (6, 7.5, 8, 6.5, 7, 7), strict=True))
    load(tmp_path, treated, a=lambda day: treated[int(day) // 61 * 61], b=lambda day: 10)
    row, control = table("yearly", "--control", "b")
    half = 10 * stats.sem([*treated.values()]) * stats.t.ppf(0.975, 5)
    found = [float(row[f"reduction_{name}"]) for name in ("percent", "low", "high")]
    assert found == approx([30, 30 - half, 30 + half], rel=1e-4)
    assert (row["meets_scheme"], control["reduction_percent"]) == ("true", "")


@pytest.mark.parametrize(
    ("stage", "m3_per_h"), [(0, 0), (1, 2000), (2, 3000), (2.25, 5000), (6, 11_000)]
)
def test_fan_stages(tmp_path, stage, m3_per_h):
    fans = """stage = "a.stage"
fans.small = { flow = "2000 m3/h", stages = [1] }
fans.side = { flow = "3000 m3/h", from_stage = 2 }
fans.ridge = { flow = "4000 m3/h", from_stage = 3, count = 2 }"""
    load(tmp_path, [0], fans, stage=stage, a=lambda day: 10)
    row = table("results", "--per", "day")[0]
    assert float(row["g_per_h"]) == approx(m3_per_h / 1000 * G_PER_H_PER_PPM, rel=1e-4)


def test_totals_as_nitrogen_over_each_barns_own_window(tmp_path):
    load(
        tmp_path,
        range(4),
        a=lambda day: 10 if day <= 1 else "",
        b=lambda day: 5 if day >= 2 else "",
    )
    rows = table("totals", "--own-window", "--as", "nitrogen")
    assert [(row["gas"], row["start"][:10], row["coverage"]) for row in rows] == [
        ("NH3-N", "2026-01-01", "1.0"),
        ("NH3-N", "2026-01-03", "1.0"),
    ]
    assert column(rows, "total_g") == approx(
        [240 * G_PER_H_PER_PPM * 14.007 / 17.031] * 2, rel=1e-4
    )
