"""Takes records to the database, so that acquisition never waits for it.

One thread gathers them, and puts in the spool whatever the other has not soon delivered.
"""

import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from sqlalchemy import select

from daq.errors import UserError
from daq.site.model import Site
from daq.store import schema
from daq.store.channel_ids import ChannelIds
from daq.store.database import Database, UnfitError
from daq.store.delivery.backlog import Backlog, Parcel, samples_in
from daq.store.delivery.packing import pack
from daq.store.delivery.spool import Label, Spool
from daq.store.delivery.stray_spools import gather_strays
from daq.store.engines.engine import StoreError
from daq.store.records import DATABASE, Event, Readings, Record, ValveVisit, VisitState
from daq.store.snapshot import snapshot
from daq.store.transaction import Transaction
from drivers.readings import EventKind, Position

GATHER_EVERY_S = 0.5
_RETRY_S = 1.0
# A transaction rewrites a page for each of its channels. So with many of them, the database rests
# between two, and the spool, which only appends, keeps the readings meanwhile.
_CHANNELS_A_SECOND, _LONGEST_REST_S = 100, 10.0
_LAST_DELIVERIES_S = 30.0

Listener = Callable[[Sequence[Record]], None]


class Writer:
    """Use it in a `with` block. At its end, all is on disk, or else it raises StoreError."""

    def __init__(self, site: Site, database: Database, now_s: Callable[[], float]) -> None:
        self.on_gathered: Listener = lambda _records: None
        self.on_stored: Listener = lambda _records: None
        self.hurries_visits = False
        self.trouble: str | None = None
        """Why records are waiting."""

        spool = Spool(site.spool)
        self.strays = list(gather_strays(site, spool))
        """What is to be said of other spools."""

        self.backlog = Backlog(spool, site.spool_mb * 1e6, now_s)
        self.backlog.memo.site = site.name
        self.backlog.memo.database = site.server.url if site.server else site.database.name
        self._is_spool_adrift = False
        self.was_cut_off = self.backlog.memo.is_running
        self.gathered_s = time.monotonic()
        self._site, self._database, self._now_s = site, database, now_s
        self._channel_ids: ChannelIds | None = None
        self._incoming: deque[Record] = deque()
        self._gathering, self._delivering = threading.Lock(), threading.Lock()
        self._hurry, self._work = threading.Event(), threading.Event()
        self._rest_s, self._wake = 0.0, threading.Event()
        self._stopping, self._stopped = threading.Event(), threading.Event()
        self._gatherer = threading.Thread(target=self._keep_gathering, name="spool")
        self._courier = threading.Thread(target=self._keep_delivering, name="store")

    def __enter__(self) -> "Writer":
        self.backlog.memo.is_running = True
        self.backlog.secure(at_once=True)
        self._gatherer.start()
        self._courier.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._work.set()
        self._wake.set()
        self._courier.join()
        self.flush(_LAST_DELIVERIES_S)
        self._stopped.set()
        self._hurry.set()
        self._gatherer.join()
        self._gather()
        self.backlog.memo.is_running = False
        self.backlog.secure(at_once=True)
        if self.backlog.trouble:
            raise StoreError(f"the last readings were lost: {self.trouble}; {self.backlog.trouble}")

    @property
    def loss(self) -> str | None:
        """Why the database will take nothing more in this run."""
        return self._database.engine.loss

    def positions(self) -> dict[str, dict[str, Position]]:
        """How far each device's records are safe, in the database or in the spool.

        If the spool does not follow on from the database, as after a restore, the loggers must be
        asked for what lies between.
        """
        memo = self.backlog.memo
        with suppress(StoreError):
            if self._database.has_opened:
                with snapshot(self._database) as data:
                    spooled, memo.positions = memo.positions, data.positions()
                    self._is_spool_adrift = _is_behind(data.last_delivery(memo.rig), memo.delivered)
                if self.backlog.is_on_disk and not self._is_spool_adrift:
                    self.backlog.note_positions(spooled)
        return memo.positions

    def put(self, record: Record) -> None:
        self._incoming.append(record)
        if self.hurries_visits and _ends_a_visit(record):
            self._hurry.set()

    def flush(self, patience_s: float = float("inf")) -> None:
        """Stores what is waiting, unless the database fails."""
        until_s = time.monotonic() + patience_s
        self._gather()
        while self._deliver() and self.backlog.is_on_disk and time.monotonic() < until_s:
            pass
        if not self.trouble:
            self._gather()
            self._deliver()

    def _keep_gathering(self) -> None:
        while not self._stopped.is_set():
            self._hurry.wait(GATHER_EVERY_S)
            self._hurry.clear()
            self.backlog.secure()
            self._gather()

    def _gather(self) -> None:
        with self._gathering:
            if records := [self._incoming.popleft() for _ in range(len(self._incoming))]:
                self.backlog.add(records)
                self.on_gathered(records)
                self._work.set()
                if self.backlog.trouble or any(map(_ends_a_visit, records)):
                    self._wake.set()
            self.gathered_s = time.monotonic()

    def _keep_delivering(self) -> None:
        while not self._stopping.is_set():
            self._work.clear()
            if not self.backlog.is_on_disk:  # so this delivery takes whatever it was woken for
                self._wake.clear()
            if not self.backlog:
                self._work.wait(_RETRY_S)
            elif not self._deliver():
                self._stopping.wait(_RETRY_S)
            elif self._rest_s > 1 and not (self.backlog.is_on_disk or self._stopping.is_set()):
                self._wake.wait(self._rest_s)

    def _deliver(self) -> bool:
        with self._delivering:
            try:
                try:
                    self._store_oldest(one_by_one=False)
                except Exception as error:
                    if not _is_the_records_fault(error):
                        raise
                    self._store_oldest(one_by_one=True)
            except Exception as error:  # whatever it is, the records must not be dropped
                self._note(str(error))
                return False
            self._note(None)
            return True

    def _store_oldest(self, *, one_by_one: bool) -> None:
        if not self.backlog:
            return
        with self._database.writing() as connection:
            transaction = Transaction(self._database, connection, self._channel_ids)
            self._channel_ids = transaction.channel_ids
            # A transaction can succeed although its answer never comes.
            if label := self._last_stored(transaction):
                self.backlog.drop_through(label)
            if not (parcels := self.backlog.oldest()):
                return
            records = [record for parcel in parcels for record in self._records_of(parcel)]
            if one_by_one:
                for record in records:
                    self._store_or_set_aside(transaction, [record])
            else:
                transaction.add(records)
            transaction.upsert(
                schema.rigs,
                rig=self.backlog.memo.rig,
                host=socket.gethostname(),
                is_running=not self._stopping.is_set(),
                **parcels[-1].label._asdict(),
            )
        self.backlog.drop_through(parcels[-1].label)
        self._rest_s = min(len(transaction.channels_written) / _CHANNELS_A_SECOND, _LONGEST_REST_S)
        self.on_stored(records)

    def _records_of(self, parcel: Parcel) -> Sequence[Record]:
        if not self._is_spool_adrift or parcel.label.run == self.backlog.run:
            return parcel.records
        return [
            replace(each, batch=replace(each.batch, positions={}))
            if isinstance(each, Readings)
            else each
            for each in parcel.records
        ]

    def _last_stored(self, transaction: Transaction) -> Label | None:
        query = select(schema.rigs).filter_by(site_id=self._database.site_id)
        rigs = {row.rig: row for row in transaction.connection.execute(query)}
        own = rigs.pop(self.backlog.memo.rig, None)
        for other in rigs.values():
            if other.is_running and self._site.server:
                raise StoreError(
                    f'another rig, on {other.host}, writes as "{self._site.name}"; give each its '
                    "own site.name or, if that one is gone, run `barndaq db claim`"
                )
        return Label(own.run, own.number) if own else None

    def _store_or_set_aside(self, transaction: Transaction, records: list[Record]) -> None:
        """A record that can never be stored must not hold up those behind it."""
        try:
            with self._database.attempt(transaction.connection):
                Transaction(self._database, transaction.connection).add(records)
        except Exception as error:
            if not _is_the_records_fault(error):
                raise
            message = f"a record of {samples_in(records)} samples is set aside: {error}"
            kept = Event(self._now_s(), DATABASE, EventKind.RECORDS_LOST, message, pack(records))
            transaction.add([kept])

    def _note(self, trouble: str | None) -> None:
        if trouble != self.trouble:
            kind = EventKind.FAULT if trouble else EventKind.CONNECTED
            message = f"{trouble}; readings wait for it" if trouble else "it can be written again"
            self.put(Event(self._now_s(), DATABASE, kind, message))
        self.trouble = trouble


def _is_behind(stored: Label | None, delivered: tuple[str, int] | None) -> bool:
    if delivered is None:
        return False
    run, number = delivered
    return stored is None or stored.run != run or stored.number < number


def _ends_a_visit(record: Record) -> bool:
    return isinstance(record, ValveVisit) and record.state is VisitState.COMPLETE


def _is_the_records_fault(error: Exception) -> bool:
    return isinstance(error, UnfitError) or not isinstance(error, UserError)
