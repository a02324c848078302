"""`db`."""

import sys
import time
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from typer import echo

from daq.cli.common import opened, site_at, warn
from daq.cli.options import Format
from daq.cli.showing.progress_line import ProgressLine
from daq.cli.showing.tables import print_rows
from daq.errors import UserError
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


def backup(path: Path, simulated: bool, file: Path | None) -> None:
    site = site_at(path, simulated)
    file = file or path.with_name(f"barndaq-{datetime.now(site.zone):%Y%m%d-%H%M%S}.backup")
    if file.exists():
        raise UserError(f"{file} exists already; a backup never replaces a file")
    with opened(site) as source, closing(ProgressLine()) as progress:
        write_backup(site, source, file, progress)
    echo(f"Wrote {file}.")


def restore(path: Path, simulated: bool, file: Path) -> None:
    site = site_at(path, simulated)
    if not file.is_file():
        raise UserError(f"there is no {file}")
    if site.database.exists() and file.samefile(site.database) and not site.server:
        raise UserError(f"{file} is the site's database already")
    with site.side_files.sole_use():
        if site.server:
            with Database(replace(site, server=None, database=file)) as source:
                _copy(source, site)
        else:
            _tell(restore_file(site, file))
        echo(f"Restored {file} as {site.database_name}.")
        with Database(site) as database:
            _deliver_spool(site, database)


def _tell(restored: Restored) -> None:
    if restored.set_aside:
        echo(f"The database that was there is kept as {restored.set_aside}.")
    if restored.later_samples:
        echo(f"Its {restored.later_samples} later samples from the instruments are carried over.")
    if restored.later_entries:
        warn(
            f"{restored.later_entries} trials, events or tests were entered later; enter them again"
        )
    if restored.trouble:
        warn(f"it may have later readings, which cannot be had: {restored.trouble}")


def _deliver_spool(site: Site, database: Database) -> None:
    writer = Writer(site, database, time.time)
    for news in writer.strays:
        warn(news)
    if writer.backlog:
        writer.positions()
        with writer:
            writer.flush()
        release_rigs(database)
        if writer.backlog:
            raise UserError(f"readings still wait in {site.spool}: {writer.trouble}")
        echo("The readings that waited in the spool are stored.")


def copy(path: Path, simulated: bool, target: str) -> None:
    site = site_at(path, simulated)
    there = stored_in(site, target)
    if (there.server, there.database.resolve()) == (site.server, site.database.resolve()):
        raise UserError("that is the site's own database; change site.database after the copy")
    with opened(site) as source:
        copied = _copy(source, there)
    echo(
        f"{there.database_name} holds all {copied.rows} rows, verified; {copied.new_rows} are new."
    )
    if site.side_files.are_in_use():
        warn("the service is still writing; stop it, and copy again for the rest")
    else:
        echo("To use it, set it as site.database.")


def _copy(source: Database, there: Site) -> Copied:
    with Database(there, create=True) as target, closing(ProgressLine()) as progress:
        return copy_site(source, target, progress)


def claim(path: Path, simulated: bool) -> None:
    site = site_at(path, simulated)
    with opened(site) as database:
        release_rigs(database)
    echo(f'The next rig to write for "{site.name}" has it.')


def settings(path: Path, simulated: bool, wanted: str | None, output: Format) -> None:
    site = site_at(path, simulated)
    with opened(site) as database, snapshot(database) as data:
        files = data.history(SiteFile)
    if wanted:
        texts = {fingerprint(each.text): each.text for each in files}
        if wanted not in texts:
            raise UserError(f"no stored site file is {wanted}; `barndaq db settings` lists them")
        echo(texts[wanted], nl=False)
        return
    rows = (
        (
            fingerprint(each.text),
            site.local(each.start_s),
            each.source,
            ";".join(changed_keys(before.text, each.text)),
        )
        for before, each in zip([*files[:1], *files], files, strict=False)
    )
    print_rows(["fingerprint", "first_used", "by", "changed"], rows, output, sys.stdout)
