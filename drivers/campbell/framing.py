"""PakBus packets and their frames (BMP5 Transparent Commands, 1.2-1.4 and appendix B)."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

from drivers.errors import BadReplyError

SYNC = b"\xbd"
BROADCAST = 4095
_MIN_PACKET_BYTES = 6
_MAX_PACKET_BYTES = 1010
_FULL_HEADER_BYTES = 8
_ROTATED_LEFT = [(byte << 1 | byte >> 7) & 0xFF for byte in range(256)]


class LinkState(IntEnum):
    OFF_LINE = 0x8
    RING = 0x9
    READY = 0xA
    FINISHED = 0xB
    PAUSE = 0xC


class Protocol(IntEnum):
    PAKCTRL = 0
    BMP5 = 1


@dataclass(frozen=True)
class Packet:
    link_state: int
    to_hop: int
    from_hop: int
    expect_more: int = 0
    priority: int = 0
    protocol: int | None = None
    """None for the short header that carries only a link state."""

    to_node: int = 0
    from_node: int = 0
    hops: int = 0
    message: bytes = b""
    """Type, transaction number and body; or nothing."""

    def encode(self) -> bytes:
        """The bytes on the wire."""
        data = struct.pack(
            ">HH",
            self.link_state << 12 | self.to_hop,
            self.expect_more << 14 | self.priority << 12 | self.from_hop,
        )
        if self.protocol is not None:
            nodes = self.protocol << 12 | self.to_node, self.hops << 12 | self.from_node
            data += struct.pack(">HH", *nodes) + self.message
        data += _nullifier(signature(data))
        return SYNC + data.replace(b"\xbc", b"\xbc\xdc").replace(SYNC, b"\xbc\xdd") + SYNC

    @classmethod
    def decode(cls, frame: bytes) -> "Packet":
        """From what stood between two sync bytes."""
        data = frame.replace(b"\xbc\xdd", SYNC).replace(b"\xbc\xdc", b"\xbc")
        if not _MIN_PACKET_BYTES <= len(data) <= _MAX_PACKET_BYTES or signature(data):
            raise BadReplyError("a packet fails its signature", frame)
        data = data[:-2]
        to, by = struct.unpack_from(">HH", data)
        link = to >> 12, to & 0xFFF, by & 0xFFF, by >> 14, by >> 12 & 3
        if len(data) < _FULL_HEADER_BYTES:
            return cls(*link)
        to, by = struct.unpack_from(">HH", data, 4)
        return cls(*link, to >> 12, to & 0xFFF, by & 0xFFF, by >> 12, data[_FULL_HEADER_BYTES:])


def signature(data: bytes, seed: int = 0xAAAA) -> int:
    high, low = divmod(seed, 256)
    for byte in data:
        high, low = low, (_ROTATED_LEFT[low] + high + byte) & 0xFF
    return high << 8 | low


def _nullifier(state: int) -> bytes:
    """The two bytes that bring a signature to zero."""
    nullifier = b""
    for _ in range(2):
        byte = bytes([-(_ROTATED_LEFT[state & 0xFF] + (state >> 8)) & 0xFF])
        state = signature(byte, state)
        nullifier += byte
    return nullifier


class FrameSplitter:
    """Cuts a stream of bytes into frames, however it arrives."""

    def __init__(self) -> None:
        self.pending = b""

    def feed(self, data: bytes) -> Iterator[bytes]:
        *frames, self.pending = (self.pending + data).split(SYNC)
        # Quoting at most doubles a packet. Anything longer is handed on, to be refused.
        if len(self.pending) > 2 * _MAX_PACKET_BYTES:
            frames.append(self.pending)
            self.pending = b""
        return filter(None, frames)
