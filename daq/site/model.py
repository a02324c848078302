"""A site, and the questions that the rest of the service asks about it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator

from calc.gases import WATER
from daq.site.barns import Barn
from daq.site.channels import gas_of
from daq.site.cycles import Cycle
from daq.site.formula import Formula
from drivers.device import DeviceSettings, LiveSettings
from drivers.settings import ChannelSettings

FORMULAS = "formulas"


class FormulaChannel(ChannelSettings):
    expression: Annotated[Formula, PlainValidator(Formula)]


@dataclass(frozen=True)
class Place:
    """Where gas is measured: a line of a cycle, or a device by itself."""

    name: str
    device: str
    cycle: str | None = None


@dataclass(frozen=True)
class Site:
    path: Path
    document: Mapping[str, Any]
    """The file as it was written."""

    name: str
    zone: tzinfo
    database: Path
    simulated: bool
    devices: Mapping[str, DeviceSettings]
    formulas: Mapping[str, FormulaChannel]
    cycles: Mapping[str, Cycle]
    barns: Mapping[str, Barn]

    @property
    def live_devices(self) -> dict[str, LiveSettings]:
        return {n: device for n, device in self.devices.items() if isinstance(device, LiveSettings)}

    def as_simulated(self) -> "Site":
        """The same site with a database of its own, so that made-up data never meets real data."""
        if self.simulated:
            return self
        database = self.database.with_stem(f"{self.database.stem}.simulated")
        return replace(self, database=database, simulated=True)

    def declared_channels(self) -> Iterator[tuple[str, ChannelSettings]]:
        for device, settings in self.devices.items():
            for name, channel in settings.declared_channels().items():
                yield f"{device}.{name}", channel
        yield from ((f"{FORMULAS}.{name}", channel) for name, channel in self.formulas.items())

    def channel(self, name: str) -> ChannelSettings | None:
        """None if there can be no such channel."""
        device, _, own_name = name.partition(".")
        if device == FORMULAS:
            return self.formulas.get(own_name)
        if (settings := self.devices.get(device)) is None:
            return None
        undeclared = ChannelSettings() if own_name and settings.names_its_own_channels else None
        return settings.declared_channels().get(own_name, undeclared)

    def is_labelled_by_device(self, channel: str) -> bool:
        """Whether its device names it and gives its unit, which are unknown until it is read."""
        device = self.devices.get(channel.partition(".")[0])
        return device is not None and device.names_its_own_channels

    def measured_channels(self, name: str) -> list[str]:
        """The devices' channels that `name` is, or is worked out from."""
        channel = self.channel(name)
        if not isinstance(channel, FormulaChannel):
            return [name]
        return [
            leaf for part in channel.expression.channels for leaf in self.measured_channels(part)
        ]

    @property
    def places(self) -> dict[str, Place]:
        places = {name: Place(name, name) for name in self.devices if self.gas_channels(name)}
        for name, cycle in self.cycles.items():
            places.pop(cycle.analyser, None)
            places |= {line: Place(line, cycle.analyser, name) for line in cycle.lines}
        return places

    def gas_channels(self, device: str) -> dict[str, str]:
        """Full channel names, by gas."""
        declared = self.devices[device].declared_channels() if device in self.devices else {}
        gases = ((gas_of(name, settings), name) for name, settings in declared.items())
        return {gas.name: f"{device}.{name}" for gas, name in gases if gas}

    def gases(self, barn: Barn) -> list[str]:
        """The gases, other than water, that are measured at its inlet and at every exhaust."""
        places = self.places
        first, *others = (self.gas_channels(places[n].device) for n in (*barn.exhausts, barn.inlet))
        return [gas for gas in first if gas != WATER.name and all(gas in each for each in others)]

    def channels_used(self, barn: Barn) -> Iterator[str]:
        """The devices' channels behind a barn's inputs, other than its gases."""
        for _, channel, _ in barn.named_channels():
            yield from self.measured_channels(channel)


def channel_key(name: str) -> str:
    """Where in the site file a channel is, or would be, described."""
    device, _, own_name = name.partition(".")
    return name if device == FORMULAS else f"devices.{device}.channels.{own_name}"
