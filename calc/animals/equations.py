"""Equations that predict an animal's methane. Each formula's parameters name its inputs."""

import inspect
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

_FAN = "as printed by Fan, Dong and Han 2004"
_CATTLE, _SHEEP, _ANY = ("cattle",), ("sheep",), ("cattle", "sheep", "goat")
GRAMS, LITRES, MCAL, KJ, MOL, KG_PER_YEAR = "g/d", "L/d", "Mcal/d", "kJ/d", "mol/d", "kg/yr"
OF_GROSS, OF_DIGESTIBLE = "% of gross energy", "% of digestible energy"


@dataclass(frozen=True)
class Equation:
    name: str
    source: str
    species: tuple[str, ...]
    formula: Callable[..., float]
    unit: str = GRAMS
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    note: str = ""

    @cached_property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        return inspect.signature(self.formula).parameters

    @cached_property
    def inputs(self) -> list[str]:
        """Those that it cannot do without."""
        own = [name for name, each in self.parameters.items() if each.default is each.empty]
        return own + {OF_GROSS: ["gei_mj_d"], OF_DIGESTIBLE: ["dei_mj_d"]}.get(self.unit, [])


def _kurihara(
    feeding_level: float, cp_percent: float, ddm_percent: float, nfe_percent: float = math.nan
) -> float:
    if feeding_level <= 1.5:
        return 3.37 - 0.27 * cp_percent + 0.12 * ddm_percent
    if feeding_level <= 2.5:
        return 6.34 - 0.43 * cp_percent + 0.095 * ddm_percent
    return 13.81 - 0.67 * cp_percent + 0.20 * ddm_percent - 0.195 * nfe_percent


def _baldwin(
    acetate_mol_d: float,
    propionate_mol_d: float,
    butyrate_mol_d: float,
    valerate_mol_d: float = 0.0,
    microbes_on_amino_acids_kg_d: float = 0.0,
    microbes_on_ammonia_kg_d: float = 0.0,
    lipid_mol_d: float = 0.0,
    hydrogen_per_unsaturated_acid: float = math.nan,
) -> float:
    made = 2 * acetate_mol_d - propionate_mol_d + 2 * butyrate_mol_d - valerate_mol_d
    for_growth = -0.42 * microbes_on_amino_acids_kg_d + 2.71 * microbes_on_ammonia_kg_d
    for_fat = 1.8 * lipid_mol_d * hydrogen_per_unsaturated_acid if lipid_mol_d else 0.0
    return (made - for_growth - for_fat) / 4


def _from_review(
    name: str,
    species: tuple[str, ...],
    formula: Callable[..., float],
    unit: str = GRAMS,
    note: str = "",
    **limits: tuple[float, float],
) -> Equation:
    authors, year = re.split(r"-(\d{4})", name)[:2]
    return Equation(
        name,
        f"{authors.title().replace('-', ' and ')} {year}, {_FAN}",
        species,
        formula,
        unit,
        limits,
        note,
    )


_AT_MAINTENANCE = "for steers fed at maintenance"
# fmt: off
EQUATIONS = [
    Equation("ipcc-tier2", "IPCC Tier 2, with your Ym", _ANY,
             lambda ym_percent: ym_percent, OF_GROSS),
    Equation("ipcc-tier2-2006", "IPCC 2006, with its Ym for the category", _ANY,
             lambda ym_2006_percent: ym_2006_percent, OF_GROSS),
    Equation("ipcc-tier2-2019", "IPCC 2019, with its Ym for the category", _ANY,
             lambda ym_2019_percent: ym_2019_percent, OF_GROSS),
    Equation("inrae-tier3", "Eugène et al. 2019", _ANY,
             lambda domi_kg_d, mcf_percent: 10 * domi_kg_d * mcf_percent),
    _from_review("kriss-1930", _CATTLE, lambda dmi_kg_d: 18 + 22.5 * dmi_kg_d),
    _from_review("axelsson-1949", _CATTLE,
                 lambda dmi_kg_d: -37.47 + 47.71 * dmi_kg_d - 1.90 * dmi_kg_d**2,
                 dmi_kg_d=(0, 12.6)),
    _from_review("moe-tyrrell-1979-eaten", _CATTLE,
                 lambda nds_kg_d, hemicellulose_kg_d, cellulose_kg_d:
                 61.74 + 9.25 * nds_kg_d + 31.48 * hemicellulose_kg_d + 48.01 * cellulose_kg_d,
                 note="for dairy cows"),
    _from_review("moe-tyrrell-1979-digested", _CATTLE,
                 lambda digested_nds_kg_d, digested_hemicellulose_kg_d, digested_cellulose_kg_d:
                 33.30 + 20.71 * digested_nds_kg_d + 38.83 * digested_hemicellulose_kg_d
                 + 105.66 * digested_cellulose_kg_d, note="for dairy cows"),
    _from_review("kirchgessner-1991", _CATTLE,
                 lambda cf_kg_d, nfe_kg_d, cp_kg_d, ee_kg_d:
                 0.76 + 1.03 * cf_kg_d + 0.13 * nfe_kg_d + 0.35 * cp_kg_d - 0.81 * ee_kg_d, MCAL,
                 "misprinted as g/d, and read as Mcal/d; its fat term is in doubt"),
    _from_review("shibata-1992", _ANY, lambda dmi_kg_d: 21.87 * dmi_kg_d - 3.18),
    _from_review("shibata-1993", _ANY,
                 lambda dmi_kg_d: -17.77 + 42.79 * dmi_kg_d - 0.849 * dmi_kg_d**2, LITRES,
                 "misprinted as g/d, and read as L/d", dmi_kg_d=(0, 25.2)),
    _from_review("kurihara-2000", _CATTLE, _kurihara, OF_GROSS),
    _from_review("demarchi-2002-spring-bw", _CATTLE, lambda bw_kg: 0.30 * bw_kg + 38.11,
                 note="for Nelore"),
    _from_review("demarchi-2002-spring-ddmi", _CATTLE, lambda ddmi_kg_d: 36.31 * ddmi_kg_d - 3.9,
                 note="for Nelore"),
    _from_review("demarchi-2002-winter-bw", _CATTLE, lambda bw_kg: 0.15 * bw_kg + 55.81,
                 note="for Nelore"),
    _from_review("demarchi-2002-winter-ddmi", _CATTLE, lambda ddmi_kg_d: 18.11 * ddmi_kg_d + 53.64,
                 note="for Nelore"),
    _from_review("han-1997", _CATTLE, lambda dmi_kg_d: 14.56 * dmi_kg_d + 44.92, note="for steers"),
    _from_review("han-1997-ndf", _CATTLE,
                 lambda degraded_ndf_kg_d: 121.37 + 13.81 * degraded_ndf_kg_d, note="for steers"),
    _from_review("han-1997-adf", _CATTLE,
                 lambda degraded_adf_kg_d: 112.88 + 41.37 * degraded_adf_kg_d, note="for steers"),
    _from_review("han-1997-acetate", _CATTLE, lambda acetate_mol_d: 60.47 + 5.19 * acetate_mol_d,
                 note=_AT_MAINTENANCE),
    _from_review("han-1997-propionate", _CATTLE,
                 lambda propionate_mol_d: 166.00 - 4.61 * propionate_mol_d, note=_AT_MAINTENANCE),
    _from_review("han-1997-acids", _CATTLE,
                 lambda acetate_mol_d, propionate_mol_d:
                 22.58 + 7.03 * acetate_mol_d + 1.66 * propionate_mol_d, note=_AT_MAINTENANCE),
    _from_review("han-1997-ratio", _CATTLE,
                 lambda acetate_mol_d, propionate_mol_d:
                 120.25 + 5.94 * acetate_mol_d / propionate_mol_d, note=_AT_MAINTENANCE),
    _from_review("feng-2000-fndf", _CATTLE,
                 lambda fom_kg_d, fndf_fom_percent: fom_kg_d * (60.46 + 0.297 * fndf_fom_percent),
                 LITRES, fndf_fom_percent=(21.5, 91.1)),
    _from_review("feng-2000-ndf", _CATTLE,
                 lambda fom_kg_d, ndf_om_percent: fom_kg_d * (48.13 + 0.54 * ndf_om_percent),
                 LITRES),
    _from_review("feng-2000-fndf-energy", _CATTLE,
                 lambda fndf_fom_percent: 8.68 + 0.037 * fndf_fom_percent, OF_DIGESTIBLE,
                 fndf_fom_percent=(21.5, 91.1)),
    _from_review("feng-2000-ndf-energy", _CATTLE,
                 lambda ndf_om_percent: 7.18 + 0.067 * ndf_om_percent, OF_DIGESTIBLE),
    _from_review("blaxter-clapperton-1965", ("cattle", "sheep"),
                 lambda de_percent, feeding_level:
                 1.30 + 0.112 * de_percent + feeding_level * (2.37 - 0.050 * de_percent), OF_GROSS,
                 "in its corrected form; the original is misprinted"),
    Equation("oecd-1991", f"OECD 1991, {_FAN}", _ANY,
             lambda gei_mj_d, ym_percent: gei_mj_d * ym_percent / 100 * 365 * 0.018, KG_PER_YEAR),
    _from_review("moss-1994", _SHEEP,
                 lambda ndfd_percent, starch_percent:
                 2.69 + 4.03 * ndfd_percent / 100 + 1.13 * starch_percent / 100, OF_GROSS,
                 "misprinted with its inputs in %, and read with fractions"),
    _from_review("sun-1998-young", _SHEEP, lambda gei_mj_d: 6.25 + 0.89 * gei_mj_d,
                 note="for lambs of 3 to 5 months"),
    _from_review("sun-1998-older", _SHEEP, lambda gei_mj_d: 8.26 + 0.77 * gei_mj_d,
                 note="for lambs of 5 to 7 months"),
    _from_review("sun-1998-young-energy", _SHEEP, lambda gei_mj_d: 330.64 + 50 * gei_mj_d, KJ,
                 "for lambs of 3 to 5 months; misprinted as MJ/d, and read as kJ/d"),
    _from_review("sun-1998-older-energy", _SHEEP, lambda gei_mj_d: 455.87 + 42.8 * gei_mj_d, KJ,
                 "for lambs of 5 to 7 months; misprinted as MJ/d, and read as kJ/d"),
    _from_review("pelchen-peters-1998", _SHEEP,
                 lambda cp_kg_d, dei_mj_d, me_mj_kg:
                 14.25 - 22 * cp_kg_d + 2 * dei_mj_d - 1.33 * me_mj_kg),
    _from_review("pelchen-peters-1998-fat", _SHEEP,
                 lambda ee_kg_d, cp_kg_d, dei_mj_d, me_mj_kg:
                 16.15 - 64.5 * ee_kg_d + 2 * dei_mj_d - 14.9 * cp_kg_d / dei_mj_d
                 - 1.33 * me_mj_kg, note="misprinted with - 2 DEI, and read with + 2 DEI"),
    _from_review("baldwin-1987", _CATTLE, _baldwin, MOL),
]
# fmt: on
