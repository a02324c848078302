"""Each fault is found, and nothing else; and its advice mends the results."""

import re
import shlex
import sqlite3
from contextlib import closing

import pytest
from pytest import approx

import daq
from tests.benchmarks import unkind
from tests.support import pig_barn, tse
from tests.support.commands import barndaq, column, table
from tests.support.times import START_S, unix_s
from tests.support.unkind_rig import HOUR_S, STANDARDS, cows, pigs, record

BEGAN_S = START_S + 38 * HOUR_S


def unlike_cows(disturbances):
    return cows(f"belching = true\n{disturbances}", 3).replace("changes = 5.0", "changes = 3.8")


def with_a_fault(folder, what, at, lasting="4 h", days=2):
    fault = f'faults = [{{ what = "{what}", at = {at}, after = "40 h", for = "{lasting}" }}]'
    return record(folder, unlike_cows(f"drift = true\n{fault}"), days, seed=1)


def suspect_hours(rig):
    rows = rig.table("results", "--gas", "CH4")
    return {
        (r["source"], (unix_s(r["start"]) - BEGAN_S) / HOUR_S)
        for r in rows
        if "suspect" in r["flags"]
    }


@pytest.mark.parametrize(
    ("what", "at", "sources"),
    [
        ("fallen_tube", '"c2"', ["c2"]),
        ("stuck_valve", '"c1"', ["c1", "c2", "c3"]),
        ("stuck_valve", '"room"', ["c1", "c2", "c3"]),
        ("swapped_lines", '["c1", "c2"]', ["c1", "c2"]),
        ("swapped_lines", '["room", "c2"]', ["c1", "c2", "c3"]),
        ("frozen_meter", '"c3"', ["c3"]),
        ("exhaust_in_inlet", '["room", "c1"]', ["c1", "c2", "c3"]),
    ],
)
def test_a_fault_is_found_where_and_when_it_was(tmp_path, what, at, sources):
    rig = with_a_fault(tmp_path, what, at)
    found = rig.table("review")
    assert sorted((row["source"], row["finding"]) for row in found) == [
        (each, what) for each in sources
    ]
    for row in found:
        assert (unix_s(row["start"]), unix_s(row["end"])) == approx(
            (BEGAN_S, BEGAN_S + 4 * HOUR_S), abs=900
        )
    flagged = suspect_hours(rig)
    assert {(each, hour) for each in sources for hour in range(4)} <= flagged
    assert flagged <= {(each, hour) for each in sources for hour in range(-1, 5)}
    rig.succeed("report", "--output", tmp_path / "r.html")
    assert (tmp_path / "r.html").read_text("utf-8").count('class="scroll finding"') == len(sources)

    if swap := re.search(r"swapped = .*", found[0]["advice"]):
        rig.edit("keep = ", f"{swap[0]}\nkeep = ")
    for row in () if swap else found:
        rig.succeed(*shlex.split(row["advice"].partition("barndaq ")[2]))
    assert (rig.table("review"), suspect_hours(rig)) == ([], set())
    assert all(abs(error) < 2 * u + 0.04 for _, error, u in rig.days("CH4"))  # 4 % is the drift


@pytest.mark.parametrize(("what", "within_h"), [("leak", 6), ("drifting_meter", 6)])
def test_a_fault_that_grows(tmp_path, what, within_h):
    rig = with_a_fault(tmp_path, what, '"c1"', "9 d", days=3)
    (row,) = rig.table("review")
    assert (row["source"], row["finding"], "had not ended" in row["evidence"]) == ("c1", what, True)
    assert unix_s(row["start"]) == approx(BEGAN_S, abs=within_h * HOUR_S)
    rig.succeed("report", "--output", tmp_path / "r.html")


def test_a_valve_that_sticks_on_the_zero_gas(tmp_path):
    fault = 'faults = [{ what = "stuck_valve", at = "zero", after = "20 h", for = "3 h" }]'
    rig = record(tmp_path, cows(fault, 2, STANDARDS), 1, seed=1)
    assert {row["finding"] for row in rig.table("review")} - {"bad_standard"} == {"stuck_valve"}


def test_a_swap_with_the_inlet_is_mended_to_the_visit(tmp_path):
    rig = with_a_fault(tmp_path, "swapped_lines", '["room", "c3"]')
    rig.edit(
        "keep = ", re.search(r"swapped = .*", rig.table("review")[0]["advice"])[0] + "\nkeep = "
    )
    inlets = column(rig.table("results", "--per", "visit", "--gas", "CO2"), "inlet_ppm")
    assert max(inlets) < 600


def test_what_is_filled_from_a_suspect_day_is_suspect(tmp_path):
    fault = 'faults = [{ what = "fallen_tube", at = "c1", after = "16 h", for = "4 h" }]'
    rig = record(tmp_path, cows(fault, 1), 2, outages=[(39, 41)])
    assert all(hour < 0 for _, hour in suspect_hours(rig))
    rig.edit("volume = ", 'gaps = "profile"\nvolume = ')
    assert {1, 2} <= {hour for _, hour in suspect_hours(rig) if hour > -9} <= {0, 1, 2, 3}


def test_without_probes_the_journal_and_the_levels_still_tell(tmp_path):
    faults = (
        '{ what = "fallen_tube", at = "c2", after = "20 h", for = "2 h" }',
        '{ what = "swapped_lines", at = ["c1", "c2"], after = "30 h", for = "2 h" }',
    )
    rig = record(tmp_path, unlike_cows(f"faults = [{', '.join(faults)}]"), 2, seed=1)
    rig.edit("humidity = ", "# ")
    assert sorted(r["finding"] + r["source"] for r in rig.table("review")) == [
        "fallen_tubec2",
        "swapped_linesc1",
        "swapped_linesc2",
    ]
    assert "To find leak, it needs H2O" in rig.succeed("check").out


def test_a_dismissal_clears_the_flag_on_every_face_and_can_be_taken_back(tmp_path):
    def flagged():
        rig.succeed("db", "refresh")
        with closing(sqlite3.connect(tmp_path / "barndaq.db")) as file:
            in_view = file.execute(
                "SELECT flags FROM results WHERE flags LIKE '%suspect%'"
            ).fetchall()
        commands = (
            ("results", "--per", "visit"),
            ("results", "--per", "day"),
            ("totals",),
            ("trial", "results"),
        )
        return [
            bool(in_view),
            *(any("suspect" in r["flags"] for r in rig.table(*c)) for c in commands),
        ]

    rig = with_a_fault(tmp_path, "fallen_tube", '"c2"')
    before = [row["g_per_h"] for row in rig.table("results", "--per", "day")]
    assert (flagged(), daq.open(rig.path).findings()[0].finding) == ([True] * 5, "fallen_tube")
    assert "--note" in barndaq("review", "--dismiss", "fallen_tube", "--site", rig.path).err
    rig.succeed("review", "--dismiss", "fallen_tube", "--note", "she was out")
    assert (flagged(), rig.table("review")) == ([False] * 5, [])
    assert rig.table("review", "--dismissed")[0]["advice"] == "Dismissed: she was out"
    assert [row["g_per_h"] for row in rig.table("results", "--per", "day")] == before
    rig.succeed("review", "--restore", "fallen_tube")
    assert flagged() == [True] * 5


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"22 m3"', '"22000 m3"', "doubt the volume"),
        ('unit = "m3/h"', 'unit = "L/min"', "g/h of CO2"),
    ],
)
def test_a_wrong_unit(tmp_path, old, new, said):
    rig = record(tmp_path, cows("", 1), 1)
    rig.edit(old, new)
    rig.succeed("import", "logger", tmp_path / "data.csv", "--replace")
    (row,) = rig.table("review")
    assert (row["finding"], said in row["evidence"]) == ("wrong_unit", True)


def test_short_stays_flag_their_gas_until_a_step_test_undoes_them(tmp_path):
    rig = record(tmp_path, pigs("walls = true"), 1, readings=5, step=(-1.8, "r2", "room"))
    assert {(row["finding"], row["evidence"][:3]) for row in rig.table("review")} == {
        ("short_stays", "NH3")
    }
    assert {row["gas"] for row in rig.table("results") if "suspect" in row["flags"]} == {"NH3"}
    rig.succeed("report", "--output", tmp_path / "r.html")
    step = "calibration", "step", "main", "--gas", "NH3", "--in-force-from", "2026-03-01"
    assert (
        "at least 10 min"
        in rig.succeed(*step, "--from", "2026-03-14T05:00", "--to", "2026-03-14T07:00").err
    )
    said = rig.succeed(*step, "--from", "2026-03-13T22:10", "--to", "2026-03-13T23:50").out
    # The simulated walls fall under 1 % after 41 min.
    assert 25 < int(re.search(r"stays of (\d+) min", said)[1]) < 60
    assert rig.table("review") == []


def test_ten_sound_days_give_no_finding(tmp_path):
    assert unkind.sound(tmp_path, 0) == {"false findings": []}


def test_real_records(reference_data, tmp_path):
    (tmp_path / "cages").mkdir()
    cages, _ = tse.import_cages(reference_data, tmp_path / "cages")
    assert table("review", "--site", cages) == []
    found = table("review", "--site", pig_barn.import_record(reference_data, tmp_path))
    assert found == []
