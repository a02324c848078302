"""Two variances by restricted maximum likelihood, for y ~ N(Xβ, a·K + e·I).

K says which values share a random effect. Everything rests on the error contrasts: combinations
of y that β does not touch, chosen so that the i-th has the variance a·λᵢ + e and they are
independent (Patterson and Thompson 1971).
"""

from dataclasses import dataclass

import numpy as np
import scipy  # it loads each part on first use, which spares the service 70 MB

from calc.quantities.arrays import Floats

_ROUNDING = 1e-9
_LOG_RATIOS = np.linspace(-12.0, 20.0, 65)


@dataclass(frozen=True)
class Variances:
    shared: float
    residual: float
    covariance: Floats
    """Of those two estimates. One that stopped at zero counts as known."""


def variances(fixed: Floats, kernel: Floats, y: Floats) -> Variances:
    """Where the design cannot tell the two apart, all is taken as residual."""
    basis = scipy.linalg.null_space(fixed.T)
    if not basis.size:
        raise ValueError("a comparison needs replicates, and the model leaves none")
    loads, turn = scipy.linalg.eigh(basis.T @ kernel @ basis)
    loads, squares = loads.clip(min=0), (turn.T @ basis.T @ y) ** 2
    if squares.max() <= (_ROUNDING * np.abs(y).max()) ** 2:
        raise ValueError("a comparison needs scatter, and the model fits every value exactly")
    ratio = _likeliest_ratio(loads, squares) if np.ptp(loads) > _ROUNDING * kernel.max() else 0.0
    residual = float(np.mean(squares / (1 + ratio * loads)))
    if not ratio:
        return Variances(0.0, residual, np.diag([0, 2 * residual**2 / len(loads)]))
    each = residual * (1 + ratio * loads)
    slopes = np.array([loads, np.ones(len(loads))]) / each
    observed_information = slopes * (squares / each - 0.5) @ slopes.T
    return Variances(ratio * residual, residual, np.linalg.inv(observed_information).astype(float))


def _likeliest_ratio(loads: Floats, squares: Floats) -> float:
    """Of a to e. A grid comes first, since a small design can have two minima."""

    def deviance(log_ratio: float) -> float:
        each = 1 + np.exp(log_ratio) * loads / loads.max()
        return float(np.log(each).sum() + len(each) * np.log(np.sum(squares / each)))

    best = int(np.argmin([deviance(each) for each in _LOG_RATIOS]))
    if best == 0:
        return 0.0
    bounds = _LOG_RATIOS[best - 1], _LOG_RATIOS[min(best + 1, len(_LOG_RATIOS) - 1)]
    found = scipy.optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-9})
    return float(np.exp(found.x) / loads.max())
