"""`db`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, echo

from daq.cli.options import DEFAULT_SITE, Format, FormatOption, Simulated, SitePath, command_group

db = command_group("Back up, restore, refresh or move the database.")


@db.command()
def backup(
    file: Annotated[
        Path | None, Argument(help="A new SQLite file.  [default: barndaq-TIME.backup]")
    ] = None,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Write a checked copy of the data. The service can go on running."""
    from daq.cli.showing.answers import opened
    from daq.project.database import back_up

    with opened(site, simulated) as project:
        written = back_up(project, file)
    echo(f"Wrote {written}.")


@db.command()
def restore(
    file: Annotated[Path, Argument(help="A backup.")],
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Put a backup in the database's place. Later readings are kept. Stop the service first."""
    from daq.cli.showing.answers import opened, told
    from daq.project.database import restore_backup
    from daq.store.copies.restoring import Restored

    def tell(restored: Restored) -> None:
        if restored.set_aside:
            echo(f"The database that was there is kept as {restored.set_aside}.")
        if count := restored.later_samples:
            echo(f"Its {count} later samples from the instruments are carried over.")
        echo(f"Restored {file} as {project.site.database_name}.")

    with opened(site, simulated) as project:
        if told(restore_backup(project, file, tell)):
            echo("The readings that waited in the spool are stored.")


@db.command()
def refresh(simulated: Simulated = False, site: SitePath = DEFAULT_SITE) -> None:
    """Bring the view `results` up to date, for R or Grafana. A running service does so itself."""
    from daq.cli.showing.answers import opened, told
    from daq.project import refreshing

    with opened(site, simulated) as project:
        days = told(refreshing.refresh(project))
    echo(f"The view `results` is up to date; {days} of its days were worked out.")


@db.command()
def copy(
    target: Annotated[str, Argument(help="A postgresql:// address, or an SQLite file.")],
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Copy the site to another database, and verify it. Run it again to resume."""
    from daq.cli.showing.answers import opened, told
    from daq.project.database import copy_to

    with opened(site, simulated) as project:
        copy = told(copy_to(project, target))
    echo(f"{copy.database} holds all {copy.rows} rows, verified; {copy.new_rows} are new.")
    if copy.is_final:
        echo("To use it, set it as site.database.")


@db.command()
def claim(simulated: Simulated = False, site: SitePath = DEFAULT_SITE) -> None:
    """Let this computer write for the site, in place of one that is gone."""
    from daq.cli.showing.answers import opened
    from daq.project.database import release_claim

    with opened(site, simulated) as project:
        release_claim(project)
    echo(f'The next rig to write for "{project.site.name}" has it.')


@db.command()
def settings(
    fingerprint: Annotated[
        str | None, Argument(help="Print this site file, as a report or the list names it.")
    ] = None,
    output: FormatOption = Format.TABLE,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """List each site file that has been used, and what it changed."""
    from daq.cli.showing.answers import opened, show
    from daq.project.database import site_file_text, site_files

    with opened(site, simulated) as project:
        if fingerprint:
            echo(site_file_text(project, fingerprint), nl=False)
        else:
            show(site_files(project), output)
