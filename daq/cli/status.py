"""`status`."""

import socket
import sys
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

from typer import echo

from daq.cli.common import service_files, stored, warn
from daq.cli.options import Format
from daq.cli.showing.live_lines import describe_event
from daq.cli.showing.tables import for_people, print_rows
from daq.errors import UserError
from daq.release.gas_note import notes_for
from daq.results.rows import Cell
from daq.service.state import stored_state
from daq.site.model import Site
from daq.site.side_files import SideFiles
from daq.store.journal import Alarm
from daq.store.snapshot import Snapshot
from daq.web.access import read_access
from daq.web.client import request

_COLUMNS = ("device", "state", "channel", "time", "value", "unit", "flags")
_EVENTS_SHOWN = 8


def status(path: Path, simulated: bool, output: Format) -> None:
    files = SideFiles.beside(path, simulated)
    if not (simulated or files.are_in_use()) and notes_for(path):
        warn("the last run may have left the gas on; `barndaq recovery abort` shuts it")
    try:
        _from_the_database(path, simulated, output)
    except UserError as error:
        if not files.are_in_use():
            raise
        warn(f"{error}. The service runs on as it was started")
        _from_the_service(files, output)


def _from_the_service(files: SideFiles, output: Format) -> None:
    state = request(files, "GET", "/api/status")
    if output is Format.TABLE:
        echo("The service is running.\n")
    blanks = [None] * (len(_COLUMNS) - 2)
    rows = ([each["device"], each["state"], *blanks] for each in state["devices"])
    print_rows(_COLUMNS, rows, output, sys.stdout)
    if output is Format.TABLE:
        if test := state["recovery"]:
            echo(for_people(f"Recovery test {test['test']} in {test['chamber']}: {test['phase']}"))
        for alarm in state["alarms"]:
            echo(for_people("Alarm, {state}: {rule}, {source}: {message}".format_map(alarm)))


def _from_the_database(path: Path, simulated: bool, output: Format) -> None:
    with stored(path, simulated) as (site, data):
        hosts = set(data.running_on()) - {socket.gethostname()} if site.server else set()
        running = site.side_files.are_in_use() or bool(hosts)
        states = dict.fromkeys(site.devices, "file")
        for each in stored_state(site, data).devices:
            told = f"fault: {each.message}" if each.message else each.state
            states[each.device] = told if running else "stopped"
        if output is not Format.TABLE:
            print_rows(_COLUMNS, _rows(site, data, states), output, sys.stdout)
            return
        kind = " (simulated)" if site.simulated else ""
        doing = f"was last heard running on {', '.join(hosts)}" if hosts else "is running"
        echo(
            for_people(f"{site.name}{kind}: the service {doing if running else 'is not running'}.")
        )
        echo()
        brief = {name: state.partition(":")[0] for name, state in states.items()}
        print_rows(_COLUMNS, _rows(site, data, brief), output, sys.stdout)
        for name, state in states.items():
            if state != brief[name]:
                echo(for_people(f"{name} has a {state}"))
        for alarm in data.entries(Alarm):
            if alarm.end_s is None:
                echo(
                    for_people(
                        f"Alarm, {alarm.state}: {alarm.rule}, {alarm.source}: {alarm.message}"
                    )
                )
        echo("\nLast events (`barndaq export events` has them all):")
        for event in reversed(data.last_events(_EVENTS_SHOWN)):
            time = for_people(datetime.fromtimestamp(event.time_s, site.zone))
            echo(for_people(f"  {time}  {event.source}  {describe_event(event)}"))


def token(path: Path, simulated: bool) -> None:
    echo(read_access(service_files(path, simulated)).token)


def _rows(site: Site, data: Snapshot, states: dict[str, str]) -> Iterator[Sequence[Cell]]:
    newest = data.last_samples()
    for device, state in states.items():
        own = [sample for sample in newest if sample.channel.name.partition(".")[0] == device]
        for channel, time_s, value, flags in own:
            time = datetime.fromtimestamp(time_s, site.zone)
            yield device, state, channel.name, time, value, channel.unit, flags
        if not own:
            yield device, state, None, None, None, None, None
