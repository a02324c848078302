"""Reports, of a record whose answers follow from a formula."""

import csv
import re
from datetime import datetime
from io import BytesIO
from math import hypot, sqrt

import pytest
from openpyxl import load_workbook
from pytest import approx

from tests.support.commands import barndaq, succeed, table
from tests.support.processes import process, served
from tests.support.steady_chamber import G_PER_H, SITE, load

SLY = '=HYPERLINK("x") </script><b>山羊'


@pytest.fixture(autouse=True)
def _two_days_with_a_trial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    load(tmp_path, CH4=lambda minute: 52 if minute <= 1440 else 102)
    succeed("trial", "start", "c1", "--animal", SLY, "--at", "2026-03-14T06:00", "--diet", "\x07")
    succeed("event", "c1", "exclude", "--at", "2026-03-15T02:00", "--for", "6 h", "--note", SLY)


def sheets(*options):
    succeed("report", "--output", "r.xlsx", *options)
    return {
        sheet.title: [
            dict(zip(next(sheet.values), row, strict=True)) for row in [*sheet.values][1:]
        ]
        for sheet in load_workbook("r.xlsx")
    }


def html(tmp_path, *options):
    succeed("report", "--output", "r.html", *options)
    return re.sub("<script>.*?</script>", "", (tmp_path / "r.html").read_text("utf-8"), flags=re.S)


def test_a_workbook_has_real_dates_and_numbers_under_units():
    days = [row for row in sheets()["Days"] if row["gas"] == "CH4"]
    assert [row["start (UTC)"] for row in days] == [datetime(2026, 3, 14), datetime(2026, 3, 15)]
    assert days[0]["rate (g/h)"] == approx(G_PER_H, rel=1e-3)
    printed = table("results", "--per", "day", "--gas", "CH4")
    assert [row["rate (g/h)"] for row in days] == [float(row["g_per_h"]) for row in printed]


def test_the_mean_weighs_each_day_by_its_cover_and_keeps_its_bias_whole():
    book = sheets("--from", "2026-03-14T12:00")
    mean = book["Summary"][0]
    second_h = 24 - 6
    stored_g = G_PER_H * 12 / 60  # the step to 102 ppm also fills 12 m3
    expected = (12 * G_PER_H + second_h * 2 * G_PER_H + stored_g) / (12 + second_h)
    assert mean["rate (g/h)"] == approx(expected, rel=3e-3)
    assert mean["coverage (0 to 1)"] == approx((12 + second_h) / 36, abs=3e-3)
    budget = {
        row["cause"]: row["standard uncertainty (g/h)"]
        for row in book["Uncertainty"]
        if row["gas"] == "CH4"
    }
    of_sensors = hypot(*(u for cause, u in budget.items() if "missing" not in cause))
    assert of_sensors / expected == approx(0.0316 / sqrt(3), rel=0.05)
    assert mean["standard uncertainty (g/h)"] == approx(hypot(*budget.values()), rel=1e-3)
    assert {"out.CH4 span", "missing time"} <= budget.keys()


def test_what_was_left_out_is_listed_with_its_reason():
    (gap,) = sheets()["Left out"]
    assert (gap["why"], gap["note"], gap["gases"]) == ("excluded", SLY, "CH4, CO2, O2")
    assert gap["duration (min)"] == approx(360, abs=10)


def test_what_was_asked_for_and_never_measured_counts_against_the_coverage():
    succeed("trial", "end", "c1", "--at", "2026-06-22T06:00")
    book = sheets("--trial", 1)
    assert book["Summary"][0]["coverage (0 to 1)"] == approx(36 / 2400, rel=0.02)
    assert sum(gap["duration (min)"] for gap in book["Left out"]) == approx(2364 * 60, abs=1)
    succeed("trial", "correct", 1, "--to", "")
    assert table("trial", "list")[0]["end"] == ""


def test_users_text_stays_text(tmp_path):
    sheets()
    cells = [cell for sheet in load_workbook("r.xlsx") for row in sheet.rows for cell in row]
    assert {cell.data_type for cell in cells if cell.value == SLY} == {"s"}
    page = html(tmp_path, "--trial", 1)
    assert ("<b>山羊" in page, "&lt;b&gt;山羊" in page) == (False, True)
    succeed("report", "--output", "r.csv")
    assert (tmp_path / "r.csv").read_bytes().startswith(b"\xef\xbb\xbfsource,gas,")
    with (tmp_path / "r.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["animal"] == f"'{SLY}"


def test_csv_that_is_sent_to_a_file_is_marked_as_utf8(tmp_path):
    with (
        (tmp_path / "out.csv").open("w") as file,
        process("trial", "list", "--format", "csv", output=file) as run,
    ):
        run.wait()
    text = (tmp_path / "out.csv").read_text("utf-8")
    assert (text[:6], "山羊" in text) == ("\ufefftrial", True)


def test_a_trials_days_are_its_animals():
    book = sheets("--trial", 1)
    assert "Days" not in book
    assert book["Animals"][0]["start (UTC)"] == book["Hours"][0]["start (UTC)"]
    assert book["Animals"][0]["start (UTC)"] == datetime(2026, 3, 14, 6)


def test_the_methods_follow_the_settings(tmp_path):
    page = html(tmp_path)
    for said in ("12 m³ was added", "nitrogen balance", "taken as 101.33 kPa", "barndaq 0."):
        assert said in page
    assert "No recovery factor was applied to c1" in page
    load(tmp_path, SITE + 'without = ["storage", "nitrogen", "pressure"]')
    page = html(tmp_path)
    for said in ("steady state", "taken to be equal", "assumed to be 101.325 kPa"):
        assert said in page
    assert "nitrogen balance" not in page


def test_a_recovery_test_and_the_factor_in_force(tmp_path):
    period = ("--from", "2026-03-14T01:00", "--to", "2026-03-14T02:00")
    succeed("recovery", "add", "c1", *period, "--released", f"{G_PER_H / 0.9} g")
    assert "CH4 recovery 90.0" in html(tmp_path, "--test", 1)
    succeed("recovery", "accept", 1)
    (factor,) = sheets("--from", "2026-03-15")["Recovery in force"]
    assert (factor["gas"], factor["recovery (%)"]) == ("CH4", approx(90, abs=0.05))
    assert "CH4 in c1 were divided by its measured recovery" in html(tmp_path)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--output", "r.pdf"), "must end in one of .html, .xlsx, .csv"),
        (("--output", "nowhere/r.html"), "no folder nowhere"),
        (("--trial", 9), "there is no trial 9"),
        (("--from", "2030-01-01"), "has readings in this period"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(tmp_path, options, cause):
    assert cause in barndaq("report", *options).err
    assert not list(tmp_path.glob("r*"))


def test_a_total_is_that_of_the_days_and_says_what_it_covers(tmp_path):
    ten_days = ("--from", "2026-03-10", "--to", "2026-03-20")
    true_g = G_PER_H * (24 + 2 * 18 + 12 / 60)
    (row,) = table("totals", "--gas", "CH4", *ten_days)
    assert (float(row["total_g"]), float(row["total_covers_h"])) == approx((true_g, 42), rel=5e-3)
    days = table("results", "--per", "day", "--gas", "CH4", *ten_days)
    grams = sum(24 * float(day["coverage"]) * float(day["g_per_h"] or 0) for day in days)
    assert float(row["total_g"]) == approx(grams)
    assert float(row["co2e_kg"]) == approx(27 * grams / 1000)
    assert "the total of c1 covers 42.0 of 240.0 h" in succeed("totals", *ten_days).err
    summary = sheets(*ten_days)["Summary"][0]
    assert (summary["total (g)"], summary["total covers (h)"]) == approx((true_g, 42), rel=5e-3)
    assert f">{grams:.1f} <small>" in html(tmp_path, *ten_days)


def test_a_total_fills_only_gaps_that_are_short_and_few():
    why = ("--note", "no flow")
    day = ("totals", "--gas", "CH4", "--from", "2026-03-14", "--to", "2026-03-14T20:00")
    succeed("event", "c1", "door", "--at", "2026-03-14T08:00", "--for", "30 min")
    assert float(table(*day)[0]["total_g"]) == approx(20 * G_PER_H, rel=1e-3)
    assert succeed(*day).err == ""
    succeed("event", "--correct", 2, "--for", "5 h")
    assert float(table(*day)[0]["total_g"]) == approx(15 * G_PER_H, rel=0.02)
    for hour in ("01", "04", "15", "18"):
        succeed("event", "c1", "exclude", "--at", f"2026-03-14T{hour}", "--for", "90 min", *why)
    assert float(table(*day)[0]["total_g"]) == approx(9 * G_PER_H, rel=0.02)


def test_a_report_for_all_the_years_that_there_are_is_of_the_whole_record(tmp_path):
    site = tmp_path / "site.toml"
    site.write_text(site.read_text().replace('"UTC"', '"Asia/Shanghai"'))
    with served(site, command="serve") as service:
        for kind in ("csv", "html", "xlsx"):
            answer = service.ask(f"/api/report?format={kind}&from=0001-01-01&to=9999-12-31")
            assert answer.status == 200
    about = dict(load_workbook(BytesIO(answer.body))["About"].values)
    assert about["from"] == datetime(2026, 3, 14, 8)
