"""A register map: which reads it needs, and what the registers mean."""

import math
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.modbus.unit import BIT_TABLES, Table
from drivers.settings import ChannelSettings, SettingError

ValueType = Literal[
    "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64", "bool"
]
Order = Literal["ABCD", "CDAB", "BADC", "DCBA"]

_FORMATS: dict[ValueType, str] = {
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float32": "f",
    "float64": "d",
    "bool": "H",
}
# How to read each order, and whether the bytes of every register are swapped first.
_ORDERS = {"ABCD": (">", False), "DCBA": ("<", False), "BADC": (">", True), "CDAB": ("<", True)}
_MAX_PER_READ = 120
_FLOAT32_PRECISION = 2**-23


class RegisterChannel(ChannelSettings):
    address: int = Field(ge=0, le=0xFFFF)
    type: ValueType
    table: Table = "holding"
    order: Order = "ABCD"
    scale: float = 1.0
    offset: float = 0.0
    missing: float | None = None
    """The raw number by which the device says that it has no value."""

    @model_validator(mode="after")
    def _check_layout(self) -> Self:
        if self.table in BIT_TABLES and self.type != "bool":
            raise SettingError("type", f'a {self.table} holds one bit; use type = "bool"')
        if self.address + self.width > 0x10000:
            raise SettingError("address", f"a {self.type} here runs past the last register")
        if not self.scale:
            raise SettingError("scale", "must not be zero")
        return self

    @property
    def width(self) -> int:
        """In registers, or in bits."""
        return struct.calcsize(f">{_FORMATS[self.type]}") // 2

    def decode(self, registers: Sequence[int]) -> float | None:
        return self.value_at(0, _both_ways(registers))

    def value_at(self, register: int, data: tuple[bytes, bytes]) -> float | None:
        """`order` gives the bytes as they come on the wire, A being the most significant."""
        endian, is_swapped = _ORDERS[self.order]
        (raw,) = struct.unpack_from(endian + _FORMATS[self.type], data[is_swapped], 2 * register)
        value = float(bool(raw) if self.type == "bool" else raw) * self.scale + self.offset
        # A marker such as -999.9 has no exact float32.
        slack = _FLOAT32_PRECISION if self.type == "float32" else 0
        is_missing = self.missing is not None and math.isclose(raw, self.missing, rel_tol=slack)
        return value if math.isfinite(value) and not is_missing else None


@dataclass(frozen=True)
class Block:
    """One read."""

    table: Table
    address: int
    count: int
    channels: Mapping[str, RegisterChannel]

    def decode(self, registers: Sequence[int]) -> dict[str, float | None]:
        data = _both_ways(registers)
        return {
            name: channel.value_at(channel.address - self.address, data)
            for name, channel in self.channels.items()
        }


def _both_ways(registers: Sequence[int]) -> tuple[bytes, bytes]:
    """As they came on the wire, and with the bytes of each swapped."""
    layout = f"{len(registers)}H"
    return struct.pack(f">{layout}", *registers), struct.pack(f"<{layout}", *registers)


def plan_reads(channels: Mapping[str, RegisterChannel]) -> list[Block]:
    """Joins neighbours only, since many devices refuse a read that spans an unmapped address."""
    blocks: list[Block] = []
    for name, channel in sorted(channels.items(), key=lambda c: (c[1].table, c[1].address)):
        end = channel.address + channel.width
        last = blocks[-1] if blocks else None
        if (
            last
            and last.table == channel.table
            and channel.address <= last.address + last.count
            and end - last.address <= _MAX_PER_READ
        ):
            count = max(last.count, end - last.address)
            blocks[-1] = Block(last.table, last.address, count, {**last.channels, name: channel})
        else:
            blocks.append(Block(channel.table, channel.address, channel.width, {name: channel}))
    return blocks
