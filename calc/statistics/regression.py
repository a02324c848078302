"""Linear and power-law models, by least squares."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy

from calc.quantities.arrays import Floats

_MOST_FOR_SUBSETS = 12


@dataclass(frozen=True)
class Model:
    """Its first term is the constant."""

    estimates: Floats
    errors: Floats
    n: int
    residual_squares: float
    r2: float

    @property
    def freedom(self) -> int:
        return self.n - len(self.estimates)

    @property
    def adjusted_r2(self) -> float:
        return 1 - (1 - self.r2) * (self.n - 1) / self.freedom

    @property
    def p(self) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(
                2 * scipy.stats.t.sf(np.abs(self.estimates / self.errors), self.freedom)
            )


def linear(xs: Mapping[str, Floats], y: Floats) -> Model:
    design = _design(xs, y)
    estimates = np.linalg.lstsq(design, y)[0].astype(np.float64)
    return _model(estimates, design, y - design @ estimates, y)


def power_law(xs: Mapping[str, Floats], y: Floats) -> Model:
    """y = k · Π x^a, fitted to y itself. A fit to its logarithm would weigh small values more."""
    for name, x in xs.items():
        if x.min() <= 0:
            raise ValueError(f"a power law needs {name} above zero")
    if y.max() <= 0:
        raise ValueError("a power law needs a response above zero")
    design = _design({name: np.log(x) for name, x in xs.items()}, y)
    guess = np.linalg.lstsq(design[y > 0], np.log(y[y > 0]))[0]

    def misfit(terms: Floats) -> Floats:
        relative: Floats = (np.exp(design @ terms) - y) / y.max()
        return relative

    with np.errstate(over="ignore"):
        found = scipy.optimize.least_squares(misfit, guess, method="lm", xtol=1e-14, ftol=1e-14)
    if not found.success:
        raise ValueError("the power law does not converge")
    fitted, k = np.exp(design @ found.x), np.exp(found.x[0])
    slopes = design * fitted[:, np.newaxis] / np.append(k, np.ones(len(xs)))
    return _model(np.append(k, found.x[1:]), slopes, y - fitted, y)


def subsets(xs: Mapping[str, Floats], y: Floats) -> Iterator[tuple[tuple[str, ...], Model]]:
    """Each that the data can carry."""
    if len(xs) > _MOST_FOR_SUBSETS:
        raise ValueError(f"subsets are tried of at most {_MOST_FOR_SUBSETS} variables")
    _design(dict(list(xs.items())[:1]), y)
    for size in range(1, len(xs) + 1):
        for names in combinations(xs, size):
            with suppress(ValueError):
                yield names, linear({name: xs[name] for name in names}, y)


def relative_sensitivity(exponent: float, at: float, low: float, high: float) -> float:
    """(ΔE/E) / (ΔP/P) of a power law, as P goes from `low` to `high`, with P and E taken `at`."""
    if min(at, low, high) <= 0 or low == high:
        raise ValueError("a sensitivity needs values above zero, and two different ends")
    return (math.pow(high / at, exponent) - math.pow(low / at, exponent)) / ((high - low) / at)


def _design(xs: Mapping[str, Floats], y: Floats) -> Floats:
    if len(y) < len(xs) + 2:
        raise ValueError(f"{len(y)} points are too few; this model needs {len(xs) + 2}")
    for name, x in {**xs, "the response": y}.items():
        if not np.ptp(x):
            raise ValueError(f"{name} does not vary")
    if np.linalg.matrix_rank([(x - x.mean()) / np.ptp(x) for x in xs.values()], 1e-9) < len(xs):
        raise ValueError(f"one of {', '.join(xs)} follows from the others")
    return np.column_stack([np.ones(len(y)), *xs.values()])


def _model(estimates: Floats, slopes: Floats, residuals: Floats, y: Floats) -> Model:
    squares, scale = float(residuals @ residuals), np.abs(slopes).max(axis=0)
    variances = np.sum(np.linalg.pinv(slopes / scale) ** 2, axis=1) / scale**2
    errors = np.sqrt(variances * squares / (len(y) - len(estimates)))
    return Model(estimates, errors, len(y), squares, 1 - squares / float(y.var() * len(y)))
