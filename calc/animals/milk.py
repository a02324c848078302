"""Milk, corrected to a standard content. Fat, protein and lactose are in %."""

from dataclasses import dataclass

from calc.quantities.estimate import Estimate

PROTEIN_PER_NITROGEN_IN_MILK, PROTEIN_PER_NITROGEN_IN_FEED = 6.38, 6.25


@dataclass(frozen=True)
class MilkFormula:
    """kg for each kg of milk = (constant + Σ coefficient · content) / divisor."""

    source: str
    constant: float
    fat: float
    protein: float
    divisor: float = 1.0
    with_lactose: tuple[float, float] | None = None
    """The constant, and lactose's coefficient, where that is known."""

    def factor(self, fat: Estimate, protein: Estimate, lactose: Estimate | None) -> Estimate:
        rest = Estimate(self.constant)
        if lactose and self.with_lactose:
            rest = lactose * self.with_lactose[1] + self.with_lactose[0]
        return (fat * self.fat + protein * self.protein + rest) / self.divisor


SJAUNJA = MilkFormula("Sjaunja et al. 1990", 783.2, 383, 242, 3140, (20.7, 165.4))
"""Before it is divided, this is the milk's energy in kJ/kg."""

ECM = {
    "sjaunja": SJAUNJA,
    "tyrrell_reid": MilkFormula("Tyrrell and Reid 1965", 0.327, 0.1295, 0.072),
}
FPCM = {
    "cvb": MilkFormula("CVB", 0.337, 0.116, 0.06),
    "idf": MilkFormula("IDF", 0.2534, 0.1226, 0.0776),
}


def energy_mj_per_kg(fat: Estimate, protein: Estimate, lactose: Estimate | None) -> Estimate:
    return SJAUNJA.factor(fat, protein, lactose) * (SJAUNJA.divisor / 1000)
