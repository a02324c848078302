"""What a barn has in place of a measured flow: `co2_balance` or `tracer`."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from calc.animals.cigr import SPECIES, USUAL_CO2_M3_PER_H_PER_KW, Production
from calc.quantities.gases import GASES
from daq.site import channels
from daq.site.chambers import Share
from daq.site.inputs import Input, channel_or_constant, parse_constant
from drivers.settings import SettingError, Settings, suggest


def _one_of(names: Any) -> AfterValidator:
    def check(name: str) -> str:
        if name not in names:
            raise ValueError(f'"{name}" is not known; {suggest(name, names)}')
        return name

    return AfterValidator(check)


def _kg_per_d(given: Any) -> float:
    return parse_constant(channels.MASS, str(given).removesuffix("/d"))


class Co2Balance(Settings):
    species: Annotated[str, _one_of(SPECIES)]
    yield_kg_per_d: Annotated[float | None, PlainValidator(_kg_per_d)] = Field(None, alias="yield")
    days_pregnant: float = Field(0, ge=0, le=300)
    feeding_level: float | None = Field(None, ge=1, le=6)
    m3_per_h_per_kw: float = Field(USUAL_CO2_M3_PER_H_PER_KW, gt=0.1, lt=0.4)
    activity: float = Field(0, ge=0, lt=1)
    quietest_hour: float = Field(2.9, ge=0, le=24)
    other_co2: Annotated[Input | None, channel_or_constant(channels.OTHER_CO2)] = None
    accuracy: Share | None = None

    @model_validator(mode="after")
    def _check_yield(self) -> Self:
        if SPECIES[self.species].needs_yield and self.yield_kg_per_d is None:
            raise SettingError("yield", 'is missing; give a day\'s milk or eggs, like "30 kg"')
        return self

    @property
    def gas(self) -> str:
        return "CO2"

    @property
    def production(self) -> Production:
        return Production(self.yield_kg_per_d or 0.0, self.days_pregnant, self.feeding_level)


class Release(Settings):
    gas: Annotated[str, _one_of(GASES)]
    release: Annotated[Input, channel_or_constant(channels.RELEASE)]
    purity: Share = 1.0
    accuracy: Share | None = None
