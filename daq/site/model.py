"""A site, and the questions that the rest of the service asks about it."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, time, tzinfo
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar, overload

from pydantic import PlainValidator

from calc.quantities.gases import WATER
from calc.signals.visits import Selection, Stretch
from daq.errors import UserError
from daq.site.alerts import Alarms, Publishing
from daq.site.backups import Backups
from daq.site.barns import Barn
from daq.site.chambers import Chamber, RecoveryPolicy, SimulatedChamber
from daq.site.channels import gas_of
from daq.site.closed_chambers import ClosedChamber
from daq.site.cycles import Cycle
from daq.site.enclosure import Correction
from daq.site.former_names import FormerNames
from daq.site.formula import Formula
from daq.site.inputs import by_date
from daq.site.server import Server
from daq.site.side_files import SideFiles
from drivers.device import DeviceSettings, LiveSettings
from drivers.settings import ChannelSettings, Renamable, suggest

FORMULAS = "formulas"
UNDESCRIBED = ChannelSettings()

Source = Barn | Chamber | ClosedChamber
_S = TypeVar("_S", Barn, Chamber, ClosedChamber)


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
class Site:
    path: Path
    document: Mapping[str, Any]
    """The file as it was written."""

    name: str
    zone: tzinfo
    database: Path
    """With a `server`, it only gives the name and the place of the files that go with it."""

    server: Server | None
    spool_mb: float
    simulated: bool
    retired: frozenset[str]
    devices: Mapping[str, DeviceSettings]
    formulas: Mapping[str, FormulaChannel]
    cycles: Mapping[str, Cycle]
    barns: Mapping[str, Barn]
    chambers: Mapping[str, Chamber]
    closed_chambers: Mapping[str, ClosedChamber]
    recovery: RecoveryPolicy
    simulation: Mapping[str, SimulatedChamber]
    day_starts: time | None
    alarms: Alarms
    mqtt: Publishing | None
    backups: Backups | None
    day_ends: time | None = None
    """Where a question asks for only part of each day."""

    is_rehearsal: bool = False
    """Simulated, although its site file is that of a real rig."""

    @property
    def sources(self) -> dict[str, Source]:
        return {**self.chambers, **self.barns, **self.closed_chambers}

    @cached_property
    def former_names(self) -> FormerNames:
        tables: list[Mapping[str, Renamable]] = [self.sources, self.devices, self.cycles]
        return FormerNames(
            *(
                {old: name for name, each in kind.items() for old in each.formerly}
                for kind in tables
            )
        )

    @overload
    def local(self, time_s: float) -> datetime: ...
    @overload
    def local(self, time_s: None) -> None: ...
    def local(self, time_s: float | None) -> datetime | None:
        return None if time_s is None else datetime.fromtimestamp(round(time_s, 3), self.zone)

    def source(self, name: str) -> Source:
        if name not in self.sources:
            raise UserError(f'there is no chamber or barn "{name}"; {suggest(name, self.sources)}')
        return self.sources[name]

    def chamber(self, name: str) -> Chamber:
        if name not in self.chambers:
            raise UserError(f'there is no chamber "{name}"; {suggest(name, self.chambers)}')
        return self.chambers[name]

    def without(self, corrections: Collection[Correction]) -> "Site":
        """The same site, with more corrections switched off."""

        def changed(source: _S) -> _S:
            return source.model_copy(update={"without": source.without.union(corrections)})

        return replace(
            self,
            barns={name: changed(barn) for name, barn in self.barns.items()},
            chambers={name: changed(chamber) for name, chamber in self.chambers.items()},
            closed_chambers={name: changed(each) for name, each in self.closed_chambers.items()},
        )

    @property
    def live_devices(self) -> dict[str, LiveSettings]:
        return {n: device for n, device in self.devices.items() if isinstance(device, LiveSettings)}

    @property
    def database_name(self) -> str:
        return self.server.url if self.server else str(self.database)

    @property
    def side_files(self) -> SideFiles:
        return SideFiles.beside(self.path, self.is_rehearsal).and_beside(self.database, self.name)

    @property
    def spool(self) -> Path:
        """Made-up readings never wait in the same one as real ones."""
        return replace(self, is_rehearsal=self.simulated).side_files.writable("spool")[0]

    @property
    def own_files(self) -> tuple[Path, ...]:
        """Those that SQLite may have open."""
        return self.database.resolve(), self.spool

    def as_simulated(self) -> "Site":
        """The same site with a file or a name of its own, so that made-up data stay apart."""
        if self.simulated:
            return self
        site = replace(self, simulated=True, is_rehearsal=True)
        if self.server:
            return replace(site, name=f"{self.name} (simulated)")
        return replace(site, database=self.database.with_stem(f"{self.database.stem}.simulated"))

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

    def rate_unit(self, source: str) -> tuple[str, float]:
        """What people are shown its rates in, and how many of that one g/h is."""
        closed = self.closed_chambers.get(source)
        return ("mg/m²/h", 1000 / closed.area_m2) if closed else ("g/h", 1.0)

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
            self.gas_channels(places[n].device) for n in (*source.exhausts, source.inlet)
        )
        released = source.tracer.gas if isinstance(source, Barn) and source.tracer else None
        return [
            g
            for g in first
            if g not in (WATER.name, released) and all(g in each for each in others)
        ]

    def channels_named(self) -> list[str]:
        """Every channel that the site file describes, or that a source's inputs rest on."""
        inputs = (c for source in self.sources.values() for _, c, _ in source.named_channels())
        measured = (name for channel in inputs for name in self.measured_channels(channel))
        return list(dict.fromkeys([*measured, *(name for name, _ in self.declared_channels())]))


def channel_key(name: str) -> str:
    """Where in the site file a channel is, or would be, described."""
    device, _, own_name = name.partition(".")
    return name if device == FORMULAS else f"devices.{device}.channels.{own_name}"
