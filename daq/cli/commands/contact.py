"""The commands that find instruments, and show what they say."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from daq.cli.options import DEFAULT_SITE, Simulated, SitePath, command_group

contact = command_group()
traffic = command_group("Save, record or replay the bytes on an instrument's line.")
AnyDevice = Annotated[
    str | None, Argument(help="A device of the site file; by default, every one.")
]


@contact.command()
def scan(
    ports: Annotated[
        list[str] | None, Argument(metavar="PORT", help="Such as COM3, or tcp://host:port.")
    ] = None,
    driver: Annotated[str | None, Option(help="Look only for this driver, such as alicat.")] = None,
    all_addresses: Annotated[
        bool, Option("--all-addresses", help="Try Modbus units up to 247, and not only to 10.")
    ] = False,
) -> None:
    """List the serial ports, or find what answers on those that you name."""
    from daq.acquire.timekeeping import run_in_real_time
    from daq.cli.showing.progress_line import ProgressLine
    from daq.project.scanning import list_ports, scan_ports
    from drivers.clock import Clock

    def say(text: str) -> None:
        echo(text, err=True)

    async def show_tables(named: list[str]) -> None:
        with closing(ProgressLine()) as progress:
            tables = scan_ports(named, driver, Clock(), say, progress, all_addresses=all_addresses)
            async for table in tables:
                echo(table)

    if ports:
        run_in_real_time(show_tables(ports))
    else:
        echo("\n".join(list_ports()))


@contact.command()
def probe(
    device: AnyDevice = None,
    send: Annotated[
        str | None,
        Option(metavar="TEXT", help=r"Send only this query. It may hold \r, \n or such as \x02."),
    ] = None,
    simulate: Annotated[
        bool, Option("--simulate", "--simulated", help="Ask simulators instead.")
    ] = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Query the hardware, explain its answers, and save the bytes."""
    from daq.project.contact import probe_site
    from daq.rehearsal.rehearse import with_simulators

    probe_site(site, device, send, echo, with_simulators, simulate=simulate)


@traffic.command()
def save(
    device: AnyDevice = None, simulated: Simulated = False, site: SitePath = DEFAULT_SITE
) -> None:
    """Have the running service save the last minutes of its lines."""
    from daq.project.opening import service_files
    from daq.web.client import request

    files = service_files(site, simulated, needs_service=True)
    for path in request(files, "POST", "/api/traffic", {"device": device}):
        echo(f"Saved {path}")


@traffic.command()
def listen(
    device: Annotated[str, Argument(help="The device whose serial settings are used.")],
    instrument: Annotated[
        str | None,
        Option(
            metavar="PORT", help="The port that hears the instrument.  [default: the device's port]"
        ),
    ] = None,
    program: Annotated[
        str | None, Option(metavar="PORT", help="The port that hears the maker's program.")
    ] = None,
    pass_on: Annotated[
        bool, Option("--pass-on", help="Stand between the two, and pass their bytes on.")
    ] = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Record the maker's program talking to an instrument, until Ctrl-C."""
    from daq.acquire.timekeeping import run_in_real_time
    from daq.project.contact import listen_to
    from daq.service.running import stop_signal

    async def until_stopped() -> None:
        with stop_signal() as stop:
            await listen_to(site, device, instrument, program, echo, stop.is_set, passes_on=pass_on)

    run_in_real_time(until_stopped())


@traffic.command()
def replay(file: Annotated[Path, Argument(help="A transcript.")]) -> None:
    """Run a transcript through its driver, and show the readings. It needs no site file."""
    from daq.rehearsal.replay import replay

    echo("\n".join(replay(file).lines()))
