"""How to read a file device's files."""

import codecs
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from drivers.device import DeviceSettings
from drivers.settings import ChannelSettings, Delay, Offset, SettingError, Settings, Zone, as_list

VALVE_CHANNEL = "valve"
DateOrder = Literal["YMD", "DMY", "MDY"]


class Dialect(Settings):
    """What settles a file that can be read in several ways."""

    date_order: DateOrder | None = None
    repeated_hour: Literal["first", "second"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str) -> str:
        try:
            b"\n\n\n\n".decode(name, "replace")
        except (LookupError, UnicodeError):
            raise ValueError(f'"{name}" is not an encoding; try utf-8, cp1252 or gb18030') from None
        # With a byte order of its own, a file can be read from the middle.
        own = codecs.lookup(name).name
        return {"utf-8-sig": "utf-8", "utf-16": "utf-16-le", "utf-32": "utf-32-le"}.get(own, own)


class ColumnChannel(ChannelSettings):
    column: str | None = None
    """By default, the channel's own name."""

    average_s: Delay | None = Field(None, alias="average")
    is_mislabelled: bool = Field(False, alias="mislabelled")
    """Whether its `unit` holds, whatever the file states."""

    valve: int | str | None = None
    """Only the rows of this valve are its own."""


def _as_labels(given: object) -> list[object]:
    return [str(each) if isinstance(each, int | float) else each for each in as_list(given)]


class FileSettings(Dialect, DeviceSettings):
    time: Annotated[list[str], BeforeValidator(as_list)] = Field(default_factory=list)
    """Without it, the files are a logger's, and every field is a channel."""

    channels: dict[str, ColumnChannel] = Field(default_factory=dict)
    valve: str | None = None
    where: dict[str, Annotated[list[str], BeforeValidator(_as_labels), Field(min_length=1)]] = (
        Field(default_factory=dict)
    )
    """By column, the labels of the rows that are this device's."""

    timezone: Zone | None = None
    clock_offset_s: Offset = Field(0.0, alias="clock_offset")
    average_s: Delay | None = Field(None, alias="average")
    missing: Annotated[list[float], BeforeValidator(as_list)] = Field(default_factory=list)
    has_longer_rows: bool = Field(False, alias="longer_rows")
    has_lost_its_seconds: bool = Field(False, alias="seconds_lost")

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if self.time and not self.channels:
            raise SettingError(
                "channels", "is missing; `barndaq import --dry-run FILE` suggests some"
            )
        if self.valve and VALVE_CHANNEL in self.channels:
            raise SettingError(
                f"channels.{VALVE_CHANNEL}", "that name is taken by the valve column"
            )
        for name, channel in self.channels.items():
            if channel.valve is not None and not self.valve:
                raise SettingError(f"channels.{name}.valve", "needs the device's valve column")
        return self

    @property
    def names_its_own_channels(self) -> bool:
        return not self.time

    def declared_channels(self) -> Mapping[str, ColumnChannel]:
        if not self.valve:
            return self.channels
        return {**self.channels, VALVE_CHANNEL: ColumnChannel(column=self.valve, average="0 s")}
