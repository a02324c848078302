"""The last minutes of each line's traffic, in memory."""

import asyncio
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, takewhile

from daq.acquire.traffic.transcript import Direction, Piece, lines_of
from daq.site.model import Site
from daq.store.records import Event, Record, Sink
from drivers.clock import Clock
from drivers.port import Tap
from drivers.readings import EventKind

_KEPT_S, _CONNECTING_S = 600.0, 60.0
_MAX_BYTES, _BYTES_AROUND_A_PIECE = 1 << 20, 150


@dataclass(frozen=True)
class Excerpt:
    devices: Sequence[str]
    start_s: float
    pieces: Sequence[Piece]


class Ring:
    def __init__(self, port: str, devices: Sequence[str], clock: Clock) -> None:
        self._port, self._devices, self._clock = port, devices, clock
        self._pieces: deque[Piece] = deque()
        self._bytes = 0
        self._connections: dict[str, list[Piece]] = {}

    def tap(self, direction: Direction, data: bytes) -> None:
        now_s, pieces = self._clock.now_s(), self._pieces
        pieces.append(Piece(now_s, self._port, direction, data))
        self._bytes += len(data) + _BYTES_AROUND_A_PIECE
        # The clock may have been set back.
        while pieces and (self._bytes > _MAX_BYTES or abs(now_s - pieces[0].time_s) > _KEPT_S):
            self._bytes -= len(pieces.popleft().data) + _BYTES_AROUND_A_PIECE

    def keep_connection(self, device: str) -> None:
        """A driver cannot be replayed without what it asked when it connected."""
        since_s = self._clock.now_s() - _CONNECTING_S
        newest = takewhile(lambda piece: piece.time_s > since_s, reversed(self._pieces))
        self._connections.pop(device, None)  # so that they stay in order of time
        self._connections[device] = list(newest)[::-1]

    def excerpt(self) -> Excerpt | None:
        if not self._pieces:
            return None
        pieces = {id(each): each for each in chain(*self._connections.values(), self._pieces)}
        in_order = sorted(pieces.values(), key=lambda piece: piece.time_s)
        return Excerpt(self._devices, min(each.time_s for each in self._pieces), in_order)


class RecentTraffic:
    def __init__(self, site: Site, clock: Clock) -> None:
        lines = lines_of(site)
        self._by_port = {port: Ring(port, devices, clock) for port, devices in lines.items()}
        self.rings = {name: self._by_port[port] for port in lines for name in lines[port]}
        """By device. Those on one line share theirs."""

        self.faults: asyncio.Queue[Event] = asyncio.Queue(len(self.rings) + 1)

    def tap_for(self, port: str) -> Tap | None:
        return self._by_port[port].tap if port in self._by_port else None

    def watching(self, sink: Sink) -> Sink:
        def pass_on(record: Record) -> None:
            sink(record)
            if isinstance(record, Event) and record.source in self.rings:
                if record.kind is EventKind.CONNECTED:
                    self.rings[record.source].keep_connection(record.source)
                elif record.kind is EventKind.FAULT and not self.faults.full():
                    self.faults.put_nowait(record)

        return pass_on
