"""First contact with hardware: ask, explain, and keep every byte."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from daq.acquire.traffic.transcript import Direction, Piece, lines_of, ports_with_a_code, show_bytes
from daq.acquire.wiring import wire
from daq.site.model import Site
from daq.store.records import Event, Record
from drivers.clock import Clock
from drivers.errors import DeviceError, LinkError, NoReplyError, RefusedError
from drivers.finding.diagnosis import NO_PORT, NOT_RELAYED, Cause, Diagnosis, diagnose
from drivers.port import Port

_QUIET_S = 0.5


class Probe:
    def __init__(
        self, site: Site, clock: Clock, say: Callable[[str], None], keep: Callable[[Piece], None]
    ) -> None:
        def tap(port: str, direction: Direction, data: bytes) -> None:
            keep(Piece(clock.now_s(), port, direction, data))

        def tell(record: Record) -> None:
            if isinstance(record, Event):
                say(f"  Note: {record.message}")

        self._site, self._say = site, say
        self._wired = wire(site, clock, tell, {}, lambda port: partial(tap, port))

    async def examine(self, name: str) -> bool:
        """Says what the device answers, or why it does not. Returns whether all was well."""
        port = self._introduce(name)
        try:
            async for finding in self._wired[name].device.probe():
                self._say(f"  {finding}")
        except DeviceError as error:
            data = b"" if port.address in ports_with_a_code(self._site) else error.data
            self._say(f"  Failed: {error}{f': {show_bytes(data)}' if data else ''}")
            if diagnosis := await self._diagnose(name, port, error):
                self._say(f"  Cause: {diagnosis.cause}. {diagnosis.evidence}")
                self._say(f"  Mend: {diagnosis.mend}")
            return False
        finally:
            await port.close()
        return True

    async def send(self, name: str, request: bytes) -> bool:
        """Says all that comes back. Returns whether anything did."""
        port, reply = self._introduce(name), b""
        port.listener = None
        try:
            async with port.turn():
                port.send(request)
                self._say(f"  Sent: {show_bytes(request)}")
                timeout_s = self._site.live_devices[name].timeout_s
                reply = await port.receive(port.clock.monotonic_s() + timeout_s)
                with suppress(LinkError):  # some hang up after each reply
                    reply += await port.drain(_QUIET_S)
        except (NoReplyError, LinkError) as error:
            self._say(f"  Failed: {error}")
        else:
            self._say(f"  Reply: {show_bytes(reply)}")
        finally:
            await port.close()
        return bool(reply)

    def _introduce(self, name: str) -> Port:
        port, settings = self._wired[name].context.port, self._site.live_devices[name]
        self._say(f"{name} ({settings.driver}{f' on {port.address}' * settings.has_port})")
        return port

    async def _diagnose(self, name: str, port: Port, error: DeviceError) -> Diagnosis | None:
        def searching(longest_s: float) -> None:
            self._say(f"  Trying other settings, for up to {longest_s:.0f} s...")

        devices = self._site.live_devices
        own = devices[devices[name].host or name]
        if not own.has_port:
            return None
        on_the_line = [devices[each] for each in lines_of(self._site)[port.address]]
        neighbours = [each for each in on_the_line if each is not own and not each.host]
        try:
            diagnosis = await diagnose(port, own, neighbours, searching)
        except LinkError:
            return NO_PORT
        if diagnosis is None and isinstance(error, LinkError):
            return NO_PORT
        if diagnosis and diagnosis.cause is Cause.COMMAND:
            if isinstance(error, RefusedError):
                return None  # a refusal gives its own reason
            return NOT_RELAYED if devices[name].host else diagnosis
        return diagnosis
