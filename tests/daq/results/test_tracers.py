"""Barns without a measured flow, and permeation tubes."""

import numpy as np
import pytest
from pytest import approx

from calc.animals.cigr import Production, activity, herd_heat_kw
from calc.balances.tracer import by_ratio
from calc.quantities.gases import GASES
from daq.rehearsal.rehearse import simulate_hours
from tests.support.commands import column, succeed, table
from tests.support.files import write_table
from tests.support.site_files import make_site, write_site
from tests.support.times import START_S
from tests.support.truth import hourly_rms, keyed

COWS = """
animals = 100
mass = "650 kg"
co2_balance = { species = "dairy_cow", yield = "30 kg", days_pregnant = 160 }
"""
RELEASE = 'tracer = { gas = "SF6", release = "2 g/h" }'
CH4_G_PER_H = 1500.0
COLD_MOL_PER_M3 = 101_325 / 8.314463 / 283.15


def barn(folder, how, flows_m3_per_h, stray_ch4_ppm=0):
    """A hundred cows of 1446.4 W at 10 °C, in a wind that changes every hour."""
    co2_m3_per_h = 0.185 * 100 * 1.4464 * 1.04
    given_mol_per_h = np.array([CH4_G_PER_H / 16.043, co2_m3_per_h * COLD_MOL_PER_M3, 2 / 146.06])
    outside = np.array([2, 420, 1e-5])
    level = outside + np.array([stray_ch4_ppm, 0, 0])
    rows = [
        (START_S + 3600 * hour, *outside, *level + 1e6 * given_mol_per_h / COLD_MOL_PER_M3 / flow)
        for hour, flow in enumerate(flows_m3_per_h)
    ]
    path = write_table(folder / "air.csv", "time,outCH4,outCO2,outSF6,inCH4,inCO2,inSF6", rows)
    devices = "".join(
        f'[devices.{place}]\ndriver = "file"\ntime = "time"\n'
        + "".join(
            f'channels.{gas} = {{ column = "{place}{gas}", unit = "ppm", basis = "dry" }}\n'
            for gas in ("CH4", "CO2", "SF6")
        )
        for place in ("in", "out")
    )
    head = '[barns.cows]\ninlet = "out"\nexhausts = ["in"]\ntemperature = "10 degC"\n'
    site = write_site(folder, devices + head + how)
    for place in ("in", "out"):
        succeed("import", place, path, "--site", site)
    return table("results", "--per", "visit", "--gas", "CH4", "--site", site)


@pytest.mark.parametrize("how", [COWS, RELEASE], ids=["co2", "sf6"])
def test_the_source_and_the_wind_are_recovered(tmp_path, how):
    flows_m3_per_h = [30_000, 90_000, 55_000, 120_000]
    rows = barn(tmp_path, how, flows_m3_per_h)
    assert column(rows, "g_per_h") == approx([CH4_G_PER_H] * 4, rel=2e-4)
    assert column(rows, "flow_m3_per_h") == approx(flows_m3_per_h, rel=2e-4)


def test_a_small_co2_difference_is_flagged_and_none_gives_no_rate(tmp_path):
    rows = barn(tmp_path, COWS, [50_000, 200_000, np.inf])
    assert ["small_difference" in row["flags"] for row in rows] == [False, True, True]
    assert [bool(row["g_per_h"]) for row in rows] == [True, True, False]


def test_a_herd_gives_off_as_much_in_thin_air(tmp_path):
    (row, _) = barn(tmp_path, COWS + 'pressure = "85 kPa"', [50_000] * 2)
    assert float(row["g_per_h"]) == approx(CH4_G_PER_H, rel=2e-4)
    assert float(row["flow_m3_per_h"]) == approx(50_000 * 101.325 / 85, rel=2e-4)


# The rhythm puts points on the lines to and from the weak reading.
@pytest.mark.parametrize("how", [COWS, COWS.replace("160", "160, activity = 0.001"), RELEASE])
def test_a_ratio_near_the_noise_counts_in_no_mean(tmp_path, how):
    """A gale leaves 10 ppm of CO2. Half a ppm of stray methane is then over half of its excess."""
    visits = barn(tmp_path, how, [20_000] * 12 + [2_800_000] + [20_000] * 12, stray_ch4_ppm=0.5)
    usual = float(visits[0]["g_per_h"])
    assert float(visits[12]["g_per_h"]) > 1.5 * usual
    assert "small_difference" in visits[12]["flags"]
    site = ("--site", tmp_path / "site.toml")
    for row in table("results", "--per", "day", *site)[0], table("totals", *site)[0]:
        assert (row["gas"], "small_difference" in row["flags"]) == ("CH4", True)
        assert float(row["g_per_h"]) == approx(usual, rel=0.002)
        assert float(row["coverage"]) == approx(23 / 24, abs=0.011)


def test_a_metered_release_finds_a_simulated_barns_truth(tmp_path):
    gases = "".join(
        f'channels.{gas} = {{ address = {2 * n}, type = "float32", unit = "ppm", basis = "dry" }}\n'
        for n, gas in enumerate(("CH4", "SF6"))
    )
    devices = "".join(
        f'[devices.{name}]\ndriver = "modbus"\nport = "COM{n}"\nevery = "1 min"\n{gases}'
        for n, name in enumerate(("in", "out"), 1)
    )
    site = make_site(tmp_path, f'{devices}[barns.b]\ninlet = "out"\nexhausts = ["in"]\n{RELEASE}')
    assert hourly_rms(site.path, keyed(simulate_hours(site, 3, START_S)), "CH4") < 0.01


@pytest.mark.parametrize(
    ("species", "production", "mass_kg", "celsius", "heat_w"),
    [
        ("dairy_cow", Production(30, 160), 650, 20, 1446.4),  # VERA's usual cow
        ("fattening_pig", Production(feeding_level=3), 81, 15, 5.09 * 27 * 1.574 * 1.06),
        ("broiler", Production(), 1, 25, 10.62 * 0.9),
        ("floor_layer", Production(0.05), 1, 20, 8.05),
        ("nursing_sow", Production(6), 256, 20, 4.85 * 64 + 168),
    ],
)
def test_an_animals_heat(species, production, mass_kg, celsius, heat_w):
    herd = (np.array([float(each)]) for each in (1000, mass_kg, celsius))
    assert herd_heat_kw(species, production, *herd) == approx([heat_w], abs=0.05)


def test_activity_is_lowest_at_the_quietest_hour_and_averages_one():
    assert activity(np.array([2.9]), 0.22, 2.9) == approx([0.78])
    assert activity(np.arange(24.0), 0.22, 2.9).mean() == approx(1)


def test_a_published_flux_scaled_by_excess():
    assert by_ratio(60, 1820 - 1735, 2725 - 1735, GASES["CH4"], GASES["CH4"]) == approx(
        5.2, abs=0.05
    )


def test_a_permeation_tube(tmp_path):
    # A day's 300 g of methane and 4 mg of SF6, in a million moles of air.
    header = "id,release_mg_d,ch4_ppm,ch4_background_ppm,sf6_ppt,sf6_background_ppt"
    rows = [("a", 4, 2 + 300 / 16.043, 2, 10 + 4e3 / 146.06, 10), ("b", 4, 30, 2, 9, 10)]
    path = write_table(tmp_path / "tubes.csv", header, rows)
    assert column(table("tracer", path), "g_per_d") == approx([300], rel=1e-4)
    assert "line 3: sf6_ppt is not above its background" in succeed("tracer", path).err
