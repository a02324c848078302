"""What the tables of all sources share."""

from collections.abc import Iterator, Mapping
from enum import StrEnum
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from daq.site import channels
from daq.site.channels import Role
from daq.site.inputs import Input, by_gas, channel_or_constant, parse_mole_fraction
from drivers.settings import Duration, Renamable, as_list

ASSUMED_TEMPERATURE = "20 degC"
ASSUMED_PRESSURE = "101.325 kPa"

Temperature = Annotated[Input | None, channel_or_constant(channels.TEMPERATURE)]
Pressure = Annotated[Input | None, channel_or_constant(channels.PRESSURE)]
Humidity = Annotated[Input | None, channel_or_constant(channels.HUMIDITY)]
Uses = Iterator[tuple[str, Input | None, Role]]
"""Each is a key, what it is set to, and the use of that."""


class Correction(StrEnum):
    TEMPERATURE = "temperature"
    PRESSURE = "pressure"
    HUMIDITY = "humidity"
    INTERPOLATION = "interpolation"
    STORAGE = "storage"
    NITROGEN = "nitrogen"
    DOORS = "doors"
    RECOVERY = "recovery"
    DRAW = "draw"
    CARRY_OVER = "carry_over"
    INTERFERENCE = "interference"
    CALIBRATION = "calibration"


OF_ANALYSERS = (Correction.CARRY_OVER, Correction.INTERFERENCE, Correction.CALIBRATION)


class Enclosure(Renamable):
    temperature: Temperature = None
    pressure: Pressure = None
    humidity: Humidity = None
    max_gap_s: Duration | None = Field(None, alias="max_gap")
    without: Annotated[frozenset[Correction], BeforeValidator(as_list)] = frozenset()

    def uses(self) -> Uses:
        yield "temperature", self.temperature, channels.TEMPERATURE
        yield "pressure", self.pressure, channels.PRESSURE
        yield "humidity", self.humidity, channels.HUMIDITY

    def named_channels(self) -> Iterator[tuple[str, str, Role]]:
        return ((key, given, role) for key, given, role in self.uses() if isinstance(given, str))


def _parse_inlet(given: Any) -> list[str] | dict[str, float]:
    if isinstance(given, dict):
        return by_gas(parse_mole_fraction, given)
    names = as_list(given)
    if not (names and all(isinstance(name, str) for name in names)):
        raise ValueError('must name a line, or list several, or be like { CH4 = "2 ppm" }')
    return list(dict.fromkeys(names))


class Ventilated(Enclosure):
    """Air flows through it, and its gases are compared with a background."""

    inlet: Annotated[list[str] | dict[str, float], PlainValidator(_parse_inlet)]
    background: Literal["mean", "lowest"] = "mean"
    gaps: Literal["mean", "profile"] = "mean"

    @property
    def inlets(self) -> list[str]:
        """The places where its background is measured."""
        return self.inlet if isinstance(self.inlet, list) else []

    @property
    def constant_inlet(self) -> Mapping[str, float]:
        """By gas, as mole fractions of dry air."""
        return self.inlet if isinstance(self.inlet, dict) else {}
