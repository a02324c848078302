"""`import`, `convert` and `imports`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from daq.cli.options import (
    DEFAULT_SITE,
    DateOrder,
    Decimal,
    Encoding,
    Format,
    FormatOption,
    RepeatedHour,
    Sheet,
    Simulated,
    SitePath,
    command_group,
    dialect,
)
from daq.errors import printable

intake = command_group()
imports = command_group("List what has been imported, or take it back.")
Numbers = Annotated[list[int], Argument(help="As `imports list` gives them.")]


@intake.command("import")
def import_(
    device: Annotated[
        str,
        Argument(
            help="A file or cr1000 device; or a sheet of stays, days, events, animals or batches."
        ),
    ],
    files: Annotated[
        list[Path] | None, Argument(help="Campbell files, delimited text or workbooks.")
    ] = None,
    dry_run: Annotated[
        bool,
        Option("--dry-run", help="Say what was understood, and store nothing. It needs no device."),
    ] = False,
    replace: Annotated[
        bool, Option("--replace", help="Withdraw what was stored from these files before.")
    ] = False,
    column: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=HEADER",
            help='Which header of a sheet has a value, such as "milk=Yield"; can be repeated.',
        ),
    ] = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    repeated_hour: RepeatedHour = None,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Store what is in files. Repeating it changes nothing."""
    from daq.cli.showing.answers import opened
    from daq.cli.showing.files import show_imported, show_previews
    from daq.project.importing import import_files, preview_files

    how = dialect(
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        repeated_hour=repeated_hour,
    )
    if dry_run and not site.exists():
        show_previews(preview_files(None, device, files or [], how))
        return
    with opened(site, simulated) as project:
        if dry_run:
            show_previews(preview_files(project, device, files or [], how, column or ()))
        else:
            show_imported(
                import_files(project, device, files or [], how, column or (), replace=replace)
            )


@intake.command()
def convert(
    file: Annotated[Path, Argument(help="A TOA5, TOACI1, TOB1 or TOB3 file.")],
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    output: FormatOption = Format.CSV,
) -> None:
    """Print a Campbell logger's file as clean CSV. It needs no site file."""
    from daq.cli.showing.answers import warn
    from daq.cli.showing.files import show_problems
    from daq.cli.showing.tables import print_rows
    from daq.project.importing import convert_file

    how = dialect(date_order=date_order, decimal=decimal, encoding=encoding, sheet=sheet)
    conversion = convert_file(file, how)
    print_rows(conversion.columns, conversion.rows(), output, sys.stdout)
    show_problems(file, conversion.problems)
    warn(*conversion.warnings)


@imports.command("list")
def list_(
    output: FormatOption = Format.TABLE, simulated: Simulated = False, site: SitePath = DEFAULT_SITE
) -> None:
    """List each file that has been imported or followed."""
    from daq.cli.showing.answers import opened, show
    from daq.project.past_imports import list_imports

    with opened(site, simulated) as project:
        show(list_imports(project, full_paths=output is not Format.TABLE), output)


@imports.command()
def withdraw(numbers: Numbers, simulated: Simulated = False, site: SitePath = DEFAULT_SITE) -> None:
    """Leave the data as if these had never been imported."""
    from daq.cli.showing.answers import opened, told
    from daq.project.past_imports import numbered_imports, withdraw_import

    with opened(site, simulated) as project:
        for record in numbered_imports(project, numbers):
            if told(withdraw_import(project, record)):
                undo = f"barndaq imports restore {record.number}"
                echo(printable(f"Withdrew {record}; `{undo}` undoes that."))
            else:
                echo(printable(f"Nothing to do: {record} is {record.state} already."))


@imports.command()
def restore(numbers: Numbers, simulated: Simulated = False, site: SitePath = DEFAULT_SITE) -> None:
    """Let withdrawn or replaced imports count again. It needs no file."""
    from daq.cli.showing.answers import opened, told
    from daq.project.past_imports import numbered_imports, restore_import

    with opened(site, simulated) as project:
        for record in numbered_imports(project, numbers):
            if told(restore_import(project, record)):
                echo(printable(f"Restored {record}."))
            else:
                echo(printable(f"Nothing to do: {record} is in force already."))


@imports.command()
def keep(numbers: Numbers, simulated: Simulated = False, site: SitePath = DEFAULT_SITE) -> None:
    """Say that these were read rightly, although the site file has changed since."""
    from daq.cli.showing.answers import opened
    from daq.project.past_imports import keep_import, numbered_imports

    with opened(site, simulated) as project:
        for record in numbered_imports(project, numbers):
            keep_import(project, record)
            echo(printable(f"Kept {record} as it was read."))
