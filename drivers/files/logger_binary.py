"""Campbell's binary files: TOB1, and the TOB3 of memory cards."""

import csv
import re
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from drivers.campbell.datatypes import (
    EPOCH,
    FP2_FULL_SCALE,
    LONG_NAN,
    covers_interval,
    decode_fp2_array,
    decode_text,
    time_text,
    wall_time,
)
from drivers.files import times
from drivers.files.errors import FileError, NoRowsError, Problems
from drivers.files.header import Names
from drivers.files.numbers import Floats
from drivers.files.sheet import START, Mark, check_width
from drivers.files.table import Column, Field, Kind, LoggerTable, Page, Table
from drivers.files.text import MAX_LINE_CHARACTERS

_EPOCH_S = (EPOCH - times.EPOCH).total_seconds()
_CHUNK_BYTES = 1 << 19
_LAYOUTS = {"ULONG": "<u4", "LONG": "<i4", "IEEE4": "<f4", "SECNANO": "(2,)<u4", "FP2": ">u2"}
_LAYOUTS |= {"UINT2": ">u2", "UINT4": ">u4", "INT4": ">i4", "IEEE4B": ">f4", "IEEE8B": ">f8"}
_LAYOUTS |= {"BOOL": "u1", "BOOL4": ">u4", "BOOL8": "u1"}
_LAYOUTS["IEEE8"] = ">f8"  # as a CR1000X writes it; the maker's converter reads it the other way
_KINDS: dict[str, Kind] = {"SECNANO": "time", "BOOL8": "bits", "ASCII": "text"}
_TICKS_S = {"SECMSEC": 1e-3, "SEC100USEC": 1e-4, "SEC10USEC": 1e-5, "SECUSEC": 1e-6}
_UNITS_S = {
    "USEC": 1e-6,
    "MSEC": 1e-3,
    "SEC": 1,
    "MIN": 60,
    "HR": 3600,
    "HOUR": 3600,
    "DAY": 86_400,
}
_FRAME_HEAD, _FRAME_FOOT = struct.Struct("<III"), struct.Struct("<HH")
_FRAMING = _FRAME_HEAD.size + _FRAME_FOOT.size
_SPLIT, _UNUSED_TAIL, _SIZE = 0x8000, 0x4000, 0x0FFF


class _BinaryTable(Table):
    def __init__(self, path: Path, header_lines: int) -> None:
        self.problems = Problems("byte")
        self._path = path
        self._share_read, self._reached = 0.0, START
        with path.open("rb") as file:
            self._header = [_header_line(file) for _ in range(header_lines)]
            self._data_start = file.tell()
        names, units, processing, types = self._header[-4:]
        check_width(names)
        if not len(names) == len(units) == len(processing) == len(types):
            raise FileError("the lines of its header differ in length")
        self._types = [each.upper() for each in types]
        self._layout = np.dtype([(str(at), _layout(each)) for at, each in enumerate(self._types)])
        if self._layout.itemsize > MAX_LINE_CHARACTERS:
            raise FileError(f"a record is longer than the limit of {MAX_LINE_CHARACTERS} bytes")
        self.fields = [
            Field(
                name,
                unit,
                covers_interval(process),
                _KINDS.get(kind.partition("(")[0], "number"),
                FP2_FULL_SCALE if kind == "FP2" else None,
            )
            for name, unit, process, kind in zip(names, units, processing, self._types, strict=True)
        ]

    def facts(self) -> dict[str, str]:
        return {"format": self._header[0][0]}

    def share_read(self) -> float:
        return self._share_read

    def reached(self) -> Mark:
        return self._reached

    def _chunks(self, start: int, unit: int) -> Iterator[tuple[int, bytes]]:
        """Whole `unit`s of bytes, and where they start."""
        size = self._path.stat().st_size
        with self._path.open("rb") as file:
            file.seek(start)
            while len(data := file.read(unit * (_CHUNK_BYTES // unit + 1))) >= unit:
                self._share_read = min(file.tell() / size, 1)
                whole = data[: len(data) // unit * unit]
                yield start, whole
                start = file.seek(start + len(whole))

    def _column(self, records: np.ndarray, position: int) -> Column:
        kind, raw = self._types[position], records[str(position)]
        if kind == "SECNANO":
            texts = [time_text(wall_time(seconds + ns / 1e9)) for seconds, ns in raw.tolist()]
        elif kind.startswith("ASCII"):
            texts = [decode_text(each).rstrip() for each in raw.tolist()]
        else:
            return Column(_numbers(kind, raw))
        filled = {row: text for row, text in enumerate(texts) if text not in ("", "NAN")}
        return Column(np.full(len(raw), np.nan), filled)


class Tob1(_BinaryTable):
    def __init__(self, path: Path, is_growing: bool) -> None:
        super().__init__(path, 5)
        self._is_growing = is_growing
        names = [each.name for each in self.fields]
        stamp = [name for name in ("SECONDS", "NANOSECONDS") if name in names]
        self._time = [names.index(name) for name in stamp]
        if "SECONDS" not in stamp or any(self._types[at] != "ULONG" for at in self._time):
            raise FileError("its records have no SECONDS; have the logger's software write them")
        for at in self._time:
            self.fields[at] = Field("")
        self.names = Names([each.name for each in self.fields])
        about = self._header[0] + [""] * 8
        record = names.index("RECORD") if "RECORD" in names else None
        self.logger = LoggerTable(about[7], about[3], None, record)

    def pages(self, positions: Sequence[int], start: Mark = START) -> Iterator[Page]:
        end = max(start.byte, self._data_start)
        for at, data in self._chunks(end, self._layout.itemsize):
            records, end = np.frombuffer(data, self._layout), at + len(data)
            parts_s = (
                records[str(n)] / per_s for n, per_s in zip(self._time, (1, 1e9), strict=False)
            )
            yield _page(
                sum(parts_s, np.zeros(len(records))), [self._column(records, n) for n in positions]
            )
        if not self._is_growing and end < self._path.stat().st_size:
            self.problems.add(end, "the last record is cut short, and is left out")
        self._reached = Mark(end)


class Tob3(_BinaryTable):
    """The file is made at its full size, so frames without this file's stamp are old rubbish."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, 6)
        try:
            name, interval, frame_bytes, _, stamp, tick = self._header[1][:6]
            count, _, unit = interval.upper().partition(" ")
            self._interval_s = int(count) * _UNITS_S[unit.strip()]
            self._frame_bytes, self._stamp = int(frame_bytes), int(stamp)
            self._tick_s = _TICKS_S[tick.upper()]
        except (ValueError, KeyError, OverflowError):
            raise FileError(f"its second line is not understood: {self._header[1][:6]}") from None
        if not _FRAMING + self._layout.itemsize <= self._frame_bytes <= 2 * MAX_LINE_CHARACTERS:
            raise FileError(f"its records do not fit its frames of {frame_bytes} bytes")
        if not 0 <= self._interval_s <= 366 * 86_400:
            raise FileError(f'"{interval}" is no credible interval')
        self.fields.append(Field("RECORD"))
        self.names = Names([each.name for each in self.fields])
        serial = "".join(self._header[0][3:4])
        self.logger = LoggerTable(name, serial, self._interval_s, len(self.fields) - 1)

    def pages(self, positions: Sequence[int], start: Mark = START) -> Iterator[Page]:
        for at, data in self._chunks(self._data_start, self._frame_bytes):
            runs = [
                run
                for offset in range(0, len(data), self._frame_bytes)
                for run in self._runs(at + offset, data[offset : offset + self._frame_bytes])
            ]
            if runs:
                yield self._page_of(runs, positions)

    def _runs(self, at: int, frame: bytes) -> list[bytes]:
        """The frame, or its sub-frames, without their footers."""
        marks, stamp = _FRAME_FOOT.unpack(frame[-_FRAME_FOOT.size :])
        if stamp not in (self._stamp, self._stamp ^ 0xFFFF):  # the second, once a ring has wrapped
            return []
        if not marks & (_SPLIT | _UNUSED_TAIL):
            return [frame[: -_FRAME_FOOT.size]]
        runs, end = [], len(frame) - (marks & _SIZE if marks & _UNUSED_TAIL else 0)
        while end >= _FRAMING:
            size = _FRAME_FOOT.unpack(frame[end - _FRAME_FOOT.size : end])[0] & _SIZE
            if not _FRAMING <= size <= end or (size - _FRAMING) % self._layout.itemsize:
                break
            runs.append(frame[end - size : end - _FRAME_FOOT.size])
            end -= size
        if end:
            self.problems.add(at, "a frame is damaged; part of it is left out")
        return runs[::-1]

    def _page_of(self, runs: list[bytes], positions: Sequence[int]) -> Page:
        size = self._layout.itemsize
        counts = np.array([(len(run) - _FRAME_HEAD.size) // size for run in runs])
        if not self._interval_s and counts.max() > 1:
            raise FileError("its table is written on events, and the times of such are not known")
        heads = np.array([_FRAME_HEAD.unpack_from(run) for run in runs]).repeat(counts, axis=0)
        within = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
        bodies = (run[_FRAME_HEAD.size :][: n * size] for run, n in zip(runs, counts, strict=True))
        records = np.frombuffer(b"".join(bodies), self._layout)
        numbers = Column(heads[:, 2] + within + 0.0)
        return _page(
            heads[:, 0] + heads[:, 1] * self._tick_s + within * self._interval_s,
            [self._column(records, n) if n < len(self._types) else numbers for n in positions],
        )


def _page(logger_s: Floats, columns: list[Column]) -> Page:
    return Page(np.minimum(logger_s, 2.0**32) + _EPOCH_S, np.full(len(logger_s), np.nan), columns)


def _header_line(file: BinaryIO) -> list[str]:
    line = file.readline(MAX_LINE_CHARACTERS)
    if len(line) == MAX_LINE_CHARACTERS:
        raise FileError(f"a line is longer than the limit of {MAX_LINE_CHARACTERS} characters")
    if not line.endswith(b"\n"):
        raise NoRowsError("it ends within its header")
    try:
        return [cell.strip() for cell in next(csv.reader([decode_text(line).strip()]))] or [""]
    except csv.Error:
        raise FileError("its header is damaged") from None


def _layout(kind: str) -> str:
    if text := re.fullmatch(r"ASCII\(([1-9][0-9]{0,4})\)", kind):
        return f"S{text[1]}"
    if kind not in _LAYOUTS:
        raise FileError(f'the type "{kind[:20]}" is unknown; have the maker\'s software convert it')
    return _LAYOUTS[kind]


def _numbers(kind: str, raw: np.ndarray) -> Floats:
    if kind == "FP2":
        return decode_fp2_array(raw)
    if kind in ("BOOL", "BOOL4"):
        return np.where(raw, -1.0, 0.0)
    with np.errstate(invalid="ignore"):  # a signalling NaN
        numbers = raw.astype(np.float64)
    return np.where(raw == LONG_NAN, np.nan, numbers) if kind in ("LONG", "INT4") else numbers
