"""What a site measures, and where: all that turning readings into signals needs to know."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import cached_property
from pathlib import Path
from typing import Annotated, overload

from pydantic import PlainValidator

from calc.quantities.gases import WATER
from calc.signals.visits import Selection, Stretch
from daq.site.barns import Barn
from daq.site.chambers import Chamber
from daq.site.channels import gas_of
from daq.site.closed_chambers import ClosedChamber
from daq.site.cycles import Cycle, Standard
from daq.site.dated import by_date
from daq.site.formula import Formula
from drivers.device import DeviceSettings
from drivers.settings import ChannelSettings

FORMULAS = "formulas"
BAROMETER = "pressure"
UNDESCRIBED = ChannelSettings()
Source = Barn | Chamber | ClosedChamber


class FormulaChannel(ChannelSettings):
    expression: Annotated[Formula, PlainValidator(Formula)]
    until: Annotated[tuple[tuple[datetime, Formula], ...], by_date(Formula)] = ()
    """What it was before each of these times."""

    @property
    def channels(self) -> list[str]:
        """All that it has ever rested on."""
        formulas = self.expression, *(earlier for _, earlier in self.until)
        return list(dict.fromkeys(name for each in formulas for name in each.channels))


@dataclass(frozen=True)
class Place:
    """Where gas is measured: a line of a cycle, or a device by itself."""

    name: str
    device: str
    cycle: str | None = None


@dataclass(frozen=True)
class Instruments:
    path: Path
    zone: tzinfo
    devices: Mapping[str, DeviceSettings]
    formulas: Mapping[str, FormulaChannel]
    cycles: Mapping[str, Cycle]
    closed_chambers: Mapping[str, ClosedChamber]
    """Their lids decide which readings of their lines count."""

    @overload
    def local(self, time_s: float) -> datetime: ...

    @overload
    def local(self, time_s: None) -> None: ...

    def local(self, time_s: float | None) -> datetime | None:
        return None if time_s is None else datetime.fromtimestamp(round(time_s, 3), self.zone)

    @cached_property
    def _declared(self) -> dict[str, Mapping[str, ChannelSettings]]:
        return {name: device.declared_channels() for name, device in self.devices.items()}

    def declared_channels(self) -> Iterator[tuple[str, ChannelSettings]]:
        for device, channels in self._declared.items():
            for name, channel in channels.items():
                yield f"{device}.{name}", channel
        yield from ((f"{FORMULAS}.{name}", channel) for name, channel in self.formulas.items())

    def channel(self, name: str) -> ChannelSettings | None:
        """None if there can be no such channel."""
        device, _, own_name = name.partition(".")
        if device == FORMULAS:
            return self.formulas.get(own_name)
        if (settings := self.devices.get(device)) is None:
            return None
        undeclared = UNDESCRIBED if own_name and settings.names_its_own_channels else None
        return self._declared[device].get(own_name, undeclared)

    def is_labelled_by_device(self, channel: str) -> bool:
        """Whether its device names it and gives its unit, which are unknown until it is read."""
        device = self.devices.get(channel.partition(".")[0])
        return device is not None and device.names_its_own_channels

    def measured_channels(self, name: str, *above: str) -> list[str]:
        """The devices' channels that `name` is, or is worked out from."""
        channel = self.channel(name)
        if not isinstance(channel, FormulaChannel) or name in above:
            return [name]
        return [
            leaf
            for part in channel.expression.channels
            for leaf in self.measured_channels(part, name, *above)
        ]

    @cached_property
    def places(self) -> dict[str, Place]:
        places = {name: Place(name, name) for name in self.devices if self.gas_channels(name)}
        for name, cycle in self.cycles.items():
            places.pop(cycle.analyser, None)
            places |= {line: Place(line, cycle.analyser, name) for line in cycle.lines}
        return places

    def cycle_of(self, device: str) -> str | None:
        return next((name for name, each in self.cycles.items() if each.analyser == device), None)

    def standards(self, device: str) -> Mapping[str, Standard]:
        """By line."""
        cycle = self.cycle_of(device)
        return self.cycles[cycle].standards if cycle else {}

    def disturbers(self, channel: str) -> dict[str, float | None]:
        """The gases that a channel responds to, and how much; None where that is to be fitted."""
        return dict((self.channel(channel) or UNDESCRIBED).disturbed_by or ())

    def delay_s(self, place: Place) -> float:
        return self.cycles[place.cycle].delay_of_s(place.name) if place.cycle else 0.0

    def selection(self, place: Place, gas: str) -> Selection:
        """Which readings of a visit count. For a closed chamber, all after its dead band."""
        usual = self.cycles[place.cycle].selection(gas) if place.cycle else Selection()
        for chamber in self.closed_chambers.values():
            if chamber.line == place.name:
                dead = Stretch(duration_s=self.delay_s(place) + chamber.dead_band_s)
                return Selection(skip=dead, trim=usual.trim)
        return usual

    def barometer_of(self, channel: str) -> str | None:
        """Its device's own channel of pressure, if that has one."""
        device = channel.partition(".")[0]
        return f"{device}.{BAROMETER}" if BAROMETER in self._declared.get(device, {}) else None

    def gas_channels(self, device: str) -> dict[str, str]:
        """Full channel names, by gas."""
        return self._gas_channels.get(device, {})

    @cached_property
    def _gas_channels(self) -> dict[str, dict[str, str]]:
        return {
            device: {
                gas.name: f"{device}.{n}" for n, each in own.items() if (gas := gas_of(n, each))
            }
            for device, own in self._declared.items()
        }

    def gases(self, source: Source) -> list[str]:
        """Those measured at its inlet and at every exhaust, other than water and a tracer."""
        places = self.places
        first, *others = (
            self.gas_channels(places[n].device) for n in (*source.exhausts, *source.inlets)
        )
        given = source.constant_inlet or first
        released = source.tracer.gas if isinstance(source, Barn) and source.tracer else None
        return [
            g
            for g in first
            if g not in (WATER.name, released) and g in given and all(g in each for each in others)
        ]


def channel_key(name: str) -> str:
    """Where in the site file a channel is, or would be, described."""
    device, _, own_name = name.partition(".")
    return name if device == FORMULAS else f"devices.{device}.channels.{own_name}"
