"""`db`."""

import sys
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from typer import echo

from daq.cli.common import opened, site_at, warn
from daq.cli.files import ProgressLine
from daq.cli.options import Format
from daq.cli.tables import print_rows
from daq.errors import UserError
from daq.service.lock import is_running
from daq.site.copy import changed_keys, fingerprint
from daq.site.load import stored_in
from daq.site.model import Site
from daq.store.copying import Copied, copy_site
from daq.store.database import Database
from daq.store.journal import SiteFile
from daq.store.reading import snapshot
from daq.store.sqlite import back_up
from daq.store.writing import release_rigs


def backup(path: Path, simulated: bool, file: Path | None) -> None:
    site = site_at(path, simulated)
    file = file or path.with_name(f"barndaq-{datetime.now(site.zone):%Y%m%d-%H%M%S}.backup")
    if file.exists():
        raise UserError(f"{file} exists already; a backup never replaces a file")
    if not file.parent.is_dir():
        raise UserError(f"there is no folder {file.parent}")
    with opened(site) as source:
        if site.server is None:
            back_up(site.database, file)
        else:
            draft = file.with_name(f"{file.name}.draft")
            try:
                _copy(source, replace(site, server=None, database=draft))
                draft.replace(file)
            finally:
                for leftover in (draft, Path(f"{draft}.write.lock")):
                    leftover.unlink(missing_ok=True)
    echo(f"Wrote {file}.")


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
    if is_running(site.side_files):
        warn("the service is still writing; stop it, and copy again for the rest")
    else:
        echo("To use it, set it as site.database.")


def _copy(source: Database, there: Site) -> Copied:
    progress = ProgressLine()
    with Database(there, create=True) as target:
        try:
            return copy_site(source, target, progress)
        finally:
            progress.clear()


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
