"""The contract between a driver and the service."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from pathlib import Path
from typing import ClassVar, Literal, Protocol

from pydantic import Field, field_validator

from drivers.clock import Clock
from drivers.port import Handshake, Parity, Port, SerialLine, tcp_endpoint
from drivers.readings import Batch, EventKind, Position
from drivers.settings import ChannelSettings, Duration, Renamable, SettingError, suggest


class Report(Protocol):
    def __call__(self, kind: EventKind, message: str, data: bytes = b"") -> None: ...


@dataclass(frozen=True)
class Context:
    """What the service lends to a driver."""

    port: Port
    report: Report
    site_zone: tzinfo = UTC
    positions: Mapping[str, Position] = field(default_factory=dict)
    host: "Device | None" = None
    """The device named by `via`."""

    units_differ: Callable[[str, str], bool] = lambda _label, _other: False
    """Whether two labels are known to spell different units."""

    own_files: Collection[Path] = ()
    """The service's database and spool, which a driver must never open."""

    @property
    def clock(self) -> Clock:
        return self.port.clock


class Device(ABC):
    """Methods raise DeviceError for whatever the device or its link does wrong."""

    uses_port: ClassVar[bool] = True
    """False for one whose library keeps the connection."""

    serial_number: str | None = None
    """Set by `connect`, where the instrument tells it."""

    @abstractmethod
    async def connect(self) -> str:
        """Checks that the right device answers, readies it, and describes it in a few words.

        Called before first use, after any fault, and when the port has been reopened.
        """

    @abstractmethod
    def probe(self) -> AsyncIterator[str]:
        """Explains what the device answers, one finding at a time, and changes nothing on it."""

    async def release(self) -> None:  # noqa: B027 - most devices need nothing
        """Leaves the device fit to be used without us."""


class Source(Device):
    """A device with channels."""

    every_s: float

    keeps_records: ClassVar[bool] = False
    """Whether what is not polled now can be had later."""

    @abstractmethod
    def poll(self) -> AsyncIterator[Batch]:
        """Whatever is new since the last poll."""

    async def start_sample(self) -> None:
        """Makes an analyser that waits for the word take one sample."""


class Multiplexer(Device):
    """Valves that join one sampling line at a time to an analyser."""

    @abstractmethod
    async def select(self, valve: int, *, to_analyser: bool = True) -> None:
        """Opens `valve`, counted from 1, and closes the rest. Returns once read-back agrees.

        With `to_analyser` false, a sampler that can do so sends the air to its purge pump.
        """

    @abstractmethod
    async def confirm(self, valve: int) -> None:
        """Raises RefusedError unless `valve` alone is still open to the analyser."""


class DeviceSettings(Renamable):
    """A `[devices.NAME]` table."""

    driver: str

    @property
    def names_its_own_channels(self) -> bool:
        """Whether the device may have channels that the site file does not declare."""
        return False

    def declared_channels(self) -> Mapping[str, ChannelSettings]:
        return {}


class LiveSettings(DeviceSettings):
    """A device that the service talks to: on a port of its own, or through the device `via`."""

    port: str | None = None
    baud: int = Field(9600, gt=0)
    data_bits: Literal[7, 8] = 8
    parity: Parity = "none"
    stop_bits: Literal[1, 2] = 1
    handshake: Handshake = "none"
    timeout_s: Duration = Field(2.0, alias="timeout")

    has_port: ClassVar[bool] = True

    host_driver: ClassVar[str | None] = None
    """The driver of the device that `via` may name."""

    bus: ClassVar[str | None] = None
    """The protocol by which it can share a port with others; None if it needs one to itself."""

    @field_validator("port")
    @classmethod
    def _check_port(cls, port: str) -> str:
        if not port.strip():
            raise ValueError(
                'is empty; give a port like "/dev/ttyUSB0", "COM3" or "tcp://host:port"'
            )
        tcp_endpoint(port)
        return port

    @property
    def serial_line(self) -> SerialLine:
        return SerialLine(self.baud, self.data_bits, self.parity, self.stop_bits, self.handshake)

    @property
    def host(self) -> str | None:
        return None

    @abstractmethod
    def build(self, context: Context) -> Device: ...


class SourceSettings(LiveSettings):
    every_s: Duration = Field(10.0, alias="every")

    @property
    def waits_for_start(self) -> bool:
        """Whether it is an analyser that samples only on `start_sample`."""
        return False

    @property
    def mixed_readings(self) -> int:
        """How many readings after a change of line are of air drawn before it."""
        return 0


class MultiplexerSettings(LiveSettings):
    valves: int = Field(ge=1, le=256)


def described(
    units: Mapping[str, str], stated: Mapping[str, ChannelSettings]
) -> dict[str, ChannelSettings]:
    """The channels that a device always has, in its `units`, with what the site file adds."""
    usual = ChannelSettings()
    return {n: stated.get(n, usual).model_copy(update={"unit": unit}) for n, unit in units.items()}


def refuse_unknown_channels(
    stated: Mapping[str, ChannelSettings], own: Mapping[str, ChannelSettings]
) -> None:
    for name, channel in stated.items():
        if name not in own:
            raise SettingError(f"channels.{name}", f"the device has none; {suggest(name, own)}")
        if channel.unit not in (None, own[name].unit):
            raise SettingError(f"channels.{name}.unit", f"the device sends {own[name].unit}")
