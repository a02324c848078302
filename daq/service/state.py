"""The rig as it is this moment, for another thread to show."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

from daq.journal.rows import AlarmRow, alarm_row
from daq.journal.typed import now_s
from daq.project.status import State, last_told
from daq.release.desk import Status
from daq.service.running import Service
from daq.site.cycles import Cycle
from daq.site.model import Site
from daq.store.journal import Alarm
from daq.store.records import ValveVisit, VisitState
from daq.store.snapshot import Snapshot


@dataclass(frozen=True)
class DeviceState:
    device: str
    driver: str
    state: State
    message: str | None
    age_s: float | None
    """Of its last reading."""


@dataclass(frozen=True)
class CycleState:
    cycle: str
    lines: dict[str, int]
    line: str | None
    held_until: datetime | None
    """By hand."""

    readings: list[tuple[str, float, str]]
    """The analyser's newest: each gas, its value and its unit."""


@dataclass(frozen=True)
class RigState:
    time: datetime
    stalled: str | None
    waiting: str | None
    """Why readings are in the spool, and not yet in the database."""

    alarms: list[AlarmRow]
    devices: list[DeviceState]
    cycles: list[CycleState]
    recovery: Status | None
    """The test that is running."""


def rig_state(service: Service) -> RigState:
    """Call it in the service's loop."""
    site, acquisition, hold = service.site, service.acquisition, service.manual.hold
    present, now_s = acquisition.present, service.clock.monotonic_s()
    devices = [
        DeviceState(
            name,
            site.devices[name].driver,
            "fault" if each.fault else "ok" if each.healthy.is_set() else "waiting",
            each.fault,
            now_s - present.heard_s[name] if name in present.heard_s else None,
        )
        for name, each in acquisition.supervisors.items()
    ]
    cycles = [
        CycleState(
            name,
            site.cycles[name].lines,
            _line(site.cycles[name], present.visits.get(name)),
            site.local(hold.until_s) if hold and hold.cycle == name else None,
            list(_readings(service, site.cycles[name].analyser)),
        )
        for name in acquisition.cycles
    ]
    return RigState(
        time=site.local(service.clock.now_s()),
        stalled=service.stall(),
        waiting=service.writer.trouble,
        alarms=[alarm_row(site, alarm) for alarm in service.alarms.open],
        devices=devices,
        cycles=cycles,
        recovery=service.recovery.status if service.recovery.is_busy else None,
    )


def stored_state(site: Site, data: Snapshot) -> RigState:
    """As far as the database tells."""
    time_s, heard_s = now_s(site, data), dict[str, float]()
    for sample in sorted(data.last_samples(), key=lambda sample: sample.time_s):
        heard_s[sample.channel.name.partition(".")[0]] = sample.time_s
    devices = []
    for name, settings in site.live_devices.items():
        age_s = time_s - heard_s[name] if name in heard_s else None
        devices.append(DeviceState(name, settings.driver, *last_told(data, name), age_s))
    stalled = None
    quiet_s = min((each.age_s for each in devices if each.age_s is not None), default=0)
    if devices and not data.running_on():
        stalled, devices = "the service is not running", [_at_rest(each) for each in devices]
    elif quiet_s > site.alarms.silent_after_s:
        stalled = f"nothing has come from the rig for {quiet_s / 60:.0f} min"
    alarms = [alarm_row(site, alarm) for alarm in data.entries(Alarm) if alarm.end_s is None]
    return RigState(site.local(time_s), stalled, None, alarms, devices, [], None)


def _at_rest(device: DeviceState) -> DeviceState:
    return replace(device, state="waiting", message=None)


def _line(cycle: Cycle, visit: ValveVisit | None) -> str | None:
    is_over = visit is None or visit.state in (VisitState.COMPLETE, VisitState.SPOILED)
    return cycle.rest if cycle.rest and is_over else visit.line if visit else None


def _readings(service: Service, analyser: str) -> Iterator[tuple[str, float, str]]:
    for gas, channel in service.site.gas_channels(analyser).items():
        sample = service.acquisition.present.sample(channel)
        if sample and isinstance(sample.value, float):
            yield gas, sample.value, sample.channel.unit
