"""Which day a meal counts in, where an intake came from, and figures that no animal gives."""

import csv
from contextlib import chdir

import pytest
from openpyxl import load_workbook

from tests.support.commands import barndaq, succeed, table
from tests.support.processes import served
from tests.support.steady_chamber import load

ON_INTAKE = {"intake", "CH4 yield", "Ym"}
TRIAL = ("trial", "start", "c1", "--animal", "Alba", "--dry-matter", "100 %")


def falling_g(minute):
    return 7000 - 2000 * minute / 1440


@pytest.fixture(autouse=True)
def _three_days_with_two_kg_from_the_trough(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    load(tmp_path, minutes=range(0, 4321, 5), trough=falling_g)


def meal(at, eaten, *more):
    return succeed("event", "c1", "meal", "--at", at, "--eaten", eaten, *more)


def intakes(*options):
    rows = table("trial", "results", *options)
    return {
        r["start"][8:10]: round(float(r["value"]), 2) for r in rows if r["quantity"] == "intake"
    }


@pytest.mark.parametrize("hour", ["00:00", "08:00", "15:30"])
def test_a_meal_with_no_time_counts_in_the_day_that_starts_on_its_date(hour):
    meal("2026-03-15", "2.2 kg")
    succeed(*TRIAL, "--at", f"2026-03-14T{hour}")
    assert meal("2026-03-14", "1.9 kg").err == ""
    for options in ((), ("--day-starts", "17:00")):
        assert intakes(*options).items() >= {"14": 1.9, "15": 2.2}.items()


def test_a_meal_at_midnight_keeps_its_time():
    succeed(*TRIAL, "--at", "2026-03-14T08:00")
    meal("2026-03-15T00:00", "1.9 kg")
    assert intakes() == {"14": 1.9, "15": 2}


def test_a_meal_can_be_given_a_time_or_lose_it():
    succeed(*TRIAL, "--at", "2026-03-14T08:00")
    meal("2026-03-15", "1.9 kg")
    succeed("event", "--correct", 1, "--eaten", "2.1 kg")
    assert intakes() == {"14": 2, "15": 2.1}
    succeed("event", "--correct", 1, "--at", "2026-03-15T00:00")
    assert (intakes(), table("event")[0]["end"]) == ({"14": 2.1, "15": 2}, "")
    succeed("event", "--correct", 1, "--at", "2026-03-15")
    assert intakes() == {"14": 2, "15": 2.1}
    refusal = barndaq("event", "c1", "meal", "--at", "2026-03-15", "--for", "20 min")
    assert "needs a time of day" in refusal.err
    assert "between 1971 and 2099" in barndaq("event", "c1", "meal", "--at", "9999-12-31").err


def flagged(flag, rows=None):
    rows = rows or table("trial", "results", "--to", "2026-03-15")
    return {row["quantity"] for row in rows if flag in (row["flags"] or "")}


def test_each_intake_says_where_it_came_from():
    def origins():
        rows = table("trial", "results", "--to", "2026-03-15")
        return {row["quantity"]: row["intake_from"] for row in rows if row["intake_from"]}

    succeed(*TRIAL, "--at", "2026-03-14", "--mass", "60 kg")
    assert origins() == dict.fromkeys(ON_INTAKE, "scale")
    succeed("trial", "correct", 1, "--intake", "2.1 kg")
    assert origins() == dict.fromkeys(ON_INTAKE, "trial")
    meal("2026-03-14T08:00", "1.4 kg")
    assert origins() == dict.fromkeys(ON_INTAKE, "meals")
    assert (flagged("intakes_differ"), flagged("implausible")) == (ON_INTAKE, set())
    meal("2026-03-14T16:00", "0.5 kg")
    assert "Alba" not in succeed("trial", "results").err


def test_a_scale_that_was_out_contradicts_no_meal(tmp_path):
    (folder := tmp_path / "out").mkdir()
    with chdir(folder):
        load(folder, trough=lambda minute: falling_g(minute) if minute < 600 else "")
        succeed(*TRIAL, "--at", "2026-03-14")
        meal("2026-03-14", "2 kg")
        assert flagged("intakes_differ") == set()


@pytest.mark.parametrize(
    ("details", "quantities"),
    [
        (("--intake", "2 kg", "--mass", "60 kg"), set()),
        (("--intake", "0.9 kg"), {"CH4 yield", "Ym"}),  # 48 g of CH4 a day
        (("--intake", "20 kg"), {"CH4 yield", "Ym"}),
        (("--intake", "2 kg", "--gross-energy", "4.4 MJ/kg"), {"Ym"}),
        (("--intake", "8 kg", "--mass", "60 kg"), ON_INTAKE),
        (("--intake", "1.5 kg", "--mass", "600 kg"), ON_INTAKE),
        (("--intake", "2000 kg"), ON_INTAKE),
    ],
)
def test_a_figure_that_no_animal_gives_is_flagged(details, quantities):
    succeed(*TRIAL, "--at", "2026-03-14", *details)
    assert flagged("implausible") == quantities


@pytest.mark.parametrize("oxygen_percent", [20.7, 20.9, 20.97])
def test_an_impossible_rq_puts_the_heat_in_doubt_too(tmp_path, oxygen_percent):
    (folder := tmp_path / "drifted").mkdir()
    with chdir(folder):
        load(folder, O2=lambda _: oxygen_percent, trough=falling_g)
        succeed(*TRIAL, "--at", "2026-03-14")
        assert flagged("implausible") == {"RQ", "heat production"}


def test_one_meal_in_place_of_a_days_feed_is_flagged_on_every_face(tmp_path):
    succeed(*TRIAL, "--at", "2026-03-14")
    meal("2026-03-14T08:00", "330 g")
    warning = "implausible CH4 yield, Ym on 2026-03-14; the intake is from the meals"
    for command in (("trial", "results"), ("analyse", "days"), ("analyse", "means"), ("factors",)):
        assert warning in succeed(*command).err
    first, second, _ = table("analyse", "days")
    assert (first["intake_from"], second["intake_from"]) == ("meals", "scale")
    assert ("implausible" in first["flags"], "implausible" in second["flags"]) == (True, False)

    for ending in ("html", "xlsx", "csv"):
        succeed("report", "--trial", 1, "--output", f"r.{ending}")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert (warning in page, page.count("<small>implausible</small>")) == (True, 2)
    head, *cells = load_workbook("r.xlsx")["Animals"].values
    faces = [[dict(zip(head, row, strict=True)) for row in cells]]
    faces.append(list(csv.DictReader((tmp_path / "r.csv").read_text("utf-8-sig").splitlines())))
    with served(tmp_path / "site.toml", command="serve") as service:
        faces.append(service.ask("/api/trials/1/results").json())
        assert b'href="/trials/1"' in service.ask("/journal").body
        page = service.ask("/trials/1").body.decode()
        assert service.ask("/trials/2").status == 400
    assert (page.count(">implausible<"), warning in page) == (2, True)
    for rows in faces:
        assert flagged("implausible", rows) == {"CH4 yield", "Ym"}
        assert flagged("intakes_differ", rows) == ON_INTAKE
