"""Putting a backup in the database's place, and losing no reading by it."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

from daq.errors import UserError
from daq.site.model import Site
from daq.store import journal
from daq.store.database import Database
from daq.store.engines.sqlite_copy import back_up, read_only
from daq.store.records import Readings, Record
from daq.store.snapshot import ALWAYS, Period, Snapshot, snapshot
from daq.store.transaction import write
from drivers.readings import Batch, Sample

_SAMPLES_AT_ONCE = 20_000
_ENTERED_KINDS = (
    journal.Trial,
    journal.SheetDay,
    journal.Happening,
    journal.HeadCount,
    journal.Batch,
    journal.RecoveryTest,
    journal.Acceptance,
    journal.Calibration,
    journal.Dismissal,
)


@dataclass
class Restored:
    set_aside: Path | None = None
    later_samples: int = 0
    """Carried over from the database that was set aside."""

    later_entries: int = 0
    """Of its journal, which are not."""

    trouble: str | None = None


def restore_file(site: Site, backup: Path) -> Restored:
    """Nothing is changed until the backup has been checked, and nothing is deleted."""
    draft, restored = Path(f"{site.database}.restoring"), Restored()
    try:
        with closing(sqlite3.connect(_unchanging(backup), uri=True)) as source:
            back_up(source, draft)
        with Database(replace(site, database=draft)) as target:
            if site.database.exists():
                try:
                    _carry_over(site, target, restored)
                except UserError as error:
                    restored.trouble = str(error)
        restored.set_aside = _set_aside(site.database)
        draft.replace(site.database)
    except (UserError, sqlite3.Error) as error:
        cause = str(error.__cause__ or error).replace(str(draft), "it")
        raise UserError(f"cannot restore {backup}: {cause}. Nothing was changed") from None
    finally:
        for leftover in draft.parent.iterdir():
            if leftover.name.startswith(draft.name):
                leftover.unlink()
    return restored


def _unchanging(backup: Path) -> str:
    """It may be on a disk that cannot be written. One with a log beside it needs that log."""
    return read_only(backup) + "&immutable=1" * (not Path(f"{backup}-wal").exists())


def _set_aside(database: Path) -> Path | None:
    aside = Path(f"{database}.{datetime.now(UTC):%Y%m%d-%H%M%S}.replaced")
    while aside.exists():
        aside = aside.with_suffix(".again.replaced")
    for end in ("", "-wal", "-shm"):
        with suppress(FileNotFoundError):
            Path(f"{database}{end}").rename(f"{aside}{end}")
    return aside if aside.exists() else None


def _carry_over(site: Site, target: Database, restored: Restored) -> None:
    """What the instruments gave after the backup was made cannot be measured again."""
    with Database(site) as present, snapshot(present) as now, snapshot(target) as then:
        for kind in _ENTERED_KINDS:
            known = {entry.entered_s for entry in then.history(kind)}
            restored.later_entries += len(
                {entry.number for entry in now.history(kind) if entry.entered_s not in known}
            )
        for records in _later_records(site, now, then):
            restored.later_samples += write(target, records)


def _later_records(site: Site, now: Snapshot, then: Snapshot) -> Iterator[list[Record]]:
    last_s = {sample.channel.name: sample.time_s for sample in then.last_samples()}
    for name in now.channel_names:
        device, _, own_name = name.partition(".")
        if device in site.live_devices:
            samples = now.all_samples([name], Period(last_s.get(name, ALWAYS.start_s)))
            while some := list(islice(samples, _SAMPLES_AT_ONCE)):
                own = [Sample(s.channel._replace(name=own_name), *s[1:]) for s in some]
                yield [Readings(device, Batch(own))]
    visits = {(visit.cycle, visit.start_s): visit for visit in then.visits(ALWAYS)}
    yield [
        visit
        for visit in now.visits(ALWAYS)
        if (known := visits.get((visit.cycle, visit.start_s))) is None or known.end_s < visit.end_s
    ]
    after_s = max((event.time_s for event in then.last_events(1)), default=ALWAYS.start_s)
    yield [event for event in now.events(Period(after_s)) if event.time_s > after_s]
