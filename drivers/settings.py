"""The building blocks of settings. Each error says what is wrong and how to mend it."""

import difflib
import math
import re
from collections.abc import Iterable
from datetime import timedelta, timezone, tzinfo
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    model_validator,
)

_SECONDS_PER = {"ms": 1e-3, "s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600, "d": 86_400}
_DURATION = re.compile(r"\s*([-+]?(?:\d{1,9}\.?\d*|\.\d+))\s*([a-z]+)\s*")
_OFFSET = re.compile(r"(?:UTC|GMT)?([-+])([01]?\d)(?::?([0-5]\d))?")
_MAX_NAMES_LISTED = 20


class SettingError(ValueError):
    """A fault in the setting `key`, a dotted path from the table being checked."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def suggest(name: str, valid_names: Iterable[str]) -> str:
    """The end of a message about a wrong name: the nearest valid one, or else all of them."""
    by_folded = {valid.casefold(): valid for valid in valid_names}
    few = len(by_folded) <= _MAX_NAMES_LISTED
    nearest = difflib.get_close_matches(name.casefold(), by_folded, 1, 0.6 if few else 0)
    if nearest:
        return f'did you mean "{by_folded[nearest[0]]}"?'
    return f"use one of: {', '.join(by_folded.values())}" if by_folded else "none is defined"


def parse_duration_s(text: Any) -> float:
    match = _DURATION.fullmatch(text.lower()) if isinstance(text, str) else None
    if match is None or match[2] not in _SECONDS_PER:
        raise ValueError(f'{text!r} is not a duration; write it like "30 s", "5 min" or "2 h"')
    return float(match[1]) * _SECONDS_PER[match[2]]


def parse_zone(name: Any) -> tzinfo:
    """A zone by its IANA name, or a fixed offset such as "+08:00"."""
    text = str(name).strip()
    if match := _OFFSET.fullmatch(text):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(text)
    except (LookupError, ValueError, OSError):
        raise ValueError(
            f'"{text}" is neither a time zone nor an offset like "+08:00"; '
            + suggest(re.sub("(?i)beijing|china", "Shanghai", text), sorted(available_timezones()))
        ) from None


def as_list(value: Any) -> Any:
    """Lets one value stand for a list of one."""
    return value if isinstance(value, list) else [value]


def _positive(duration_s: float) -> float:
    if duration_s <= 0:
        raise ValueError("must be longer than zero")
    return duration_s


def _not_negative(duration_s: float) -> float:
    if duration_s < 0:
        raise ValueError("must not be negative")
    return duration_s


Offset = Annotated[float, PlainValidator(parse_duration_s)]
Delay = Annotated[Offset, AfterValidator(_not_negative)]
Duration = Annotated[Offset, AfterValidator(_positive)]
Zone = Annotated[tzinfo, PlainValidator(parse_zone)]
LocalPath = Annotated[Path, AfterValidator(lambda path, info: (info.context or Path()) / path)]
"""Relative to the site file's folder, which is the context of validation."""


class Settings(BaseModel):
    """A table of the site file. A field that carries a unit in its name takes its key by alias."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        for key in table if isinstance(table, dict) else ():
            if key not in keys:
                raise SettingError(key, f"unknown key; {suggest(key, keys)}")
        return table


def _text_or_dated(given: Any) -> str | tuple[tuple[str, str], ...] | None:
    if isinstance(given, dict) and all(isinstance(each, str) for each in given.values()):
        return tuple(given.items())
    if given is None or isinstance(given, str):
        return given
    raise ValueError("must be text in quotes")


def _disturbers(given: Any) -> tuple[tuple[str, float | None], ...]:
    if isinstance(given, dict):
        if all(type(each) in (int, float) and math.isfinite(each) for each in given.values()):
            return tuple(given.items())
    elif all(isinstance(each, str) for each in as_list(given)):
        return tuple(dict.fromkeys(as_list(given)).items())
    raise ValueError('must be like ["CO2", "H2O"], or give ppm per ppm, like { H2O = 2e-5 }')


# Tables become pairs, so that settings can be hashed.
_MayBeDated = Annotated[str | tuple[tuple[str, str], ...] | None, PlainValidator(_text_or_dated)]
_Disturbers = Annotated[tuple[tuple[str, float | None], ...] | None, PlainValidator(_disturbers)]


class ChannelSettings(Settings):
    """What a channel's numbers mean. Drivers pass these on; the service interprets them."""

    unit: str | None = None
    gas: str | None = None
    basis: _MayBeDated = None
    reference: _MayBeDated = None
    accuracy: str | None = None
    noise: str | None = None
    range: tuple[float, float] | None = None
    disturbed_by: _Disturbers = None


class Renamable(Settings):
    """A table under whose name data are stored."""

    formerly: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()
