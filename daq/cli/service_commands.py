"""The options of the commands that set a rig up and run it."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from daq.cli.options import (
    DEFAULT_SITE,
    Format,
    FormatOption,
    Simulated,
    SitePath,
    Speed,
    command_group,
)

service = command_group()
Scenario = Annotated[
    str, Argument(help="chambers, recovery, barn (broilers), pit (slurry) or paddy.")
]
Host = Annotated[str, Option(help="Where the page is served; 0.0.0.0 is every network.")]
Port = Annotated[
    int | None, Option(min=0, max=65_535, help="The page's; 0 is any free one.  [default: 8765]")
]
LOOPBACK = "127.0.0.1"


@service.command()
def demo(
    scenario: Scenario = "chambers",
    folder: Annotated[
        Path | None, Option("--dir", help="Where its files go.  [default: demo-SCENARIO]")
    ] = None,
    hours: Annotated[
        int | None, Option(min=1, max=24 * 366, help="Simulate this long, flat out, and exit.")
    ] = None,
    speed: Speed = 120,
    host: Host = LOOPBACK,
    port: Port = None,
) -> None:
    """Run a ready-made site against simulators."""
    from daq.cli import operate

    operate.demo(scenario, folder or Path(f"demo-{scenario}"), hours, speed, host, port)


@service.command()
def init(scenario: Scenario, site: SitePath = DEFAULT_SITE) -> None:
    """Write a scenario's commented site file, to be edited."""
    from daq.cli import prepare

    prepare.init(scenario, site)


@service.command()
def check(site: SitePath = DEFAULT_SITE) -> None:
    """Validate the site file, and say what each result will assume."""
    from daq.cli import prepare

    prepare.check(site)


@service.command()
def probe(
    device: Annotated[str | None, Argument(help="By default, every device.")] = None,
    simulate: Annotated[
        bool, Option("--simulate", "--simulated", help="Ask simulators instead.")
    ] = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Query the hardware, explain its answers, and save the bytes."""
    from daq.cli import operate

    operate.probe(site, device, simulate)


@service.command()
def run(
    simulate: Annotated[
        bool, Option("--simulate", "--simulated", help="Use simulators, and keep their data apart.")
    ] = False,
    speed: Speed = 1,
    host: Host = LOOPBACK,
    port: Port = None,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Run the service until Ctrl-C."""
    from daq.cli import operate

    operate.run(site, simulate, speed, host, port)


@service.command()
def serve(
    host: Host = LOOPBACK,
    port: Port = None,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Serve the page from the database alone, for reading. It needs no instruments."""
    from daq.cli import operate

    operate.serve_stored(site, simulated, host, port)


@service.command()
def status(
    output: FormatOption = Format.TABLE, simulated: Simulated = False, site: SitePath = DEFAULT_SITE
) -> None:
    """Show the devices, their last readings, and the open alarms."""
    from daq.cli import status

    status.status(site, simulated, output)


@service.command()
def token(simulated: Simulated = False, site: SitePath = DEFAULT_SITE) -> None:
    """Print the token that the page asks for."""
    from daq.cli import status

    status.token(site, simulated)
