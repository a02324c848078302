"""What a long plot shows."""

import numpy as np
from pytest import approx

from daq.project.opening import Project
from daq.results.plotted import history
from daq.results.rows import Per
from daq.store.snapshot import Period
from tests.support.steady_chamber import DAY, G_PER_H, load

DAYS, START_S = 12, DAY.timestamp()
WHOLE = Period(START_S, START_S + DAYS * 86_400)


def test_it_has_every_hour_and_day_once_and_its_peak_survives(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    minutes = range(0, DAYS * 1440 + 1, 20)
    load(tmp_path, minutes=minutes, CH4=lambda minute: 502 if minute == 5000 else 52)
    for is_kept in (False, True):
        with Project.at(tmp_path / "site.toml") as project, project.enquiry() as enquiry:
            shown = history(enquiry, "c1", "CH4", WHOLE, Per.HOUR)
        assert (enquiry.worked_out == []) == is_kept
        assert shown.rates[:, 0].tolist() == list(np.arange(*WHOLE, 3600))
        assert np.median(shown.rates[:, 2]) == approx(G_PER_H, rel=1e-3)
        assert len(shown.days) == DAYS
        assert shown.readings["out"]["value"].max() == 502
