"""All that a driver in another package needs. Unlike the other modules, this one is public."""

from drivers.device import Context, Source, SourceSettings
from drivers.errors import BadReplyError, DeviceError, NoReplyError, RefusedError
from drivers.readings import Batch, Channel, Flag, Sample
from drivers.settings import ChannelSettings

__all__ = [
    "BadReplyError",
    "Batch",
    "Channel",
    "ChannelSettings",
    "Context",
    "DeviceError",
    "Flag",
    "NoReplyError",
    "RefusedError",
    "Sample",
    "Source",
    "SourceSettings",
]
