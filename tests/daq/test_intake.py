"""Which day a meal counts in, where an intake came from, and figures that no animal gives."""

import pytest

from tests.steady_chamber import load
from tests.support import barndaq, succeed, table

TRIAL = ("trial", "start", "c1", "--animal", "Alba", "--dry-matter", "100 %")


@pytest.fixture(autouse=True)
def _three_days_with_two_kg_from_the_trough(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    load(tmp_path, minutes=range(0, 4321, 5), trough=lambda minute: 7000 - minute / 0.72)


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
