"""Collecting a table by record number, with no gap and no double."""

from collections.abc import AsyncIterator
from dataclasses import dataclass

from drivers.campbell.client import Client
from drivers.campbell.messages import Mode
from drivers.campbell.tables import RECORD_NUMBERS, Collected, Record, Table, UnreadableRecordsError
from drivers.device import Report
from drivers.readings import EventKind

_MAX_UNREADABLE_IN_A_ROW = 16


@dataclass(frozen=True)
class Bookmark:
    """The last record collected. Its time tells it from a namesake after a reset."""

    signature: int
    record: int
    logger_s: float

    def marks(self, record: Record) -> bool:
        return record.number == self.record and abs(record.logger_s - self.logger_s) < 1e-3


class Collector:
    """Catching up and keeping up are the same thing: read on from the bookmark."""

    def __init__(self, client: Client, report: Report, bookmark: Bookmark | None) -> None:
        self.bookmark = bookmark
        self._client = client
        self._report = report

    async def new_records(self, table: Table) -> AsyncIterator[list[Record]]:
        """Each reply's new records. `bookmark` is on the last of them when they are yielded."""
        collected = await self._resume(table)
        while True:
            if collected.records:
                last = collected.records[-1]
                self.bookmark = Bookmark(table.signature, last.number, last.logger_s)
                yield collected.records
            if not (collected.more and self.bookmark):
                return
            collected = await self._read_on(table, self.bookmark)
            if not collected.records:
                return

    async def _resume(self, table: Table) -> Collected:
        if self.bookmark and self.bookmark.signature != table.signature:
            message = f"table {table.name} has a new definition; collecting it from its start"
            self._report(EventKind.TABLE_CHANGED, message)
            self.bookmark = None
        if (bookmark := self.bookmark) is None:
            return (await self._fetch(table, Mode.ALL))[1]

        # Asking for the bookmarked record again is the only way to see that a program was sent
        # again: the numbers restart, and the logger reports no error.
        first, collected = await self._fetch(table, Mode.FROM, bookmark.record)
        if collected.records and bookmark.marks(collected.records[0]):
            return Collected(collected.records[1:], None, collected.more)
        if first is not None and _is_later(first, bookmark.record):
            self._report_overwritten(table, bookmark.record + 1, first)
            return collected
        self._report(
            EventKind.TABLE_RESET,
            f"table {table.name} was emptied after record {bookmark.record}, as when a program "
            "is sent; what it held beyond that is lost. Collecting it from its start",
        )
        self.bookmark = None
        return await self._resume(table)

    async def _read_on(self, table: Table, bookmark: Bookmark) -> Collected:
        wanted = (bookmark.record + 1) % RECORD_NUMBERS
        first, collected = await self._fetch(table, Mode.FROM, wanted)
        if first is not None and first != wanted:
            if not _is_later(first, wanted):
                return await self._resume(table)
            self._report_overwritten(table, wanted, first)
        return collected

    async def _fetch(self, table: Table, mode: Mode, *numbers: int) -> tuple[int | None, Collected]:
        """The number that the logger's reply starts at, and the records that can be read."""
        try:
            collected = await self._client.collect(table, mode, *numbers)
        except UnreadableRecordsError as error:
            return error.first_number, await self._step_over_damage(table, error)
        return collected.records[0].number if collected.records else None, collected

    async def _step_over_damage(self, table: Table, damage: UnreadableRecordsError) -> Collected:
        """The first record of a damaged reply, or after it, that can be read alone."""
        damaged: dict[int, bytes] = {}
        for step in range(_MAX_UNREADABLE_IN_A_ROW):
            number = (damage.first_number + step) % RECORD_NUMBERS
            try:
                alone = await self._client.collect(table, Mode.RANGE, number, number + 1)
            except UnreadableRecordsError as error:
                damaged[number] = error.data
                continue
            if not (alone.records or damaged):
                break
            # With nothing after it yet, a damaged record is left for the next poll to retry.
            for lost, data in damaged.items() if alone.records else ():
                message = f"record {lost} of table {table.name} is unreadable, and is passed over"
                self._report(EventKind.RECORDS_LOST, message, data)
            return Collected(alone.records, None, more=True)
        raise damage

    def _report_overwritten(self, table: Table, wanted: int, oldest: int) -> None:
        if lost := (oldest - wanted) % RECORD_NUMBERS:
            self._report(
                EventKind.RECORDS_LOST,
                f"table {table.name} wrapped round: {lost} records from number {wanted} "
                "were overwritten before they were collected",
            )


def _is_later(number: int, other: int) -> bool:
    """Record numbers wrap, so later means ahead by less than half their range."""
    return 0 < (number - other) % RECORD_NUMBERS < RECORD_NUMBERS // 2
