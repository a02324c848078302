"""The CO2 that a herd gives off, from its heat (CIGR 2002, Pedersen and Sällvik)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from calc.quantities.arrays import Floats

USUAL_CO2_M3_PER_H_PER_KW = 0.185
TemperatureTerm = Literal["linear", "cubic", "none"]
# A fattening pig's feed, in multiples of maintenance, by its mass: as used at Aarhus University.
_PIG_KG, _PIG_FEED = range(30, 121, 10), (3.25, 3.43, 3.41, 3.40, 3.40, 3.38, 3.18, 2.98, 2.78, 2.6)


@dataclass(frozen=True)
class Production:
    yield_kg_per_d: Floats | float = 0.0
    """Milk, eggs, or a dry sow's gain."""

    days_pregnant: Floats | float = 0.0
    feeding_level: float | None = None


class Species(NamedTuple):
    heat_w: Callable[[Floats, Production], Floats]
    """Of one animal at 20 °C, from its mass in kg."""

    rise_per_k: float
    """Of its heat, for each degree below 20 °C."""

    needs_yield: bool = False


def _growth(mass_kg: Floats, production: Production) -> Floats:
    level = production.feeding_level or np.interp(mass_kg, _PIG_KG, _PIG_FEED)
    return 1 + (1 - (0.47 + 0.003 * mass_kg)) * (level - 1)


SPECIES = {
    "dairy_cow": Species(
        lambda m, p: 5.6 * m**0.75 + 22 * p.yield_kg_per_d + 1.6e-5 * p.days_pregnant**3,
        0.004,
        True,
    ),
    "fattening_pig": Species(lambda m, p: 5.09 * m**0.75 * _growth(m, p), 0.012),
    "piglet": Species(lambda m, p: 7.4 * m**0.66 * _growth(m, p), 0.02),
    "dry_sow": Species(
        lambda m, p: 4.85 * m**0.75 + 8e-5 * p.days_pregnant**3 + 76 * p.yield_kg_per_d, 0.012
    ),
    "nursing_sow": Species(lambda m, p: 4.85 * m**0.75 + 28 * p.yield_kg_per_d, 0.012, True),
    "broiler": Species(lambda m, _: 10.62 * m**0.75, 0.02),
    "floor_layer": Species(lambda m, p: 6.8 * m**0.75 + 25 * p.yield_kg_per_d, 0.02, True),
    "cage_layer": Species(lambda m, p: 6.28 * m**0.75 + 25 * p.yield_kg_per_d, 0.02, True),
}


def herd_heat_kw(
    species: str,
    production: Production,
    heads: Floats,
    mass_kg: Floats,
    celsius: Floats,
    term: TemperatureTerm = "linear",
) -> Floats:
    kind, below_k = SPECIES[species], 20 - celsius
    rise = {"linear": kind.rise_per_k * below_k, "cubic": 4e-5 * below_k**3, "none": 0 * below_k}
    return heads * kind.heat_w(mass_kg, production) / 1000 * (1 + rise[term])


def activity(hour: Floats, swing: float, quietest_hour: float) -> Floats:
    """It averages 1 over a day."""
    return 1 - swing * np.sin(2 * np.pi / 24 * (hour + 6 - quietest_hour))
