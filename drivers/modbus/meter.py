"""Any Modbus device, read through the register map in the site file."""

from collections.abc import AsyncIterator, Mapping
from functools import partial
from typing import get_args

from pydantic import Field

from drivers.device import Context, Source, SourceSettings
from drivers.errors import RefusedError
from drivers.modbus.registers import Block, Order, RegisterChannel, plan_reads
from drivers.modbus.unit import Unit, UnitSettings
from drivers.probing import in_turn
from drivers.readings import NO_FLAGS, Batch, Channel, EventKind, Flag, Sample
from drivers.settings import ChannelSettings


class MeterSettings(UnitSettings, SourceSettings):
    channels: dict[str, RegisterChannel] = Field(min_length=1)

    def declared_channels(self) -> Mapping[str, ChannelSettings]:
        return self.channels

    def build(self, context: Context) -> "Meter":
        return Meter(self, context)


class Meter(Source):
    def __init__(self, settings: MeterSettings, context: Context) -> None:
        self.every_s = settings.every_s
        self._settings = settings
        self._context = context
        self._unit = Unit(settings, context.port)
        self._blocks = plan_reads(settings.channels)
        self._channels = {
            name: Channel(name, channel.unit or "") for name, channel in settings.channels.items()
        }
        self._refusals: set[str] = set()

    async def connect(self) -> str:
        # Modbus has no identity that every device gives, so answering the map has to do.
        await self._read_all()
        return f"unit {self._settings.unit_id} answers"

    async def poll(self) -> AsyncIterator[Batch]:
        time_s = self._context.clock.now_s()
        values = await self._read_all()
        samples = [
            Sample(channel, time_s, None, Flag.DEVICE_ERROR)
            if name not in values
            else Sample(
                channel, time_s, values[name], Flag.MISSING if values[name] is None else NO_FLAGS
            )
            for name, channel in self._channels.items()
        ]
        yield Batch(samples, drawn_after_s=time_s)

    async def _read_all(self) -> dict[str, float | None]:
        """A block that the unit refuses is left out, unless it refuses them all."""
        values: dict[str, float | None] = {}
        refusals: dict[str, RefusedError] = {}
        for block in self._blocks:
            try:
                values |= block.decode(await self._read(block))
            except RefusedError as refusal:
                refusals[f"{', '.join(block.channels)}: {refusal}"] = refusal
        if not values:
            raise next(iter(refusals.values()))
        for message in sorted(refusals.keys() - self._refusals):
            self._context.report(EventKind.DEVICE_STATUS, message, refusals[message].data)
        self._refusals = set(refusals)
        return values

    async def _read(self, block: Block) -> list[int]:
        return list(await self._unit.read(block.table, block.address, block.count))

    def probe(self) -> AsyncIterator[str]:
        return in_turn({name: partial(self._explain, name) for name in self._settings.channels})

    async def _explain(self, name: str) -> str:
        channel = self._settings.channels[name]
        registers = await self._unit.read(channel.table, channel.address, channel.width)
        words = " ".join(f"{int(register):04X}" for register in registers)
        finding = f"{name}: {words} is {_show(channel.decode(registers))} {channel.unit or ''}"
        if channel.width > 1:
            variants = (channel.model_copy(update={"order": o}) for o in get_args(Order))
            others = (f"{v.order} {_show(v.decode(registers))}" for v in variants if v != channel)
            finding += f" (in other byte orders: {', '.join(others)})"
        return finding


def _show(value: float | None) -> str:
    return "missing" if value is None else f"{value:g}"
