"""Putting a simulated device on loopback or a pty, with faults as switches."""

import asyncio
import os
import re
import sys
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Protocol, cast

from simulators.wire import Framing, carried

Send = Callable[[bytes], None]
Receive = Callable[[bytes], None]

_SPLIT_PAUSE_S = 0.001
_BITS_PER_BYTE, _BYTES_AT_ONCE = 10, 32


class Instrument(Protocol):
    def attach(self, send: Send) -> Receive:
        """Starts a conversation. Returns what takes the bytes that the other end sends."""


@dataclass(frozen=True)
class SharedLine:
    """Instruments on one bus, each of which hears everything."""

    instruments: Sequence[Instrument]

    def attach(self, send: Send) -> Receive:
        listeners = [instrument.attach(send) for instrument in self.instruments]

        def receive(data: bytes) -> None:
            for listener in listeners:
                listener(data)

        return receive


@dataclass
class Faults:
    """What the link does wrong. The counts are of replies still to be affected."""

    silent: bool = False
    """Requests do not reach the device."""

    split: bool = False
    """Replies come one byte at a time."""

    late: int = 0
    late_by_s: float = 10.0
    garbled: int = 0
    repeated: int = 0
    dropped: int = 0
    """The link closes in place of a reply. On a pty, the reply is only lost."""

    stray: bytes = b""
    """It comes before each reply."""

    echo: bool = False
    hangs_up: bool = False
    """The link closes after each reply."""

    baud: int | None = None
    """Replies take as long as on such a wire."""

    loses: Callable[[], bool] = lambda: False
    """It is asked of each request, and of each reply."""


class _Conversation(asyncio.Protocol):
    """Replies leave in order, so a late one holds up those behind it, as on a wire."""

    def __init__(self, instrument: Instrument, faults: Faults, alive: set["_Conversation"]) -> None:
        self._instrument = instrument
        self._faults = faults
        self._alive = alive
        self._delayed: set[asyncio.TimerHandle] = set()
        self._busy_until_s = 0.0

    def start(self, write: Send, hang_up: Callable[[], None]) -> None:
        self._write, self._hang_up = write, hang_up
        self._alive.add(self)
        self._receive = self._instrument.attach(self._reply)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        stream = cast(asyncio.Transport, transport)
        self.start(stream.write, stream.abort)

    def data_received(self, data: bytes) -> None:
        if self._faults.echo:
            self._write(data)
        if not (self._faults.silent or self._faults.loses()):
            self._receive(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self._alive.discard(self)
        for timer in self._delayed:
            timer.cancel()

    def close(self) -> None:
        self._hang_up()
        self.connection_lost(None)

    def _reply(self, data: bytes) -> None:
        faults = self._faults
        if faults.silent or self not in self._alive or faults.loses():
            return
        if faults.dropped:
            faults.dropped -= 1
            self._hang_up()
            return
        if faults.garbled:
            faults.garbled -= 1
            middle = (len(data) - 1) // 2
            data = data[:middle] + bytes([data[middle] ^ 0xA5]) + data[middle + 1 :]
        if faults.repeated:
            faults.repeated -= 1
            data *= 2
        loop, data = asyncio.get_running_loop(), faults.stray + data
        is_split = faults.split or faults.baud
        due_s = max(loop.time(), self._busy_until_s)
        if faults.late:
            faults.late -= 1
            due_s += faults.late_by_s
        if due_s <= loop.time() and not is_split:
            self._write(data)
            if faults.hangs_up:
                self._hang_up()
            return
        self._delayed = {timer for timer in self._delayed if timer.when() >= loop.time()}
        size = 1 if faults.split else _BYTES_AT_ONCE if faults.baud else len(data)
        for piece in (data[at : at + size] for at in range(0, len(data), size)):
            due_s += len(piece) * _BITS_PER_BYTE / faults.baud if faults.baud else _SPLIT_PAUSE_S
            self._delayed.add(loop.call_at(due_s, self._write, piece))
        self._busy_until_s = due_s + _SPLIT_PAUSE_S


@asynccontextmanager
async def serve_tcp(instrument: Instrument, faults: Faults | None = None) -> AsyncIterator[str]:
    """Listens on a free loopback port, and gives its address as "tcp://host:port"."""
    alive: set[_Conversation] = set()
    server = await asyncio.get_running_loop().create_server(
        lambda: _Conversation(instrument, faults or Faults(), alive), "127.0.0.1", 0
    )
    try:
        yield "tcp://{}:{}".format(*server.sockets[0].getsockname())
    finally:
        server.close()
        for conversation in list(alive):
            conversation.close()
        await server.wait_closed()


@asynccontextmanager
async def serve_pty(
    instrument: Instrument, faults: Faults | None = None, baud: int | None = None
) -> AsyncIterator[str]:
    """Sits on the far end of a pseudo-terminal, and gives its name.

    With `baud`, the instrument is set to that speed, and the other end had better be too.
    A pty keeps its speed and its stop bits, but neither parity nor data bits.
    """
    if sys.platform == "win32":
        raise OSError("Windows has no pseudo-terminals")
    import termios
    import tty

    speeds = {getattr(termios, n): int(n[1:]) for n in dir(termios) if re.fullmatch(r"B\d+", n)}

    def computers() -> Framing:
        _, _, control, _, _, speed, _ = termios.tcgetattr(theirs)
        return Framing(speeds[speed], stop_bits=2 if control & termios.CSTOPB else 1)

    def write(data: bytes) -> None:
        if baud:
            data = carried(data, Framing(baud), computers(), drops_faulty=False)
        with suppress(BlockingIOError):  # what nobody reads is lost, as on a wire
            os.write(ours, data)

    def read() -> None:
        data = os.read(ours, 4096)
        conversation.data_received(
            carried(data, computers(), Framing(baud), drops_faulty=True) if baud else data
        )

    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    conversation = _Conversation(instrument, faults or Faults(), set())
    conversation.start(write, lambda: None)
    loop = asyncio.get_running_loop()
    loop.add_reader(ours, read)
    try:
        yield os.ttyname(theirs)
    finally:
        loop.remove_reader(ours)
        conversation.close()
        os.close(ours)
        os.close(theirs)


def answer_lines(answer: Callable[[str], str | None], send: Send, end: bytes = b"\n") -> Receive:
    """For a device that takes lines, and answers some of them."""
    pending = b""

    def receive(data: bytes) -> None:
        nonlocal pending
        *lines, pending = (pending + data).split(end)
        for line in lines:
            if (reply := answer(line.decode("ascii", "replace").strip())) is not None:
                send(reply.encode("ascii") + end)

    return receive
