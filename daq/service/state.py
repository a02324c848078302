"""The rig as it is this moment, for another thread to show."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from daq.results.journal_rows import AlarmRow, alarm_row
from daq.service.recovery_desk import Status
from daq.service.running import Service


@dataclass(frozen=True)
class DeviceState:
    device: str
    driver: str
    state: Literal["ok", "fault", "waiting"]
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
            present.visits[name].line if name in present.visits else None,
            site.local(hold.until_s) if hold and hold.cycle == name else None,
            list(_readings(service, site.cycles[name].analyser)),
        )
        for name in acquisition.cycles
    ]
    return RigState(
        time=site.local(service.clock.now_s()),
        stalled=service.stall(),
        alarms=[alarm_row(site, alarm) for alarm in service.alarms.open],
        devices=devices,
        cycles=cycles,
        recovery=service.recovery.status if service.recovery.is_busy else None,
    )


def _readings(service: Service, analyser: str) -> Iterator[tuple[str, float, str]]:
    for gas, channel in service.site.gas_channels(analyser).items():
        sample = service.acquisition.present.sample(channel)
        if sample and isinstance(sample.value, float):
            yield gas, sample.value, sample.channel.unit
