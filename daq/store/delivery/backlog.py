"""Records that are not yet in the database, in order: the older on disk, the newer in memory."""

import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from itertools import count
from typing import NamedTuple

from daq.store.delivery.packing import pack, unpack
from daq.store.delivery.spool import Label, Memo, Spool
from daq.store.engines.engine import StoreError
from daq.store.records import DATABASE, UNSET_BEFORE_S, Event, Readings, Record
from drivers.readings import EventKind, Position

_IN_MEMORY_FOR_S = 0.4
_MEMO_EVERY_S = 60.0
_MOST_IN_MEMORY_BYTES = 50_000_000
_SAMPLE_IN_MEMORY_BYTES = 250
_DELIVERY_BYTES = 300_000


class Parcel(NamedTuple):
    label: Label
    records: Sequence[Record]
    made_s: float = 0.0


class Backlog:
    """When it is full, it keeps what it has and counts what it must turn away."""

    def __init__(self, spool: Spool, most_bytes: float, now_s: Callable[[], float]) -> None:
        self.trouble: str | None = None
        """Why what waits would not outlast this process."""

        self.lost_samples = 0
        self.memo = Memo()
        self._spool, self._most_bytes, self._now_s = spool, most_bytes, now_s
        self._most_samples = min(most_bytes, _MOST_IN_MEMORY_BYTES) / _SAMPLE_IN_MEMORY_BYTES
        self.run = secrets.token_hex(8)
        self._labels = (Label(self.run, number) for number in count())
        self._in_memory: deque[Parcel] = deque()
        self._samples_in_memory = 0
        self._memo_due_s = 0.0
        self._dropped: Label | None = None
        self._turn = threading.Lock()
        try:
            self.memo = spool.open()
        except StoreError as error:
            self._add([self._loss(f"{error}; records that waited there may be lost")])
        self._positions_on_disk = self.memo.positions

    def __bool__(self) -> bool:
        return bool(self._in_memory or self._spool.waiting_bytes)

    @property
    def is_on_disk(self) -> bool:
        return bool(self._spool.waiting_bytes)

    def add(self, records: Sequence[Record]) -> None:
        memo = self.memo
        with self._turn:
            if self.trouble and self._samples_in_memory > self._most_samples:
                self.lost_samples += (lost := samples_in(records))
                memo.lost_samples += lost
                memo.lost_since_s = memo.lost_since_s or self._now_s()
                return
            if memo.lost_since_s:
                since = datetime.fromtimestamp(memo.lost_since_s, UTC).isoformat(" ", "seconds")
                message = f"no room to wait since {since}: {memo.lost_samples} samples were lost"
                records = [self._loss(message), *records]
                memo.lost_samples, memo.lost_since_s = 0, None
            self._add(records)

    def secure(self, *, at_once: bool = False) -> None:
        """Takes to disk what has waited in memory for a while, and now and then the memo."""
        with self._turn:
            now_s, stamp_s = time.monotonic(), self._now_s()
            if stamp_s < UNSET_BEFORE_S:
                self.memo.unset_until_s = stamp_s
            is_late = self._in_memory and now_s - self._in_memory[0].made_s > _IN_MEMORY_FOR_S
            if not (at_once or is_late or (now_s > self._memo_due_s and not self._in_memory)):
                return
            self._memo_due_s = now_s + _MEMO_EVERY_S
            try:
                self._spill()
            except StoreError as error:
                self.trouble = str(error) if self._in_memory else None
                with suppress(StoreError):
                    # The count of what is lost, but no position beyond what is on disk.
                    self._spool.add([], replace(self.memo, positions=self._positions_on_disk))

    def oldest(self) -> list[Parcel]:
        with self._turn:
            if not self.is_on_disk:
                return list(self._in_memory)
            packed = self._spool.oldest(_DELIVERY_BYTES)
        return [Parcel(label, self._unpacked(data)) for label, data in packed]

    def drop_through(self, label: Label) -> None:
        with self._turn:
            if self.is_on_disk and label != self._dropped:
                with suppress(StoreError):
                    self._spool.drop_through(label)
            self._dropped, waiting = label, self._in_memory
            self.memo.delivered = label
            while waiting and waiting[0].label.run == label.run and waiting[0].label <= label:
                self._samples_in_memory -= samples_in(waiting.popleft().records)
            if not waiting:
                self.trouble = None

    def _add(self, records: Sequence[Record]) -> None:
        self._in_memory.append(Parcel(next(self._labels), records, time.monotonic()))
        self._samples_in_memory += samples_in(records)
        for record in records:
            if isinstance(record, Readings) and record.batch.positions:
                self.note_positions({record.device: record.batch.positions})

    def note_positions(self, positions: Mapping[str, Mapping[str, Position]]) -> None:
        known = self.memo.positions
        self.memo.positions = known | {d: {**known.get(d, {}), **p} for d, p in positions.items()}

    def _spill(self) -> None:
        if self._in_memory and self._spool.waiting_bytes >= self._most_bytes:
            raise StoreError(f"{self._spool.path} is full; raise site.spool_mb")
        self._spool.add([(each.label, pack(each.records)) for each in self._in_memory], self.memo)
        self._in_memory.clear()
        self._samples_in_memory, self.trouble = 0, None
        self._positions_on_disk = self.memo.positions

    def _unpacked(self, data: bytes) -> list[Record]:
        try:
            return unpack(data)
        except ValueError as error:
            return [self._loss(f"records that waited are unreadable: {error}", data)]

    def _loss(self, message: str, data: bytes = b"") -> Event:
        return Event(self._now_s(), DATABASE, EventKind.RECORDS_LOST, message, data)


def samples_in(records: Sequence[Record]) -> int:
    return sum(len(each.batch.samples) for each in records if isinstance(each, Readings))
