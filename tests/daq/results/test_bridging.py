"""An outage that only `max_gap` bridges has a rate and a flag, and is not coverage."""

import numpy as np
import pytest
from pytest import approx

from calc.signals.series import Series, join
from tests.support.commands import column, succeed, table
from tests.support.steady_chamber import G_PER_H, SITE, STEADY, load

BRIDGING = SITE + 'max_gap = "6 h"\n'
DAY = ("--from", "2026-03-14", "--to", "2026-03-15")


@pytest.fixture(autouse=True)
def _in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def out_from_8_to_12(name):
    return {name: lambda minute: "" if 480 < minute < 720 else STEADY[name]}


def methane(*options):
    return table("results", "--gas", "CH4", *DAY, *options)


@pytest.mark.parametrize("name", ["CH4", "in CH4", "flow"])
def test_an_outage_of_any_input_is_flagged_and_is_not_coverage(tmp_path, name):
    load(tmp_path, BRIDGING, **out_from_8_to_12(name))
    hours, (day,), (total, *_) = methane(), methane("--per", "day"), table("totals", *DAY)
    assert column(hours, "g_per_h") == approx([G_PER_H] * 24, rel=1e-4)
    assert column(hours, "coverage") == [1] * 8 + [0] * 4 + [1] * 12
    assert ["bridged" in row["flags"] for row in hours] == [8 <= h < 12 for h in range(24)]
    for row in (day, total):
        assert (float(row["coverage"]), "bridged" in row["flags"]) == (approx(20 / 24), True)
    succeed("report", "--output", "day.html", *DAY)
    assert "bridged" in (tmp_path / "day.html").read_text("utf-8").partition('"left-out"')[2]


def test_an_outage_shows_through_a_formula_and_in_a_visit(tmp_path):
    site = BRIDGING.replace('"out.flow"', '"formulas.flow"')
    site += '[formulas.flow]\nexpression = "1 * out.flow"\nunit = "m3/h"\n'
    load(tmp_path, site, **out_from_8_to_12("flow"))
    visits = methane("--per", "visit", "--without", "storage")
    bridged = [row["start"][11:16] for row in visits if "bridged" in row["flags"]]
    assert (bridged[0], bridged[-1], len(bridged)) == ("08:05", "11:55", 47)
    assert column(methane("--per", "day"), "coverage") == approx([20 / 24])


def test_an_input_that_a_rate_can_do_without_costs_no_coverage(tmp_path):
    load(tmp_path, BRIDGING, **out_from_8_to_12("CO2"))
    (day,) = methane("--per", "day")
    assert (day["coverage"], "bridged" in day["flags"]) == ("1.0", True)


def test_a_bridged_door_is_only_assumed_shut(tmp_path):
    load(tmp_path, BRIDGING, **out_from_8_to_12("door"))
    assert methane("--per", "day")[0]["flags"] == "door_assumed_shut"


def test_a_bridged_scale_is_not_coverage(tmp_path):
    load(tmp_path, BRIDGING, trough=lambda m: "" if 480 < m < 720 else 3000 - m)
    succeed("trial", "start", "c1", "--animal", "A", "--at", "2026-03-14")
    intake = next(row for row in table("trial", "results") if row["quantity"] == "intake")
    assert (float(intake["coverage"]), "bridged" in intake["flags"]) == (approx(20 / 24), True)


def test_weekly_readings_have_no_outage_until_one_is_missed():
    week_s = 7 * 86_400.0
    time_s = week_s * np.array([0, 1, 2, 4, 5, 6])
    signal = join(Series.of_instants(time_s, np.ones(6)), max_gap_s=3 * week_s)
    assert signal.covered_s(0, 6 * week_s) == 4 * week_s
