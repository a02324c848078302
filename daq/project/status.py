"""How the rig is doing, as seen from outside its service."""

import socket
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import Flag
from pathlib import Path
from typing import Any, Literal, NamedTuple

from daq.errors import UserError
from daq.journal.rows import alarm_row
from daq.project.answers import Reply, gathering
from daq.project.opening import Project
from daq.release.gas_note import notes_for
from daq.results.cells import cells_of
from daq.site.model import Site
from daq.site.side_files import SideFiles
from daq.store.journal import Alarm
from daq.store.records import Event
from daq.store.snapshot import Snapshot
from drivers.readings import EventKind

_LAST_EVENTS = 8

State = Literal["ok", "fault", "waiting"]


class ChannelRow(NamedTuple):
    """A channel's last reading, or a device that has none."""

    device: str
    state: str
    """A fault's cause follows a colon."""

    channel: str | None = None
    time: datetime | None = None
    value: float | str | None = None
    unit: str | None = None
    flags: Flag | None = None


@dataclass(frozen=True, kw_only=True)
class Status:
    site: Site | None = None
    """None if only the service could be asked, which tells of no readings and no events."""

    is_running: bool = True
    other_hosts: Sequence[str] = ()
    """Those on which the service was last heard running."""

    rows: Sequence[ChannelRow]
    alarms: Sequence[Mapping[str, Any]]
    recovery: Mapping[str, Any] | None = None
    events: Sequence[Event] = ()


def site_status(
    path: Path, simulated: bool, ask_service: Callable[[SideFiles], Mapping[str, Any]]
) -> Reply[Status]:
    """From the database; or from the running service, if that or the site file is broken."""
    files = SideFiles.beside(path, simulated)
    with gathering() as warnings:
        if not (simulated or files.are_in_use()) and notes_for(path):
            warnings.append(
                "the last run may have left the gas on; `barndaq recovery abort` shuts it"
            )
        try:
            with Project.at(path, simulated) as project, project.snapshot() as data:
                return Reply(_stored_status(project.site, data), warnings + project.warnings)
        except UserError as error:
            if not files.are_in_use():
                raise
            warnings.append(f"{error}. The service runs on with the last sound version")
        state = ask_service(files)
    rows = [ChannelRow(each["device"], each["state"]) for each in state["devices"]]
    return Reply(Status(rows=rows, alarms=state["alarms"], recovery=state["recovery"]), warnings)


def _stored_status(site: Site, data: Snapshot) -> Status:
    hosts = sorted(set(data.running_on()) - {socket.gethostname()}) if site.server else []
    is_running, newest, rows = site.side_files.are_in_use() or bool(hosts), data.last_samples(), []
    for device in site.devices:
        state = _state(data, device, is_running) if device in site.live_devices else "file"
        rows += [
            ChannelRow(device, state, channel.name, site.local(time_s), value, channel.unit, flags)
            for channel, time_s, value, flags in newest
            if channel.name.partition(".")[0] == device
        ] or [ChannelRow(device, state)]
    return Status(
        site=site,
        is_running=is_running,
        other_hosts=hosts,
        rows=rows,
        alarms=[cells_of(alarm_row(site, a)) for a in data.entries(Alarm) if a.end_s is None],
        events=data.last_events(_LAST_EVENTS)[::-1],
    )


def last_told(data: Snapshot, device: str) -> tuple[State, str | None]:
    """A device's state by its last event, and the cause of a fault."""
    for last in data.last_events(1, device, [EventKind.CONNECTED, EventKind.FAULT]):
        return ("fault", last.message) if last.kind is EventKind.FAULT else ("ok", None)
    return "waiting", None


def _state(data: Snapshot, device: str, is_running: bool) -> str:
    if not is_running:
        return "stopped"
    return ": ".join(filter(None, last_told(data, device))) if data.running_on() else "waiting"
