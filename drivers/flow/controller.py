"""What every mass flow meter and controller has in common."""

import asyncio
import math
import re
from abc import abstractmethod
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Self

from pydantic import Field, model_validator

from drivers.device import Context, Source, SourceSettings
from drivers.errors import BadReplyError, DeviceError, RefusedError
from drivers.probing import in_turn
from drivers.readings import NO_FLAGS, Batch, Channel, EventKind, Flag, Sample
from drivers.settings import ChannelSettings, Duration, SettingError, suggest

FLOW, SETPOINT = "flow", "setpoint"
_CELSIUS = re.compile(r"\s*(-?\d+\.?\d*)\s*(?:deg ?C|°C|℃|C)\s*", re.I)
_SETUP_CHECK_S = 900.0
_SETTLE_CHECK_S = 0.5
_SHUT_SHARE_OF_FULL_SCALE = 0.005


class FlowSettings(SourceSettings):
    unit: str
    reference: str
    gas: str
    full_scale: float | None = Field(None, gt=0)
    settle_s: Duration = Field(10.0, alias="settle")
    channels: dict[str, ChannelSettings] = Field(default_factory=dict)

    other_channels: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="after")
    def _check_flow(self) -> Self:
        if not _CELSIUS.fullmatch(self.reference):
            raise SettingError("reference", 'must be in degrees Celsius, like "25 degC"')
        names = [FLOW, SETPOINT, *self.other_channels]
        for name in self.channels.keys() - names:
            raise SettingError(
                f"channels.{name}", f"it has no such channel; {suggest(name, names)}"
            )
        return self

    @property
    def reference_celsius(self) -> float:
        return float(_CELSIUS.sub(r"\1", self.reference))

    def declared_channels(self) -> Mapping[str, ChannelSettings]:
        flow = {"unit": self.unit, "reference": self.reference}
        return {
            name: self.channels.get(name, ChannelSettings()).model_copy(
                update=flow if name in (FLOW, SETPOINT) else None
            )
            for name in (FLOW, SETPOINT, *self.other_channels)
        }


@dataclass(frozen=True)
class Frame:
    """One reading of everything."""

    values: Mapping[str, float]
    flags: Mapping[str, Flag] = field(default_factory=dict)
    status: str = ""
    """In the device's own words."""


class FlowController(Source):
    """Flows are in the site file's `unit`, and volumes in litres at its `reference`.

    Both makers ignore some writes without a word, so every change is read back.
    """

    def __init__(self, settings: FlowSettings, context: Context) -> None:
        self.every_s = settings.every_s
        self._flow_settings = settings
        self._clock = context.clock
        self._report = context.report
        self._units = {name: c.unit or "" for name, c in settings.declared_channels().items()}
        self._checked_s = -math.inf
        self._doubts: list[str] = []
        self._status = ""

    @abstractmethod
    async def _identify(self) -> str: ...

    @abstractmethod
    async def _read(self) -> Frame: ...

    @abstractmethod
    async def _find_doubts(self) -> list[str]:
        """Where its unit or reference is not the site file's. Notes its own units in `_units`."""

    @abstractmethod
    async def _take_control(self) -> None:
        """Makes it follow our setpoint as a mass flow of the right gas, or raises RefusedError."""

    @abstractmethod
    async def _write_setpoint(self, flow: float) -> None: ...

    @abstractmethod
    async def _has_setpoint(self, flow: float) -> bool: ...

    @abstractmethod
    async def _close_valve(self) -> None: ...

    async def _ask_serial_number(self) -> str | None:
        return None

    async def limit_volume(self, litres: float) -> bool:
        """Has it stop by itself after `litres` from now. False if it cannot."""
        return False

    async def connect(self) -> str:
        description = await self._identify()
        self.serial_number = await self._serial_number_now()
        await self._check_setup()
        return description

    async def poll(self) -> AsyncIterator[Batch]:
        if self._clock.monotonic_s() - self._checked_s > _SETUP_CHECK_S:
            await self._require_the_same_unit()
            await self._check_setup()
        time_s = self._clock.now_s()
        frame = await self._read()
        if frame.status != self._status:
            self._report(EventKind.DEVICE_STATUS, f"status: {frame.status or 'normal'}")
        self._status = frame.status
        samples = []
        for name, value in frame.values.items():
            channel, flags = Channel(name, self._units[name]), frame.flags.get(name, NO_FLAGS)
            if math.isfinite(value):
                samples.append(Sample(channel, time_s, value, flags))
            else:
                samples.append(Sample(channel, time_s, None, flags | Flag.MISSING))
        yield Batch(samples)

    async def prepare(self) -> None:
        """Raises RefusedError unless a setpoint would give the flow that it says."""
        await self._require_the_same_unit()
        await self._check_setup()
        if self._doubts:
            raise RefusedError(self._doubts[0])
        await self._take_control()

    async def set_flow(self, flow: float) -> None:
        """After `prepare`. Returns once the setpoint reads back."""
        full_scale = self._flow_settings.full_scale or 0
        if not 0 <= flow <= full_scale:
            raise RefusedError(f"{flow:g} is outside its range of 0 to {full_scale:g}")
        await self._write_setpoint(flow)
        if not await self._settles(lambda: self._has_setpoint(flow)):
            raise RefusedError(
                f"it ignored the setpoint {flow:g}; its setpoint source may be the analogue input"
            )

    async def shut(self) -> None:
        """Returns once it measures no flow."""

        async def is_shut() -> bool:
            limit = _SHUT_SHARE_OF_FULL_SCALE * (self._flow_settings.full_scale or 0)
            return (await self._read()).values[FLOW] <= limit

        await self._close_valve()
        if not await self._settles(is_shut):
            raise RefusedError("gas still flows, though it was told to shut")

    def probe(self) -> AsyncIterator[str]:
        async def identity() -> str:
            return f"{await self._identify()}."

        async def doubts() -> str:
            return "\n".join(f"Mend this: {doubt}." for doubt in await self._find_doubts())

        async def reading() -> str:
            frame = await self._read()
            values = [
                f"Channel {n}: {value:g} {self._units[n]}" for n, value in frame.values.items()
            ]
            return "\n".join([*values, f"Status: {frame.status or 'normal'}."])

        return in_turn({"Identity": identity, "Set-up": doubts, "Reading": reading})

    async def _serial_number_now(self) -> str | None:
        found = await self._ask_serial_number() or self.serial_number
        # A damaged reply must not pass for another unit.
        if found != self.serial_number and found != await self._ask_serial_number():
            raise BadReplyError("two reads of its serial number differ", str(found).encode())
        return found

    async def _require_the_same_unit(self) -> None:
        """A cable can be moved between two polls, with no fault to make us connect again."""
        if (found := await self._serial_number_now()) != self.serial_number:
            raise DeviceError(f"serial number {found} has appeared since it was connected")

    async def _check_setup(self) -> None:
        doubts = await self._find_doubts()
        for doubt in doubts if doubts != self._doubts else ():
            self._report(EventKind.DEVICE_STATUS, doubt)
        self._doubts, self._checked_s = doubts, self._clock.monotonic_s()

    async def _settles(self, is_settled: Callable[[], Awaitable[bool]]) -> bool:
        deadline_s = self._clock.monotonic_s() + self._flow_settings.settle_s
        while not await is_settled():
            if self._clock.monotonic_s() >= deadline_s:
                return False
            await asyncio.sleep(_SETTLE_CHECK_S)
        return True

    def _unit_doubts(self) -> list[str]:
        own, stated = self._units[FLOW], self._flow_settings.unit
        is_same = own.casefold() == stated.casefold()
        return (
            [] if is_same else [f'its flow is in "{own}", and the site file\'s unit is "{stated}"']
        )
