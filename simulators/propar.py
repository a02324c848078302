"""ProPar's binary frames, in front of a Bronkhorst's registers. It takes no chained requests."""

from dataclasses import dataclass

from simulators.modbus import ModbusUnit
from simulators.serving import Receive, Send

_STATUS, _WRITE, _VALUE, _READ = 0, 1, 2, 4
_NO_SUCH_COMMAND, _NO_SUCH_PARAMETER = 2, 4
_BYTE, _WORD, _FLOAT, _TEXT = 0x00, 0x20, 0x40, 0x60
_DLE, _ETX = 0x10, 0x03
_ON_THE_CABLE = 0x80


@dataclass
class ProparNode:
    """Both protocols reach the same parameters, and the Modbus manual says at which registers."""

    registers: ModbusUnit
    node: int = _ON_THE_CABLE

    def attach(self, send: Send) -> Receive:
        content, is_escaped = bytearray(), False

        def receive(data: bytes) -> None:
            nonlocal is_escaped
            for byte in data:
                if is_escaped and byte != _DLE:
                    if byte == _ETX and len(content) > 5 and content[1] == self.node:
                        body = self._answer(bytes(content[3:]))
                        reply = bytes([*content[:2], len(body), *body])
                        send(b"\x10\x02" + reply.replace(b"\x10", b"\x10\x10") + b"\x10\x03")
                    content.clear()
                elif is_escaped or byte != _DLE:
                    content.append(byte)
                is_escaped = byte == _DLE and not is_escaped

        return receive

    def _answer(self, body: bytes) -> bytes:
        status = _NO_SUCH_PARAMETER
        if body[0] == _READ and len(body) >= 5:
            if data := self._read(*body[3:5]):
                return bytes([_VALUE]) + body[1:3] + data
        elif body[0] != _WRITE:
            status = _NO_SUCH_COMMAND
        elif self._write(body[1], body[2], body[3:]):
            status = 0
        return bytes([_STATUS, status, len(body)])

    def _read(self, process: int, parameter: int) -> bytes:
        address, kind, data = _address(process, parameter), parameter & _TEXT, b""
        for at in range(address, address + {_FLOAT: 2, _TEXT: 8}.get(kind, 1)):
            data += self.registers.answer(b"\x03" + at.to_bytes(2) + b"\0\x01")[2:]
        if data and kind == _TEXT:
            return b"\0" + data.rstrip(b"\0") + b"\0"
        return data[1:] if kind == _BYTE else data

    def _write(self, process: int, parameter: int, data: bytes) -> bool:
        data = data.rjust(2, b"\0")
        sizes = bytes([0, len(data) // 2, len(data)])
        request = b"\x10" + _address(process, parameter).to_bytes(2) + sizes + data
        return self.registers.answer(request)[0] == request[0]


def _address(process: int, parameter: int) -> int:
    process, number = process & 0x7F, parameter & 0x1F
    if parameter & _TEXT in (_BYTE, _WORD):
        return process << 5 | number
    return 0x8000 | process << 8 | number << 3
