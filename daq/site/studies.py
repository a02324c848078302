"""The `[animals]` and `[yearly]` tables: how a study's figures are worked out."""

from typing import Annotated, Literal

from pydantic import Field, PositiveInt

from calc.animals.metabolism import METHANE_MJ_PER_KG
from calc.quantities.units import Kind
from daq.site.inputs import Share, positive
from drivers.settings import Settings


class Animals(Settings):
    """An accuracy is a ± limit, as a share of the figure."""

    ecm: Literal["sjaunja", "tyrrell_reid"] = "sjaunja"
    fpcm: Literal["cvb", "idf"] = "cvb"
    methane_j_per_kg: Annotated[float, positive(Kind.ENERGY_CONTENT)] = Field(
        METHANE_MJ_PER_KG * 1e6, alias="methane_energy"
    )
    intake_accuracy: Share | None = None
    milk_accuracy: Share | None = None
    mass_accuracy: Share | None = None
    excreta_accuracy: Share | None = None
    analysis_accuracy: Share | None = None
    """Of what a laboratory finds in milk and feed."""


class Scheme(Settings):
    """Which days a yearly factor needs. The defaults are those of VERA's housing protocol."""

    periods: int = Field(6, ge=1, le=12)
    least_periods: int = Field(4, ge=1, le=12)
    linear: list[PositiveInt] = Field([3, 3], min_length=1)
    exponential: list[PositiveInt] = Field([1, 2, 3], min_length=1)

    def days_by_stage(self, growth: str) -> list[int]:
        return {"linear": self.linear, "exponential": self.exponential}.get(growth, [self.periods])
