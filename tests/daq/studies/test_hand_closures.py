"""Closures that were sampled by hand, against other people's results and against closed forms."""

import csv
import math
from itertools import groupby, permutations

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from tests.support.commands import barndaq, column, succeed, table
from tests.support.files import write_table
from tests.support.site_files import make_site
from tests.support.times import unix_s

HEADER = "plot,V,A,t,C"
DELAYS_S = {2: 240, 3: 360, 6: 330, 7: 390}
GASES = ("N2O_dry", "CH4_dry", "CO2")


def read(path, **dialect):
    with path.open(newline="") as file:
        return list(csv.DictReader(file, **dialect))


def their_closures(folder):
    for path in sorted(folder.glob("picarro_*.csv")):
        rows = (row for row in read(path) if row["ALARM_STATUS"] != "4")
        for valve, own in groupby(rows, lambda row: float(np.float16(row["solenoid_valves"]))):
            own = list(own)
            time_s = np.array(column(own, "EPOCH_TIME"))
            if valve in DELAYS_S and 1170 <= np.ptp(time_s) <= 1230:
                yield valve, time_s, own


def test_opentoolflux_from_a_table(reference_data, tmp_path):
    folder = reference_data / "auto_chamber_opentoolflux"
    theirs = {
        (round(unix_s(row["data_start"] + "Z")), row["gas"]): float(row["vol_flux"])
        for row in read(folder / "fluxes.csv")
    }
    rows = (
        (f"{time_s[0]:.0f} {gas}", 0.05, 0.25, t - time_s[0] - DELAYS_S[valve], row[gas])
        for valve, time_s, own in their_closures(folder)
        for gas in GASES
        for t, row in zip(time_s, own, strict=True)
    )
    path = write_table(tmp_path / "closures.csv", HEADER, rows)
    ours = table("closed", path, "--dead-band", 120, "--draw", 4.16e-6, "--fit", "linear")
    assert len(ours) == 33
    for row in ours:
        start_s, gas = row["series"].split()
        assert float(row["flux"]) == approx(theirs[int(start_s), gas], rel=1e-5)


def test_opentoolflux_from_the_analysers_own_files(reference_data, tmp_path):
    folder = reference_data / "auto_chamber_opentoolflux"
    chambers = "".join(
        f"""
        [closed_chambers.v{valve}]
        line = "v{valve}"
        volume = "50 L"
        area = "0.25 m2"
        dead_band = "120 s"
        draw = "4.16e-6 m3/s"
        fit = "linear"
        """
        for valve in DELAYS_S
    )
    site = make_site(
        tmp_path,
        """
        [devices.picarro]
        driver = "file"
        time = "EPOCH_TIME"
        valve = "solenoid_valves"
        channels.N2O = { column = "N2O_dry", unit = "ppm", basis = "dry" }
        channels.CH4 = { column = "CH4_dry", unit = "ppm", basis = "dry" }
        channels.CO2 = { unit = "ppm", basis = "dry" }

        [cycles.main]
        analyser = "picarro"
        lines = { v2 = 2, v3 = 3, v6 = 6, v7 = 7 }
        delay = { v2 = "240 s", v3 = "360 s", v6 = "330 s", v7 = "390 s" }
        """
        + chambers,
    )
    succeed("import", "picarro", *folder.glob("picarro_*.csv"), "--site", site.path)
    ours = [r for r in table("results", "--per", "visit", "--site", site.path) if r["g_per_h"]]
    g_per_h_in_ppm_m3_per_s = {"N2O": 44.013, "CH4": 16.043, "CO2": 44.01}
    compared = 0
    for theirs in read(folder / "fluxes.csv"):
        gas, start_s = theirs["gas"][:3], unix_s(theirs["data_start"] + "Z")
        scale = g_per_h_in_ppm_m3_per_s[gas] / 0.024055 * 3600e-6
        for row in (r for r in ours if r["gas"] == gas and abs(unix_s(r["start"]) - start_s) < 30):
            assert float(row["g_per_h_per_m2"]) == approx(
                scale * float(theirs["vol_flux"]), rel=1e-3
            )
            compared += 1
    assert compared == 33


@pytest.mark.parametrize(
    ("name", "volume_cm3", "area_cm2", "dead_band_s", "printed"),
    [("LI8100", 225311, 3215, 0, (0.70, 0.96)), ("LI8150", 5339.2, 317.8, 25, (2.25, 2.25))],
)
def test_licor(reference_data, tmp_path, name, volume_cm3, area_cm2, dead_band_s, printed):
    lines = (reference_data / "closed_licor8100" / f"{name}.81x").read_text().splitlines()
    top = next(index for index, line in enumerate(lines) if line.startswith("Type\t"))
    rows = list(csv.DictReader(lines[top:], delimiter="\t"))
    (first,) = (row for row in rows if row["Type"] == "2")
    dry_kpa = float(first["Pressure"]) * (1 - float(first["H2O"]) / 1000)
    mol = volume_cm3 * dry_kpa / 1000 / (8.314 * (float(first["Tcham"]) + 273.15))
    readings = (
        (name, mol, area_cm2 / 1e4, row["Etime"], row["Cdry"], first["Cdry"])
        for row in rows
        if row["Type"] == "1"
    )
    path = write_table(tmp_path / "a.csv", f"{HEADER},C0", readings)
    (ours,) = table("closed", path, "--dead-band", dead_band_s, "--initial", "C0")
    assert (float(ours["linear"]), float(ours["exponential"])) == approx(printed, abs=0.005)


def test_gasfluxes(reference_data):
    path = reference_data / "static_gasfluxes" / "fluxmeas.csv"
    rows = {row["series"]: row for row in table("closed", path, "--detection-limit", 0.031)}
    straight, curved = rows["ID6"], rows["ID11"]
    assert len(rows) == 1329
    assert list(curved)[:5] == ["series", "flux", "method", "linear", "exponential"]
    assert (straight["method"], curved["method"]) == ("linear", "exponential")
    assert column([straight, curved], "linear") == approx([0.0844683, 0.1139995], rel=1e-6)
    assert float(straight["u_flux"]) == approx(0.0353191, rel=1e-5)
    assert float(curved["flux"]) == float(curved["exponential"]) == approx(0.2332008, rel=1e-4)
    assert float(curved["kappa"]) == approx(1.628278, rel=1e-3)


@pytest.mark.parametrize("flux", [3.0, -0.4])
def test_a_curve_gives_its_first_slope_for_emission_and_uptake_alike(tmp_path, flux):
    rows = [
        ("a", 2, 4, t, 2 + flux / 0.5 * (1 - math.exp(-1.2 * t)) / 1.2) for t in np.arange(6) / 5
    ]
    (row,) = table("closed", write_table(tmp_path / "a.csv", HEADER, rows))
    assert (row["method"], float(row["flux"])) == ("exponential", approx(flux, rel=1e-4))
    assert abs(float(row["linear"])) < 0.6 * abs(flux)


def test_a_flux_below_detection_is_flagged_and_kept(tmp_path):
    rows = [("a", 1, 1, t, c) for t, c in enumerate([2.0, 2.02, 2.025, 2.027])]
    (row,) = table("closed", write_table(tmp_path / "a.csv", HEADER, rows), "--precision", 0.06)
    assert (row["method"], row["flags"]) == ("linear", "below_detection")
    assert (float(row["flux"]), float(row["detection_limit"])) == approx((0.0086, 0.02))


@pytest.mark.parametrize("options", [(), ("--tracer-amount", 6)])
def test_a_leaky_bag_gives_the_source_that_was_put_in(tmp_path, options):
    volume, source, leak = 0.3, 40.0, 0.02
    times = [0, 5, 10, 15]
    held = solve_ivp(
        lambda _, c: (np.array([source, 0]) - leak * c) / volume,
        (0, 15),
        [90, 6 / volume],
        t_eval=times,
        rtol=1e-10,
    ).y
    rows = [("pit", "" if options else volume, 2, *each) for each in zip(times, *held, strict=True)]
    (row,) = table("closed", write_table(tmp_path / "a.csv", f"{HEADER},SF6", rows), *options)
    assert (row["method"], float(row["flux"])) == ("bag", approx(source / 2, rel=1e-5))
    assert float(row["residence_time"]) == approx(volume / leak, rel=1e-5)


def test_bad_rows_are_named_and_the_others_are_worked_out(tmp_path):
    good = [("good", 1, 1, t, 2 + t) for t in range(3)]
    bad = [("lone", 1, 1, 0, 2), ("flat", 0, 1, 0, 2), ("flat", 0, 1, 1, 3), ("good", 1, 1, 4, "x")]
    path = write_table(tmp_path / "a.csv", HEADER, good + bad)
    assert [row["flux"] for row in table("closed", path)] == ["1.0", "", ""]
    warnings = succeed("closed", path).err
    for cause in ("line 8: C", "series lone: too few points", "series flat: its volume"):
        assert cause in warnings
    assert "needs five" in barndaq("closed", write_table(path, "t,C", [(0, 1), (1, 2)])).err


def closure(tmp_path, header, order, names=("a",) * 4):
    """0.1 m3 over 0.25 m2, in which 25 mg/m3 gather in an hour: 10 mg/m2/h."""
    cells = (
        {"s": name, "v": 0.1, "a": 0.25, "t": n % 4 / 4, "c": 1.3 + 6.25 * (n % 4), "x": 21}
        for n, name in enumerate(names)
    )
    return write_table(tmp_path / "a.csv", header, ([row[key] for key in order] for row in cells))


@pytest.mark.parametrize(
    "names",
    [
        "plot,m3,m2,hours,mg/m3",
        "ID,V,A,t,C",
        "Chamber,Chamber volume (m³),Chamber area (m²),Time [h],N2O (mg/m³)",
        "ring,vol_m3,base_m2,elapsed_h,ch4_mg_m3",
        "样地,体积,面积,时间,浓度",
    ],
)
def test_columns_are_known_by_their_names_or_units_in_any_order(tmp_path, names):
    heading = dict(zip("svatc", names.split(","), strict=True))
    for order in ["savtc", *list(permutations("svatc"))[::7]]:
        (row,) = table("closed", closure(tmp_path, ",".join(map(heading.get, order)), order))
        assert (row["series"], float(row["flux"])) == ("a", approx(10)), order


@pytest.mark.parametrize(
    ("header", "order", "said"),
    [
        ("plot,temp,m2,m3,hours,CH4", "sxavtc", '"temp" is not used'),
        ("plot,T,A,V,hours,CH4", "sxavtc", '"T" is not used'),
        ("a,b,c,d,e", "svatc", 'takes "b" for the volume, "c" for the area'),
        ("plot,m2,size,hours,CH4", "savtc", 'takes "size" for the volume'),
    ],
)
def test_a_column_that_is_passed_over_or_taken_by_its_place_is_named(tmp_path, header, order, said):
    path = closure(tmp_path, header, order)
    assert column(table("closed", path), "flux") == approx([10])
    assert said in succeed("closed", path).err


@pytest.mark.parametrize(
    ("header", "order", "cause"),
    [
        ("plot,m2,cm2,hours,CH4", "svatc", '"m2" and "cm2" could both be the area'),
        ("plot,rep,m3,m2,hours,y", "sxvatc", "no column is known to hold the concentration"),
    ],
)
def test_columns_that_cannot_be_told_apart_are_refused(tmp_path, header, order, cause):
    refusal = barndaq("closed", closure(tmp_path, header, order))
    assert (refusal.code, cause in refusal.err) == (1, True)


@pytest.mark.parametrize(
    ("names", "series"),
    [
        (["north", "north", "NORTH", "North"], {"north": "4"}),
        (["a"] * 4 + ["A"] * 4, {"a": "4", "A": "4"}),
        (["1_11", "1_11", "11_1", "11_1"], {"1_11": "2", "11_1": "2"}),
    ],
)
def test_case_does_not_part_a_series_unless_each_is_a_whole_closure(tmp_path, names, series):
    rows = table("closed", closure(tmp_path, HEADER, "svatc", names))
    assert {row["series"]: row["readings"] for row in rows} == series
