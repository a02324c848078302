"""Any analyser that streams delimited lines, such as the LGR Ultraportable."""

from collections.abc import Mapping
from typing import Self

from pydantic import Field, model_validator

from drivers.device import Context, SourceSettings
from drivers.errors import BadReplyError
from drivers.readings import NO_FLAGS, Flag
from drivers.settings import ChannelSettings, Duration, SettingError, Settings
from drivers.streaming import LineSource, parse_value, text_of


class PlacedChannel(ChannelSettings):
    position: int = Field(ge=0)


class Status(Settings):
    position: int = Field(ge=0)
    good: float


class LinesSettings(SourceSettings):
    separator: str = Field(",", min_length=1, max_length=1)
    fields: int = Field(ge=1, le=1000)
    """Lines have no checksum, and a lost separator would put each value under another's name."""

    channels: dict[str, PlacedChannel] = Field(min_length=1)
    status: Status | None = None
    request: str = Field("", pattern=r"^[\x00-\x7f]*$")
    every_s: Duration = Field(1.0, alias="every")
    timeout_s: Duration = Field(30.0, alias="timeout")

    @model_validator(mode="after")
    def _check_positions(self) -> Self:
        placed = {f"channels.{name}": each for name, each in self.channels.items()}
        for key, each in (*placed.items(), ("status", self.status)):
            if each and each.position >= self.fields:
                raise SettingError(f"{key}.position", f"counts from 0, to {self.fields - 1}")
        return self

    @property
    def mixed_readings(self) -> int:
        return 1

    def declared_channels(self) -> Mapping[str, ChannelSettings]:
        return self.channels

    def build(self, context: Context) -> "Lines":
        return Lines(self, context)


class Lines(LineSource):
    def __init__(self, settings: LinesSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._settings = settings

    def prompt(self) -> bytes:
        return self._settings.request.encode()

    def parse(self, line: bytes) -> dict[str, tuple[float | None, Flag]]:
        return parse_line(line, self._settings)


def parse_line(line: bytes, settings: LinesSettings) -> dict[str, tuple[float | None, Flag]]:
    cells = text_of(line).split(None if settings.separator == " " else settings.separator)
    if len(cells) != settings.fields:
        raise BadReplyError(f"a line has {len(cells)} fields, and not {settings.fields}", line)
    status = settings.status
    is_bad = status is not None and parse_value(cells[status.position], line)[0] != status.good
    values = {
        name: parse_value(cells[each.position], line) for name, each in settings.channels.items()
    }
    marked = Flag.DEVICE_ERROR if is_bad else NO_FLAGS
    return {name: (value, flags | marked) for name, (value, flags) in values.items()}


SETTINGS = LinesSettings
