"""What a barn has in place of a measured flow: `co2_balance` or `tracer`."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from calc.animals.cigr import SPECIES, USUAL_CO2_M3_PER_H_PER_KW, TemperatureTerm
from calc.quantities.gases import GASES
from daq.site import channels
from daq.site.inputs import (
    Constant,
    Input,
    Share,
    channel_or_constant,
    may_change_by_date,
    parse_changing,
    parse_input,
)
from drivers.settings import SettingError, Settings, suggest


def _one_of(names: Any) -> AfterValidator:
    def check(name: str) -> str:
        if name not in names:
            raise ValueError(f'"{name}" is not known; {suggest(name, names)}')
        return name

    return AfterValidator(check)


def _parse_yield(given: Any) -> Input:
    def of_a_day(text: Any) -> Any:
        return text.removesuffix("/d") if isinstance(text, str) else text

    if isinstance(given, dict):
        return parse_changing(channels.MASS, {date: of_a_day(text) for date, text in given.items()})
    return parse_input(channels.MASS, of_a_day(given))


# The VERA housing protocol (2018) for milking cows. With slats, the pit's CO2 is included.
_VERA = {"species": "dairy_cow", "days_pregnant": 160}
PRESETS = {
    "VERA solid floor": _VERA | {"m3_per_h_per_kw": 0.18},
    "VERA slatted floor": _VERA | {"m3_per_h_per_kw": 0.20},
}
_VERA_COW_KG = 650.0


class Co2Balance(Settings):
    preset: str | None = None
    species: Annotated[str, _one_of(SPECIES)]
    daily_yield: Annotated[Input | None, PlainValidator(_parse_yield)] = Field(None, alias="yield")
    days_pregnant: Annotated[Input | None, may_change_by_date(channels.DAYS)] = None
    temperature_term: TemperatureTerm = "linear"
    feeding_level: float | None = Field(None, ge=1, le=6)
    m3_per_h_per_kw: float = Field(USUAL_CO2_M3_PER_H_PER_KW, gt=0.1, lt=0.4)
    activity: float = Field(0, ge=0, lt=1)
    quietest_hour: float = Field(2.9, ge=0, le=24)
    other_co2: Annotated[Input | None, channel_or_constant(channels.OTHER_CO2)] = None
    accuracy: Share | None = None

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, table: Any) -> Any:
        if not isinstance(table, dict) or (name := table.get("preset")) is None:
            return table
        if str(name) not in PRESETS:
            raise SettingError("preset", f'"{name}" is not known; {suggest(str(name), PRESETS)}')
        return PRESETS[name] | table

    @model_validator(mode="after")
    def _check_yield(self) -> Self:
        if SPECIES[self.species].needs_yield and self.daily_yield is None:
            raise SettingError("yield", 'is missing; give a day\'s milk or eggs, like "30 kg"')
        return self

    @property
    def gas(self) -> str:
        return "CO2"

    @property
    def usual_mass(self) -> Constant | None:
        return Constant(_VERA_COW_KG) if self.preset else None


class Release(Settings):
    gas: Annotated[str, _one_of(GASES)]
    release: Annotated[Input, channel_or_constant(channels.RELEASE)]
    purity: Share = 1.0
    accuracy: Share | None = None
