"""The thread that takes records to disk, so that acquisition never waits for one."""

import threading
from collections import deque
from collections.abc import Callable, Sequence

from daq.acquire.records import Record
from daq.store.database import Database, StoreError
from daq.store.writing import write

FLUSH_EVERY_S = 0.5
_RECORDS_PER_TRANSACTION = 2000


class Writer:
    """Use it in a `with` block, whose end writes what is left or else raises StoreError.

    While the database cannot be written, records wait in memory and keep their order.
    """

    def __init__(
        self,
        database: Database,
        on_stored: Callable[[Sequence[Record]], None],
        on_trouble: Callable[[str], None],
    ) -> None:
        self._database = database
        self._on_stored = on_stored
        self._on_trouble = on_trouble
        self._waiting: deque[Record] = deque()
        self.trouble: str | None = None
        self._stopping = threading.Event()
        self._flushing = threading.Lock()
        self._thread = threading.Thread(target=self._run, name="store")

    def __enter__(self) -> "Writer":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()
        self.flush()
        if self._waiting:
            raise StoreError(f"{len(self._waiting)} records were lost: {self.trouble}")

    def put(self, record: Record) -> None:
        self._waiting.append(record)

    def _run(self) -> None:
        while not self._stopping.wait(FLUSH_EVERY_S):
            self.flush()

    def flush(self) -> None:
        """Writes what was waiting when it was called."""
        with self._flushing:
            self._write_waiting()

    def _write_waiting(self) -> None:
        remaining = len(self._waiting)
        while remaining:
            count = min(remaining, _RECORDS_PER_TRANSACTION)
            records = [self._waiting.popleft() for _ in range(count)]
            try:
                write(self._database, records)
            except Exception as error:  # whatever it is, the records must not be dropped
                self._waiting.extendleft(reversed(records))
                if str(error) != self.trouble:
                    self._on_trouble(f"{error}; readings wait in memory until it can be written")
                self.trouble = str(error)
                return
            if self.trouble:
                self.trouble = None
                self._on_trouble("the database can be written again")
            remaining -= count
            self._on_stored(records)
