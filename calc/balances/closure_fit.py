"""A closed chamber: how fast a gas gathers in it at the moment of closing.

Both fits are C = C0 + s · (1 - exp(-κ t)) / κ (Hutchinson and Mosier 1981). The line has κ fixed,
at zero or at the rate at which air is drawn off; the exponential has it free. Units are the
caller's.
"""

import math
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from calc.quantities.arrays import Floats
from calc.quantities.notes import Note

_LEAST_FOR_A_CURVE = 4
_ENOUGH_TO_TEST_A_CURVE = 8
_SIGNIFICANCE = 0.05
_SUSPECT_RATIO = 2.0
_BENDS = np.geomspace(1e-4, 50, 60)  # κ times the duration; at 50 it is level from the start


class Method(StrEnum):
    LINEAR = "linear"
    EXPONENTIAL = "exponential"
    BAG = "bag"


@dataclass(frozen=True)
class Fit:
    start: float
    slope: float
    u_slope: float
    kappa: float
    residual_squares: float

    def starting_at(self, concentration: float) -> "Fit":
        """The same curve, timed from where it passes that concentration, as LI-COR does it."""
        slope = self.slope - self.kappa * (concentration - self.start)
        return replace(self, start=concentration, slope=slope)


@dataclass(frozen=True)
class Closure:
    linear: Fit
    exponential: Fit | None
    method: Method
    reason: str
    least_slope: float
    """The detection limit. NaN if it cannot be told."""

    @property
    def chosen(self) -> Fit:
        return (
            self.exponential if self.exponential and self.method != Method.LINEAR else self.linear
        )

    @property
    def notes(self) -> Note:
        size = abs(self.chosen.slope)
        is_curved = size > _SUSPECT_RATIO * abs(self.linear.slope)
        is_small = size < self.least_slope
        return Note(Note.BELOW_DETECTION * bool(is_small) | Note.STRONGLY_CURVED * bool(is_curved))


def evaluate(
    time: Floats,
    concentration: Floats,
    *,
    draw_per_time: float = 0.0,
    least_slope: float | None = None,
    method: Method | None = None,
) -> Closure:
    """`time` counts from the closing. `draw_per_time` is the flow drawn off, over the volume."""
    from scipy import special  # slow to import

    if len(np.unique(time)) < 2:
        raise ValueError("it needs readings at two or more times")
    linear = fit_with(time, concentration, draw_per_time)
    curve, failure = fit_curve(time, concentration, draw_per_time)
    freedom = len(time) - 3
    chosen, reason = Method.LINEAR, failure
    if method is Method.LINEAR or (method and curve):
        is_doubted = method is not Method.LINEAR and failure
        chosen, reason = method, f"as set, though {failure}" if is_doubted else "as set"
    elif curve and not failure:
        gain = linear.residual_squares - curve.residual_squares
        is_clear = (
            gain * freedom > special.fdtri(1, freedom, 1 - _SIGNIFICANCE) * curve.residual_squares
        )
        if least_slope and (curve.kappa - draw_per_time) * least_slope * time.max() > abs(
            linear.slope
        ):
            reason = "it bends more than so small a flux allows"  # kappa-max: Hüppi et al. 2018
        elif not is_clear and (not least_slope or len(time) >= _ENOUGH_TO_TEST_A_CURVE):
            reason = "its bend is within the scatter"
        else:
            chosen, reason = Method.EXPONENTIAL, "it bends"
    if not least_slope:
        fit, freedom = (
            (curve, freedom) if curve and chosen != Method.LINEAR else (linear, freedom + 1)
        )
        least_slope = fit.u_slope * float(special.stdtrit(freedom, 1 - _SIGNIFICANCE / 2))
    return Closure(linear, curve, chosen, reason, least_slope)


def fit_with(time: Floats, concentration: Floats, kappa: float) -> Fit:
    """For a given κ, the model is a straight line in a stretched time."""
    stretched = _stretched(time, kappa)
    x, y = stretched - stretched.mean(), concentration - concentration.mean()
    if not (spread := float(x @ x)):
        return Fit(math.nan, math.nan, math.nan, kappa, math.inf)
    slope = float(x @ y) / spread
    squares = float(np.sum((y - slope * x) ** 2))
    u_slope = math.sqrt(squares / (len(time) - 2) / spread) if len(time) > 2 else math.nan
    return Fit(
        float(concentration.mean() - slope * stretched.mean()), slope, u_slope, kappa, squares
    )


def fit_curve(
    time: Floats, concentration: Floats, least_kappa: float = 0.0
) -> tuple[Fit | None, str]:
    """The exponential, and why it should not be used, if it should not."""
    from scipy.optimize import minimize_scalar

    def at(log_bend: float) -> Fit:
        return fit_with(time, concentration, least_kappa + math.exp(log_bend) / time.max())

    if len(np.unique(time)) < _LEAST_FOR_A_CURVE:
        return None, "a curve needs four readings"
    logs = np.log(_BENDS)
    squares = np.array([at(each).residual_squares for each in logs])
    best = int(squares.argmin())
    if best == 0 or not np.ptp(concentration):
        return fit_with(time, concentration, least_kappa), "it does not bend"
    if squares[-1] <= squares[best] * (1 + 1e-9):
        return None, "the curve levels off at once"
    found = minimize_scalar(
        lambda log_bend: at(log_bend).residual_squares,
        bounds=(logs[best - 1], logs[best + 1]),
        method="bounded",
    )
    fit = at(found.x)
    is_possible = min(fit.start, fit.start + fit.slope / fit.kappa) >= 0
    stretched = _stretched(time, fit.kappa)
    by_kappa = time * np.exp(-fit.kappa * time) - stretched
    design = np.column_stack(
        [np.ones_like(time), stretched / time.max(), by_kappa / np.abs(by_kappa).max()]
    )
    variance = np.sum(np.linalg.pinv(design)[1] ** 2) * fit.residual_squares / (len(time) - 3)
    doubt = "" if is_possible else "the curve starts or ends below zero"
    return replace(fit, u_slope=math.sqrt(variance) / time.max()), doubt


@dataclass(frozen=True)
class Bag:
    tracer_at_start: float
    residence_time: float
    growth: float
    """The source, over the bag's volume."""


def leaky_bag(time: Floats, concentration: Floats, tracer: Floats) -> Bag:
    """ln C = ln(S/V) - t/τ for the tracer, and C = (F τ/V)(1 - exp(-t/τ)) + C0 exp(-t/τ).

    The air that leaks in is taken to hold none of the gas (Wang, Dai, Huang et al.).
    """
    if tracer.min() <= 0:
        raise ValueError("its tracer must be above zero")
    decay = fit_with(time, np.log(tracer), 0)
    if not decay.slope < 0:
        raise ValueError("its tracer does not fall")
    gas = fit_with(time, concentration, -decay.slope)
    return Bag(math.exp(min(decay.start, 700)), 1 / gas.kappa, gas.slope + gas.kappa * gas.start)


def _stretched(time: Floats, kappa: float) -> Floats:
    return -np.expm1(-kappa * time) / kappa if kappa else time
