"""Gases, and the ideal-gas arithmetic of moist air."""

from dataclasses import dataclass

import numpy as np

from calc.quantities.arrays import Floats
from calc.quantities.units import Amount

GAS_CONSTANT_J_PER_MOL_K = 8.314463
STANDARD_PRESSURE_PA = 101_325.0
ZERO_CELSIUS_K = 273.15


@dataclass(frozen=True)
class Gas:
    name: str
    molar_mass_g: float
    plausible_ppm: tuple[float, float]
    """Generous limits for air that animals breathe. Beyond them, suspect the unit."""


WATER = Gas("H2O", 18.015, (0, 2e5))
OXYGEN = Gas("O2", 31.999, (1e5, 2.5e5))
GASES = {
    gas.name: gas
    for gas in (
        Gas("CH4", 16.043, (0.1, 5_000)),
        Gas("CO2", 44.01, (100, 50_000)),
        Gas("N2O", 44.013, (0.01, 100)),
        Gas("NH3", 17.031, (-5, 500)),
        Gas("H2S", 34.08, (-5, 500)),
        Gas("H2", 2.016, (-5, 5_000)),
        Gas("SF6", 146.06, (-5, 1_000)),
        OXYGEN,
        WATER,
    )
}


def molar_density_mol_per_m3(temperature_k: Amount, pressure_pa: Amount) -> Amount:
    return pressure_pa / (GAS_CONSTANT_J_PER_MOL_K * temperature_k)


def fraction_per_kg_per_m3(gas: Gas, reference_k: float) -> float:
    """The mole fraction of 1 kg/m3 of `gas`, the volume being at `reference_k` and 1 atm."""
    return 1e3 / gas.molar_mass_g / molar_density_mol_per_m3(reference_k, STANDARD_PRESSURE_PA)


def water_fraction(relative_humidity: Floats, temperature_k: Floats, pressure_pa: Floats) -> Floats:
    """The mole fraction of water in air, by the Magnus formula. Humidity runs from 0 to 1."""
    celsius = temperature_k - ZERO_CELSIUS_K
    saturation_pa = 611.2 * np.exp(17.62 * celsius / (243.12 + celsius))
    return relative_humidity * saturation_pa / pressure_pa
