"""The figures of a caged broiler house in Shandong (2009) that follow from its own inputs."""

import pytest
from pytest import approx

from tests.support.commands import succeed, table
from tests.support.site_files import write_site

# Birds, their mean mass in kg, and the ventilation in m3/h per 500 kg.
SEASONS = {
    "spring": (11_872, 2.38, 1041),
    "summer": (11_730, 2.46, 1941),
    "autumn": (10_233, 2.26, 1041),
    "winter": (12_016, 1.98, 299),
}
OUTDOORS_MG_PER_M3 = {"CH4": 2.50, "CO2": 712}


def flow_m3_per_h(season):
    birds, mass_kg, per_500kg = SEASONS[season]
    return per_500kg * birds * mass_kg / 500


def day_in_the_house(folder, season, gas, house_mg_per_m3):
    birds, mass_kg, _ = SEASONS[season]
    devices = "".join(
        f"""
        [devices.{place}]
        driver = "file"
        time = "time"
        average = "1 d"
        channels.{gas} = {{ column = "{place}", unit = "mg/m3", reference = "20 degC" }}
        """
        for place in ("house", "outdoors")
    )
    barn = f"""
        [barns.broilers]
        inlet = "outdoors"
        exhausts = ["house"]
        flow = "{flow_m3_per_h(season)} m3/h"
        animals = {birds}
        mass = "{mass_kg} kg"
        """
    site, data = write_site(folder, devices + barn), folder / "day.csv"
    data.write_text(f"time,house,outdoors\n2009-07-02,{house_mg_per_m3},{OUTDOORS_MG_PER_M3[gas]}")
    for device in ("house", "outdoors"):
        succeed("import", device, data, "--site", site)
    (row,) = table("results", "--per", "day", "--site", site)
    return row


@pytest.mark.parametrize(
    ("season", "house_mg_per_m3", "g_per_h_per_bird"),
    [("summer", 1522, 7.74), ("winter", 3818, 3.68)],
)
def test_co2_per_bird_from_ventilation(tmp_path, season, house_mg_per_m3, g_per_h_per_bird):
    row = day_in_the_house(tmp_path, season, "CO2", house_mg_per_m3)
    assert float(row["g_per_h_per_animal"]) == approx(g_per_h_per_bird, abs=0.005)


@pytest.mark.parametrize(
    ("season", "gas", "g_per_h_per_bird", "g_per_d_per_500kg"),
    [
        ("spring", "CH4", 7.79e-3, 39.3),
        ("summer", "CH4", 23.00e-3, 112.0),
        ("autumn", "CH4", 10.57e-3, 56.1),
        ("winter", "CH4", 4.64e-3, 28.0),
        ("spring", "CO2", 6.81, 34.3e3),
        ("summer", "CO2", 7.78, 37.9e3),
        ("autumn", "CO2", 7.49, 39.8e3),
        ("winter", "CO2", 3.64, 22.0e3),
    ],
)
def test_per_animal_unit_from_per_bird(tmp_path, season, gas, g_per_h_per_bird, g_per_d_per_500kg):
    excess_mg_per_m3 = 1000 * g_per_h_per_bird * SEASONS[season][0] / flow_m3_per_h(season)
    row = day_in_the_house(tmp_path, season, gas, OUTDOORS_MG_PER_M3[gas] + excess_mg_per_m3)
    assert 24 * float(row["g_per_h_per_500kg"]) == approx(g_per_d_per_500kg, rel=0.005)


def test_the_shares_of_feed_carbon(tmp_path):
    (path := tmp_path / "bird.csv").write_text(
        "id,co2_g_d,ch4_g_d,feed_carbon_g_d\na,154.4,0.276,75.14"
    )
    means = {row["quantity"]: float(row["mean"]) for row in table("factors", path)}
    assert means["feed carbon lost as CO2"] == approx(56.1, abs=0.05)
    assert means["feed carbon lost as CH4"] == approx(0.27, abs=0.006)
