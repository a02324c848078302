"""Filling a batch's missing days, on courses that are not a spline's."""

import numpy as np
import pytest
from pytest import approx

from calc.statistics.course import fill_course

AGE = (np.arange(42) + 0.5) / 42
COURSES = {
    "exponential": np.exp(3 * AGE),
    "linear": 1 + 5 * AGE,
    "levelling off": 1 / (1 + np.exp((0.55 - AGE) * 9)),
}


@pytest.mark.parametrize("name", COURSES)
@pytest.mark.parametrize("missing", [slice(0, 6), slice(25, 35), slice(38, 42)])
def test_a_smooth_course_is_followed(name, missing):
    rates, is_known = COURSES[name], np.full(42, True)
    is_known[missing] = False
    filled, _ = fill_course(AGE[is_known], rates[is_known], AGE[missing])
    assert rates[is_known].sum() + filled.sum() == approx(rates.sum(), rel=0.005)


@pytest.mark.parametrize("known", [np.r_[0:20, 30:42], np.arange(3, 42, 7)])
def test_the_interval_holds_the_truth(known):
    chance, wanted, held = np.random.default_rng(1), np.setdiff1d(np.arange(42), known), []
    for course in [*COURSES.values()] * 60:
        rates = course * chance.lognormal(0, 0.1, 42)
        filled, covariance = fill_course(AGE[known], rates[known], AGE[wanted])
        held.append(abs(filled.sum() - rates[wanted].sum()) < 2 * covariance.sum() ** 0.5)
    assert np.mean(held) > 0.88
