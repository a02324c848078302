"""First contact with hardware: ask, explain, and keep every byte."""

from collections.abc import Callable
from datetime import datetime
from functools import partial

from daq.acquire.wiring import wire
from daq.site.model import Site
from daq.store.records import Event, Record
from drivers.clock import Clock
from drivers.errors import BadReplyError, DeviceError, NoReplyError


async def probe(
    site: Site,
    names: list[str],
    clock: Clock,
    say: Callable[[str], None],
    transcribe: Callable[[str], None],
) -> list[str]:
    """Returns the devices that failed."""

    def tap(address: str, direction: str, data: bytes) -> None:
        time = datetime.fromtimestamp(clock.now_s(), site.zone).isoformat(timespec="milliseconds")
        transcribe(f"{time} {address} {direction:8} {show_bytes(data)}")

    def tell(record: Record) -> None:
        if isinstance(record, Event):
            say(f"  Note: {record.message}")

    wired = wire(site, clock, tell, {}, lambda address: partial(tap, address))
    failed = []
    for name in names:
        port = wired[name].context.port
        settings = site.live_devices[name]
        say(f"{name} ({settings.driver}{f' on {port.address}' * settings.has_port})")
        try:
            async for finding in wired[name].device.probe():
                say(f"  {finding}")
        except DeviceError as error:
            failed.append(name)
            say(f"  Failed: {error}{f': {show_bytes(error.data)}' if error.data else ''}")
            if isinstance(error, NoReplyError | BadReplyError):
                say("  Check the cable, the device's address, and baud, data_bits and parity.")
        finally:
            await port.close()
    return failed


def show_bytes(data: bytes) -> str:
    """Text in quotes with its line ends showing, and anything else in hex."""
    text = data.decode("latin-1")
    is_text = sum(c.isascii() and (c.isprintable() or c in "\r\n") for c in text) >= 0.9 * len(text)
    return ascii(text) if is_text else data.hex(" ")
