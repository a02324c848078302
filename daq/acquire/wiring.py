"""Building a site's drivers, on one Port for each physical line."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from calc.quantities.units import units_differ
from daq.site.model import Site
from daq.store.records import Event, Sink
from drivers.clock import Clock
from drivers.device import Context, Device
from drivers.port import Port, SerialLine, Tap
from drivers.readings import EventKind, Position


@dataclass(frozen=True)
class Wired:
    device: Device
    context: Context


def wire(
    site: Site,
    clock: Clock,
    sink: Sink,
    positions: Mapping[str, Mapping[str, Position]],
    tap_for: Callable[[str], Tap | None] | None = None,
    make_port: Callable[[str, SerialLine, Clock, Tap | None], Port] = Port,
) -> dict[str, Wired]:
    """By name, each host before the devices that are reached through it. No port is opened."""

    def report(source: str, kind: EventKind, message: str, data: bytes = b"") -> None:
        sink(Event(clock.now_s(), source, kind, message, data))

    ports: dict[str, Port] = {}
    wired: dict[str, Wired] = {}
    for name, settings in sorted(site.live_devices.items(), key=lambda d: d[1].host is not None):
        host = wired[settings.host] if settings.host else None
        address = host.context.port.address if host else str(settings.port)
        if address not in ports:
            tap = tap_for(address) if tap_for else None
            ports[address] = make_port(address, settings.serial_line, clock, tap)
        context = Context(
            port=ports[address],
            report=partial(report, name),
            site_zone=site.zone,
            positions=positions.get(name, {}),
            host=host.device if host else None,
            units_differ=units_differ,
            own_files=site.own_files,
        )
        wired[name] = Wired(settings.build(context), context)
    return wired
