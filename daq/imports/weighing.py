"""Finding a file's earlier versions among the imports, and deciding their fate."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from daq.errors import UserError
from daq.imports.file_versions import Change, Profile
from daq.imports.unrecorded import EarlierReading
from daq.store.database import Database
from daq.store.imported.records import ImportRecord, Kind, State
from daq.store.imported.steps import blocks_of
from daq.store.snapshot import snapshot
from drivers.files.blocks import Block, Spool
from drivers.files.reader import Contents
from drivers.files.terms import changed_terms

_NAMESAKES_COMPARED = 3  # of those at other times: a daily download has hundreds


@dataclass
class Imported:
    """A file that has been read. The rest is filled in as it is weighed, and then stored."""

    path: Path
    contents: Contents
    record: ImportRecord
    spool: Spool
    kept: ImportRecord | None = None
    """An earlier version that it adds to, since it still has all of that."""

    outdated: list[ImportRecord] = field(default_factory=list)
    """The earlier versions that it replaces."""

    unrecorded: EarlierReading | None = None
    """One that it replaces, from before imports were recorded."""

    is_changed: bool = False
    warnings: list[str] = field(default_factory=list)
    new_samples: int = 0
    clashes: int = 0
    """How many stored samples in its period share their channel and time with another value."""

    def blocks(self) -> Iterator[Block]:
        return (block for page in self.spool.get(self.contents.places) for block in page)


class History:
    def __init__(self, database: Database, device: str, replacing: bool) -> None:
        self._database, self._replacing = database, replacing
        with snapshot(database) as data:
            self.records, self._extents = data.imports(), data.import_extents()
            self._positions = data.positions().get(device, {})
        self._own = [record for record in self.records if record.device == device]

    def weigh(self, file: Imported) -> None:
        """Raises UserError if its readings would count twice, under two settings."""
        is_contradicted, profile = self._weigh_unrecorded(file), None
        for record in self._to_compare(file):
            if record.number not in self._extents:  # cut short at its very start
                file.outdated.append(record)
                continue
            profile = profile or Profile(file.blocks())
            change = Profile(blocks_of(self._database, record)).compared_with(profile)
            if _is_a_version(record, file.record, change):
                self._settle(file, record, change)
                if changed_terms(record.terms, file.record.terms):
                    is_contradicted |= change.is_contradicted
            elif self._replacing and change.lost_times and change.shares_most_times:
                file.warnings.append(
                    f"{record} has {change.lost_times} samples at other times, which still count; "
                    f"if this file replaces it, run `barndaq imports withdraw {record.number}`"
                )
        if is_contradicted and not self._replacing:
            raise UserError(
                f"{file.path} was imported before, with settings that gave other times, units or "
                "values; add --replace to withdraw those readings. Nothing was imported"
            )

    def _settle(self, file: Imported, version: ImportRecord, change: Change) -> None:
        file.is_changed |= bool(change.lost or change.gained)
        if self._replacing or (change.lost and version.state is State.UNFINISHED):
            file.outdated.append(version)
        elif change.lost:
            file.warnings.append(
                f"{change.lost} samples of {version} are not in the file now, and still count; "
                "--replace withdraws them"
            )
        elif version.kind is Kind.READINGS:
            file.kept = version

    def _weigh_unrecorded(self, file: Imported) -> bool:
        """Returns whether it was read otherwise before imports were recorded."""
        earlier = EarlierReading(self._positions, file.record, file.spool)
        is_recorded = any(file.record.names[0] in record.names for record in self._own)
        holders = [record for record in self._own if record.kind is Kind.EARLIER]
        if is_recorded or not earlier.is_known or any(not each.counts for each in holders):
            return False
        if earlier.is_contradicted_by(file.path, file.blocks()):
            file.unrecorded = earlier
        if holders and (earlier.is_refused or (self._replacing and not earlier.is_unedited)):
            file.warnings.append(
                f"what it gave before imports were recorded is in {holders[0]}, and may still "
                "count. If that was wrong, withdraw it, and import all the device's files again"
            )
        return file.unrecorded is not None

    def _to_compare(self, file: Imported) -> list[ImportRecord]:
        new = file.record
        own = [r for r in self._own if r.counts and r.paths and r.sheet in (new.sheet, "")]
        in_its_place = [record for record in own if new.paths[0] in record.paths]
        namesakes = [record for record in own if new.names[0] in record.names]
        wanted = [
            *in_its_place[-_NAMESAKES_COMPARED:],
            *namesakes[-_NAMESAKES_COMPARED:],
            *(r for r in (own if self._replacing else namesakes) if self._overlaps(r, file)),
        ]
        return [record for record in own if record.digest == new.digest or record in wanted]

    def _overlaps(self, record: ImportRecord, file: Imported) -> bool:
        extent, contents = self._extents.get(record.number), file.contents
        return bool(
            extent and extent.first_s <= contents.last_s and contents.first_s <= extent.last_s
        )


def _is_a_version(earlier: ImportRecord, new: ImportRecord, change: Change) -> bool:
    if earlier.digest == new.digest:
        return True
    is_in_its_place = new.paths[0] in earlier.paths or change.shares_most_times
    is_mended = change.has_moved or (is_in_its_place and not change.is_continued)
    return new.names[0] in earlier.names and is_mended
