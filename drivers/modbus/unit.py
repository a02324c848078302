"""One unit on a Modbus line. This is the only module that knows pymodbus.

pymodbus builds and parses the frames. The line itself stays with `Port`, because pymodbus's
clients take a late RTU reply for the answer to the next request, and do not show bad bytes.
"""

import logging
import struct
from collections.abc import Sequence
from typing import Literal

from pydantic import Field
from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message

from drivers.device import LiveSettings
from drivers.errors import BadReplyError, NoReplyError, RefusedError
from drivers.port import Port, tcp_endpoint
from drivers.settings import Duration

# Faults reach the user as events; pymodbus would also print them.
logging.getLogger("pymodbus").addHandler(logging.NullHandler())

Table = Literal["holding", "input", "coil", "discrete"]
BIT_TABLES = ("coil", "discrete")

_READ_REQUESTS: dict[Table, type[ModbusPDU]] = {
    "holding": register_message.ReadHoldingRegistersRequest,
    "input": register_message.ReadInputRegistersRequest,
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
}
_EXCEPTIONS = {
    1: "it does not have that function",
    2: "it has nothing at that address",
    3: "it does not take that value",
    4: "it failed",
    6: "it is busy",
    10: "the gateway has no path to it",
    11: "the gateway got no answer from it",
}
_SEARCH_TRANSACTION = 0x0101  # an RTU unit would take a leading zero for a broadcast
_MAX_REPLY_BYTES, _SHORTEST_REPLY_BYTES = 1024, 5


class _WriteCoil(bit_message.WriteSingleCoilRequest):
    """With any value, and not only on or off, as a relay board's timer needs."""

    def x_encode(self) -> bytes:
        return struct.pack(">HH", self.address, self.registers[0])


def _is_its_own_reply(request: ModbusPDU) -> bool:
    return request.function_code in (5, 6)


def frame_of(addressed: bytes, *, is_rtu: bool) -> bytes:
    """The frame for a unit's number, a function and its data."""
    framer = (FramerRTU if is_rtu else FramerSocket)(DecodePDU(is_server=False))
    return framer.encode(addressed[1:], addressed[0], _SEARCH_TRANSACTION)


def reply_in(data: bytes, head: bytes, *, is_rtu: bool) -> bytes | None:
    """The function and data of a whole reply to a read that began with `head`, among any noise."""
    for at in range(len(data) - 2):
        if (data[at], data[at + 1] & 0x7F) == tuple(head):
            end = at + 3 + (0 if data[at + 1] & 0x80 else data[at + 2])
            frame = frame_of(data[at:end], is_rtu=is_rtu)
            if end <= len(data) and frame in data:
                return data[at + 1 : end]
    return None


class UnitSettings(LiveSettings):
    unit_id: int = Field(1, ge=0, le=255)
    framing: Literal["tcp", "rtu"] | None = None
    timeout_s: Duration = Field(0.5, alias="timeout")

    bus = "Modbus"

    @property
    def is_rtu(self) -> bool:
        if self.framing:
            return self.framing == "rtu"
        return tcp_endpoint(self.port or "") is None


class Unit:
    def __init__(self, settings: UnitSettings, port: Port) -> None:
        self._settings = settings
        self._port = port
        self._framer = (FramerRTU if settings.is_rtu else FramerSocket)(DecodePDU(is_server=False))

    async def read(self, table: Table, address: int, count: int) -> Sequence[int]:
        """Exactly `count` registers or bits."""
        reply, raw = await self._exchange(_READ_REQUESTS[table](address=address, count=count))
        values = reply.bits if table in BIT_TABLES else reply.registers
        if len(values) != (-(-count // 8) * 8 if table in BIT_TABLES else count):
            raise BadReplyError(f"asked for {count} values, and got {len(values)}", raw)
        return values[:count]

    async def read_bytes(self, address: int, registers: int) -> bytes:
        return struct.pack(f">{registers}H", *await self.read("holding", address, registers))

    async def read_float(self, address: int) -> float:
        """High word first."""
        return float(struct.unpack(">f", await self.read_bytes(address, 2))[0])

    async def write_bytes(self, address: int, data: bytes) -> None:
        registers = struct.unpack(f">{len(data) // 2}H", data)
        request = register_message.WriteMultipleRegistersRequest(
            address=address, registers=registers
        )
        await self._exchange(request)

    async def write_register(self, address: int, value: int) -> None:
        request = register_message.WriteSingleRegisterRequest(address=address, registers=[value])
        await self._exchange(request)

    async def write_coil(self, address: int, value: int) -> None:
        await self._exchange(_WriteCoil(address=address, registers=[value]))

    async def write_coils(self, address: int, states: Sequence[bool]) -> None:
        await self._exchange(bit_message.WriteMultipleCoilsRequest(address=address, bits=states))

    async def _exchange(self, request: ModbusPDU) -> tuple[ModbusPDU, bytes]:
        request.dev_id = self._settings.unit_id
        async with self._port.turn():
            # An RTU reply does not name its request. After a time-out, the next reply may be
            # the late one, so it is spent on finding out that the unit is back.
            if request.dev_id in self._port.unanswered and self._settings.is_rtu:
                await self._round_trip(request)
                await self._port.drain(self._settings.timeout_s)
            self._port.unanswered.add(request.dev_id)
            reply, raw = await self._round_trip(request)
            self._port.unanswered.remove(request.dev_id)
        if reply.function_code & 0x7F != request.function_code:
            raise BadReplyError("a reply answers another function", raw)
        if reply.isError():
            cause = _EXCEPTIONS.get(reply.exception_code, "no standard meaning")
            raise RefusedError(
                f"unit {request.dev_id} refused function {request.function_code} at address "
                f"{request.address} with exception {reply.exception_code}: {cause}",
                raw,
            )
        return reply, raw

    async def _round_trip(self, request: ModbusPDU) -> tuple[ModbusPDU, bytes]:
        request.transaction_id = self._framer.next_transaction_id(self._port.transaction)
        self._port.transaction = request.transaction_id
        if self._settings.is_rtu:
            await self._port.pause_between_frames()
        self._port.discard_input()
        self._port.send(frame := self._framer.buildFrame(request))
        deadline_s = self._port.clock.monotonic_s() + self._settings.timeout_s
        raw = b""
        while len(raw) <= _MAX_REPLY_BYTES:
            try:
                raw += await self._port.receive(deadline_s, raw)
            except NoReplyError:
                # One copy of a write that is answered by itself, on a line not known to echo.
                is_open_to_doubt = self._port.echoes is None and _is_its_own_reply(request)
                if is_open_to_doubt and (reply := self._find_reply(raw, raw, request)):
                    return reply, raw
                raise
            if reply := self._find_reply(self._past_the_echo(raw, frame, request), raw, request):
                return reply, raw
        raise BadReplyError("a reply has no end", raw[:_MAX_REPLY_BYTES])

    def _past_the_echo(self, raw: bytes, frame: bytes, request: ModbusPDU) -> bytes:
        """Any request that differs from its reply shows whether the line echoes."""
        port, rest = self._port, self._past_strays(raw)
        if not self._settings.is_rtu:
            return raw
        if _is_its_own_reply(request):
            return rest if port.echoes is False else rest.removeprefix(frame)
        if rest.startswith(frame):
            port.echoes = True
            return rest.removeprefix(frame)
        if frame.startswith(rest):
            return rest if port.echoes is False else b""
        # An echo that was damaged must not pass for none.
        if len(rest) >= _SHORTEST_REPLY_BYTES and self._framer.decode(rest)[3]:
            port.echoes = False
        return rest

    def _past_strays(self, data: bytes) -> bytes:
        """A bus that nothing drives can read as 00 or FF when a unit starts to speak."""
        strays = bytes({0x00, 0xFF} - {self._settings.unit_id})
        return data.lstrip(strays) if self._settings.is_rtu else data

    def _find_reply(self, rest: bytes, raw: bytes, request: ModbusPDU) -> ModbusPDU | None:
        """Passes over whole frames that answer another unit or transaction."""
        while rest := self._past_strays(rest):
            length, unit_id, transaction, body = self._framer.decode(rest)
            if not length:
                break
            if not body:
                raise BadReplyError("a reply fails its check", raw)
            if (unit_id, transaction) == (request.dev_id, request.transaction_id):
                try:
                    return self._framer.decoder.decode(body)
                except ModbusException as error:
                    raise BadReplyError("a reply cannot be decoded", raw) from error
            rest = rest[length:]
        return None
