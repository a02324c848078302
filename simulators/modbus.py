"""Modbus units on one line, written from the specification and without pymodbus."""

import asyncio
import math
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from simulators.serving import Receive, Send

_READ_TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
_WRITE_COIL, _WRITE_REGISTER, _WRITE_COILS, _WRITE_REGISTERS = 5, 6, 15, 16
_NO_SUCH_FUNCTION, _NO_SUCH_ADDRESS = 1, 2
_FRAME_ENDS_AFTER_S = 0.1  # of silence; far more than on a wire, since computers pause
_TIMED_ON = 0x0200  # as on Waveshare's boards
_FORMATS = {"int16": "h", "int32": "i", "int64": "q", "float32": "f", "float64": "d", "bool": "H"}


@dataclass(frozen=True)
class Point:
    """A value in a unit's map."""

    address: int
    read: Callable[[], float]
    type: str = "float32"
    table: str = "holding"
    order: str = "ABCD"
    write: Callable[[float], None] | None = None

    @property
    def code(self) -> str:
        """For `struct`."""
        code = _FORMATS[self.type.removeprefix("u")]
        return code.upper() if self.type.startswith("u") else code

    @property
    def size(self) -> int:
        return struct.calcsize(f">{self.code}")

    def words(self) -> dict[int, int]:
        number = self.read()
        if self.code not in "fd":
            span = 256**self.size
            low = -span // 2 if self.code.islower() else 0
            number = min(max(math.floor(number + 0.5), low), low + span - 1)
        data = struct.pack(f">{self.code}", number)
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
    _timers: dict[int, asyncio.TimerHandle] = field(default_factory=dict)

    def reset(self) -> None:
        """A power cut, which drops every relay."""
        self._switch(dict.fromkeys(self.relays, False))

    def answer(self, request: bytes) -> bytes:
        function = request[0]
        address, number = int.from_bytes(request[1:3]), int.from_bytes(request[3:5])
        if function in _READ_TABLES:
            data = self._read(_READ_TABLES[function], range(address, address + number))
            reply = None if data is None else bytes([function, len(data)]) + data
        elif function == _WRITE_COIL:
            reply = request[:5] if self._write_coil(address, number) else None
        elif function == _WRITE_COILS:
            bits = int.from_bytes(request[6:], "little")
            states = {address + index: bool(bits >> index & 1) for index in range(number)}
            reply = request[:5] if self._switch(states) else None
        elif function in (_WRITE_REGISTER, _WRITE_REGISTERS):
            data = request[3:5] if function == _WRITE_REGISTER else request[6:]
            reply = request[:5] if self._write_point(address, data) else None
        else:
            return bytes([function | 0x80, _NO_SUCH_FUNCTION])
        return reply or bytes([function | 0x80, _NO_SUCH_ADDRESS])

    def _read(self, table: str, addresses: range) -> bytes | None:
        known: dict[int, int] = dict(self.relays) if table == "coil" else {}
        for point in self.points:
            if point.table == table and addresses.start - 4 < point.address < addresses.stop:
                known |= point.words()
        if any(address not in known for address in addresses):
            return None
        if table in ("coil", "discrete"):
            bits = sum(bool(known[address]) << index for index, address in enumerate(addresses))
            return bits.to_bytes(-(-len(addresses) // 8), "little")
        return b"".join(known[address].to_bytes(2) for address in addresses)

    def _write_point(self, address: int, data: bytes) -> bool:
        for point in self.points:
            if point.write and (point.address, point.size) == (address, len(data)):
                point.write(*struct.unpack(f">{point.code}", data))
                return True
        return False

    def _write_coil(self, address: int, value: int) -> bool:
        if (coil := address - _TIMED_ON) not in self.relays:
            return self._switch({address: bool(value)})
        self._switch({coil: True})
        loop = asyncio.get_running_loop()
        self._timers[coil] = loop.call_later(value / 10, self._switch, {coil: False})
        return True

    def _switch(self, states: Mapping[int, bool]) -> bool:
        if not states.keys() <= self.relays.keys():
            return False
        for coil in states.keys() & self._timers.keys():
            self._timers.pop(coil).cancel()
        self.relays.update(states)
        for react in self.on_switch:
            react()
        return True


@dataclass
class ModbusLine:
    units: Mapping[int, ModbusUnit]
    is_rtu: bool

    def attach(self, send: Send) -> Receive:
        pending, heard_s = b"", 0.0

        def receive(data: bytes) -> None:
            nonlocal pending, heard_s
            now_s = asyncio.get_running_loop().time()
            if self.is_rtu and now_s - heard_s > _FRAME_ENDS_AFTER_S:
                pending = b""
            pending, heard_s = pending + data, now_s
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
