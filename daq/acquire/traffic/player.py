"""A port on which a transcript stands in for the instruments."""

import asyncio
import math
import re
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from daq.acquire.traffic.transcript import Piece, Transcript
from drivers.clock import Clock
from drivers.device import LiveSettings
from drivers.finding.diagnosis import is_text
from drivers.flow.bronkhorst_propar import ProparSettings
from drivers.modbus.unit import UnitSettings
from drivers.port import Port

_IN_STEP_S = 5.0


@dataclass
class _Exchange:
    request: Piece
    replies: list[Piece] = field(default_factory=list)


class Player(Port):
    """It answers each request as that one was answered at about the same time."""

    def __init__(
        self, address: str, settings: LiveSettings, clock: Clock, transcript: Transcript
    ) -> None:
        super().__init__(address, settings.serial_line, clock)
        self._asked: dict[bytes, Piece] = {}
        self._numbering = _numbering(settings)
        self._was_heard = transcript.head.made_by == "listening"
        # A probe does not keep time, so its replies are simply taken in their order.
        self._in_step_s = math.inf if transcript.head.made_by == "probe" else _IN_STEP_S
        self._pieces = [piece for piece in transcript.pieces if piece.port == address]
        self._waiting: dict[bytes, deque[_Exchange]] = defaultdict(deque)
        self._last: dict[bytes, _Exchange] = {}
        for exchange in _exchanges(self._pieces, was_heard=self._was_heard):
            self._waiting[self._split(exchange.request.data)[1]].append(exchange)
        self._recorded = {key: each[0].request for key, each in self._waiting.items()}

    def unrecorded(self) -> list[Piece]:
        """The first of each request that was sent, and is not in the transcript."""
        return [piece for key, piece in self._asked.items() if key not in self._recorded]

    def unasked(self) -> list[Piece]:
        return [piece for key, piece in self._recorded.items() if key not in self._asked]

    def send(self, data: bytes, shown: bytes | None = None) -> None:
        super().send(data, shown)
        for request in _commands(data) if self._was_heard else [data]:
            number, key = self._split(request)
            self._asked.setdefault(key, Piece(self.clock.now_s(), self.address, "sent", request))
            if key in self._recorded and not self.listener:
                exchange = self._next(key)
                replies, old = exchange.replies, self._split(exchange.request.data)[0]
                if old != number and replies:
                    whole = b"".join(each.data for each in replies).replace(old, number, 1)
                    replies = [replies[-1]._replace(data=whole)]
                self._wire.play(replies, exchange.request.time_s)

    def _split(self, request: bytes) -> tuple[bytes, bytes]:
        end = match.end() if (match := re.match(self._numbering, request, re.S)) else 0
        return request[:end], request[end:]

    def _next(self, key: bytes) -> _Exchange:
        waiting, now_s = self._waiting[key], self.clock.now_s()
        while waiting and waiting[0].request.time_s < now_s - self._in_step_s:
            self._last[key] = waiting.popleft()
        if waiting and waiting[0].request.time_s <= now_s + self._in_step_s:
            self._last[key] = waiting.popleft()
            return self._last[key]
        near = [each for each in (self._last.get(key), waiting[0] if waiting else None) if each]
        return min(near, key=lambda each: abs(each.request.time_s - now_s))

    async def _connect(self, connection: asyncio.Protocol) -> asyncio.WriteTransport:
        self._wire = _Wire(connection)
        if self.listener:  # it sends unasked
            now_s = self.clock.now_s()
            unasked = [p for p in self._pieces if p.direction == "received" and p.time_s >= now_s]
            self._wire.play(unasked, now_s)
        return self._wire


class _Wire(asyncio.WriteTransport):
    def __init__(self, connection: asyncio.Protocol) -> None:
        super().__init__()
        self._connection, self._is_closed = connection, False

    def play(self, pieces: Sequence[Piece], from_s: float) -> None:
        for place, piece in enumerate(pieces):
            delay_s = max(piece.time_s - from_s, 0) + 1e-5 * place  # equal timers keep no order
            asyncio.get_running_loop().call_later(delay_s, self._deliver, piece.data)

    def _deliver(self, data: bytes) -> None:
        if not self._is_closed:
            self._connection.data_received(data)

    def write(self, data: bytes | bytearray | memoryview) -> None:
        pass

    def is_closing(self) -> bool:
        return self._is_closed

    def abort(self) -> None:
        self._is_closed = True
        self._connection.connection_lost(None)


def _numbering(settings: LiveSettings) -> bytes:
    """A pattern for the start of a request that only numbers it, and that its reply repeats."""
    if isinstance(settings, UnitSettings) and not settings.is_rtu:
        return rb".."
    return rb"\x10\x02\x10?." if isinstance(settings, ProparSettings) else b""


def _commands(data: bytes) -> list[bytes]:
    return re.findall(rb"[^\r\n]+[\r\n]*", data) if is_text(data) else [data]


def _exchanges(pieces: Sequence[Piece], *, was_heard: bool) -> list[_Exchange]:
    """Another program's requests were heard in pieces of any size, and are put together."""
    exchanges: list[_Exchange] = []
    for piece in pieces:
        if piece.direction == "received":
            if exchanges:
                exchanges[-1].replies.append(piece)
        elif was_heard:
            begun = exchanges.pop().request.data if exchanges and not exchanges[-1].replies else b""
            exchanges += [_Exchange(piece._replace(data=c)) for c in _commands(begun + piece.data)]
        else:
            exchanges.append(_Exchange(piece))
    return exchanges
