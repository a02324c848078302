"""`status`."""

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
from daq.site.model import Site
from daq.store.journal import Alarm
from daq.store.reading import Snapshot
from daq.web.access import read_access
from drivers.readings import EventKind

_COLUMNS = ("device", "state", "channel", "time", "value", "unit", "flags")
_EVENTS_SHOWN = 8


def status(path: Path, simulated: bool, output: Format) -> None:
    with stored(path, simulated) as (site, data):
        running = is_running(site)
        states = {name: _state(site, data, name, running) for name in site.devices}
        if output is not Format.TABLE:
            print_rows(_COLUMNS, _rows(site, data, states), output, sys.stdout)
            return
        kind = " (simulated)" if site.simulated else ""
        echo(f"{site.name}{kind}: the service is {'running' if running else 'not running'}.\n")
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


def _state(site: Site, data: Snapshot, device: str, running: bool) -> str:
    if device not in site.live_devices:
        return "file"
    if not running:
        return "stopped"
    last = data.last_events(1, device, [EventKind.CONNECTED, EventKind.FAULT])
    if not last:
        return "waiting"
    return "ok" if last[0].kind is EventKind.CONNECTED else f"fault: {last[0].message}"


def _rows(site: Site, data: Snapshot, states: dict[str, str]) -> Iterator[Sequence[Cell]]:
    newest = data.last_samples()
    for device, state in states.items():
        own = [sample for sample in newest if sample.channel.name.partition(".")[0] == device]
        for channel, time_s, value, flags in own:
            time = datetime.fromtimestamp(time_s, site.zone)
            yield device, state, channel.name, time, value, channel.unit, flags
        if not own:
            yield device, state, None, None, None, None, None
