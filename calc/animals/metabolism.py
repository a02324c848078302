"""What an animal's gas exchange says of it, and what a feed scale says that it ate."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from calc.quantities.arrays import Floats
from calc.quantities.estimate import Estimate
from calc.quantities.gases import (
    STANDARD_PRESSURE_PA,
    ZERO_CELSIUS_K,
    Gas,
    molar_density_mol_per_m3,
)

METHANE_MJ_PER_KG = 55.65
USUAL_GROSS_ENERGY_MJ_PER_KG = 18.45
# Wider than what ruminants give, so that beyond them a slip is likelier than a finding.
CREDIBLE_YIELD_G_PER_KG = (3.0, 40.0)
CREDIBLE_YM_PERCENT = (1.0, 13.0)
CREDIBLE_RQ = (0.6, 1.3)
_CREDIBLE_INTAKE_KG_PER_D = (0.001, 60.0)
_CREDIBLE_INTAKE_KG_PER_METABOLIC_KG = (0.015, 0.3)
_LITRES_PER_MOL_AT_STP = 1000 / molar_density_mol_per_m3(ZERO_CELSIUS_K, STANDARD_PRESSURE_PA)
_SMOOTHING_READINGS = 5
_SMALLEST_REFILL_KG = 0.02
_REFILL_DEVIATIONS = 8


def litres_at_stp(gas: Gas, grams: Estimate) -> Estimate:
    return grams * (_LITRES_PER_MOL_AT_STP / gas.molar_mass_g)


def credible_intake_kg_per_d(mass_kg: float | None) -> tuple[float, float]:
    """Of dry matter: from well under maintenance to beyond a cow at the peak of her milk."""
    if not mass_kg:
        return _CREDIBLE_INTAKE_KG_PER_D
    low, high = (each * mass_kg**0.75 for each in _CREDIBLE_INTAKE_KG_PER_METABOLIC_KG)
    return low, high


def heat_production_mj(
    oxygen_used_l: Estimate, co2_l: Estimate, methane_l: Estimate, urinary_nitrogen_g: Estimate
) -> Estimate:
    """By Brouwer's equation (1965), with the gases at STP."""
    kj = oxygen_used_l * 16.18 + co2_l * 5.02 - methane_l * 2.17 - urinary_nitrogen_g * 5.99
    return kj / 1000


def eaten_kg(time_s: Floats, trough_kg: Floats, handled_s: Iterable[tuple[float, float]]) -> Floats:
    """The running total that has gone from a trough, at each reading.

    A running median takes out a nose pressing on it. A rise beyond the noise is a refill, and
    nothing counts while someone is at the trough, in the spans `handled_s`.
    """
    if len(time_s) < 2:
        return np.zeros(len(time_s))
    padded_kg = np.pad(trough_kg, _SMOOTHING_READINGS // 2, "edge")
    change_kg = np.diff(np.median(sliding_window_view(padded_kg, _SMOOTHING_READINGS), axis=1))
    noise_kg = np.median(np.abs(np.diff(trough_kg, 2))) if len(time_s) > 2 else 0
    counts = change_kg < max(_SMALLEST_REFILL_KG, _REFILL_DEVIATIONS * noise_kg)
    for start_s, end_s in handled_s:
        counts &= (time_s[1:] <= start_s) | (time_s[:-1] >= end_s)
    return np.append(0, np.cumsum(-change_kg * counts))
