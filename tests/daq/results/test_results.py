"""From files to printed results, on small records whose answers can be worked out by hand."""

import json
from datetime import UTC, datetime, timedelta
from math import nan

import pytest
from pytest import approx

from tests.support.commands import barndaq, succeed, table
from tests.support.site_files import write_site

DAY = datetime(2026, 3, 14, tzinfo=UTC)
G_PER_H = 1000 * 100e-6 * 16.043 / 0.024055  # 1000 m3/h with 100 ppm more, at 20 °C and 1 atm
SITE = """
[devices.house]
driver = "file"
time = "time"
timezone = "UTC"
channels.CH4 = { unit = "ppm", basis = "dry" }
channels.flow = { unit = "m3/h" }
channels.temp = { unit = "degC" }

[devices.outside]
driver = "file"
time = "time"
timezone = "UTC"
channels.CH4 = { column = "background", unit = "ppb", basis = "dry" }

[barns.barn]
inlet = "outside"
exhausts = ["house"]
flow = "house.flow"
temperature = "house.temp"
pressure = "101.325 kPa"
humidity = "0 %"
"""


def load(folder, site=SITE, minutes=range(0, 1441, 10), start=DAY, zone="UTC", **columns):
    """Each of `columns` is a function of the minute."""
    usual = {"CH4": 102, "flow": 1000, "temp": 20, "background": 2000}
    lines = [",".join(["time", *usual])]
    for minute in minutes:
        cells = [columns[name](minute) if name in columns else usual[name] for name in usual]
        lines.append(",".join(map(str, [f"{start + timedelta(minutes=minute):%F %T}", *cells])))
    (folder / "data.csv").write_text("\n".join(lines))
    write_site(folder, site, f'[site]\nname = "test"\ntimezone = "{zone}"\n')
    for device in ("house", "outside"):
        succeed("import", device, "data.csv")


@pytest.fixture(autouse=True)
def _in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def figures(rows, column="g_per_h"):
    return [float(row[column]) if row[column] else nan for row in rows]


def test_rows_begin_with_the_public_columns(tmp_path):
    load(tmp_path)
    (row,) = table("results", "--per", "day")
    assert ",".join(row).startswith("source,gas,start,end,g_per_h,u_g_per_h,coverage,flags")
    assert (row["start"], row["end"]) == ("2026-03-14T00:00:00+00:00", "2026-03-15T00:00:00+00:00")
    assert figures([row]) == approx([G_PER_H], rel=1e-4)
    assert (row["u_g_per_h"], row["coverage"], row["flags"]) == ("", "1.0", "accuracy_unstated")
    (record,) = json.loads(succeed("results", "--per", "day", "--format", "json").out)
    assert (record["g_per_h"], record["u_g_per_h"]) == (float(row["g_per_h"]), None)


def test_a_day_is_the_mean_of_its_hours_and_a_filter_changes_no_row(tmp_path):
    load(
        tmp_path,
        minutes=range(-7, 1450, 13),
        CH4=lambda m: 50 + m % 97,
        flow=lambda m: 900 + m % 41,
    )
    hours = table("results", "--from", "2026-03-14", "--to", "2026-03-15")
    day = table("results", "--per", "day", "--from", "2026-03-14T05:00", "--to", "2026-03-14T06:00")
    assert figures(day) == approx([sum(figures(hours)) / 24], rel=1e-7)
    assert table("results", "--from", "2026-03-14T05:30", "--to", "2026-03-14T07:00") == hours[5:7]


def test_the_background_is_interpolated_to_each_visit(tmp_path):
    load(tmp_path, background=lambda m: 2000 + 100 * m if m % 20 == 0 else "NA")
    visits = table("results", "--per", "visit", "--to", "2026-03-14T00:31")
    assert figures(visits, "inlet_ppm") == approx([2, 3, 4, 5])


def test_a_long_gap_is_not_bridged_unless_the_site_says_so(tmp_path):
    load(tmp_path, minutes=[*range(0, 241, 10), *range(1260, 1441, 10)])
    (day,) = table("results", "--per", "day")
    assert float(day["coverage"]) == approx(7 / 24)
    assert "incomplete" in day["flags"]
    assert figures(table("results")) == approx(
        [G_PER_H] * 4 + [nan] * 17 + [G_PER_H] * 3, rel=1e-4, nan_ok=True
    )
    write_site(tmp_path, SITE + 'max_gap = "18 h"')
    assert figures(table("results")) == approx([G_PER_H] * 24, rel=1e-4)
    assert table("results", "--per", "day")[0]["coverage"] == day["coverage"]


@pytest.mark.parametrize(("start", "hours"), [("2026-03-28T23:00Z", 23), ("2026-10-24T22:00Z", 25)])
def test_days_have_23_or_25_hours_when_the_clocks_change(tmp_path, start, hours):
    minutes = range(0, hours * 60 + 1, 10)
    load(tmp_path, minutes=minutes, start=datetime.fromisoformat(start), zone="Europe/Copenhagen")
    assert len({row["start"] for row in table("results")}) == hours
    assert [row["coverage"] for row in table("results", "--per", "day")] == ["1.0"]


def test_a_temperature_of_61_degrees_is_left_out_and_flagged(tmp_path):
    load(tmp_path, temp=lambda minute: 61 if minute == 30 or 120 < minute < 300 else 20)
    hours = table("results")
    assert figures(hours[:4]) == approx([G_PER_H, G_PER_H, nan, nan], rel=1e-4, nan_ok=True)
    assert ["out_of_range" in row["flags"] for row in hours[:4]] == [True, False, True, True]
    assert "no_temperature" in hours[3]["flags"]


def test_ppb_taken_for_ppm_is_flagged_with_a_warning(tmp_path):
    load(tmp_path, CH4=lambda _: 102_000)
    assert "check the channels' units" in succeed("results").err


def test_head_count_steps_and_mass_grows_by_date(tmp_path):
    stock = """
    animals = { 2026-03-14 = 100, "2026-03-14 12:00" = 50 }
    mass = { 2026-03-13 = "1 kg", 2026-03-15 = "3 kg" }
    area = "20 m2"
    """
    load(tmp_path, SITE + stock)
    hours, day = table("results"), table("results", "--per", "day")
    assert figures(hours[11:13], "g_per_h_per_animal") == approx(
        [G_PER_H / 100, G_PER_H / 50], rel=1e-4
    )
    assert figures(day, "g_per_h_per_animal") == approx([G_PER_H / 75], rel=1e-4)
    mean_kg = (100 * 2.25 + 50 * 2.75) / 2
    assert figures(day, "g_per_h_per_500kg") == approx([G_PER_H * 500 / mean_kg], rel=1e-4)
    assert figures(day, "g_per_h_per_m2") == approx([G_PER_H / 20], rel=1e-4)


def test_noise_averages_down_over_a_day_and_bias_does_not(tmp_path):
    stated = SITE.replace('"m3/h"', '"m3/h", accuracy = "6 %", noise = "50 m3/h"')
    load(tmp_path, stated)
    visit, day = table("results", "--per", "visit")[:1], table("results", "--per", "day")
    assert figures(visit + day, "u_bias_g_per_h") == approx([G_PER_H * 0.06 / 3**0.5] * 2, rel=1e-3)
    assert figures(visit + day, "u_noise_g_per_h") == approx(
        [G_PER_H * 0.05, G_PER_H * 0.05 / 12], rel=0.01
    )


def test_what_is_assumed_is_said_by_check_and_on_each_row(tmp_path):
    bare = SITE.partition('temperature = "house')[0].replace(', basis = "dry"', "")
    load(tmp_path, bare)
    (day,) = table("results", "--per", "day")
    assert figures([day]) == approx([G_PER_H], rel=1e-4)
    assert day["flags"] == (
        "dry_air_assumed;wet_basis_assumed;temperature_assumed;pressure_assumed;accuracy_unstated"
    )
    assert succeed("check").out.count("Assumes") == 4


def test_averages_stamped_at_midnight_belong_to_the_day_before(tmp_path):
    averaged = SITE.replace('time = "time"', 'time = "time"\naverage = "1 h"')
    load(tmp_path, averaged, range(60, 2881, 60), flow=lambda m: 1000 if m <= 1440 else 3000)
    days = table("results", "--per", "day")
    assert figures(days) == approx([G_PER_H, 3 * G_PER_H], rel=1e-4)
    assert figures(days, "coverage") == [1, 1]
    assert len(table("results", "--per", "visit", "--to", "2026-03-15")) == 24


def test_a_sensor_swapped_for_one_in_another_unit_leaves_the_past_right(tmp_path):
    load(tmp_path, minutes=range(0, 720, 10))
    (tmp_path / "data.csv").unlink()
    write_site(tmp_path, SITE.replace('"m3/h"', '"L/h"'))
    (tmp_path / "new.csv").write_text("time,CH4,flow,temp\n2026-03-14 11:55,102,1e6,20\n")
    succeed("import", "house", "new.csv")
    assert figures(table("results")) == approx([G_PER_H] * 12, rel=1e-4)


def test_one_record_from_1990_does_not_list_the_decades_between(tmp_path):
    load(tmp_path, minutes=[-36 * 525_960, *range(0, 1441, 10)])
    assert [row["start"][:4] for row in table("results", "--per", "day")] == ["1990", "2026"]


def test_a_wrong_filter_names_the_nearest(tmp_path):
    load(tmp_path)
    assert 'did you mean "CH4"' in barndaq("results", "--gas", "ch4").err
    assert 'did you mean "barn"' in barndaq("results", "--source", "bran").err
    assert "--from" in barndaq("results", "--from", "14/3").err


def test_a_loggers_marker_for_no_value_is_left_out_even_if_undeclared(tmp_path):
    load(
        tmp_path, flow=lambda m: -9999 if m == 30 else 1000, CH4=lambda m: -9999 if m == 90 else 102
    )
    hours = table("results")[:2]
    assert figures(hours) == approx([G_PER_H] * 2, rel=1e-4)
    assert all("out_of_range" in row["flags"] for row in hours)


def test_a_missing_average_is_filled_and_flagged(tmp_path):
    averaged = SITE.replace('time = "time"', 'time = "time"\naverage = "1 h"')
    load(tmp_path, averaged, range(60, 601, 60), flow=lambda m: "" if m == 180 else 1000)
    assert ["filled" in row["flags"] for row in table("results")[1:4]] == [False, True, False]
