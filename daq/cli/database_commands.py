"""The options of `db`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from daq.cli.options import DEFAULT_SITE, Format, FormatOption, Simulated, SitePath, command_group

db = command_group("Back up, restore or move the database, or list its past site files.")


@db.command()
def backup(
    file: Annotated[
        Path | None, Argument(help="A new SQLite file.  [default: barndaq-TIME.backup]")
    ] = None,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Write a checked copy of the data. The service can go on running."""
    from daq.cli import database

    database.backup(site, simulated, file)


@db.command()
def restore(
    file: Annotated[Path, Argument(help="A backup.")],
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Put a backup in the database's place. Later readings are kept. Stop the service first."""
    from daq.cli import database

    database.restore(site, simulated, file)


@db.command()
def copy(
    target: Annotated[str, Argument(help="A postgresql:// address, or an SQLite file.")],
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Copy the site to another database, and verify it. Run it again to resume."""
    from daq.cli import database

    database.copy(site, simulated, target)


@db.command()
def claim(simulated: Simulated = False, site: SitePath = DEFAULT_SITE) -> None:
    """Let this computer write for the site, in place of one that is gone."""
    from daq.cli import database

    database.claim(site, simulated)


@db.command()
def settings(
    fingerprint: Annotated[
        str | None, Argument(help="Print this one, as a report or the list names it.")
    ] = None,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """List each site file that has been used, and what it changed."""
    from daq.cli import database

    database.settings(site, simulated, fingerprint, output)
