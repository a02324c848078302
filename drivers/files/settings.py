"""How to read a file device's files."""

import codecs
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from drivers.device import DeviceSettings
from drivers.settings import ChannelSettings, Delay, Offset, SettingError, Zone, as_list

VALVE_CHANNEL = "valve"
DateOrder = Literal["YMD", "DMY", "MDY"]


class ColumnChannel(ChannelSettings):
    column: str | None = None
    """By default, the channel's own name."""

    average_s: Delay | None = Field(None, alias="average")


class FileSettings(DeviceSettings):
    time: Annotated[list[str], BeforeValidator(as_list)] = Field(min_length=1)
    channels: dict[str, ColumnChannel] = Field(min_length=1)
    valve: str | None = None
    timezone: Zone | None = None
    clock_offset_s: Offset = Field(0.0, alias="clock_offset")
    average_s: Delay = Field(0.0, alias="average")
    date_order: DateOrder | None = None
    repeated_hour: Literal["first", "second"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    missing: Annotated[list[float], BeforeValidator(as_list)] = Field(default_factory=list)

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str) -> str:
        try:
            "".encode(name)
        except LookupError:
            raise ValueError(f'"{name}" is not an encoding; try utf-8, cp1252 or gb18030') from None
        return codecs.lookup(name).name

    @model_validator(mode="after")
    def _check_valve(self) -> Self:
        if self.valve and VALVE_CHANNEL in self.channels:
            raise SettingError(
                f"channels.{VALVE_CHANNEL}", "that name is taken by the valve column"
            )
        return self

    def declared_channels(self) -> Mapping[str, ColumnChannel]:
        if not self.valve:
            return self.channels
        return {**self.channels, VALVE_CHANNEL: ColumnChannel(column=self.valve)}
