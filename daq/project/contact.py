"""Making contact with instruments: probing them, and listening to them."""

import time
from collections.abc import Awaitable, Callable
from pathlib import Path

from daq.acquire.probe import Probe
from daq.acquire.timekeeping import run_in_real_time
from daq.acquire.traffic.listening import listen
from daq.acquire.traffic.transcript import (
    Direction,
    Piece,
    new_path,
    port_of,
    show_bytes,
    transcribing,
    unescape,
)
from daq.errors import InputError, UserError, printable
from daq.project.operating import with_devices
from daq.project.scanning import check_port
from daq.site.model import Site
from drivers.clock import Clock
from drivers.device import LiveSettings
from drivers.errors import LinkError
from drivers.finding.diagnosis import guess_of
from drivers.finding.makes import make_of
from drivers.settings import suggest

Say = Callable[[str], None]
WithSimulators = Callable[
    [Site, Callable[[Site, Clock, object], Awaitable[list[str]]], float], list[str]
]
"""Does a probe's work on the site with its ports moved to simulators, from a given time."""


def probe_site(
    path: Path,
    device: str | None,
    query: str | None,
    say: Say,
    with_simulators: WithSimulators,
    *,
    simulate: bool,
) -> None:
    """Says what each device answers as it does so, and keeps the bytes beside the site file."""
    site = with_devices(path)
    site = site.as_simulated() if simulate else site
    if device:
        _settings_of(site, device)
    names = [device] if device else list(site.live_devices)
    request = None if query is None else _request(site, device, query)
    transcript = new_path(site, "probe", time.time())

    async def work(wired: Site, clock: Clock, _rig: object = None) -> list[str]:
        with transcribing(transcript, wired, names, "probe", clock.now_s()) as transcriber:

            def tell(text: str) -> None:
                say(printable(text))
                transcriber.note(text)

            if site.simulated:
                tell("These answers are from simulators.")
            probe = Probe(wired, clock, tell, transcriber.write)
            return [
                name
                for name in names
                if not await (probe.send(name, request) if request else probe.examine(name))
            ]

    with site.side_files.sole_use():
        if site.simulated:
            failed = with_simulators(site, work, time.time())
        else:
            failed = run_in_real_time(work(site, Clock()))
    say(f"Every byte is in {transcript}.")
    if failed:
        raise UserError(f"the probe failed for {', '.join(failed)}")


async def listen_to(
    path: Path,
    device: str,
    instrument_port: str | None,
    program_port: str | None,
    say: Say,
    is_over: Callable[[], bool],
    *,
    passes_on: bool,
) -> None:
    """At the serial settings of `device`, until it `is_over`."""
    site, clock, heard = with_devices(path), Clock(), set[Direction]()
    settings = _on_its_own_port(site, device)
    if settings.bus == "PakBus":
        raise UserError(
            "a logger is never listened to, since its maker's program sends its security code "
            "and reads its passwords; `barndaq probe` leaves those out"
        )
    if passes_on and not program_port:
        raise InputError(
            "pass_on", "needs --program, the port that the maker's program is joined to"
        )
    addresses: dict[Direction, str] = {"received": instrument_port or str(settings.port)}
    if program_port:
        addresses["sent"] = program_port
    for address in addresses.values():
        check_port(address)
    transcript = new_path(site, f"traffic-{device}.heard", clock.now_s())
    with site.side_files.sole_use():
        try:
            with transcribing(transcript, site, [device], "listening", clock.now_s()) as file:

                def hear(direction: Direction, data: bytes) -> None:
                    file.write(Piece(clock.now_s(), port_of(site, device), direction, data))
                    say(f"{'program' if direction == 'sent' else device}: {show_bytes(data)}")
                    heard.add(direction)

                say(f"Listening on {' and '.join(addresses.values())}. Ctrl-C ends it.")
                line = settings.serial_line
                await listen(addresses, line, clock, hear, is_over, passes_on=passes_on)
        except LinkError as error:
            raise UserError(str(error)) from None
        finally:
            if heard:
                say(f"Every byte is in {transcript}.")
            else:
                transcript.unlink(missing_ok=True)
    if silent := [address for direction, address in addresses.items() if direction not in heard]:
        raise UserError(f"nothing came on {' or '.join(silent)}; check the wiring")


def _settings_of(site: Site, device: str) -> LiveSettings:
    if device not in site.live_devices:
        raise UserError(
            f'no device with a port is "{device}"; {suggest(device, site.live_devices)}'
        )
    return site.live_devices[device]


def _on_its_own_port(site: Site, device: str) -> LiveSettings:
    if (settings := _settings_of(site, device)).host:
        raise UserError(f"{device} is reached through {settings.host}; name that")
    if not settings.has_port:
        raise UserError(f"{device} has no serial or TCP port")
    return settings


def _request(site: Site, device: str | None, query: str) -> bytes:
    if not device:
        raise InputError("send", "needs the name of a device")
    settings = _on_its_own_port(site, device)
    make = make_of(settings.driver)
    try:
        if not (typed := unescape(query)):
            raise ValueError("is empty")
        if make and not make.typed:
            raise ValueError(f"no query can be typed for {make.title}")
        return make.typed(typed, guess_of(make, settings)) if make and make.typed else typed
    except ValueError as error:
        raise InputError("send", str(error)) from None
