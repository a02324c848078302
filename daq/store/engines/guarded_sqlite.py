"""An SQLite database as a service holds it: once its file is lost, it takes nothing more."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlalchemy import Connection

from daq.store.engines.engine import StoreError
from daq.store.engines.file_guard import FileGuard
from daq.store.engines.sqlite import Sqlite, driver_of

_CHECK_EVERY_S = 0.5


class GuardedSqlite(Sqlite):
    def __init__(self, path: Path, patience_s: float, spare_folder: Path) -> None:
        super().__init__(path, patience_s)
        self._spare_folder = spare_folder
        self._guard: FileGuard | None = None
        self._is_overwritten = False
        self._turn = threading.Lock()
        self._closing = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="guard", daemon=True)

    def guard(self) -> None:
        with self._turn, self._writers_turn():
            if self._guard is None:
                self._guard = FileGuard(self._path)
                self._check(in_turn=True)
                self._watcher.start()

    def close(self) -> None:
        if self._guard:
            self._closing.set()
            self._watcher.join()
        super().close()
        if self._guard:
            self._guard.close(is_lost=bool(self.loss))

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        self._check(in_turn=False)
        with super().reading() as connection:
            yield connection

    @contextmanager
    def writing(self, site_id: int | None) -> Iterator[Connection]:
        self._check(in_turn=False)
        with self._writers_turn():
            with super().writing(site_id) as connection:
                yield connection
                self._check(in_turn=True)
                FileGuard.count_transaction(driver_of(connection))
            self._check(in_turn=True)

    def _check(self, *, in_turn: bool) -> None:
        if self._guard and not self.loss:
            if not self._guard.is_in_place():
                self.loss = f"{self._path} was deleted, moved or replaced under the service"
            elif in_turn and self._guard.is_overwritten():
                self._is_overwritten = True
                self.loss = f"{self._path} was overwritten under the service"
        if self.loss:
            raise StoreError(self.loss)

    def _watch(self) -> None:
        assert self._guard is not None
        is_last_look = False
        while not (self.loss or is_last_look):
            is_last_look = self._closing.wait(_CHECK_EVERY_S)
            with suppress(StoreError, OSError, sqlite3.Error):
                self._check(in_turn=False)
                with self._writers_turn(patience_s=_CHECK_EVERY_S):
                    self._check(in_turn=True)
        if self.loss:
            self.on_loss(f"{self.loss}; readings wait in the spool until the next start")
            if rescued := self._guard.salvage(self._is_overwritten, self._spare_folder):
                self.on_loss(f"all that it held is saved as {rescued}; see `barndaq db restore`")
