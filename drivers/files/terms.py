"""The settings that decide what is made of a file, in a form that can be stored and compared."""

from collections.abc import Mapping
from datetime import tzinfo
from typing import Any

from drivers.device import DeviceSettings
from drivers.files.settings import ColumnChannel, Dialect, FileSettings
from drivers.settings import ChannelSettings

Terms = Mapping[str, Any]
"""By the site file's keys, without those that have their defaults."""

_OF_A_DEVICE = FileSettings.model_fields.keys() - {
    *DeviceSettings.model_fields,
    "timezone",
    "channels",
}
_OF_A_CHANNEL = ColumnChannel.model_fields.keys() - ChannelSettings.model_fields.keys()


def terms_of(settings: FileSettings, site_zone: tzinfo) -> Terms:
    own = settings.model_dump(include=_OF_A_DEVICE, by_alias=True, exclude_defaults=True)
    keys = _OF_A_CHANNEL | ({"unit"} if settings.time else set())  # a logger states its own units
    channels = {
        name: channel.model_dump(include=keys, by_alias=True, exclude_defaults=True)
        for name, channel in settings.channels.items()
    }
    return own | {"timezone": str(settings.timezone or site_zone), "channels": channels}


def changed_terms(then: Terms, now: Terms) -> list[str]:
    """The keys by which what was read then would now come out otherwise."""
    # A dialect's key may come from the command, or be left to the file.
    keys = [k for k in {**then, **now} if k not in Dialect.model_fields or (k in then and k in now)]
    changed = [key for key in keys if key != "channels" and then.get(key) != now.get(key)]
    for name, was in then.get("channels", {}).items():
        own = now["channels"].get(name, was)
        changed += [f"channels.{name}.{k}" for k in {**was, **own} if was.get(k) != own.get(k)]
    return changed
