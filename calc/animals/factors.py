"""From emissions to factors, carbon and CO2 equivalents."""

import math
from collections.abc import Iterator, Mapping

from calc.animals.metabolism import METHANE_MJ_PER_KG, litres_at_stp
from calc.quantities.estimate import Estimate
from calc.quantities.gases import GASES, Gas

DAYS_PER_YEAR = 365
_CARBON_G_PER_MOL, _NITROGEN_G_PER_MOL = 12.011, 14.007
_ELEMENT_G_PER_MOL = {
    "C": {"CH4": _CARBON_G_PER_MOL, "CO2": _CARBON_G_PER_MOL},
    "N": {"NH3": _NITROGEN_G_PER_MOL, "N2O": 2 * _NITROGEN_G_PER_MOL},
}
WARMING_POTENTIALS = {
    "AR4": {"CO2": 1.0, "CH4": 25.0, "N2O": 298.0},
    "AR5": {"CO2": 1.0, "CH4": 28.0, "N2O": 265.0},
    "AR5-feedback": {"CO2": 1.0, "CH4": 34.0, "N2O": 298.0},
    "AR6": {"CO2": 1.0, "CH4": 27.0, "N2O": 273.0},  # livestock's methane is not fossil
}
"""Over 100 years, by IPCC report."""


def grams_per_litre(gas: Gas) -> float:
    """At 0 °C and 101.325 kPa."""
    return 1 / litres_at_stp(gas, Estimate(1.0)).value


def as_element(gas: str, element: str | None) -> tuple[str, float]:
    """A name such as NH3-N, and the element's share of the mass. A gas without it stays whole."""
    if g_per_mol := _ELEMENT_G_PER_MOL.get(element or "", {}).get(gas):
        return f"{gas}-{element}", g_per_mol / GASES[gas].molar_mass_g
    return gas, 1.0


def co2_equivalent(mass: float, gas: str, report: str) -> float:
    """NaN for a gas that has no potential there."""
    return mass * WARMING_POTENTIALS[report].get(gas, math.nan)


def own_factors(known: Mapping[str, float], report: str) -> Iterator[tuple[str, str, float]]:
    """What one animal's measured emission says: each quantity, its unit, and its value or NaN."""

    def get(name: str) -> float:
        return known.get(name, math.nan)

    def per(amount: float, name: str) -> float:
        return amount / (get(name) or math.nan)

    methane_g = get("ch4_g_d")
    yield "CH4", "g/d", methane_g
    yield "emission factor", "kg CH4/yr", methane_g * DAYS_PER_YEAR / 1000
    yield (
        "CO2 equivalent",
        f"kg/yr ({report})",
        co2_equivalent(methane_g * DAYS_PER_YEAR / 1000, "CH4", report),
    )
    yield "CH4 yield", "g/kg DM", per(methane_g, "dmi_kg_d")
    yield "Ym", "%", per(methane_g * METHANE_MJ_PER_KG / 10, "gei_mj_d")
    yield "conversion factor", "% of DOMI", per(methane_g / 10, "domi_kg_d")
    for gas in ("CO2", "CH4"):
        carbon_g = get(f"{gas.lower()}_g_d") / GASES[gas].molar_mass_g * _CARBON_G_PER_MOL
        yield f"feed carbon lost as {gas}", "%", per(100 * carbon_g, "feed_carbon_g_d")
