"""What a fuel takes and gives when it burns completely."""

from typing import NamedTuple

from calc.quantities.gases import GASES


class Fuel(NamedTuple):
    molar_mass_g: float
    mol_per_mol: dict[str, float]

    def g_per_g(self, gas: str) -> float:
        return self.mol_per_mol[gas] * GASES[gas].molar_mass_g / self.molar_mass_g

    @property
    def rq(self) -> float:
        return self.mol_per_mol["CO2"] / self.mol_per_mol["O2"]


FUELS = {
    "ethanol": Fuel(46.069, {"CO2": 2, "O2": 3}),
    "propane": Fuel(44.097, {"CO2": 3, "O2": 5}),
}
