"""What `status` shows."""

import sys

from typer import echo

from daq.cli.options import Format
from daq.cli.showing.live_lines import describe_event
from daq.cli.showing.tables import for_people, print_rows
from daq.project.status import ChannelRow, Status


def show_status(status: Status, output: Format) -> None:
    if output is not Format.TABLE:
        print_rows(ChannelRow._fields, status.rows, output, sys.stdout)
        return
    echo(f"{for_people(_headline(status))}\n")
    brief = (row._replace(state=row.state.partition(":")[0]) for row in status.rows)
    print_rows(ChannelRow._fields, brief, output, sys.stdout)
    lines = list({f"{r.device} has a {r.state}": None for r in status.rows if ":" in r.state})
    if status.recovery:
        lines.append("Recovery test {test} in {chamber}: {phase}".format_map(status.recovery))
    lines += map("Alarm, {state}: {rule}, {source}: {message}".format_map, status.alarms)
    if status.site:
        lines += ["", "Last events (`barndaq export events` has them all):"]
        for event in status.events:
            time = for_people(status.site.local(event.time_s))
            lines.append(f"  {time}  {event.source}  {describe_event(event)}")
    for line in lines:
        echo(for_people(line))


def _headline(status: Status) -> str:
    if status.site is None:
        return "The service is running."
    doing = "is running" if status.is_running else "is not running"
    if status.other_hosts:
        doing = f"was last heard running on {', '.join(status.other_hosts)}"
    return f"{status.site.name}{' (simulated)' * status.site.simulated}: the service {doing}."
