"""The database as a whole: its backups and copies, its writer, and the site files that it holds."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from daq.errors import UserError
from daq.project.answers import Answer, Reply, gathering
from daq.project.opening import Project
from daq.results.cells import columns_of
from daq.results.progress import Progress
from daq.site.load import stored_in
from daq.site.model import Site
from daq.site.stored_copy import changed_keys, fingerprint
from daq.store.copies.backups import write_backup
from daq.store.copies.restoring import Restored, restore_file
from daq.store.copies.to_another_database import Copied, copy_site
from daq.store.database import Database
from daq.store.delivery.writer import Writer
from daq.store.journal import SiteFile
from daq.store.snapshot import snapshot
from daq.store.transaction import release_rigs


@dataclass(frozen=True)
class Copy:
    database: str
    rows: int
    new_rows: int
    is_final: bool
    """It is not while the service goes on writing."""


@dataclass(frozen=True)
class SiteFileRow:
    fingerprint: str
    first_used: datetime
    by: str
    changed: str


def back_up(project: Project, file: Path | None) -> Path:
    """Returns the file. By default it is beside the site file, and named for the time."""
    site = project.site
    file = file or site.path.with_name(f"barndaq-{datetime.now(site.zone):%Y%m%d-%H%M%S}.backup")
    if file.exists():
        raise UserError(f"{file} exists already; a backup never replaces a file")
    write_backup(site, project.database(), file, project.progress)
    return file


def restore_backup(
    project: Project, file: Path, on_restored: Callable[[Restored], None]
) -> Reply[bool]:
    """Gives whether readings waited in the spool. Storing them follows `on_restored`, and can fail.

    The project must not have opened its database, whose file is about to be moved.
    """
    site = project.site
    if not file.is_file():
        raise UserError(f"there is no {file}")
    if site.database.exists() and file.samefile(site.database) and not site.server:
        raise UserError(f"{file} is the site's database already")
    with site.side_files.sole_use(), gathering() as warnings:
        restored = Restored()
        if site.server:
            with Database(replace(site, server=None, database=file)) as source:
                _copy(source, site, project.progress)
        else:
            restored = restore_file(site, file)
        on_restored(restored)
        warnings += _losses(restored)
        return Reply(_deliver_spool(site, warnings), warnings)


def copy_to(project: Project, target: str) -> Reply[Copy]:
    """`target` is a postgresql:// address, or an SQLite file."""
    site, there = project.site, stored_in(project.site, target)
    if (there.server, there.database.resolve()) == (site.server, site.database.resolve()):
        raise UserError("that is the site's own database; change site.database after the copy")
    copied = _copy(project.database(), there, project.progress)
    is_writing = site.side_files.are_in_use()
    return Reply(
        Copy(there.database_name, copied.rows, copied.new_rows, is_final=not is_writing),
        ["the service is still writing; stop it, and copy again for the rest"] * is_writing,
    )


def release_claim(project: Project) -> None:
    """The next rig to write for the site has it."""
    release_rigs(project.database())


def site_files(project: Project) -> Answer[SiteFileRow]:
    files = _stored_site_files(project)
    rows = [
        SiteFileRow(
            fingerprint(each.text),
            project.site.local(each.start_s),
            each.source,
            ";".join(changed_keys(before.text, each.text)),
        )
        for before, each in zip([*files[:1], *files], files, strict=False)
    ]
    return Answer(columns_of(SiteFileRow), rows)


def site_file_text(project: Project, wanted: str) -> str:
    """By its fingerprint."""
    for each in _stored_site_files(project):
        if fingerprint(each.text) == wanted:
            return each.text
    raise UserError(f"no stored site file is {wanted}; `barndaq db settings` lists them")


def _stored_site_files(project: Project) -> list[SiteFile]:
    with snapshot(project.database()) as data:
        return data.history(SiteFile)


def _copy(source: Database, there: Site, progress: Progress) -> Copied:
    with Database(there, create=True) as target:
        copied = copy_site(source, target, progress)
    progress("Verifying", 1)
    return copied


def _losses(restored: Restored) -> Iterator[str]:
    if count := restored.later_entries:
        yield f"{count} trials, events or tests were entered later; enter them again"
    if restored.trouble:
        yield f"it may have later readings, which cannot be had: {restored.trouble}"


def _deliver_spool(site: Site, warnings: list[str]) -> bool:
    with Database(site) as database:
        writer = Writer(site, database, time.time)
        warnings += writer.strays
        if not writer.backlog:
            return False
        writer.positions()
        with writer:
            writer.flush()
        release_rigs(database)
        if writer.backlog:
            raise UserError(f"readings still wait in {site.spool}: {writer.trouble}")
    return True
