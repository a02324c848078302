"""Missing time: in the uncertainty, and filled from other days."""

import math

import numpy as np
import pytest
from pytest import approx

from tests.support.commands import succeed, table
from tests.support.steady_chamber import G_PER_H, SITE, load

pytestmark = pytest.mark.usefixtures("in_a_folder")
PLAIN = SITE.replace('volume = "12 m3"\n', "").replace("accuracy", "# ").replace(", # ", " } # ")
APPETITES = 1.0, 1.1, 0.8, 1.05, 0.9, 1.0


def share(minute):
    """Of `G_PER_H`. It peaks at 10:00, and each day's mean is its appetite."""
    return APPETITES[minute // 1440] * (1 + 0.5 * math.cos((minute - 600) / 1440 * math.tau))


def with_an_outage(folder, from_h, more=""):
    minutes = [m for m in range(0, 7201, 10) if not from_h < m / 60 - 48 < from_h + 4]
    load(folder, PLAIN + more, minutes, CH4=lambda minute: 2 + 50 * share(minute))


def third(per="day"):
    return table(
        "results", "--per", per, "--gas", "CH4", "--from", "2026-03-16", "--to", "2026-03-17"
    )


def error_and_u(row):
    return float(row["g_per_h"]) / G_PER_H / 0.8 - 1, float(row["u_g_per_h"]) / G_PER_H / 0.8


@pytest.mark.parametrize(("from_h", "error"), [(8, -0.0955), (2, 0.0)])
def test_an_outage_is_judged_by_where_it_falls(tmp_path, from_h, error):
    with_an_outage(tmp_path, from_h)
    (row,) = third()
    found, u = error_and_u(row)
    assert found == approx(error, abs=2e-3)
    assert abs(found) - 1e-3 <= 2 * u < abs(error) + 0.01  # gaps are judged by quarter hours
    assert row["u_sampling_g_per_h"] == row["u_g_per_h"]


@pytest.mark.parametrize("more", ["", 'max_gap = "6 h"\n'])
def test_a_profile_fills_it_and_the_hours_add_up(tmp_path, more):
    with_an_outage(tmp_path, 8, f'gaps = "profile"\n{more}')
    (row,), hours = third(), third("hour")
    assert error_and_u(row)[0] == approx(0, abs=1e-3)
    assert (float(row["coverage"]), "filled" in row["flags"]) == (approx(20 / 24), True)
    assert [n for n, each in enumerate(hours) if "filled" in each["flags"]] == [8, 9, 10, 11]
    assert np.mean([float(each["g_per_h"]) for each in hours]) == approx(float(row["g_per_h"]))
    (total,) = table("totals", "--gas", "CH4", "--from", "2026-03-16", "--to", "2026-03-17")
    assert float(total["total_g"]) == approx(24 * float(row["g_per_h"]))
    assert (
        f"{float(hours[9]['g_per_h']):.3f} g/h"
        in succeed("results", "--gas", "CH4", "--to", "2026-03-16T10:00", "--explain").out
    )


def test_another_animals_days_fill_nothing_and_a_kept_fill_follows_its_days(tmp_path):
    with_an_outage(tmp_path, 8, 'gaps = "profile"\n')
    assert "filled" in third()[0]["flags"]
    for day in (14, 15, 17, 18):
        succeed(
            "event",
            "c1",
            "exclude",
            "--from",
            f"2026-03-{day}T09:00",
            "--for",
            "170 min",
            "--note",
            "x",
        )
    assert "filled" not in third()[0]["flags"]
    succeed("event", "--correct", 1, "--withdraw")
    assert "filled" in third()[0]["flags"]
    succeed("trial", "start", "c1", "--animal", "Alba", "--at", "2026-03-15T20:00")
    assert "filled" not in third()[0]["flags"]
