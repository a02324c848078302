"""`status`."""

import socket
import sys
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

from typer import echo

from daq.cli.common import site_at, stored
from daq.cli.console import describe_event
from daq.cli.options import Format
from daq.cli.tables import for_people, print_rows
from daq.results.rows import Cell
from daq.service.lock import is_running
from daq.service.state import stored_state
from daq.site.model import Site
from daq.store.journal import Alarm
from daq.store.reading import Snapshot
from daq.web.access import read_access

_COLUMNS = ("device", "state", "channel", "time", "value", "unit", "flags")
_EVENTS_SHOWN = 8


def status(path: Path, simulated: bool, output: Format) -> None:
    with stored(path, simulated) as (site, data):
        hosts = set(data.running_on()) - {socket.gethostname()} if site.server else set()
        running = is_running(site) or bool(hosts)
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
    echo(read_access(site_at(path, simulated)).token)


def _rows(site: Site, data: Snapshot, states: dict[str, str]) -> Iterator[Sequence[Cell]]:
    newest = data.last_samples()
    for device, state in states.items():
        own = [sample for sample in newest if sample.channel.name.partition(".")[0] == device]
        for channel, time_s, value, flags in own:
            time = datetime.fromtimestamp(time_s, site.zone)
            yield device, state, channel.name, time, value, channel.unit, flags
        if not own:
            yield device, state, None, None, None, None, None
