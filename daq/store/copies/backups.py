"""Backups of a site's database: one on request, or a series of which the last few are kept."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from daq.errors import UserError
from daq.site.model import Site
from daq.site.side_files import digest_of
from daq.store.copies.to_another_database import copy_site
from daq.store.database import Database
from daq.store.engines.sqlite import driver_of
from daq.store.engines.sqlite_copy import back_up

_STAMP = "%Y%m%d-%H%M%SZ.backup"


def write_backup(
    site: Site,
    database: Database,
    file: Path,
    progress: Callable[[str, float], None] = lambda _doing, _share: None,
) -> None:
    """A checked SQLite file, which appears only when it is whole."""
    if not file.parent.is_dir():
        raise UserError(f"there is no folder {file.parent}")
    if site.server is None:
        with database.reading() as connection:
            back_up(driver_of(connection), file)
        return
    draft = file.with_name(f"{file.name}.draft")
    try:
        draft.unlink(missing_ok=True)
        with Database(replace(site, server=None, database=draft), create=True) as target:
            copy_site(database, target, progress)
        draft.replace(file)
    finally:
        for leftover in (draft, Path(f"{draft}.write.lock")):
            leftover.unlink(missing_ok=True)


class Series:
    """The scheduled backups in a folder. It touches no file that it has not named itself."""

    def __init__(self, site: Site, folder: Path) -> None:
        self._site, self._folder = site, folder
        self._prefix = f"{'simulated' if site.simulated else 'barndaq'}-{digest_of(site.name)}-"

    def times_s(self) -> dict[Path, float]:
        found = {}
        for path in self._folder.glob(f"{self._prefix}*"):
            with suppress(ValueError):
                made = datetime.strptime(path.name, self._prefix + _STAMP).replace(tzinfo=UTC)
                found[path] = made.timestamp()
        return found

    def add(self, database: Database, now_s: float, keep: int) -> None:
        earlier = self.times_s()
        for draft in self._folder.glob(f"{self._prefix}*.draft*"):  # as a kill leaves them
            draft.unlink()
        file = self._folder / f"{self._prefix}{datetime.fromtimestamp(now_s, UTC):{_STAMP}}"
        write_backup(self._site, database, file)
        for old in sorted(earlier.keys() - {file}, key=earlier.__getitem__, reverse=True)[
            keep - 1 :
        ]:
            # A larger one may be all that is left of a database that was lost and begun anew.
            if old.stat().st_size <= file.stat().st_size:
                old.unlink()
