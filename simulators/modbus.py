"""Modbus units on one line, written from the specification and without pymodbus."""

import math
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from simulators.serving import Receive, Send

_READ_TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
_WRITE_COILS = 15
_NO_SUCH_FUNCTION, _NO_SUCH_ADDRESS = 1, 2
_FORMATS = {"int16": "h", "int32": "i", "int64": "q", "float32": "f", "float64": "d", "bool": "H"}


@dataclass(frozen=True)
class Point:
    """A value in a unit's map."""

    address: int
    read: Callable[[], float]
    type: str = "float32"
    table: str = "holding"
    order: str = "ABCD"

    def words(self) -> dict[int, int]:
        code = _FORMATS[self.type.removeprefix("u")]
        code = code.upper() if self.type.startswith("u") else code
        number = self.read()
        if code not in "fd":
            span = 256 ** struct.calcsize(f">{code}")
            low = -span // 2 if code.islower() else 0
            number = min(max(math.floor(number + 0.5), low), low + span - 1)
        data = struct.pack(f">{code}", number)
        pairs = [data[index : index + 2] for index in range(0, len(data), 2)]
        if self.order[0] in "CD":
            pairs.reverse()
        if self.order[0] in "BD":
            pairs = [pair[::-1] for pair in pairs]
        return dict(enumerate(map(int.from_bytes, pairs), self.address))


@dataclass
class ModbusUnit:
    points: list[Point] = field(default_factory=list)
    relays: dict[int, bool] = field(default_factory=dict)
    """The coils that can be written, by address."""

    on_switch: list[Callable[[], None]] = field(default_factory=list)
    dead: bool = False

    def reset(self) -> None:
        """A power cut, which drops every relay."""
        self._switch(dict.fromkeys(self.relays, False))

    def _switch(self, states: Mapping[int, bool]) -> None:
        self.relays.update(states)
        for react in self.on_switch:
            react()

    def answer(self, request: bytes) -> bytes:
        function = request[0]
        if function not in (*_READ_TABLES, _WRITE_COILS):
            return bytes([function | 0x80, _NO_SUCH_FUNCTION])
        start, count = struct.unpack_from(">HH", request, 1)
        addresses = range(start, start + count)
        table = _READ_TABLES.get(function)
        known: dict[int, int] = dict(self.relays) if table in (None, "coil") else {}
        for point in self.points:
            if point.table == table and start - 4 < point.address < start + count:
                known |= point.words()
        if any(address not in known for address in addresses):
            return bytes([function | 0x80, _NO_SUCH_ADDRESS])
        if function == _WRITE_COILS:
            bits = int.from_bytes(request[6:], "little")
            self._switch({address: bool(bits >> address - start & 1) for address in addresses})
            return request[:5]
        if table in ("coil", "discrete"):
            bits = sum(bool(known[address]) << address - start for address in addresses)
            data = bits.to_bytes(-(-count // 8), "little")
        else:
            data = b"".join(known[address].to_bytes(2) for address in addresses)
        return bytes([function, len(data)]) + data


@dataclass
class ModbusLine:
    units: Mapping[int, ModbusUnit]
    is_rtu: bool

    def attach(self, send: Send) -> Receive:
        pending = b""

        def receive(data: bytes) -> None:
            nonlocal pending
            pending += data
            while len(pending) >= (length := self._request_length(pending)):
                frame, pending = pending[:length], pending[length:]
                if self.is_rtu and _crc(frame[:-2]) != frame[-2:]:
                    pending = b""
                elif reply := self._answer(frame):
                    send(reply)

        return receive

    def _request_length(self, start: bytes) -> int:
        if len(start) < 8:
            return 8
        if self.is_rtu:
            return 9 + start[6] if start[1] in (15, 16) else 8
        return max(6 + int.from_bytes(start[4:6]), 8)

    def _answer(self, frame: bytes) -> bytes | None:
        addressed = frame[:-2] if self.is_rtu else frame[6:]
        unit = self.units.get(addressed[0])
        if unit is None or unit.dead:
            return None
        reply = addressed[:1] + unit.answer(addressed[1:])
        return reply + _crc(reply) if self.is_rtu else frame[:4] + len(reply).to_bytes(2) + reply


def _crc(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return crc.to_bytes(2, "little")
