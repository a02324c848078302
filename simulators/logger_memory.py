"""A CR1000's program and memory: tables that fill as it scans, and Public variables."""

import asyncio
import math
import struct
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

FP2, IEEE4, ASCII = 7, 9, 11
SCAN_S = 5.0
_UNIX_TO_LOGGER_S = 631_152_000


@dataclass(frozen=True)
class LoggedField:
    name: str
    read: Callable[[], float | str]
    units: str = ""
    processing: str = "Smp"
    type: int = IEEE4
    text_bytes: int = 16

    def definition(self) -> bytes:
        texts = "\0".join([self.name, "", self.processing, self.units, "", ""]).encode()
        shape = [1, self.text_bytes, self.text_bytes] if self.type == ASCII else [1, 1]
        return bytes([self.type | 0x80]) + texts + struct.pack(f">{len(shape)}II", *shape, 0)

    def encode(self, value: float | str) -> bytes:
        if isinstance(value, str):
            return value.encode()[: self.text_bytes].ljust(self.text_bytes, b"\0")
        return struct.pack(">f", value) if self.type == IEEE4 else _fp2(value).to_bytes(2)


def _fp2(value: float) -> int:
    if math.isnan(value):
        return 0x9FFE
    places = next((p for p in (3, 2, 1) if abs(value) * 10**p < 7999.5), 0)
    return (value < 0) << 15 | places << 13 | round(min(abs(value) * 10**places, 7999))


@dataclass(frozen=True)
class StoredRecord:
    number: int
    logger_s: float
    data: bytes


@dataclass
class LoggedTable:
    name: str
    interval_s: float
    """Zero for a table that gets a record only from `store`."""

    fields: Sequence[LoggedField]
    size: int = 100_000
    next_number: int = 0
    records: deque[StoredRecord] = field(default_factory=deque)
    _scans: list[list[float | str]] = field(default_factory=list)

    def definition(self) -> bytes:
        head = struct.pack(">IB", self.size, 14) + nsec(0) + nsec(self.interval_s)
        fields = b"".join(each.definition() for each in self.fields)
        return self.name.encode() + b"\0" + head + fields + b"\0"

    def scan(self, logger_s: float) -> None:
        if self.interval_s:
            self._scans.append([each.read() for each in self.fields])
            if logger_s % self.interval_s < SCAN_S:
                self.store(logger_s - logger_s % self.interval_s)

    def store(self, logger_s: float) -> None:
        scans, self._scans = self._scans or [[each.read() for each in self.fields]], []
        data = b"".join(
            each.encode(sum(map(float, seen)) / len(seen) if each.processing == "Avg" else seen[-1])
            for each, seen in zip(self.fields, zip(*scans, strict=True), strict=True)
        )
        self.records.append(StoredRecord(self.next_number, logger_s, data))
        self.next_number = (self.next_number + 1) % 2**31
        while len(self.records) > self.size:
            self.records.popleft()


def nsec(seconds: float) -> bytes:
    return struct.pack(">ii", int(seconds), int(seconds % 1 * 1e9))


class LoggerMemory:
    def __init__(
        self,
        tables: Sequence[LoggedTable],
        now_s: Callable[[], float],
        ahead_of_utc_s: float = 0.0,
        drift: float = 0.0,
    ) -> None:
        self.ahead_of_utc_s = ahead_of_utc_s
        self.public: dict[str, list[float]] = {}
        self.on_set: list[Callable[[], None]] = []
        self._now_s = now_s
        self._started_s = now_s()
        self._drift = drift
        self.send_program(tables)
        self._wait_for_scan()

    def clock_s(self) -> float:
        drifted_s = (self._now_s() - self._started_s) * self._drift
        return self._now_s() - _UNIX_TO_LOGGER_S + self.ahead_of_utc_s + drifted_s

    def send_program(self, tables: Sequence[LoggedTable]) -> None:
        """Erases the tables, and starts their numbers again."""
        self.tables = list(tables)
        self.compiled_s = self.clock_s()
        for table in tables:
            table.records.clear()
            table.next_number = 0
        self.reset()

    def reset(self) -> None:
        """A restart, which keeps the tables and clears the variables."""
        for values in self.public.values():
            values[:] = [0.0] * len(values)
        self.act_on_variables()

    def act_on_variables(self) -> None:
        for react in self.on_set:
            react()

    def _wait_for_scan(self) -> None:
        wait_s = SCAN_S - (self.clock_s() + SCAN_S / 2) % SCAN_S + SCAN_S / 2
        asyncio.get_running_loop().call_later(wait_s, self._scan)

    def _scan(self) -> None:
        for table in self.tables:
            table.scan(round(self.clock_s() / SCAN_S) * SCAN_S)
        self._wait_for_scan()
