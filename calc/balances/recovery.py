"""How much of a known release a chamber finds again.

    r = [ ∫ n (x_out - x_in) dt + N (x_end - x_start) ] / released

The second term is the gas still in the chamber. Without it, a slow chamber reads low.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from calc.balances.balance import SECONDS_PER_HOUR
from calc.balances.chamber import Chamber
from calc.balances.recovery_course import NO_TIME_CONSTANT, SHORT_HOLE_S, Course
from calc.balances.step_response import Fit
from calc.quantities.arrays import Floats
from calc.quantities.estimate import Estimate
from calc.quantities.gases import Gas
from calc.quantities.notes import Note
from calc.signals.averaging import Average, Grid
from calc.signals.signal import Signal

_NITROGEN_G_PER_MOL = 28.013
_PLATEAU_SHARE_OF_RELEASE = 1 / 3


@dataclass(frozen=True)
class Recovery:
    """Shares of what was released. NaN stands for a figure that cannot be given."""

    elapsed_s: Floats
    leaving_g_per_h: Floats
    """What the air carried out at each reading, `elapsed_s` after the release began."""

    expected_time_constant_s: float
    """V/Q. A leak makes the fitted one shorter."""

    coverage: float
    notes: Note
    remarks: tuple[str, ...]
    """Why there is no figure; or else what to know about it."""

    whole: Estimate = Estimate(math.nan)  # noqa: RUF009 - it is immutable
    area_only: float = math.nan
    plateau: float = math.nan
    fitted_time_constant_s: float = math.nan
    release_s: float = math.nan
    """Its length, as given or as fitted."""

    def of_an_uneven_release(self) -> "Recovery":
        """Its sum still holds, and what rests on a steady one does not."""
        remarks = tuple(each for each in self.remarks if each != NO_TIME_CONSTANT)
        return replace(self, plateau=math.nan, fitted_time_constant_s=math.nan, remarks=remarks)


def mass_fraction(gas: Gas, mole_fraction: float) -> float:
    """Of `gas` in a mixture with nitrogen."""
    own_g = mole_fraction * gas.molar_mass_g
    return own_g / (own_g + (1 - mole_fraction) * _NITROGEN_G_PER_MOL)


def evaluate(
    chamber: Chamber,
    released_g: Estimate,
    start_s: float,
    release_end_s: float | None,
    end_s: float,
    analyser: Signal | None = None,
) -> Recovery:
    """Between the outlet's readings, the release is taken as steady from `start_s`.

    An unknown end is fitted. `analyser` is as for `Course`, and by default the outlet.
    """
    release_s = release_end_s - start_s if release_end_s else None
    course = Course(chamber, analyser or chamber.outlet.gas, start_s, release_s, end_s)
    steady = replace(chamber, volume_m3=None)
    at_readings = Grid.of_instants(start_s + course.readings_s)
    leaving_g_per_h = steady.g_per_h(Average(at_readings, steady.signals(), steady.g_per_h).values)
    leaving_g_per_h = course.sign * leaving_g_per_h
    is_known = np.isfinite(leaving_g_per_h)
    obstacle = next(course.obstacles(), None)
    found = Recovery(
        elapsed_s=course.readings_s[is_known],
        leaving_g_per_h=leaving_g_per_h[is_known],
        expected_time_constant_s=_volume_over_flow_s(chamber, course.rates.average),
        coverage=course.coverage,
        notes=Note(int(course.rates.notes[0])),
        remarks=(obstacle,) if obstacle else tuple(course.remarks()),
    )
    if obstacle:
        return found
    filled, fitted, hours = (
        course.filled(),
        course.fitted,
        course.sign * course.until_s / SECONDS_PER_HOUR,
    )
    rates = filled.rates(Grid.of_periods(start_s + np.array([0, course.until_s]), filled.signals()))
    average = rates.average
    (area_g,) = average.of(replace(filled, volume_m3=None).g_per_h(average.values)) * hours
    background = Estimate(0.0, {"background": _background_u_g_per_h(filled, average)})
    return replace(
        found,
        notes=Note(int(rates.notes[0])) & ~Note.INCOMPLETE | course.notes,
        whole=(rates.g_per_h[0] + background) * hours / released_g,
        area_only=area_g / released_g.value,
        plateau=_plateau_g(found, fitted) / released_g.value,
        fitted_time_constant_s=fitted.time_constant_s if fitted.has_time_constant else math.nan,
        release_s=fitted.release_s,
    )


def _volume_over_flow_s(chamber: Chamber, average: Average) -> float:
    if chamber.volume_m3 is None:
        return math.nan
    (flow_m3_per_s,) = average.of(chamber.actual_flow_m3_per_s(average.values))
    (volume_m3,) = average.of(average.values[chamber.volume_m3])
    return float(volume_m3 / flow_m3_per_s) if flow_m3_per_s > 0 else math.nan


def _background_u_g_per_h(chamber: Chamber, average: Average) -> float:
    """While the inlet went unread, it may have been anywhere between its two readings."""
    inlet, values = chamber.inlet.gas, average.values
    trace = average.traces[inlet]
    step = np.abs(inlet.value[trace.right] - inlet.value[trace.left]) * (
        trace.span_s > SHORT_HOLE_S
    )
    shifted = {**values, inlet: values[inlet] + step / math.sqrt(12)}
    return float(average.of(chamber.g_per_h(values) - chamber.g_per_h(shifted))[0])


def _plateau_g(found: Recovery, fitted: Fit) -> float:
    share = found.elapsed_s / fitted.release_s
    late = (share > 1 - _PLATEAU_SHARE_OF_RELEASE) & (share <= 1)
    if not late.any():
        return math.nan
    settled_g_per_h = found.leaving_g_per_h[late] / fitted.shape(found.elapsed_s[late])
    return float(settled_g_per_h.mean()) * fitted.release_s / SECONDS_PER_HOUR
