"""Trials, events and hand-made recovery tests, on a record whose answers follow from a formula."""

import math

import pytest
from pytest import approx

from tests.support.commands import barndaq, succeed, table
from tests.support.site_files import write_site
from tests.support.steady_chamber import CH4_G_PER_M3, G_PER_H, SITE, load

ADD = ("recovery", "add", "c1", "--from", "2026-03-14T01:00", "--to", "2026-03-14T01:45")


@pytest.fixture(autouse=True)
def _in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def methane(*options):
    return table("results", "--gas", "CH4", *options)


def with_release(folder, found, site=SITE):
    """6 g from 01:00 to 01:30 into the empty chamber. From 06:00 it has an animal."""

    def ppm(minute):
        rise, fall = (math.exp(-max(minute - at, 0) / 12) for at in (60, 90))
        return 52 if minute > 360 else 2 + found * 12 / CH4_G_PER_M3 / 60 * 1e6 * (fall - rise)

    load(folder, site, range(721), CH4=ppm)


def animal_day(*options):
    return {(row["quantity"], row["unit"]): row for row in table("trial", "results", *options)}


def test_an_animals_day_starts_with_its_trial_and_has_every_figure(tmp_path):
    load(tmp_path)
    details = ("--mass", "60 kg", "--intake", "2 kg/d", "--gross-energy", "18 MJ/kg")
    succeed("trial", "start", "c1", "--animal", "山羊", "--at", "2026-03-14T08:30", *details)
    succeed("trial", "end", "c1", "--at", "2026-03-15T08:30")
    day = animal_day()
    litres_of_air = 60_000 * 24 * 273.15 / 293.15
    h = (1 - 0.2085 - 0.00142 - 52e-6) / (1 - 0.2095 - 0.00042 - 2e-6)
    oxygen_l, co2_l = litres_of_air * (h * 0.2095 - 0.2085), litres_of_air * (0.00142 - h * 0.00042)
    methane_l = litres_of_air * 50e-6
    expected = {
        ("CH4", "g/d"): 24 * G_PER_H,
        ("CH4", "L/d"): methane_l,
        ("O2 uptake", "L/d"): oxygen_l,
        ("intake", "kg DM/d"): 2,
        ("CH4 yield", "g/kg DM"): 12 * G_PER_H,
        ("Ym", "%"): 24 * G_PER_H * 55.65 / 36 / 10,
        ("RQ", "1"): co2_l / oxygen_l,
        ("heat production", "MJ/d"): (16.18 * oxygen_l + 5.02 * co2_l - 2.17 * methane_l) / 1000,
        ("air changes", "1/h"): 5,
    }
    assert {key: float(day[key]["value"]) for key in expected} == approx(expected, rel=1e-4)
    methane_g = day["CH4", "g/d"]
    assert (methane_g["animal"], methane_g["start"]) == ("山羊", "2026-03-14T08:30:00+00:00")
    assert (methane_g["largest_uncertainty"], methane_g["flags"]) == ("out.CH4 span", "")
    assert day["air changes", "1/h"]["largest_uncertainty"] == "out.flow span"
    assert "part_day" in animal_day("--day-starts", "00:00")["CH4", "g/d"]["flags"]
    assert methane("--per", "day", "--day-starts", "08:30")[1]["animal"] == "山羊"


def test_intake_comes_from_meals_or_else_from_the_scale(tmp_path):
    load(tmp_path, trough=lambda minute: max(1000 - 5 * ((minute - 60) % 720), 0))
    succeed("trial", "start", "c1", "--animal", "A", "--at", "2026-03-14", "--dry-matter", "90 %")
    first_day = ("--to", "2026-03-15")
    assert float(animal_day(*first_day)["intake", "kg DM/d"]["value"]) == approx(1.8, rel=0.06)
    for hour in ("01", "13"):
        succeed("event", "c1", "meal", "--at", f"2026-03-14T{hour}:00", "--eaten", "700 g")
    assert animal_day(*first_day)["intake", "kg DM/d"]["value"] == "1.4"
    assert "gross_energy_assumed" in animal_day(*first_day)["Ym", "%"]["flags"]


def test_a_correction_keeps_the_earlier_entry(tmp_path):
    write_site(tmp_path, SITE)
    succeed("trial", "start", "c1", "--animal", "A", "--mass", "6 kg")
    succeed("trial", "correct", 1, "--mass", "60 kg")
    assert [row["mass_kg"] for row in table("trial", "list")] == ["60.0"]
    assert [row["mass_kg"] for row in table("trial", "list", "--history")] == ["6.0", "60.0"]
    assert "A is in c1 then, by trial 1" in barndaq("trial", "start", "c1", "--animal", "B").err
    succeed("trial", "correct", 1, "--withdraw")
    assert table("trial", "list") == []


@pytest.mark.parametrize("known_from", ["switch", "event"])
def test_an_open_door_is_left_out_and_filled(tmp_path, known_from):
    def ppm(minute):
        return 52 - 45 * math.exp(-(minute - 125) / 12) * (minute >= 125)

    def is_open(minute):
        return int(known_from == "switch" and minute == 125)

    load(tmp_path, minutes=range(0, 301, 5), CH4=ppm, door=is_open)
    if known_from == "event":
        succeed("event", "c1", "door", "--at", "2026-03-14T02:01", "--for", "9 min")
    hour = methane()[2]
    assert float(hour["g_per_h"]) == approx(G_PER_H, rel=0.003)
    assert (float(hour["coverage"]), hour["flags"]) == (0.75, "door;filled")
    unaware = methane("--without", "doors")[2]
    assert (float(unaware["g_per_h"]) < 0.85 * G_PER_H, unaware["flags"]) == (True, "doors_off")
    assert "the door was open" in succeed("results", "--explain", "--to", "2026-03-14T03:00").out


def test_a_period_can_be_left_out_and_that_undone(tmp_path):
    load(tmp_path)
    period = ("--at", "2026-03-14T01:00", "--to", "2026-03-14T02:00")
    assert "gives the reason" in barndaq("event", "c1", "exclude", *period).err
    succeed("event", "c1", "exclude", *period, "--note", "=tube off")
    assert (methane()[1]["g_per_h"], methane()[1]["flags"]) == ("", "incomplete;excluded")
    assert table("event")[0]["note"] == "'=tube off"
    succeed("event", "--correct", 1, "--withdraw")
    assert methane()[1]["coverage"] == "1.0"


@pytest.mark.parametrize(
    ("correction", "old", "new", "factor"),
    [
        ("temperature", '"20 degC"', '"10 degC"', 293.15 / 283.15),
        ("pressure", '"101.325 kPa"', '"90 kPa"', 90 / 101.325),
        ("humidity", '"0 %"', '"60 %"', 1 - 0.6 * 2.333 / 101.325),
    ],
)
def test_a_correction_can_be_switched_off_and_the_row_says_so(
    tmp_path, correction, old, new, factor
):
    load(tmp_path, SITE.replace(old, new), range(0, 61, 5))
    (on,), (off,) = methane(), methane("--without", correction)
    assert (float(on["g_per_h"]), float(off["g_per_h"])) == approx(
        (G_PER_H * factor, G_PER_H), rel=1e-4
    )
    assert off["flags"] == f"{correction}_off"
    explained = succeed("results", "--gas", "CH4", "--explain").out
    assert f"{factor - 1:+.2%}" in next(s for s in explained.splitlines()[::-1] if correction in s)


def test_without_interpolation_the_last_background_stands(tmp_path):
    load(tmp_path, minutes=range(0, 181, 5), **{"in CH4": lambda m: m / 10 if m % 10 == 0 else ""})
    inlets = [float(methane(*o)[1]["inlet_ppm"]) for o in ((), ("--without", "interpolation"))]
    assert inlets == approx([9, 8.5])


@pytest.mark.parametrize(
    "amount",
    [
        ("--released", "6 g"),
        ("--released", "8.383 L", "--reference", "0 degC"),
        ("--released", "100.29 g", "--purity", "10 %"),
    ],
)
def test_a_test_done_by_hand_is_evaluated(tmp_path, amount):
    with_release(tmp_path, 0.91)
    assert "recovery 91.0" in succeed(*ADD, "--gas", "CH4", *amount).out
    (row,) = table("recovery", "list")
    assert float(row["area_percent"]) == approx(91 * (1 - 0.4 * 0.918 * math.exp(-1.25)), abs=0.1)
    assert (row["verdict"], float(row["tau_min"])) == ("warn", approx(12, rel=0.01))


def test_an_accepted_factor_corrects_its_gas_from_its_date_and_replaces_the_biases(tmp_path):
    with_release(tmp_path, 0.91)
    succeed(*ADD, "--released", "6 g", "--accuracy", "0.03 g")
    before = methane()
    assert (before[1]["g_per_h"], before[1]["flags"]) == ("", "incomplete;recovery_test")
    assert float(before[2]["g_per_h"]) == approx(0, abs=0.001)
    assert float(methane("--without", "storage")[3]["g_per_h"]) == approx(0, abs=0.001)
    succeed("recovery", "accept", 1, "--from", "2026-03-14T09:00")
    hours = methane()
    assert hours[8] == before[8]
    assert float(hours[9]["g_per_h"]) == approx(G_PER_H / 0.91, rel=1e-3)
    assert float(hours[9]["g_per_h_uncorrected"]) == approx(G_PER_H, rel=1e-4)
    assert float(hours[9]["u_g_per_h"]) < 0.3 * float(before[9]["u_g_per_h"])
    assert hours[9]["largest_uncertainty"] == "amount released"
    assert table("results", "--gas", "CO2")[9]["recovery_percent"] == ""
    # A policy under which the test fails takes its factor out of force.
    write_site(tmp_path, SITE + "[recovery]\nfail = [92, 108]")
    assert (methane()[9]["g_per_h"], methane()[9]["flags"]) == (
        before[9]["g_per_h"],
        "recovery_failed",
    )
    succeed("recovery", "withdraw", 1)
    assert methane()[9] == before[9]


def test_a_test_with_an_animal_or_an_open_door_in_it_does_not_count(tmp_path):
    with_release(tmp_path, 1.0)
    succeed(*ADD, "--released", "6 g")
    succeed("event", "c1", "door", "--at", "2026-03-14T01:10")
    assert table("recovery", "list")[0]["verdict"] == "fail"
    succeed("trial", "start", "c1", "--animal", "A", "--at", "2026-03-14")
    assert "A was in c1 then" in barndaq(*ADD, "--released", "6 g").err


def test_a_file_whose_valve_stayed_on_the_chamber_gives_its_whole_curve(tmp_path):
    cycle = '[cycles.main]\nanalyser = "out"\nlines = { air = 1, box = 2 }\nkeep = 1\n'
    site = SITE.replace('time = "time"', 'time = "time"\nvalve = "door"', 1)
    site = site.replace('"room"\noutlet = "out"', '"air"\noutlet = "box"').replace(
        'door = "out.door"', ""
    )

    def valve(minute):
        return 2 if 45 <= minute < 125 or minute % 10 >= 5 else 1

    def ppm(minute):
        rise, fall = (math.exp(-max(minute - at, 0) / 12) for at in (60, 90))
        return 2 + (valve(minute) == 2) * 12 / CH4_G_PER_M3 / 60 * 1e6 * (fall - rise)

    load(
        tmp_path,
        site + cycle,
        range(200),
        CH4=ppm,
        door=valve,
        O2=lambda _: 20.95,
        CO2=lambda _: 420,
    )
    assert "recovery 100.0" in succeed(*ADD, "--released", "6 g").out


def test_a_failed_test_is_never_applied(tmp_path):
    with_release(tmp_path, 0.74)
    assert "fail: outside 80 to 120 %" in succeed(*ADD, "--released", "6 g").out
    assert "never applied" in barndaq("recovery", "accept", 1).err


def test_a_series_is_summarised_by_chamber_and_point(tmp_path):
    with_release(tmp_path, 1.0)
    for point, grams in (("corner", 6.25), ("corner", 6), ("centre", 6)):
        succeed(*ADD, "--released", f"{grams} g", "--point", point)
    rows = table("recovery", "list", "--summary")
    assert [(row["point"], row["tests"]) for row in rows] == [
        ("centre", "1"),
        ("corner", "2"),
        ("(all)", "3"),
    ]
    assert [float(row["recovery_percent"]) for row in rows] == approx([100, 98, 98.67], abs=0.05)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("trial", "start", "c2", "--animal", "A"), 'did you mean "c1"|use one of: c1'),
        (("trial", "start", "c1", "--animal", "A", "--mass", "60"), "--mass: it has no unit"),
        (("trial", "end", "c1"), "no trial is going on"),
        (("trial", "correct", 7, "--diet", "hay"), "there is no trial 7"),
        (("event", "c1", "door", "--eaten", "1 kg"), "only a meal"),
        (("event", "c1", "door", "--for", "-1 min"), "later than its start"),
        ((*ADD, "--released", "8 L"), "--reference"),
        ((*ADD, "--released", "6 g", "--gas", "NH3"), 'does not measure "NH3"'),
        (("recovery", "run", "c1"), "the service is not running"),
        (("results", "--without", "storge"), 'did you mean "storage"'),
    ],
)
def test_a_mistake_is_named_and_nothing_is_recorded(tmp_path, arguments, cause):
    load(tmp_path, minutes=range(0, 61, 5))
    outcome = barndaq(*arguments)
    assert (outcome.code, any(each in outcome.err for each in cause.split("|"))) == (1, True)
    assert table("trial", "list") == table("event") == table("recovery", "list") == []
