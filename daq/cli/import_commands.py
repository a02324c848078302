"""The options of `imports`."""

from typing import Annotated

from typer import Argument

from daq.cli.options import DEFAULT_SITE, Format, FormatOption, Simulated, SitePath, command_group

imports = command_group("List what has been imported, or take it back.")
Numbers = Annotated[list[int], Argument(help="As `imports list` gives them.")]


@imports.command("list")
def list_(
    output: FormatOption = Format.TABLE, simulated: Simulated = False, site: SitePath = DEFAULT_SITE
) -> None:
    """List each file that has been imported or followed."""
    from daq.cli import imports

    imports.list_(site, simulated, output)


@imports.command()
def withdraw(numbers: Numbers, simulated: Simulated = False, site: SitePath = DEFAULT_SITE) -> None:
    """Leave the data as if these had never been imported."""
    from daq.cli import imports

    imports.withdraw(site, simulated, numbers)


@imports.command()
def restore(numbers: Numbers, simulated: Simulated = False, site: SitePath = DEFAULT_SITE) -> None:
    """Let withdrawn or replaced imports count again. It needs no file."""
    from daq.cli import imports

    imports.restore(site, simulated, numbers)


@imports.command()
def keep(numbers: Numbers, simulated: Simulated = False, site: SitePath = DEFAULT_SITE) -> None:
    """Say that these were read rightly, although the site file has changed since."""
    from daq.cli import imports

    imports.keep(site, simulated, numbers)
