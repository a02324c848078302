"""Files that were imported, or followed, before imports were recorded.

All that is known of such a file is its name, its digest and the settings under which it was read.
"""

import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from calc.quantities.units import units_differ
from daq.imports.file_versions import Profile
from daq.imports.stale import unrecorded_terms
from daq.site.model import Site
from daq.store.database import Database
from daq.store.imported.records import ImportRecord, Kind
from daq.store.imported.steps import adopt_unrecorded
from daq.store.snapshot import snapshot
from drivers.campbell.naming import Naming
from drivers.files.blocks import Block, Spool
from drivers.files.errors import FileError
from drivers.files.reader import Reader
from drivers.files.settings import FileSettings
from drivers.readings import Position
from drivers.settings import parse_zone


def record_earlier_imports(site: Site, database: Database) -> None:
    """As one import for each file device. A logger's cannot be told from what its link gave."""
    with snapshot(database) as data:
        positions = data.positions()
        recorded = {record.device for record in data.imports() if record.kind is Kind.EARLIER}
    for name, settings in site.devices.items():
        marks = positions.get(name, {})
        has_any = any(
            mark.startswith("sha256 ")
            or (mark.startswith("follow ") and position.get("unrecorded_terms", True))
            for mark, position in marks.items()
        )
        if isinstance(settings, FileSettings) and has_any and name not in recorded:
            adopt_unrecorded(database, ImportRecord(Kind.EARLIER, name, "", time.time()))


class EarlierReading:
    """What an unrecorded import made of a file, if it was under other settings."""

    def __init__(
        self, positions: Mapping[str, Position], record: ImportRecord, spool: Spool
    ) -> None:
        marks = f"sha256 {record.digest}", f"name {record.names[-1]}"
        known = (
            positions.get(mark + f", sheet {record.sheet}" * bool(record.sheet)) for mark in marks
        )
        self._used = next(filter(None, known), None)
        self._positions, self._record, self._spool = positions, record, spool
        self._places: list[int] = []
        self.is_refused = False
        """Whether it has proved unreadable under those settings."""

    @property
    def is_known(self) -> bool:
        return self._used is not None

    @property
    def is_unedited(self) -> bool:
        return any(mark.startswith(f"sha256 {self._record.digest}") for mark in self._positions)

    def is_contradicted_by(self, path: Path, later: Iterator[Block]) -> bool:
        if self._used is None or unrecorded_terms(self._used) == self._record.terms:
            return False
        settings, zone = (
            FileSettings.model_validate(self._used["device"]),
            parse_zone(self._used["zone"]),
        )
        reader = Reader(settings, zone, Naming(self._positions), units_differ)
        try:
            self._places = reader.read(path, self._spool).places
        except FileError:
            self.is_refused = True
            return False
        earlier = Profile(block for blocks in self.pages() for block in blocks)
        return earlier.compared_with(Profile(later)).is_contradicted

    def pages(self) -> Iterator[list[Block]]:
        return self._spool.get(self._places)
