"""Backgrounds, herds, burns and a rig that changes. The cases' answers are closed forms."""

import math
import shutil

import numpy as np
import pytest
from pytest import approx

from tests.support.commands import barndaq, column, succeed, table
from tests.support.machine import ROOT
from tests.support.steady_chamber import G_PER_H, SITE, load

pytestmark = pytest.mark.usefixtures("in_a_folder")


def case(folder, name, *edits):
    shutil.copytree(ROOT / "tests" / "cases" / name, folder, dirs_exist_ok=True)
    edit(folder, *edits)
    for device in "abg":
        if f"[devices.{device}]" in (folder / "site.toml").read_text():
            succeed("import", device, "d.csv")


def edit(folder, *edits):
    text = (folder / "site.toml").read_text()
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    (folder / "site.toml").write_text(text)


def daily(gas="CH4", name="g_per_h"):
    return column([r for r in table("results", "--per", "day", "--gas", gas) if r[name]], name)


@pytest.mark.parametrize(("how", "g_per_h"), [("mean", 14.32), ("lowest", 15.75)])
def test_several_backgrounds(tmp_path, how, g_per_h):
    case(tmp_path, "several_backgrounds", "exhausts", f'background = "{how}"\nexhausts')
    assert daily() == approx([g_per_h], abs=0.006)
    assert f"less the {how} of north, south" in succeed("check").out
    assert "south" in succeed("results", "--per", "day", "--explain").out


def test_a_constant_background(tmp_path):
    case(tmp_path, "constant_inlet", '"formulas"', '{ CH4 = "2 ppm" }')
    assert daily() == approx([0.7158], abs=1e-4)
    assert "inlet_assumed" in table("results")[0]["flags"]
    succeed("report")
    edit(tmp_path, '{ CH4 = "2 ppm" }', "{ CH4 = 2 }")
    assert "chambers.c.inlet.CH4" in barndaq("check").err


def test_two_analysers_are_levelled(tmp_path):
    case(tmp_path, "gas_calibration")
    succeed(
        "calibration", "add", "b", "--gas", "CH4", "--offset", "-10 ppm", "--from", "2026-03-02"
    )
    assert daily() == approx([0.7158], abs=1e-4)


@pytest.mark.parametrize(
    ("more", "m3_per_h"),
    [
        ("", [21.94, 28.41]),
        ('temperature_term = "cubic", ', [23.49, 30.42]),
        # 160 days pregnant add 65.5 W to each cow's 1,118.9 and 1,448.9.
        ('preset = "VERA slatted floor", ', [0.02 * 1.06 * w for w in (1184.4, 1514.4)]),
    ],
)
def test_a_herd_whose_yield_changes(tmp_path, more, m3_per_h):
    case(tmp_path, "co2_balance_inputs", "{ species", f"{{ {more}species")
    g_per_m3 = 44.01 * 101_325 / 8.314463 / 278.15
    assert [each / g_per_m3 for each in daily("CO2")] == approx(m3_per_h, abs=0.006)


def test_a_perfect_burn(tmp_path):
    case(tmp_path, "burn_o2_recovery")
    times = "--from", "2026-03-02T01:00", "--to", "2026-03-02T03:00"
    assert (
        "RQ 0.667"
        in succeed("recovery", "add", "c", "--fuel", "ethanol", "--burnt", "41.1 g", *times).out
    )
    succeed(
        "recovery", "add", "c", "--gas", "O2", "--released", "60 L", "--reference", "0 degC", *times
    )
    rows = table("recovery", "list")
    assert [row["gas"] for row in rows] == ["CO2", "O2", "O2"]
    assert column(rows, "recovery_percent") == approx([100] * 3, abs=0.1)
    succeed("report", "--test", 2)
    succeed("recovery", "withdraw", 1)
    assert [row["test"] for row in table("recovery", "list")] == ["3"]


def test_a_logged_release_whose_rate_varies(tmp_path):
    def g_per_h(minute):
        return 3 * (1 + 0.8 * math.sin(minute / 9)) * (60 <= minute < 150)

    excess, logged = [0.0], [g_per_h(minute) for minute in range(400)]
    for tenth in range(4000):  # a tenth of the gas leaks out, and V/Q is 12 min
        steady = 0.9 * 50 * np.interp((tenth + 0.5) / 10, range(400), logged) / G_PER_H
        excess.append(steady + (excess[-1] - steady) * math.exp(-0.1 / 12))
    site = SITE.replace('unit = "g", accuracy = "1 %"', 'unit = "g/h"').replace(
        'scale = "out.trough"', ""
    )
    load(tmp_path, site, range(400), CH4=lambda m: 2 + excess[10 * m], trough=g_per_h)
    succeed(
        "recovery",
        "add",
        "c1",
        "--released",
        "out.trough",
        "--from",
        "2026-03-14T00:55",
        "--to",
        "2026-03-14T04:00",
    )
    (row,) = table("recovery", "list")
    assert (float(row["recovery_percent"]), row["tau_min"]) == (approx(90, abs=0.2), "")


def test_a_factor_runs_from_the_test_before_to_the_test_after(tmp_path):
    def recovery(minute):
        return 1 - 0.06 * min(max(minute - 60, 0) / 5580, 1)

    load(tmp_path, minutes=range(0, 5761, 10), flow=lambda minute: 60 * recovery(minute))
    for start in ("2026-03-14T01", "2026-03-17T22"):
        succeed(
            "recovery",
            "add",
            "c1",
            "--from",
            f"{start}:00",
            "--to",
            f"{start}:59",
            "--released",
            f"{G_PER_H * 59 / 60} g",
        )
    assert "running to 0.940" in succeed("recovery", "accept", 1, 2, "--between").out
    assert daily()[1:3] == approx([G_PER_H] * 2, rel=1e-3)
    assert daily(name="u_g_per_h")[1] / G_PER_H == approx(0.06 / 12**0.5 / 0.98, rel=0.03)
    assert (
        "needs a test before and a test after" in barndaq("recovery", "accept", 1, "--between").err
    )


def test_a_volume_a_reference_and_a_basis_have_dates(tmp_path):
    def dated(first, second):
        return f'{{ 2026-01-01 = "{first}", 2026-03-15 = "{second}" }}'

    site = SITE.replace('"12 m3"', dated("12 m3", "6 m3")).replace('"0 %"', '"60 %"')
    site = site.replace('"m3/h",', f'"m3/h", reference = {dated("0 degC", "20 degC")},')
    load(
        tmp_path,
        site.replace(
            '{ unit = "ppm", basis = "dry", acc',
            f'{{ unit = "ppm", basis = {dated("wet", "dry")}, acc',
        ),
    )
    water = 0.6 * 2332.6 / 101_325
    first = 293.15 / 273.15 * (52 / (1 - water) - 2) / 50
    assert daily() == approx([G_PER_H * (1 - water) * each for each in (first, 1)], rel=5e-4)
    assert daily(name="air_changes_per_h") == approx([5 * 293.15 / 273.15, 10], rel=5e-4)


def test_check_says_what_an_edited_curve_does_and_a_date_keeps_the_past(tmp_path):
    def curve(m3_per_h):
        return f'[["0 Pa", "{m3_per_h} m3/h"], ["50 Pa", "{m3_per_h} m3/h"]]'

    barn = '[barns.b]\ninlet = "room"\nexhausts = "out"\nstatic_pressure = "20 Pa"\nfans.f.curve = '
    load(tmp_path, SITE.partition("[chambers")[0] + barn + curve(60))
    assert "Past results" not in succeed("check").out
    assert daily() == approx([G_PER_H] * 2, rel=1e-4)
    edit(tmp_path, curve(60), curve(51))
    assert (
        "b, CH4: 2 days (2026-03-14 to 2026-03-15), from 96.04 to 81.63 g (-15.00%)"
        in succeed("check").out
    )
    edit(tmp_path, curve(51), f"{{ 2026-01-01 = {curve(60)}, 2026-03-15 = {curve(51)} }}")
    assert "b, CH4: 1 day (2026-03-15)" in succeed("check").out
    assert daily() == approx([G_PER_H, 0.85 * G_PER_H], rel=1e-4)
    edit(tmp_path, "[barns.b]", "[barns.c]")
    assert "c, CH4: 2 days (2026-03-14 to 2026-03-15), from no figure to " in succeed("check").out
