"""What the tables of all sources share."""

from collections.abc import Iterator
from enum import StrEnum
from typing import Annotated

from pydantic import BeforeValidator, Field

from daq.site import channels
from daq.site.channels import Role
from daq.site.inputs import Input, channel_or_constant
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
