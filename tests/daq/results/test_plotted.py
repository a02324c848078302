"""A long plot uses its days again, and never shows one that is out of date."""

import numpy as np
import pytest
from pytest import approx

from daq.results import plotted as plots
from daq.results.rows import Per
from daq.site.load import load_site
from daq.store.database import Database
from daq.store.records import ClockMend
from daq.store.snapshot import Period, snapshot
from daq.store.transaction import write
from tests.support.commands import succeed
from tests.support.steady_chamber import DAY, G_PER_H, load

DAYS, START_S = 12, DAY.timestamp()
MINUTES = range(0, DAYS * 1440 + 1, 20)
WHOLE = Period(START_S, START_S + DAYS * 86_400)
LEAVE_OUT = ("c1", "exclude", "--at", "2026-03-19T23:00", "--for", "3 h", "--note", "tube off")


@pytest.fixture
def plot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    load(tmp_path, minutes=MINUTES, CH4=lambda minute: 502 if minute == 5000 else 52)
    site = load_site(tmp_path / "site.toml")

    def plot(cache):
        with Database(site) as database, snapshot(database) as data:
            return plots.history(site, data, "c1", "CH4", WHOLE, Per.HOUR, cache)

    return plot


def test_it_has_every_hour_and_day_once_and_its_peak_survives(plot):
    shown = plot(plots.DayCache())
    assert shown.rates[:, 0].tolist() == list(np.arange(*WHOLE, 3600))
    assert np.median(shown.rates[:, 2]) == approx(G_PER_H, rel=1e-3)
    assert len(shown.days) == DAYS
    assert shown.readings["out"]["value"].max() == 502


def replace_readings(folder):
    (folder / "more.csv").write_text(
        "time,CH4,CO2,O2,flow,door,trough\n2026-03-20 00:00,99,1420,20.85,60,0,0\n"
    )
    succeed("import", "out", "more.csv", "--replace")


def move_times(folder):
    with Database(load_site(folder / "site.toml")) as database:
        write(database, [ClockMend(START_S + 5 * 86_400, START_S + 5.5 * 86_400, -20 * 86_400)])


def calibrate(_folder):
    """For an hour the chamber gives off G_PER_H, and is said to have been given a tenth more."""
    times = ("--from", "2026-03-25T01:00", "--to", "2026-03-25T02:00")
    succeed("recovery", "add", "c1", *times, "--released", f"{1.1 * G_PER_H} g")
    succeed("recovery", "accept", 1, "--from", "2026-03-20")


@pytest.mark.parametrize(
    "change",
    [
        replace_readings,
        move_times,
        calibrate,
        lambda _: succeed("event", *LEAVE_OUT),
        lambda _: succeed("trial", "start", "c1", "--animal", "A", "--at", "2026-03-20"),
    ],
)
def test_a_change_shows_at_once_and_spares_other_days(tmp_path, plot, change):
    cache = plots.DayCache()
    before = plot(cache)
    assert plot(cache).days[0] is before.days[0]
    change(tmp_path)
    kept, fresh = plot(cache), plot(plots.DayCache())
    assert kept.days == fresh.days != before.days
    assert np.array_equal(kept.rates, fresh.rates, equal_nan=True)
    assert kept.gaps == fresh.gaps
    assert (kept.days[0] is before.days[0]) == (change is not calibrate)
