"""A CR1000's PakBus server. Where the maker's documents leave a choice, `Manner` has a switch."""

import asyncio
import struct
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

from drivers.campbell.framing import BROADCAST, FrameSplitter, Packet, signature
from drivers.errors import BadReplyError
from simulators.logger_memory import IEEE4, LoggedTable, LoggerMemory, StoredRecord, nsec
from simulators.serving import Receive, Send

_PAKCTRL, _BMP5 = 0, 1
_RING, _READY = 0x9, 0xA
_DENIED, _BAD_SIGNATURE, _NO_FILE, _NO_FIELD, _NO_CONVERSION, _BEYOND_ARRAY = 1, 7, 13, 16, 17, 18
_REPLY_BYTES = 512
_SNAPSHOTS = ("Public", "Status")


@dataclass
class Manner:
    address: int = 1
    router: int | None = None
    security_code: int = 0
    serial: str = "SIM1"
    please_wait_s: int = 0
    """Each BMP5 reply comes this much later, after a Please Wait."""

    nothing_new: Literal["no block", "empty block", "stamped block"] = "no block"
    lapse_ends_reply: bool = False
    damaged_records: set[int] = field(default_factory=set)
    """A reply that holds one of these numbers is cut short."""

    renumbers_snapshots: bool = False
    """Each fragment of a table such as Status comes under a new number."""


class Cr1000:
    def __init__(self, memory: LoggerMemory, manner: Manner | None = None) -> None:
        self.memory = memory
        self.manner = manner or Manner()
        self._commands: dict[int, Callable[[bytes], bytes]] = {
            0x09: self._collect,
            0x17: self._clock,
            0x18: self._program,
            0x1A: self._get_values,
            0x1B: self._set_values,
            0x1D: self._upload,
        }

    @property
    def _hop(self) -> int:
        return self.manner.router or self.manner.address

    def attach(self, send: Send) -> Receive:
        splitter = FrameSplitter()
        # A real logger has opened a TCP connection with this Hello Request, odd link state and all.
        to_all = Packet(0xE, BROADCAST, self._hop, 0, 1, _PAKCTRL, BROADCAST, self.manner.address)
        send(replace(to_all, message=b"\x0e\x00").encode())

        def receive(data: bytes) -> None:
            for frame in splitter.feed(data):
                try:
                    packet = Packet.decode(frame)
                except BadReplyError:
                    continue
                if packet.to_hop in (self._hop, BROADCAST):
                    self._answer(packet, send)

        return receive

    def _answer(self, packet: Packet, send: Send) -> None:
        def reply(protocol: int, message: bytes, node: int = self.manner.address) -> None:
            link = _READY, packet.from_hop, self._hop, 0, 1
            send(Packet(*link, protocol, packet.from_node, node, 0, message).encode())

        def fail(code: int) -> None:
            nodes = (packet.protocol or 0) << 12 | packet.to_node, packet.from_node
            failure = struct.pack(">BBBHH", 0x81, 0, code, *nodes) + packet.message[:16]
            reply(_PAKCTRL, failure, self._hop)

        if len(packet.message) < 2:
            if packet.link_state == _RING:
                send(Packet(_READY, packet.from_hop, self._hop).encode())
            return
        kind, transaction, body = packet.message[0], packet.message[1], packet.message[2:]
        head = bytes([kind | 0x80, transaction])
        if kind & 0x80 or (packet.protocol, kind) == (_PAKCTRL, 0x0D):
            return
        if packet.to_node not in (self.manner.address, BROADCAST):
            fail(1)
        elif (packet.protocol, kind) == (_PAKCTRL, 0x09):
            reply(_PAKCTRL, head + b"\x00\x01\xff\xff")
        elif (packet.protocol, kind) == (_PAKCTRL, 0x0E):  # asked to, it starts a Hello
            reply(_PAKCTRL, b"\x09\x01\x00\x01\xff\xff", self._hop)
        elif packet.protocol != _BMP5 or kind not in self._commands:
            fail(4)
        elif self.manner.security_code not in (0, int.from_bytes(body[:2])):
            reply(_BMP5, head + bytes([_DENIED]))
        elif wait_s := self.manner.please_wait_s:
            reply(_BMP5, struct.pack(">BBBH", 0xA1, transaction, kind, wait_s))
            answer = head + self._commands[kind](body[2:])
            asyncio.get_running_loop().call_later(wait_s, reply, _BMP5, answer)
        else:
            reply(_BMP5, head + self._commands[kind](body[2:]))

    def _clock(self, body: bytes) -> bytes:
        before = nsec(self.memory.clock_s())
        seconds, nanoseconds = struct.unpack(">ii", body)
        self.memory.ahead_of_utc_s += seconds + nanoseconds / 1e9
        return b"\0" + before

    def _program(self, _body: bytes) -> bytes:
        name = b"CPU:simulated.CR1\0"
        system = b"CR1000.Std.24\0\x30\x00" + self.manner.serial.encode() + b"\0"
        running = b"\x01" + name + signature(self._definitions()).to_bytes(2)
        return b"\0" + system + name + running + nsec(self.memory.compiled_s) + b"Compiled\0"

    def _definitions(self) -> bytes:
        return b"\x01" + b"".join(table.definition() for table in self.memory.tables)

    def _upload(self, body: bytes) -> bytes:
        name, _, rest = body.partition(b"\0")
        offset, length = int.from_bytes(rest[1:5]), min(int.from_bytes(rest[5:7]), 990)
        if not name.upper().endswith(b".TDF"):
            return bytes([_NO_FILE]) + rest[1:5]
        return b"\0" + rest[1:5] + self._definitions()[offset : offset + length]

    def _collect(self, body: bytes) -> bytes:
        mode, number, table_signature = struct.unpack_from(">BHH", body)
        tables = dict(enumerate(self.memory.tables, 1))
        if number not in tables or signature(tables[number].definition()) != table_signature:
            return bytes([_BAD_SIGNATURE])
        return self._records(tables[number], number, mode, body)

    def _records(self, table: LoggedTable, number: int, mode: int, body: bytes) -> bytes:
        if table.name in _SNAPSHOTS and mode != 8:
            table.store(self.memory.clock_s())
        records = _select(table, mode, struct.unpack(">4I", body[5:21].ljust(16, b"\0")))
        if table.name in _SNAPSHOTS and mode == 8 and self.manner.renumbers_snapshots:
            table.store(self.memory.clock_s())
            records = [table.records[-1]]
        if not records:
            block = struct.pack(">HIH", number, table.next_number, 0)
            shapes = {"empty block": block, "stamped block": block + nsec(self.memory.clock_s())}
            return b"\0" + shapes.get(self.manner.nothing_new, b"") + b"\0"
        whole = nsec(records[0].logger_s) + records[0].data
        if mode == 8 or len(whole) > _REPLY_BYTES:
            offset = int.from_bytes(body[9:13]) if mode == 8 else 0
            head = struct.pack(">BHII", 0, number, records[0].number, 0x8000_0000 | offset)
            more = offset + _REPLY_BYTES < len(whole)
            return head + whole[offset : offset + _REPLY_BYTES] + bytes([more])
        return b"\0" + self._blocks(table, number, records)

    def _blocks(self, table: LoggedTable, number: int, records: list[StoredRecord]) -> bytes:
        runs: list[list[StoredRecord]] = []
        for record in records[: _REPLY_BYTES // (8 + len(records[0].data))]:
            due_s = runs[-1][-1].logger_s + table.interval_s if runs else None
            if runs and (not table.interval_s or record.logger_s == due_s):
                runs[-1].append(record)
            elif runs and self.manner.lapse_ends_reply:
                break
            else:
                runs.append([record])
        data = b""
        for run in runs:
            data += struct.pack(">HIH", number, run[0].number, len(run))
            for record in run:
                is_stamped = record is run[0] or not table.interval_s
                data += nsec(record.logger_s) * is_stamped + record.data
        sent = [record.number for run in runs for record in run]
        if self.manner.damaged_records.intersection(sent):
            data = data[:-1]
        return data + bytes([len(sent) < len(records)])

    def _get_values(self, body: bytes) -> bytes:
        found = self._variable(body)
        if isinstance(found, int):
            return bytes([found])
        values, which = found
        return b"\0" + struct.pack(f">{len(values[which])}f", *values[which])

    def _set_values(self, body: bytes) -> bytes:
        found = self._variable(body)
        if isinstance(found, int):
            return bytes([found])
        values, which = found
        count = len(values[which])
        values[which] = struct.unpack(f">{count}f", body[-4 * count :])
        self.memory.act_on_variables()
        return b"\0"

    def _variable(self, body: bytes) -> tuple[list[float], slice] | int:
        """The variable that a command names and the elements meant, or a response code."""
        table, _, rest = body.partition(b"\0")
        variable, _, tail = rest[1:].partition(b"\0")
        name, _, index = variable.decode().rstrip(")").partition("(")
        if table != b"Public" or name not in self.memory.public:
            return _NO_FIELD
        if rest[0] != IEEE4:
            return _NO_CONVERSION
        first = int(index or 1) - 1
        stop = first + int.from_bytes(tail[:2])
        values = self.memory.public[name]
        return (values, slice(first, stop)) if stop <= len(values) else _BEYOND_ARRAY


def _select(table: LoggedTable, mode: int, numbers: tuple[int, ...]) -> list[StoredRecord]:
    """The records that a Collect Data command means: at least as many as fit in a reply."""
    records, first, second = table.records, numbers[0], numbers[1]
    if mode == 7:
        return [record for record in records if first <= record.logger_s < numbers[2]]
    start, stop = 0, len(records)
    position = (first - records[0].number) % 2**31 if records else 0
    if mode == 4 and position <= stop:
        start = position
    elif mode == 5:
        start = max(stop - first, 0)
    elif mode in (6, 8):
        start, stop = position, min(position + (second - first if mode == 6 else 1), stop)
    return [records[index] for index in range(start, min(stop, start + _REPLY_BYTES))]
