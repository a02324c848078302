"""A few of the rigs of `make benchmark`, held to the manual's figures."""

import numpy as np
import pytest

from tests.benchmarks import unkind
from tests.support.chamber_trials import rms


@pytest.mark.parametrize(
    ("trial", "name", "most", "unmended", "least"),
    [
        (unkind.drift, "drift", 0.01, "drift, uncorrected", 0.01),
        (unkind.interference, "N2O", 0.06, "N2O, uncorrected", 0.5),
        (unkind.carry_over, "NH3", 0.05, "NH3, uncorrected", 0.09),
        (unkind.together, "all together, filled", 0.025, "all together", 0.04),
    ],
)
def test_a_remedy_reaches_its_figure(tmp_path, trial, name, most, unmended, least):
    found = trial(tmp_path, 1)
    error, u = np.array(found[name]).T
    assert rms(error) < most
    assert rms(np.array(found[unmended])[:, 0]) > least
    assert np.mean(np.abs(error) < 2 * u) > 0.8


def test_belching_widens_the_interval(tmp_path):
    error, u = np.array(unkind.belching(tmp_path, 0)["belching"]).T
    assert 0.6 < rms(u) / rms(error) < 2
