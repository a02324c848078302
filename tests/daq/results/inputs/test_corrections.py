"""Calibration by hand, and by standards, on records whose answers follow from a formula."""

from datetime import timedelta

import pytest
from pytest import approx

from tests.support.commands import barndaq, column, succeed, table
from tests.support.files import write_table
from tests.support.site_files import write_site
from tests.support.steady_chamber import DAY, G_PER_H, load

pytestmark = pytest.mark.usefixtures("in_a_folder")
CH4 = ("--gas", "CH4")
CYCLE = """
[devices.gas]
driver = "file"
time = "time"
valve = "valve"
channels.CH4 = { unit = "ppm", basis = "dry", accuracy = "5 %" }
channels.CO2 = { unit = "ppm", basis = "dry" }
channels.N2O = { unit = "ppm", basis = "dry" }

[cycles.main]
analyser = "gas"
lines = { room = 1, c1 = 2, zero = 6, span = 7 }

[cycles.main.standards.zero]
holds = { CH4 = "0 ppm", CO2 = "0 ppm", N2O = "0 ppm" }
every = "6 h"

[cycles.main.standards.span]
holds = { CH4 = "100 ppm", CO2 = "2000 ppm", N2O = "0 ppm" }
accuracy = "1 %"
every = "6 h"

[chambers.c1]
inlet = "room"
outlet = "c1"
flow = "60 m3/h"
temperature = "20 degC"
pressure = "101.325 kPa"
humidity = "0 %"
"""
AIRS = {1: (2, 420, 0.33), 2: (52, 1420, 0.43), 6: (0, 0, 0), 7: (100, 2000, 0)}


def cycle(folder, gain=lambda hour: 1.0, empty=lambda hour, valve: False, site=CYCLE, days=3):
    """N2O reads 0.05 ppm high for each 1,000 ppm of CO2, and CH4 has an offset of 0.7 ppm."""
    rows = []
    for minute in range(-60, days * 1440 + 60, 5):
        valve = {0: 6, 1: 7}.get(minute % 360 // 10, 1 + minute // 10 % 2)
        ch4, co2, n2o = AIRS[1 if empty(minute / 60, valve) else valve]
        read = ch4 * gain(minute / 60) + 0.7, co2, n2o + 5e-5 * co2
        rows.append((DAY + timedelta(minutes=minute), valve, *read))
    write_site(folder, site)
    succeed("import", "gas", write_table(folder / "d.csv", "time,valve,CH4,CO2,N2O", rows))


def days(*options, gas="CH4", first="2026-03-14", after="2026-03-17"):
    return table("results", "--per", "day", "--gas", gas, "--from", first, "--to", after, *options)


def rates(*options, **more):
    return [each / G_PER_H for each in column(days(*options, **more), "g_per_h")]


def test_standards_follow_a_drift_and_the_bottle_replaces_the_analysers_accuracy(tmp_path):
    cycle(tmp_path, lambda hour: 1 + hour / 1200)
    assert rates() == approx([1, 1, 1], abs=2e-4)
    assert rates("--without", "calibration") == approx([1.01, 1.03, 1.05], abs=2e-4)
    row = days()[1]
    assert float(row["u_g_per_h"]) / G_PER_H == approx(0.01 / 3**0.5, rel=0.02)
    assert (row["largest_uncertainty"], "calibrated" in row["flags"]) == (
        "gas.CH4, bottle span",
        True,
    )
    explained = succeed("results", "--per", "day", *CH4, "--to", "2026-03-16", "--explain").out
    assert "-2.91%" in next(
        line for line in explained.splitlines() if line.startswith("calibration")
    )
    succeed("report")
    assert "standards of 0 ppm and 100 ppm ± 1 %" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("line", ["zero", "span"])
def test_an_empty_bottle_is_found_and_not_applied(tmp_path, line):
    cycle(
        tmp_path,
        lambda hour: 1.04,
        lambda hour, valve: 23 < hour < 40 and valve == 6 + (line == "span"),
    )
    assert rates() == approx([1, 1, 1], abs=1e-4)
    (found,) = table("review")
    assert (found["source"], found["finding"], found["start"][:13]) == (
        "main",
        "bad_standard",
        "2026-03-15T00",
    )
    unused = [row for row in table("calibration", "list", *CH4) if row["use"] == "out of bounds"]
    assert [row["line"] for row in unused] == [line] * 3


def test_a_trend_goes_on_after_the_last_sound_check(tmp_path):
    cycle(tmp_path, lambda hour: 1 + hour / 1200, lambda hour, valve: hour > 26 and valve == 7)
    last = days()[-1]
    error, u = (float(last[name]) / G_PER_H for name in ("g_per_h", "u_g_per_h"))
    assert 0.02 < error - 1 < 2 * u
    assert "drift since its last check" in last["largest_uncertainty"]


def test_rows_far_from_a_sound_check_say_so(tmp_path):
    cycle(tmp_path, lambda hour: 1.04, lambda hour, valve: hour > 1 and valve == 7, days=4)
    assert rates(after="2026-03-18")[::3] == approx([1, 1.04], abs=1e-4)
    assert ["unchecked" in row["flags"] for row in days(after="2026-03-18")][::3] == [False, True]


def test_a_new_bottle_has_its_date(tmp_path):
    dated = CYCLE.replace('"100 ppm"', '{ 2026-01-01 = "100 ppm", "2026-03-14 23:00" = "95 ppm" }')
    cycle(tmp_path, site=dated)
    assert rates()[1:] == approx([0.95, 0.95], abs=1e-4)


@pytest.mark.parametrize("given", ['["CO2"]', "{ CO2 = 5e-5 }"])
def test_interference_is_fitted_or_given(tmp_path, given):
    cycle(
        tmp_path,
        site=CYCLE.replace("channels.N2O = {", f"channels.N2O = {{ disturbed_by = {given},"),
    )
    true = 0.1 / 50 * 44.013 / 16.043
    assert rates(gas="N2O") == approx([true] * 3, rel=1e-4)
    assert rates("--without", "interference", "--without", "calibration", gas="N2O")[1] == approx(
        1.5 * true, rel=1e-4
    )


def test_standards_that_cannot_tell_two_gases_apart_correct_nothing(tmp_path):
    cycle(
        tmp_path,
        site=CYCLE.replace("channels.N2O = {", 'channels.N2O = { disturbed_by = ["CO2", "CH4"],'),
    )
    flags = days(gas="N2O")[1]["flags"]
    assert ("unchecked" in flags, "interference_removed" in flags) == (True, False)


def high(folder, **columns):
    """Both analysers read CH4 4 % high."""
    load(folder, **{"CH4": lambda _: 52 * 1.04, "in CH4": lambda _: 2 * 1.04} | columns)


def for_both(*options):
    for device in ("out", "room"):
        succeed("calibration", "add", device, *CH4, *options)


def test_a_gain_holds_from_its_date_and_can_be_withdrawn(tmp_path):
    high(tmp_path)
    for_both("--gain", 1 / 1.04, "--from", "2026-03-15")
    assert rates() == approx([1.04, 1], abs=3e-3)
    assert (
        "calibration 1 already"
        in barndaq(
            "calibration", "add", "out", *CH4, "--gain", 1 / 1.04, "--from", "2026-03-15"
        ).err
    )
    succeed("calibration", "withdraw", 1), succeed("calibration", "withdraw", 2)
    assert rates() == approx([1.04, 1.04], abs=1e-4)


def test_a_typed_check_holds_both_ways_and_follows_a_rename(tmp_path):
    high(tmp_path)
    for_both("--holds", "250 ppm", "--read", "0.026 %", "--at", "2026-04-01")
    site = tmp_path / "site.toml"
    text = site.read_text().replace("[devices.room]", '[devices.hall]\nformerly = "room"')
    site.write_text(text.replace('inlet = "room"', 'inlet = "hall"'))
    assert rates() == approx([1, 1], abs=1e-4)


def test_a_check_from_stored_readings_is_left_out_of_the_rates(tmp_path):
    high(tmp_path, CH4=lambda minute: 1.04 * (250 if 600 <= minute <= 630 else 52))
    times = "--from", "2026-03-14T10:00", "--to", "2026-03-14T10:30"
    assert "+4.0 %" in succeed("calibration", "add", "out", *CH4, "--holds", "250 ppm", *times).out
    assert rates() == approx([(52 - 2.08) / 50] * 2, abs=1e-4)
    assert "analyser_check" in days()[0]["flags"]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (("--gain", 4, "--from", "2026-03-14"), "0.96 mends"),
        (("--gain", 0.96), "--from: is missing"),
        (("--gain", 0.96, "--from", "2027-03-14"), "no stored reading"),
        (("--offset", "-10 %", "--from", "2026-03-14"), "use the gain"),
        (("--holds", "250 ppm", "--read", "260 ppm", "--at", "2025-01-14"), "no stored reading"),
        (("--holds", "250", "--read", "260 ppm"), "with its unit"),
        (("--holds", "250 ppb", "--read", "260 ppm", "--at", "2026-03-14"), "check the units"),
        (("--holds", "250 ppm"), "no line was held"),
        (("--holds", "250 ppm", "--gain", 1), "give either"),
        (
            ("--holds", "250 ppm", "--from", "2025-03-14T10:00", "--to", "2025-03-14T10:10"),
            "no reading",
        ),
    ],
)
def test_a_slip_is_named_and_changes_no_rate(tmp_path, options, said):
    load(tmp_path, minutes=range(0, 1441, 30))
    assert said in barndaq("calibration", "add", "out", *CH4, *options).err
    assert rates() == approx([1], abs=1e-4)


@pytest.mark.parametrize(("since", "flagged"), [("2026-03-01", False), ("2026-03-14T12:00", True)])
def test_a_factor_and_a_gain_do_not_mend_one_error_twice(tmp_path, since, flagged):
    high(tmp_path, flow=lambda _: 60 * 0.91)
    times = "--from", "2026-03-14T01:00", "--to", "2026-03-14T02:00"
    succeed("recovery", "add", "c1", *times, "--released", f"{G_PER_H} g")
    succeed("recovery", "accept", 1)
    for_both("--gain", 1 / 1.04, "--from", since)
    assert rates()[1] == approx(1, abs=1e-3)
    assert ("recovery_holds_span" in days()[1]["flags"]) is flagged
