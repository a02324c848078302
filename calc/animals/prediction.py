"""From what is known of an animal and its diet to each equation's methane."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from calc.animals import equations
from calc.animals.equations import EQUATIONS, Equation
from calc.animals.factors import DAYS_PER_YEAR, grams_per_litre
from calc.animals.metabolism import METHANE_MJ_PER_KG, USUAL_GROSS_ENERGY_MJ_PER_KG
from calc.quantities.gases import GASES

_G_PER_MJ = 1000 / METHANE_MJ_PER_KG
_CREDIBLE_G_PER_KG = (8, 40)

CATEGORIES: dict[str, tuple[str, float | None, float | None]] = {
    "cattle": ("cattle", 6.5, None),
    "buffalo": ("cattle", 6.5, None),
    "dairy-high-low-fibre": ("cattle", 6.5, 5.7),
    "dairy-high": ("cattle", 6.5, 6.0),
    "dairy-medium": ("cattle", 6.5, 6.3),
    "dairy-low": ("cattle", 6.5, 6.5),
    "cattle-forage": ("cattle", 6.5, 7.0),
    "cattle-mixed": ("cattle", 6.5, 6.3),
    "feedlot": ("cattle", 3.0, 4.0),
    "feedlot-flaked-maize": ("cattle", 3.0, 3.0),
    "sheep": ("sheep", 6.5, 6.7),
    "lamb": ("sheep", 4.5, 6.7),
    "goat": ("goat", None, 5.5),
}
"""Each one's species, and the IPCC's Ym of 2006 and of 2019."""


def _eugene_percent(dmi_kg_d: float, bw_kg: float, concentrate_percent: float) -> float:
    level, share = 100 * dmi_kg_d / bw_kg, concentrate_percent / 100
    return (
        45.42 - 6.66 * level + 0.75 * level**2 + (19.65 - 35.0 * share - 2.69 * level) * share
    ) / 10


_DERIVED: dict[str, Callable[..., float]] = {
    "gei_mj_d": lambda dmi_kg_d, ge_mj_kg: dmi_kg_d * ge_mj_kg,
    "dei_mj_d": lambda gei_mj_d, de_percent: gei_mj_d * de_percent / 100,
    "domi_kg_d": lambda dmi_kg_d, om_percent, omd_percent: (
        dmi_kg_d * om_percent * omd_percent / 1e4
    ),
    "ddmi_kg_d": lambda dmi_kg_d, ddm_percent: dmi_kg_d * ddm_percent / 100,
    "cp_kg_d": lambda dmi_kg_d, cp_percent: dmi_kg_d * cp_percent / 100,
    "cf_kg_d": lambda dmi_kg_d, cf_percent: dmi_kg_d * cf_percent / 100,
    "ee_kg_d": lambda dmi_kg_d, ee_percent: dmi_kg_d * ee_percent / 100,
    "nfe_kg_d": lambda dmi_kg_d, nfe_percent: dmi_kg_d * nfe_percent / 100,
    "mcf_percent": _eugene_percent,
}
_PARTS = {name: list(inspect.signature(each).parameters) for name, each in _DERIVED.items()}
MEASURED = ("ch4_g_d", "co2_g_d", "feed_carbon_g_d")
INPUTS = sorted(
    {*MEASURED, *_DERIVED, *(n for each in _PARTS.values() for n in each)}
    | {name for each in EQUATIONS for name in each.parameters}
    - {"ym_2006_percent", "ym_2019_percent"}
)
_LIMITS = {"dmi_kg_d": (1e-3, 60), "ge_mj_kg": (5, 40), "me_mj_kg": (2, 25), "bw_kg": (0.01, 3000)}
_LIMITS |= {"ym_percent": (0, 20), "mcf_percent": (0, 10), "domi_kg_d": (1e-3, 60)}
# Below these, it is a fraction in place of a percentage.
_LIMITS |= dict.fromkeys(
    ("om_percent", "omd_percent", "de_percent", "ddm_percent", "ndfd_percent"), (1.5, 100)
)


def limits_of(name: str) -> tuple[float, float]:
    """What is possible at all."""
    return _LIMITS.get(name, (0, 100 if name.endswith(("_percent", "_kg_d")) else 1e6))


@dataclass
class Animal:
    """A value that is NaN was given and cannot be used, so nothing stands in for it."""

    name: str
    given: dict[str, float]
    category: str | None = None

    def suits(self, equation: Equation) -> bool:
        return not self.category or CATEGORIES[self.category][0] in equation.species

    def known(self) -> dict[str, tuple[float, set[str]]]:
        """Each quantity that is given or follows, with the assumptions behind it."""
        usual = USUAL_GROSS_ENERGY_MJ_PER_KG
        known = {"ge_mj_kg": (usual, {f"gross energy taken as {usual} MJ/kg"})}
        known |= {name: (value, set()) for name, value in self.given.items()}
        for year, ym in zip(
            (2006, 2019), CATEGORIES.get(self.category or "", ())[1:], strict=False
        ):
            if isinstance(ym, float):
                known[f"ym_{year}_percent"] = ym, {f"Ym {ym} %"}
        for name, parts in _PARTS.items():
            if name not in known and known.keys() >= set(parts):
                behind = {note for part in parts for note in known[part][1]}
                behind |= (
                    {"factor from feeding level and concentrates"}
                    if name == "mcf_percent"
                    else set()
                )
                known[name] = _DERIVED[name](*(known[part][0] for part in parts)), behind
        return known


@dataclass(frozen=True)
class Prediction:
    """The fields are the columns of `barndaq predict`."""

    id: str
    equation: str
    g_per_d: float | None
    kg_per_year: float | None
    warning: str
    note: str


def predictions(animal: Animal) -> Iterator[Prediction]:
    known = animal.known()
    values = {name: value for name, (value, _) in known.items()}
    for equation in EQUATIONS:
        if all(math.isfinite(values.get(name, math.nan)) for name in equation.inputs):
            g_per_d = _g_per_d(equation, values)
            assumed = sorted({note for name in equation.inputs for note in known[name][1]})
            has_value = math.isfinite(g_per_d)
            yield Prediction(
                id=animal.name,
                equation=equation.name,
                g_per_d=g_per_d if has_value else None,
                kg_per_year=g_per_d * DAYS_PER_YEAR / 1000 if has_value else None,
                warning="; ".join(_warnings(equation, animal, values, g_per_d)),
                note="; ".join(filter(None, [equation.note, *assumed])),
            )


def _g_per_d(equation: Equation, values: Mapping[str, float]) -> float:
    methane = GASES["CH4"]
    grams = {
        equations.GRAMS: 1,
        equations.LITRES: grams_per_litre(methane),
        equations.MOL: methane.molar_mass_g,
        equations.MCAL: 4.184 * _G_PER_MJ,
        equations.KJ: _G_PER_MJ / 1000,
        equations.KG_PER_YEAR: 1000 / DAYS_PER_YEAR,
        equations.OF_GROSS: values.get("gei_mj_d", math.nan) * _G_PER_MJ / 100,
        equations.OF_DIGESTIBLE: values.get("dei_mj_d", math.nan) * _G_PER_MJ / 100,
    }
    try:
        own = {name: values[name] for name in equation.parameters if name in values}
        return equation.formula(**own) * grams[equation.unit]
    except ZeroDivisionError:
        return math.nan


def _warnings(
    equation: Equation, animal: Animal, values: Mapping[str, float], g_per_d: float
) -> Iterator[str]:
    for name, (low, high) in equation.limits.items():
        if not low <= values[name] <= high:
            yield f"{name} is outside its range of {low} to {high}"
    if not animal.suits(equation):
        yield f"it is for {' and '.join(equation.species)}"
    per_kg = g_per_d / values.get("dmi_kg_d", math.nan)
    if math.isnan(g_per_d):
        absent = [
            n for n, each in equation.parameters.items() if math.isnan(values.get(n, each.default))
        ]
        yield f"it needs {', '.join(absent)} here" if absent else "it divides by zero"
    elif g_per_d < 0:
        yield "it is negative"
    elif per_kg < _CREDIBLE_G_PER_KG[0] or per_kg > _CREDIBLE_G_PER_KG[1]:
        yield f"{per_kg:.0f} g per kg of intake is not credible"
