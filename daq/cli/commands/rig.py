"""The commands that set a rig up and run it."""

from contextlib import closing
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
    Speed,
    Tongue,
    command_group,
    dialect,
)
from daq.errors import UserError

rig = command_group()
Scenario = Annotated[
    str,
    Argument(
        help="chambers, faults, recovery, barn (broilers), pit (slurry) or paddy; "
        "or a whole study: dairy or flock."
    ),
]
Host = Annotated[str, Option(help="Where the page is served; 0.0.0.0 is every network.")]
Port = Annotated[
    int | None,
    Option(min=0, max=65_535, help="The page's port; 0 is any free one.  [default: 8765]"),
]
LOOPBACK = "127.0.0.1"


@rig.command()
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
    from daq.cli.showing.serving import run_service
    from daq.rehearsal.demos import Demo

    demo = Demo(scenario, folder or Path(f"demo-{scenario}"))
    demo.start_afresh()
    if demo.is_a_study:
        echo("Simulating the whole study...", err=True)
        demo.carry_out_study()
        echo(
            f"Its report is {demo.report_file}. What was really given off is in {demo.truth_file}."
        )
    elif hours is None:
        run_service(
            demo.site_file, True, speed, host, port, demo.script, demo.history_s, is_demo=True
        )
    else:
        echo(f"Simulating {hours} h...", err=True)
        demo.simulate(hours)
        echo(f"What the simulated source really gave off is in {demo.truth_file}.")
    for command in demo.next_commands:
        echo(f"Next: barndaq {command} --site {demo.site_file}")


@rig.command()
def init(
    what: Annotated[
        list[str],
        Argument(
            metavar="SCENARIO | sheets | --from FILE...",
            help="A scenario as for `demo`; `sheets`, for Excel sheets to fill in; or your files.",
        ),
    ],
    from_files: Annotated[
        bool, Option("--from", help="Write a site file that reads these files.")
    ] = False,
    timezone: Annotated[
        str | None,
        Option(
            help="A zone, such as Asia/Shanghai.  [default: as a file states, or this computer's]"
        ),
    ] = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    repeated_hour: RepeatedHour = None,
    language: Annotated[Tongue, Option(help="The language of the sheets' headers.")] = Tongue.EN,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Write a site file: a scenario's, or one for your analyser's files."""
    from daq.cli.showing.files import show_first_site
    from daq.imports.templates import write_templates
    from daq.project.importing import start_from_files
    from daq.rehearsal.scenarios import write_scenario

    how = dialect(
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        repeated_hour=repeated_hour,
    )
    if from_files:
        show_first_site(site, start_from_files(site, list(map(Path, what)), how, timezone))
    elif what[1:] or timezone or how.model_fields_set or Path(what[0]).suffix:
        raise UserError("give one scenario, or files after --from: barndaq init --from FILE...")
    elif what == ["sheets"]:
        write_templates(path := site.with_name("sheets.xlsx"), in_chinese=language is Tongue.ZH)
        echo(f"Wrote {path}. Fill in what you need, and then: barndaq import stays {path}")
    else:
        write_scenario(what[0], site)
        echo(f"Wrote {site}. Edit it to match your rig, then run `barndaq check`.")


@rig.command()
def check(site: SitePath = DEFAULT_SITE) -> None:
    """Validate the site file, and say what each result will assume."""
    from daq.cli.showing.progress_line import ProgressLine
    from daq.project.checking import check_site
    from daq.project.opening import Project
    from daq.site.load import load_site

    with (
        closing(ProgressLine()) as progress,
        Project(load_site(site), progress=progress) as project,
    ):
        reply = check_site(project)
    echo(f'{site} is valid: the site "{project.site.name}", in the zone {project.site.zone}.')
    for title, lines in reply.value.sections.items():
        echo("\n  ".join([f"\n{title}", *lines]))
    for remark in reply.value.unchecked:
        echo(f"\n{remark}")
    for warning in reply.warnings:
        echo(f"\nWarning: {warning}")


@rig.command()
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
    from daq.cli.showing.serving import run_service

    run_service(site, simulate, speed, host, port)


@rig.command()
def serve(
    host: Host = LOOPBACK,
    port: Port = None,
    simulated: Simulated = False,
    site: SitePath = DEFAULT_SITE,
) -> None:
    """Serve the page from the database alone, for reading. It needs no instruments."""
    from daq.cli.showing.serving import serve_stored

    serve_stored(site, simulated, host, port)


@rig.command()
def status(
    output: FormatOption = Format.TABLE, simulated: Simulated = False, site: SitePath = DEFAULT_SITE
) -> None:
    """Show the devices, their last readings, and the open alarms."""
    from daq.cli.showing.answers import told
    from daq.cli.showing.status import show_status
    from daq.project.status import site_status
    from daq.web.client import request

    reply = site_status(site, simulated, lambda files: request(files, "GET", "/api/status"))
    show_status(told(reply), output)


@rig.command()
def token(simulated: Simulated = False, site: SitePath = DEFAULT_SITE) -> None:
    """Print the token that the page asks for."""
    from daq.project.opening import service_files
    from daq.web.access import read_access

    echo(read_access(service_files(site, simulated)).token)
