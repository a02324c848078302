"""Gases, and the ideal-gas arithmetic of moist air."""

from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from calc.quantities.arrays import Floats
from calc.quantities.units import Amount, Kind, Unit

GAS_CONSTANT_J_PER_MOL_K = 8.314463
STANDARD_PRESSURE_PA = 101_325.0
ZERO_CELSIUS_K = 273.15
_MAGNUS_PA, _MAGNUS_SLOPE, _MAGNUS_C = 611.2, 17.62, 243.12  # the Magnus formula, over water
_DRIEST_K = 150.0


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
    """The mole fraction of water in air. Humidity runs from 0 to 1."""
    saturation_pa: Floats = _saturation_pa(temperature_k)
    return relative_humidity * saturation_pa / pressure_pa


def _saturation_pa(temperature_k: Any) -> Any:
    celsius = temperature_k - ZERO_CELSIUS_K
    return _MAGNUS_PA * np.exp(_MAGNUS_SLOPE * celsius / (_MAGNUS_C + celsius))


@dataclass(frozen=True)
class DewPoint(Unit):
    """Water given by its dew point. In SI it is the mole fraction in air at 1 atm.

    Its `scale` is the slope at a dew point of 10 degC, and serves for its accuracy alone.
    """

    thermometer: Unit = field(kw_only=True)

    @classmethod
    def read_in(cls, unit: Unit) -> "DewPoint":
        per_k = float(_saturation_pa(283.65) - _saturation_pa(282.65)) / STANDARD_PRESSURE_PA
        return cls(unit.symbol, Kind.FRACTION, per_k * unit.scale, thermometer=unit)

    def to_si(self, amount: Amount) -> Amount:
        dew_point_k = np.maximum(self.thermometer.to_si(amount), _DRIEST_K)
        return cast(Amount, _saturation_pa(dew_point_k) / STANDARD_PRESSURE_PA)

    def from_si(self, amount: Amount) -> Amount:
        power = np.log(
            np.maximum(amount * STANDARD_PRESSURE_PA, _saturation_pa(_DRIEST_K)) / _MAGNUS_PA
        )
        dew_point_k = ZERO_CELSIUS_K + _MAGNUS_C * power / (_MAGNUS_SLOPE - power)
        return self.thermometer.from_si(cast(Amount, dew_point_k))
