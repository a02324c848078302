"""The course of a growing batch's emission, for the days that were not measured.

It is a smoothing spline through the logarithms, in its form as a random process (Wahba 1978). So
its stiffness comes from the days' own scatter, and what it fills in has a covariance.
"""

import numpy as np
import scipy

from calc.quantities.arrays import Floats
from calc.statistics.reml import variances

_FEWEST_TO_JUDGE = 8
# With fewer days: a curve that may bend as a broiler flock's does, and 15 % from day to day.
_ASSUMED_VARIANCES = 10.0, 0.15**2
_LEAST_VARIANCE = 1e-8
_FLOOR_SHARE = 0.05  # of the mean, so that a rate near zero has a logarithm, and little weight


def fill_course(known_age: Floats, rates: Floats, wanted_age: Floats) -> tuple[Floats, Floats]:
    """The rates at `wanted_age`, and their covariance. Ages run from 0 to 1; two must be known."""
    floor = _FLOOR_SHARE * np.abs(rates).mean() - min(rates.min(), 0) or 1.0
    y, line, wanted_line = np.log(rates + floor), np.vander(known_age, 2), np.vander(wanted_age, 2)
    kernel = _bending(known_age, known_age)
    bend, scatter = _ASSUMED_VARIANCES
    if len(y) >= _FEWEST_TO_JUDGE:
        try:
            found = variances(line, kernel, y)
            bend, scatter = found.shared, max(found.residual, _LEAST_VARIANCE)
        except ValueError:  # they lie on a line
            bend, scatter = 0.0, _LEAST_VARIANCE
    system = np.block(
        [[bend * kernel + scatter * np.eye(len(y)), line], [line.T, np.zeros((2, 2))]]
    )
    ties = np.vstack([bend * _bending(known_age, wanted_age), wanted_line.T])
    weights = scipy.linalg.lu_solve(scipy.linalg.lu_factor(system), ties)
    covariance = bend * _bending(wanted_age, wanted_age) - ties.T @ weights
    covariance += scatter * np.eye(len(wanted_age))
    fitted = weights[: len(y)].T @ y
    # The mean of a quantity lies above that of its logarithm.
    level = np.exp(fitted + scatter / 2 * (len(y) >= _FEWEST_TO_JUDGE))
    return level - floor, covariance * np.outer(level, level)


def _bending(one: Floats, other: Floats) -> Floats:
    """The covariance of a curve whose slope takes a random walk."""
    early, late = np.minimum.outer(one, other), np.maximum.outer(one, other)
    found: Floats = early**2 * (3 * late - early) / 6
    return found
