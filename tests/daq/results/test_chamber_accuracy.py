"""With 1 % analyser noise, a 15-minute cycle, and time constants from 7 to 27 min."""

import pytest
from pytest import approx

from tests.support import chamber_trials
from tests.support.commands import succeed, table
from tests.support.truth import read_truth


def test_daily_and_hourly_methane(tmp_path):
    errors = chamber_trials.sealed_day(tmp_path)
    assert len(errors) == 4
    assert max(abs(daily) for daily, _ in errors.values()) < 0.005
    assert max(hourly for _, hourly in errors.values()) < 0.015


def test_the_demo_with_its_doors_and_its_leak(tmp_path):
    succeed("demo", "--hours", 18, "--dir", tmp_path)  # long enough to hold a meal, whenever it is
    site, truth = tmp_path / "site.toml", read_truth(tmp_path)
    errors = chamber_trials.covered_hours_rms(site, truth)
    assert (len(errors), max(errors.values()) < 0.04) == (4, True)
    assert chamber_trials.covered_hours_rms(site, truth, "--without", "recovery")["c3"] > 0.08
    (test,) = table("recovery", "list", "--site", site)
    assert (test["chamber"], test["verdict"], test["in_force_for"]) == ("c3", "warn", "CH4;CO2")
    assert any("door" in row["flags"] for row in table("results", "--site", site)[4:])


@pytest.mark.parametrize(
    ("percent", "time_constant_min", "verdict"),
    [(74, 27, "fail"), (74, 7, "fail"), (91, 20, "warn"), (100, 27, "pass"), (100, 7, "pass")],
)
def test_a_recovery_run_finds_the_truth_within_a_point(
    tmp_path, percent, time_constant_min, verdict
):
    row = chamber_trials.recovery_run(tmp_path, percent, time_constant_min)
    assert (float(row["recovery_percent"]), row["verdict"]) == (approx(percent, abs=1), verdict)
    assert float(row["plateau_percent"]) == approx(percent, abs=2)
    assert float(row["v_over_q_min"]) == approx(time_constant_min, rel=0.01)
    assert float(row["tau_min"]) == approx(time_constant_min * percent / 100, rel=0.03)


def test_the_95_percent_interval_holds_the_truth_as_often_as_it_should():
    for what, share in chamber_trials.shares_within_interval(runs_per_chamber=60).items():
        assert 0.90 <= share <= 0.99, what
