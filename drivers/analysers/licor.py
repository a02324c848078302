"""LI-COR's LI-820, LI-830, LI-840 and LI-850, which send one XML document to a line."""

from collections.abc import Mapping
from typing import Literal, Self
from xml.etree import ElementTree

from pydantic import Field, model_validator

from drivers.device import Context, SourceSettings, described, refuse_unknown_channels
from drivers.errors import BadReplyError
from drivers.readings import Flag
from drivers.settings import ChannelSettings, Duration
from drivers.streaming import LineSource, parse_value, text_of

_UNITS = {"CO2": "ppm", "H2O": "mmol/mol", "celltemp": "degC", "cellpres": "kPa"}
_WITH_WATER = ("li840", "li850")


class LicorSettings(SourceSettings):
    model: Literal["li820", "li830", "li840", "li850"]
    channels: dict[str, ChannelSettings] = Field(default_factory=dict)
    every_s: Duration = Field(1.0, alias="every")
    timeout_s: Duration = Field(10.0, alias="timeout")

    @model_validator(mode="after")
    def _check_channels(self) -> Self:
        refuse_unknown_channels(self.channels, self.declared_channels())
        return self

    @property
    def mixed_readings(self) -> int:
        return 1

    def declared_channels(self) -> Mapping[str, ChannelSettings]:
        own = {n: u for n, u in _UNITS.items() if n != "H2O" or self.model in _WITH_WATER}
        return described(own, self.channels)

    def build(self, context: Context) -> "Licor":
        return Licor(self, context)


class Licor(LineSource):
    """It changes no setting: it listens, and asks only when nothing has come."""

    def __init__(self, settings: LicorSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._model = settings.model

    def is_chatter(self, line: bytes) -> bool:
        is_echo = line.strip() == self.prompt().strip()
        return is_echo or (b"<ack>" in line.lower() and b"<data>" not in line.lower())

    def prompt(self) -> bytes:
        return f"<{self._model}><data>?</data></{self._model}>\n".encode()

    def parse(self, line: bytes) -> dict[str, tuple[float | None, Flag]]:
        return {n: v for n, v in parse_document(line, self._model).items() if n in self._channels}


def parse_document(line: bytes, model: str) -> dict[str, tuple[float | None, Flag]]:
    """By path, since an LI-850 has a second co2 and h2o inside raw, which are detector counts."""
    text = text_of(line).strip().lower()
    if "<" not in text:
        raise BadReplyError("a line has no tags; switch the analyser's strip option off", line)
    try:
        # No entity can be declared after the start of an element.
        (root,) = ElementTree.fromstring(f"<line>{text}</line>")
    except (ElementTree.ParseError, ValueError):
        raise BadReplyError("a line is garbled", line) from None
    if root.tag != model:
        raise BadReplyError(f"an {root.tag[:20]} answers, and not the {model} in model", line)
    found = {name: root.findtext(f"data/{name.lower()}") for name in _UNITS}
    return {name: parse_value(cell, line) for name, cell in found.items() if cell is not None}


SETTINGS = LicorSettings
