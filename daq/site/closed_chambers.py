"""A `[closed_chambers.NAME]` table."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal

from pydantic import Field

from calc.quantities.units import Kind
from daq.site.enclosure import Enclosure
from daq.site.inputs import Input, positive
from drivers.settings import Delay


class ClosedChamber(Enclosure):
    """Its lid is shut for as long as its cycle is on its line."""

    line: str
    volume_m3: Annotated[float, positive(Kind.VOLUME)] = Field(alias="volume")
    area_m2: Annotated[float, positive(Kind.AREA)] = Field(alias="area")
    dead_band_s: Delay = Field(30.0, alias="dead_band")
    draw_m3_per_s: Annotated[float | None, positive(Kind.VOLUME_FLOW)] = Field(None, alias="draw")
    fit: Literal["linear", "exponential"] | None = None

    @property
    def inlets(self) -> list[str]:
        """What the gas is compared with is its own air at the closing."""
        return [self.line]

    @property
    def constant_inlet(self) -> Mapping[str, float]:
        return {}

    @property
    def exhausts(self) -> list[str]:
        return [self.line]

    def streams(self) -> Iterator[tuple[Input, list[str]]]:
        return iter(())
