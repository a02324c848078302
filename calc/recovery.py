"""How much of a known release a chamber finds again.

    r = [ ∫ n (x_out - x_in) dt + N (x_end - x_start) ] / released

The second term is the gas still in the chamber. Without it, a slow chamber reads low.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from calc.arrays import Floats
from calc.averaging import Average, Grid
from calc.balance import SECONDS_PER_HOUR
from calc.chamber import Chamber
from calc.estimate import Estimate
from calc.gases import Gas
from calc.notes import Note

NEARLY_ALL = 0.98
_NITROGEN_G_PER_MOL = 28.013
_PLATEAU_SHARE_OF_RELEASE = 1 / 3
_TIME_CONSTANTS_S = np.geomspace(30, 4 * 3600, 1200)
_FEWEST_READINGS_FITTED = 4
_ENOUGH_READINGS = 10
_MOST_READINGS_FITTED = 200


@dataclass(frozen=True)
class Recovery:
    """Shares of what was released. NaN stands for a figure that cannot be given."""

    whole: Estimate
    area_only: float
    plateau: float
    fitted_time_constant_s: float
    expected_time_constant_s: float
    """V/Q. A leak makes the fitted one shorter."""

    coverage: float
    notes: Note
    release_s: float
    """Its length, as given or as fitted."""

    elapsed_s: Floats
    leaving_g_per_h: Floats
    """What the air carried out at each reading, `elapsed_s` after the release began."""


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
) -> Recovery:
    """The release is steady from `start_s`. An unknown end is fitted, near the peak."""
    # From the last reading before the release: a line across its start would already hold some.
    outlet = chamber.outlet.gas
    before = np.flatnonzero(outlet.time_s <= start_s)
    from_s = outlet.time_s[before[-1]] if len(before) and outlet.joined[before[-1]] else start_s
    grid = Grid.of_periods(np.array([from_s, end_s]), chamber.signals())
    rates = chamber.rates(grid)
    average, (coverage,) = rates.average, rates.average.coverage
    hours = (end_s - from_s) * (coverage if coverage >= NEARLY_ALL else math.nan) / SECONDS_PER_HOUR
    steady = replace(chamber, volume_m3=None)
    (area_g,) = average.of(steady.g_per_h(average.values)) * hours
    expected_s = math.nan
    if chamber.volume_m3:
        (flow_m3_per_s,) = average.of(chamber.actual_flow_m3_per_s(average.values))
        (volume_m3,) = average.of(average.values[chamber.volume_m3])
        expected_s = volume_m3 / flow_m3_per_s if flow_m3_per_s > 0 else math.nan

    time_s = np.unique(outlet.time_s)
    time_s = time_s[(start_s <= time_s) & (time_s <= end_s)]
    leaving_g_per_h = _leaving_g_per_h(steady, time_s)
    is_known = np.isfinite(leaving_g_per_h)
    elapsed_s, leaving_g_per_h = time_s[is_known] - start_s, leaving_g_per_h[is_known]
    fitted_s = plateau_g = release_s = math.nan
    if len(elapsed_s) >= _FEWEST_READINGS_FITTED:
        peak = int(leaving_g_per_h.argmax())
        around_peak_s = elapsed_s[[max(peak - 1, 0), min(peak + 1, len(elapsed_s) - 1)]]
        releases_s = (
            [release_end_s - start_s]
            if release_end_s
            else np.linspace(around_peak_s[0], around_peak_s[1], 31)
        )
        _, fitted_s, release_s = max(_fit(elapsed_s, leaving_g_per_h, each) for each in releases_s)
        late = (elapsed_s > (1 - _PLATEAU_SHARE_OF_RELEASE) * release_s) & (elapsed_s <= release_s)
        if late.any():
            settled_g_per_h = leaving_g_per_h[late] / -np.expm1(-elapsed_s[late] / fitted_s)
            plateau_g = settled_g_per_h.mean() * release_s / SECONDS_PER_HOUR
    return Recovery(
        whole=rates.g_per_h[0] * hours / released_g,
        area_only=(Estimate(area_g) / released_g).value,
        plateau=(Estimate(plateau_g) / released_g).value,
        fitted_time_constant_s=fitted_s,
        expected_time_constant_s=expected_s,
        coverage=coverage,
        notes=Note(int(rates.notes[0]) | Note.SPARSE * (len(elapsed_s) < _ENOUGH_READINGS)),
        release_s=release_s,
        elapsed_s=elapsed_s,
        leaving_g_per_h=leaving_g_per_h,
    )


def _leaving_g_per_h(steady: Chamber, time_s: Floats) -> Floats:
    return steady.g_per_h(
        Average(Grid.of_instants(time_s), steady.signals(), steady.g_per_h).values
    )


def response(elapsed_s: Floats, release_s: float, time_constant_s: Floats | float) -> Floats:
    """A well-mixed chamber's rise and fall, as a share of the level that it would settle at."""
    risen = -np.expm1(-elapsed_s.clip(0, release_s) / time_constant_s)
    shape: Floats = risen * np.exp(-(elapsed_s - release_s).clip(min=0) / time_constant_s)
    return shape


def _fit(elapsed_s: Floats, level: Floats, release_s: float) -> tuple[float, float, float]:
    """The squares that the best time constant explains, that constant, and `release_s`.

    Given the time constant the height is linear, so it needs no search.
    """
    every = -(-len(level) // _MOST_READINGS_FITTED)
    shapes = response(elapsed_s[::every], release_s, _TIME_CONSTANTS_S[:, np.newaxis])
    explained = (shapes @ level[::every]) ** 2 / np.maximum((shapes**2).sum(axis=1), 1e-300)
    best = int(explained.argmax())
    is_inside = 0 < best < len(_TIME_CONSTANTS_S) - 1
    return explained[best], float(_TIME_CONSTANTS_S[best]) if is_inside else math.nan, release_s
