"""Lines that all have the same number of plain cells, read by the column and not by the cell.

This is only a short cut: it gives what splitting the lines and calling `float` would.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Indices = NDArray[np.intp]

_QUOTE, _LINE_END, _MINUS, _ZERO, _POINT, _COMMA = b'"\n-0.,'
# A double holds so many digits exactly, so one division by a power of ten is correctly rounded.
_LONGEST = 15
_POWERS_OF_TEN = np.array([10**n for n in range(_LONGEST + 1)], np.float64)
_LEAST_STAMP = np.frombuffer(b"2000-00-00 00:00:00", np.uint8)
_STAMP_RANGE = np.frombuffer(b"2099-19-39 29:59:59", np.uint8) - _LEAST_STAMP
_MARGIN = bytes(len(_LEAST_STAMP))


@dataclass(frozen=True)
class Lattice:
    data: bytes
    start: Indices
    """Of each cell, inside any quotes, by column and then by row."""

    end: Indices

    @classmethod
    def of(cls, text: str, separator: str, width: int) -> "Lattice | None":
        """`text` is whole lines. None if one has another width, or a quote inside a cell."""
        data = _MARGIN + text.encode(errors="replace")
        byte = np.frombuffer(data, np.uint8)
        is_line_end = byte == _LINE_END
        end = np.flatnonzero(is_line_end | (byte == ord(separator)))
        rows = np.count_nonzero(is_line_end)
        if not rows or len(end) != rows * width or not is_line_end[end[width - 1 :: width]].all():
            return None
        start = np.append(len(_MARGIN), end[:-1] + 1)
        quoted = np.flatnonzero(byte.take(start) == _QUOTE)
        start[quoted] += 1
        end[quoted] -= 1
        is_closed = (byte[end[quoted]] == _QUOTE) & (start[quoted] <= end[quoted])
        if not is_closed.all() or np.count_nonzero(byte == _QUOTE) != 2 * len(quoted):
            return None
        return cls(data, start.reshape(-1, width).T, end.reshape(-1, width).T)

    def cells(self, position: int, rows: Indices | slice = slice(None)) -> list[str]:
        starts, ends = self.start[position, rows].tolist(), self.end[position, rows].tolist()
        return [
            text if self.data[start - 1] == _QUOTE else text.lstrip(" ")
            for start, end in zip(starts, ends, strict=True)
            for text in [self.data[start:end].decode()]
        ]

    def decimals(self, positions: Sequence[int]) -> tuple[NDArray[np.float64], Bytes]:
        """By column, each cell's number, and its decimal mark or else zero.

        The number is NaN where the cell has anything but a minus, digits and one point or comma.
        """
        start, end = self.start[list(positions)].ravel(), self.end[list(positions)].ravel()
        is_negative = np.frombuffer(self.data, np.uint8).take(start) == _MINUS
        length = (end - start).clip(max=255).astype(np.uint8) - is_negative
        width = 8 if np.all((length <= 8) | (length > _LONGEST)) else 16
        byte = np.ascontiguousarray(self._before(end, width).T)
        to_end = np.arange(width, dtype=np.uint8)[::-1, None]
        byte *= to_end < length
        digit = byte - _ZERO
        is_digit = (digit < 10).view(np.uint8)
        is_mark = ((byte == _POINT) | (byte == _COMMA)).view(np.uint8)
        digits, marks, mark, places = (
            each.sum(axis=0, dtype=np.uint8)
            for each in (is_digit, is_mark, is_mark * byte, is_mark * to_end)
        )
        whole = _joined(digit * is_digit, 1 + 9 * is_digit)
        number = whole / _POWERS_OF_TEN.take(places, mode="clip")
        np.negative(number, out=number, where=is_negative)
        is_odd = (digits + marks != length) | (digits == 0) | (marks > 1) | (length > _LONGEST)
        number[is_odd] = np.nan
        shape = len(positions), self.start.shape[1]
        return number.reshape(shape), mark.reshape(shape)

    def stamps_s(self, position: int) -> NDArray[np.float64] | None:
        """Seconds since 1970, if every cell is like 2026-03-14 08:05:00."""
        start, end, width = self.start[position], self.end[position], len(_LEAST_STAMP)
        byte = self._before(end, width)
        if np.any(end - start != width) or np.any(byte - _LEAST_STAMP > _STAMP_RANGE):
            return None
        # By arithmetic, since NumPy 2.4 crashes when it casts many texts and one is no date.
        digit = byte.T - _ZERO
        year, month, day, hour, minute, second = (
            (10 * digit[at] + digit[at + 1]).astype(np.int64) for at in range(2, width, 3)
        )
        months = np.datetime64("2000-01") + (12 * year + month - 1)
        days = months.astype("datetime64[D]") + (day - 1)
        is_real = (month >= 1) & (month <= 12) & (days.astype(months.dtype) == months) & (hour < 24)
        time_s = ((24 * days.astype(np.float64) + hour) * 60 + minute) * 60 + second
        return time_s if is_real.all() else None

    def _before(self, end: Indices, width: int) -> Bytes:
        """For each of `end`, a row of the bytes that lead up to it."""
        windows = np.ndarray(len(self.data) - width + 1, f"V{width}", self.data, strides=(1,))
        return windows[end - width].view(np.uint8).reshape(-1, width)


def _joined(digit: NDArray[Any], base: NDArray[Any]) -> NDArray[Any]:
    """Rows of digits as one row of numbers, pair by pair. The base 1 passes a place over."""
    largest = 10
    while len(digit) > 1:
        largest *= largest
        digit, base = (
            each.astype(np.min_scalar_type(largest), copy=False) for each in (digit, base)
        )
        digit, base = digit[::2] * base[1::2] + digit[1::2], base[::2] * base[1::2]
    return np.asarray(digit[0])
