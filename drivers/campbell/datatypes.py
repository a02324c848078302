"""The logger's data types (BMP5 Transparent Commands, appendix A)."""

import math
import struct
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.errors import BadReplyError
from drivers.readings import NO_FLAGS, Flag

EPOCH = datetime(1990, 1, 1)
IEEE4 = 9
ASCII = 11
ASCIIZ = 16
LEGACY_TYPES = {15: ("FP3", 3), 8: ("FP4", 4), 26: ("FS4", 4)}
"""Names and sizes of the types whose layout is not established. Their fields are passed over."""

FP2_FULL_SCALE = 7999
_FP2_SPECIALS = {0x9FFE: math.nan, 0x1FFF: math.inf, 0x9FFF: -math.inf}
LONG_NAN = -(2**31)

Value = tuple[float | str | None, Flag]


class Cursor:
    """Reads through a message. Running off its end is a BadReplyError."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.offset = 0

    @property
    def remaining(self) -> int:
        return len(self.data) - self.offset

    def take(self, size: int) -> bytes:
        if size > self.remaining:
            raise BadReplyError("a message ends early", self.data)
        self.offset += size
        return self.data[self.offset - size : self.offset]

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def text(self) -> str:
        """Up to the next NUL."""
        end = self.data.find(b"\0", self.offset)
        return decode_text(self.take((len(self.data) if end < 0 else end) + 1 - self.offset))

    def nsec_s(self) -> float:
        return _nsec_s(self.take(8))


def decode_text(data: bytes) -> str:
    data = data.partition(b"\0")[0]
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def decode_fp2(word: int) -> float:
    if word in _FP2_SPECIALS:
        return _FP2_SPECIALS[word]
    magnitude: float = (word & 0x1FFF) / 10 ** (word >> 13 & 3)
    return -magnitude if word & 0x8000 else magnitude


def decode_fp2_array(words: NDArray[np.uint16]) -> NDArray[np.float64]:
    return _all_fp2()[words]


@cache
def _all_fp2() -> NDArray[np.float64]:
    return np.array([decode_fp2(word) for word in range(1 << 16)])


def covers_interval(processing: str) -> bool:
    return processing.partition(",")[0] not in ("", "Smp")


def time_text(time: datetime) -> str:
    """As in the logger's files, without trailing zeros."""
    return f"{time:%Y-%m-%d %H:%M:%S.%f}".rstrip("0").rstrip(".")


def wall_time(logger_s: float) -> datetime:
    """What the logger's clock showed. It has no zone."""
    return EPOCH + timedelta(seconds=logger_s)


def _nsec_s(data: bytes, layout: str = ">ii") -> float:
    seconds, nanoseconds = struct.unpack(layout, data)
    # The maker's own example has nonsense in the second half.
    return float(seconds + (nanoseconds / 1e9 if 0 <= nanoseconds < 1e9 else 0))


TIME_TYPES: dict[int, tuple[int, Callable[[bytes], float]]] = {
    12: (4, lambda data: int.from_bytes(data, signed=True)),
    13: (6, lambda data: int.from_bytes(data) / 1e5),  # as the maker's SDK; its manual says 10 ms
    14: (8, _nsec_s),
    23: (8, lambda data: _nsec_s(data, "<ii")),
}
"""Each one's size, and its reading in seconds since the epoch."""


@dataclass(frozen=True)
class DataType:
    layout: str
    """As `struct` has it."""

    meaning: Callable[[Any], Value]
    """Of what `layout` unpacks."""

    @property
    def size(self) -> int:
        return struct.calcsize(self.layout)

    def decode(self, data: bytes) -> Value:
        return self.meaning(*struct.unpack(self.layout, data))


def _finite(number: float) -> Value:
    if math.isfinite(number):
        return float(number), NO_FLAGS
    return None, Flag.MISSING if math.isnan(number) else Flag.SATURATED


@cache
def _fp2(word: int) -> Value:
    number = decode_fp2(word)
    return (number, Flag.SATURATED) if abs(number) == FP2_FULL_SCALE else _finite(number)


def _long(number: int) -> Value:
    return _finite(math.nan if number == LONG_NAN else number)


def _boolean(number: int) -> Value:
    return -1.0 if number else 0.0, NO_FLAGS  # true is -1, as in the logger's programs and files


def _time(size: int, to_seconds: Callable[[bytes], float]) -> DataType:
    return DataType(f">{size}s", lambda data: (time_text(wall_time(to_seconds(data))), NO_FLAGS))


TYPES = {
    1: DataType(">B", _finite),
    2: DataType(">H", _finite),
    3: DataType(">I", _finite),
    4: DataType(">b", _finite),
    5: DataType(">h", _finite),
    6: DataType(">i", _long),
    7: DataType(">H", _fp2),
    IEEE4: DataType(">f", _finite),
    10: DataType(">B", _boolean),
    17: DataType(">B", _finite),  # Bool8: eight flags, kept as one number
    18: DataType(">d", _finite),
    19: DataType("<h", _finite),
    20: DataType("<i", _long),
    21: DataType("<H", _finite),
    22: DataType("<I", _finite),
    24: DataType("<f", _finite),
    25: DataType("<d", _finite),
    27: DataType(">H", _boolean),
    28: DataType(">I", _boolean),
} | {code: _time(*time_type) for code, time_type in TIME_TYPES.items()}
