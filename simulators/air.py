"""Air, as mole fractions of dry air by gas. Water, too, is in moles per mole of dry air."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

Air = Mapping[str, float]

WATER = "H2O"
MOLAR_MASS_G = {
    "CH4": 16.0425,
    "CO2": 44.0095,
    "N2O": 44.0128,
    "NH3": 17.0305,
    "O2": 31.9988,
    "SF6": 146.055,
    WATER: 18.0153,
}
OUTDOORS: Air = {
    "CH4": 2.0e-6,
    "CO2": 420e-6,
    "N2O": 0.335e-6,
    "NH3": 0.03e-6,
    "O2": 0.2095,
    "SF6": 11e-12,
    WATER: 0.010,
}
_TEMPERATURE_SWING_K = 2.0
_MOLAR_VOLUME_AT_STP_M3 = 0.022413969


def warmth_at(hour: float) -> float:
    """From -1 in the small hours to 1 in the afternoon."""
    return math.cos((hour - 15) / 24 * math.tau)


@dataclass(frozen=True)
class Climate:
    temperature_k: float = 297.15
    temperature_varies: bool = True
    pressure_pa: float = 100_800.0

    def temperature_at(self, hour: float) -> float:
        return self.temperature_k + _TEMPERATURE_SWING_K * warmth_at(hour) * self.temperature_varies


def moles_per_m3(temperature_k: float, pressure_pa: float = 101_325.0) -> float:
    return 273.15 / temperature_k * pressure_pa / 101_325.0 / _MOLAR_VOLUME_AT_STP_M3


def wet_fraction(air: Air, gas: str) -> float:
    return air.get(gas, 0.0) / (1 + air[WATER])


def mg_per_m3(fraction: float, gas: str, reference_k: float) -> float:
    return fraction * moles_per_m3(reference_k) * MOLAR_MASS_G.get(gas, 0.0) * 1e3


def relative_humidity(air: Air, temperature_k: float, pressure_pa: float) -> float:
    """From 0 to 1, by Buck's formula for saturation."""
    celsius = temperature_k - 273.15
    saturation_pa = 611.21 * math.exp((18.678 - celsius / 234.5) * celsius / (257.14 + celsius))
    return wet_fraction(air, WATER) * pressure_pa / saturation_pa


def blend(start: Air, end: Air, share: float) -> Air:
    """`share` of the way from `start` to `end`."""
    return {gas: start[gas] + (end[gas] - start[gas]) * share for gas in start}
