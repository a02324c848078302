"""One physical line, serial or TCP: opened on demand, and used by one exchange at a time."""

import asyncio
import logging
import math
import os
import re
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, cast
from urllib.parse import urlsplit

from serial_asyncio_fast import create_serial_connection

from drivers.clock import Clock
from drivers.errors import BadReplyError, LinkError, NoReplyError

if sys.platform == "win32":
    _OPEN_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)
else:
    import termios

    _OPEN_ERRORS = (OSError, ValueError, termios.error)

# A port that is unplugged reaches the user as a LinkError. If a write is the first to notice,
# the serial transport would also have asyncio print a traceback.
logging.getLogger("asyncio").addFilter(
    lambda record: not record.getMessage().startswith("Fatal write error on serial transport")
)

_OPEN_TIMEOUT_S = 5.0
_MAX_BUFFER_BYTES = 1 << 16
_MAX_LINE_BYTES = 1024
_SILENCES_BEFORE_REOPENING = 2
_MAX_DRAINS = 8
_MAX_TIMED_BYTES = 2048  # so that endless noise cannot hold a deadline off
_CHARACTERS_BETWEEN_FRAMES, _LEAST_BETWEEN_FRAMES_S = 3.5, 0.00175
_LINE = re.compile(rb"[\r\n]*([^\r\n]+)[\r\n]")
_XON_XOFF = b"\x11\x13"

Parity = Literal["none", "even", "odd"]
Handshake = Literal["none", "xonxoff", "rtscts", "dsrdtr"]
Tap = Callable[[Literal["sent", "received"], bytes], None]


@dataclass(frozen=True)
class SerialLine:
    baud: int = 9600
    data_bits: int = 8
    parity: Parity = "none"
    stop_bits: int = 1
    handshake: Handshake = "none"

    @property
    def character_s(self) -> float:
        return (1 + self.data_bits + (self.parity != "none") + self.stop_bits) / self.baud


def tcp_endpoint(address: str) -> tuple[str, int] | None:
    """The host and port of "tcp://host:port"; None for a serial port's name."""
    if "://" not in address:
        if re.fullmatch(r"[\w.-]+:\d+", address):
            raise ValueError(f'a host and its port are written "tcp://{address}"')
        return None
    if "@" in address:
        raise ValueError("cannot hold a user or a password")
    parts = urlsplit(address)
    if parts.scheme != "tcp" or not parts.hostname or not parts.port:
        raise ValueError(f'"{address}" is neither a serial port nor like "tcp://host:port"')
    return parts.hostname, parts.port


class _Connection(asyncio.Protocol):
    """Collects what arrives, up to a limit."""

    def __init__(
        self, tap: Callable[[bytes], None], listener: Callable[[bytes], None] | None = None
    ) -> None:
        self._tap = tap
        self._listener = listener
        self.received = bytearray()
        self.changed = asyncio.Event()
        self.lost: str | None = None
        self.silences = 0

    def data_received(self, data: bytes) -> None:
        self._tap(data)
        if self._listener:
            self._listener(data)
            return
        self.received += data
        del self.received[:-_MAX_BUFFER_BYTES]
        self.silences = 0
        self.changed.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self.lost = str(exc or "closed by the other end")
        self.changed.set()


class Port:
    def __init__(
        self, address: str, line: SerialLine, clock: Clock, tap: Tap | None = None
    ) -> None:
        self.address = address
        self.clock = clock
        self.openings = 0
        """Rises each time the port opens, since another device may then be on it."""

        self.unanswered: set[int] = set()
        """The units on a bus that may yet send a late reply."""

        self.transaction = 0
        """The last number given to a request, by whichever device on the port."""

        self.listener: Callable[[bytes], None] | None = None
        """For a device that sends unasked: from the next opening, it takes all that arrives."""

        self.expects_secret = False
        """While it is set, transcripts and errors have zeros for what arrives."""

        self.echoes: bool | None = None
        """Whether what is sent comes back, as on some two-wire adapters. None until it is known."""

        self._line = line
        self._busy_until_s = -math.inf
        self._on_the_wire_s = 0.0  # of the last request and its reply so far
        self._tap = tap
        self._lock = asyncio.Lock()
        self._transport: asyncio.WriteTransport | None = None
        self._connection = _Connection(self._tap_input)
        self._reply_outstanding = False

    @property
    def is_open(self) -> bool:
        # A port on which nothing answers may be a stalled adapter or a dead TCP session.
        is_stalled = self._connection.silences >= _SILENCES_BEFORE_REOPENING
        return self._transport is not None and not self._connection.lost and not is_stalled

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """Sole use of the open port, which every other method needs."""
        async with self._lock:
            if not self.is_open:
                await self.close()
                await self._open()
            yield

    async def close(self) -> None:
        """Returns once the port is free to be opened again, or has had time to be."""
        transport, self._transport = self._transport, None
        if transport is None:
            return
        if not transport.is_closing():
            transport.abort()
        with suppress(LinkError):
            await self.drain(_OPEN_TIMEOUT_S)

    async def set_line(self, line: SerialLine) -> None:
        """From the next turn on."""
        if line != self._line:
            await self.close()
            self._line = line

    def send(self, data: bytes, shown: bytes | None = None) -> None:
        """`shown` stands for it in a transcript, where it holds a secret."""
        if self._transport is None:
            raise LinkError(f"{self.address} is closed")
        if self._tap:
            self._tap("sent", shown or data)
        self._transport.write(data)
        now_s = self.clock.monotonic_s()
        self._busy_until_s = max(self._busy_until_s, now_s) + len(data) * self._line.character_s
        self._on_the_wire_s = self._busy_until_s - now_s

    async def pause_between_frames(self) -> None:
        """A Modbus unit tells where a frame starts by the silence before it."""
        gap_s = max(_CHARACTERS_BETWEEN_FRAMES * self._line.character_s, _LEAST_BETWEEN_FRAMES_S)
        if (wait_s := self._busy_until_s + gap_s - self.clock.monotonic_s()) > 0:
            await asyncio.sleep(wait_s)

    def shown(self, received: bytes) -> bytes:
        return bytes(len(received)) if self.expects_secret else received

    def _tap_input(self, data: bytes) -> None:
        self._busy_until_s = self.clock.monotonic_s()
        if self._tap:
            self._tap("received", self.shown(data))

    def discard_input(self) -> None:
        self._connection.received.clear()

    async def receive(self, deadline_s: float, so_far: bytes = b"") -> bytes:
        """Whatever has arrived, once something has. A failure carries `so_far` as its data.

        The deadline is for the device alone: the time that the bytes take on the wire is added.
        """
        so_far, character_s = self.shown(so_far), self._line.character_s
        if data := await self._next_bytes(deadline_s + self._on_the_wire_s, so_far):
            longest_s = _MAX_TIMED_BYTES * character_s
            self._on_the_wire_s = min(self._on_the_wire_s + len(data) * character_s, longest_s)
            return data
        self._connection.silences += 1
        raise NoReplyError(
            f"no complete reply on {self.address}" if so_far else f"no reply on {self.address}",
            so_far,
        )

    async def drain(self, quiet_s: float) -> bytes:
        """Takes input until there is a pause of `quiet_s`, or for a few times that long."""
        give_up_s = self.clock.monotonic_s() + _MAX_DRAINS * quiet_s
        give_up_s += _MAX_TIMED_BYTES * self._line.character_s
        taken = b""
        while (now_s := self.clock.monotonic_s()) < give_up_s:
            if not (data := await self._next_bytes(min(now_s + quiet_s, give_up_s))):
                break
            taken = (taken + data)[:_MAX_BUFFER_BYTES]
        return taken

    async def query_line(self, request: bytes, timeout_s: float) -> bytes:
        """Sends `request`, and returns the first line of the reply that is not empty."""
        return (await self._query(request, timeout_s))[1]

    async def query_lines(self, request: bytes, timeout_s: float) -> bytes:
        """Sends `request`, and returns a reply whose end shows only by the line going quiet."""
        return (await self._query(request, timeout_s)).string + await self.drain(timeout_s / 2)

    async def _query(self, request: bytes, timeout_s: float) -> re.Match[bytes]:
        # Text replies do not name their request, so a late one must pass before the next is sent.
        if self._reply_outstanding:
            await self.drain(timeout_s)
        self._reply_outstanding = True
        self.discard_input()
        self.send(request)
        deadline_s = self.clock.monotonic_s() + timeout_s
        reply = b""
        while not (line := _LINE.match(reply)):
            if len(reply) > _MAX_LINE_BYTES:
                raise BadReplyError("a reply has no end", reply[:_MAX_LINE_BYTES])
            reply += (await self.receive(deadline_s, reply)).translate(None, _XON_XOFF)
        self._reply_outstanding = False
        return line

    async def _next_bytes(self, deadline_s: float, so_far: bytes = b"") -> bytes:
        """Empty if the deadline passes first."""
        connection = self._connection
        if not (connection.received or connection.lost):
            connection.changed.clear()
            try:
                async with self.clock.awaiting_io(deadline_s):
                    await connection.changed.wait()
            except TimeoutError:
                pass
        data = bytes(connection.received)
        connection.received.clear()
        if connection.lost and not data:
            raise LinkError(f"lost {self.address}: {connection.lost}", so_far)
        return data

    async def _open(self) -> None:
        connection = _Connection(self._tap_input, self.listener)
        try:
            async with self.clock.awaiting_io(self.clock.monotonic_s() + _OPEN_TIMEOUT_S):
                self._transport = await self._connect(connection)
        except _OPEN_ERRORS as error:
            raise LinkError(f"cannot open {self.address}: {_cause(error)}") from error
        self._connection = connection
        self.openings += 1
        self.echoes = self.echoes or None  # another adapter may have been plugged in

    async def _connect(self, connection: asyncio.Protocol) -> asyncio.WriteTransport:
        loop = asyncio.get_running_loop()
        if endpoint := tcp_endpoint(self.address):
            return (await loop.create_connection(lambda: connection, *endpoint))[0]
        line = self._line
        if _is_pseudo_terminal(self.address):
            line = replace(line, data_bits=8, parity="none")
        transport, _ = await create_serial_connection(
            loop,
            lambda: connection,
            self.address,
            baudrate=line.baud,
            bytesize=line.data_bits,
            parity=line.parity[0].upper(),
            stopbits=line.stop_bits,
            xonxoff=line.handshake == "xonxoff",
            rtscts=line.handshake == "rtscts",
            dsrdtr=line.handshake == "dsrdtr",
            exclusive=True,
        )
        return cast(asyncio.WriteTransport, transport)


def _is_pseudo_terminal(address: str) -> bool:
    """A pty has no wire, and refuses any framing but eight bits without parity."""
    return Path(address).resolve().is_relative_to("/dev/pts")


def _cause(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "no answer"
    if isinstance(error, BlockingIOError) or "exclusively lock" in str(error):
        return "another program is using it"
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno)
    return str(error)
