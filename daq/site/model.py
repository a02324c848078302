"""A site, and the questions that the rest of the service asks about it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import time
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from daq.errors import UserError
from daq.site.alerts import Alarms, Publishing
from daq.site.backups import Backups
from daq.site.barns import Barn
from daq.site.chambers import Chamber, RecoveryPolicy, SimulatedChamber
from daq.site.closed_chambers import ClosedChamber
from daq.site.disturbances import Disturbances
from daq.site.enclosure import Correction
from daq.site.former_names import FormerNames
from daq.site.instruments import Instruments, Source
from daq.site.server import Server
from daq.site.side_files import SIMULATED, SideFiles
from daq.site.studies import Animals, Scheme
from drivers.device import LiveSettings
from drivers.settings import Renamable, suggest

_S = TypeVar("_S", Barn, Chamber, ClosedChamber)


@dataclass(frozen=True)
class Site(Instruments):
    document: Mapping[str, Any]
    """The file as it was written."""

    name: str
    database: Path
    """With a `server`, it only gives the name and the place of the files that go with it."""

    server: Server | None
    spool_mb: float
    simulated: bool
    retired: frozenset[str]
    barns: Mapping[str, Barn]
    chambers: Mapping[str, Chamber]
    recovery: RecoveryPolicy
    animals: Animals
    yearly: Scheme
    simulation: Mapping[str, SimulatedChamber]
    disturbances: Disturbances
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

    @property
    def ventilated(self) -> dict[str, Chamber | Barn]:
        return {**self.chambers, **self.barns}

    @cached_property
    def former_names(self) -> FormerNames:
        tables: list[Mapping[str, Renamable]] = [self.sources, self.devices, self.cycles]
        return FormerNames(
            *(
                {old: name for name, each in kind.items() for old in each.formerly}
                for kind in tables
            )
        )

    def source(self, name: str) -> Source:
        if name not in self.sources:
            raise UserError(f'there is no chamber or barn "{name}"; {suggest(name, self.sources)}')
        return self.sources[name]

    def chamber(self, name: str) -> Chamber:
        if name not in self.chambers:
            raise UserError(f'there is no chamber "{name}"; {suggest(name, self.chambers)}')
        return self.chambers[name]

    def barn(self, name: str) -> Barn:
        if name not in self.barns:
            raise UserError(f'there is no barn "{name}"; {suggest(name, self.barns)}')
        return self.barns[name]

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
        return replace(site, database=self.database.with_stem(self.database.stem + SIMULATED))

    def rate_unit(self, source: str) -> tuple[str, float]:
        """What people are shown its rates in, and how many of that one g/h is."""
        closed = self.closed_chambers.get(source)
        return ("mg/m²/h", 1000 / closed.area_m2) if closed else ("g/h", 1.0)

    def channels_named(self) -> list[str]:
        """Every channel that the site file describes, or that a source's inputs rest on."""
        inputs = (c for source in self.sources.values() for _, c, _ in source.named_channels())
        measured = (name for channel in inputs for name in self.measured_channels(channel))
        return list(dict.fromkeys([*measured, *(name for name, _ in self.declared_channels())]))
