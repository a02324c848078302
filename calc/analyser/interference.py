"""One gas read as another: reading = true + Σ coefficient · disturber."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calc.quantities.arrays import Bools, Floats, Ints

# The least spread of a disturber over the standards that is more than their impurity.
_LEAST_SPREAD = {"CO2": 50e-6, "H2O": 500e-6}
_LEAST_SHARE_OF_HIGHEST = 0.05
_OUTLYING_DEVIATIONS = 4.0
_MEDIAN_IN_DEVIATIONS = 0.6745


class Responses(NamedTuple):
    coefficients: Floats
    shifts: Floats
    """A column for each independent error of the coefficients, at one standard uncertainty."""


def fit_responses(
    gases: Sequence[str], levels: Floats, holds: Floats, read: Floats, day: Ints, noise: float
) -> Responses | None:
    """None if the standards cannot tell the gases apart. `levels` has a column for each gas.

    The zero is free on each day, and the gain over all, so that neither is taken for interference.
    """
    is_used = np.full(len(read), True)
    while found := _solve(gases, levels, holds, read, day, is_used):
        coefficients, spreads, residuals, spare = found
        # An empty bottle reads as the room, and must not pull the line.
        usual = max(np.median(np.abs(residuals)) / _MEDIAN_IN_DEVIATIONS, noise, 1e-12)
        worst = np.abs(residuals).argmax()
        if spare < 2 or abs(residuals[worst]) <= _OUTLYING_DEVIATIONS * usual:
            deviation = np.sqrt(residuals @ residuals / spare) if spare > 1 else noise
            return Responses(coefficients, deviation * spreads)
        is_used[np.flatnonzero(is_used)[worst]] = False
    return None


def _solve(
    gases: Sequence[str], levels: Floats, holds: Floats, read: Floats, day: Ints, is_used: Bools
) -> tuple[Floats, Floats, Floats, int] | None:
    """The coefficients, their errors at unit noise, the residuals, and the checks to spare."""
    levels, holds, day = levels[is_used], holds[is_used], day[is_used]
    if not len(holds):
        return None
    free = np.column_stack([day[:, np.newaxis] == np.unique(day), holds / (holds.max() or 1)])

    def beyond(columns: Floats, given: Floats) -> Floats:
        left: Floats = given - columns @ np.linalg.lstsq(columns, given, rcond=None)[0]
        return left

    own, excess = beyond(free, levels), beyond(free, read[is_used] - holds)
    for index, gas in enumerate(gases):
        alone = beyond(np.delete(own, index, axis=1), own[:, index])
        least = max(_LEAST_SHARE_OF_HIGHEST * levels[:, index].max(), _LEAST_SPREAD.get(gas, 0))
        if not alone.std() > least:
            return None
    coefficients = np.linalg.lstsq(own, excess, rcond=None)[0].astype(np.float64)
    spare = len(holds) - len(gases) - int(np.linalg.matrix_rank(free))
    spreads = np.linalg.cholesky(np.linalg.inv(own.T @ own))
    return coefficients, spreads, excess - own @ coefficients, spare
