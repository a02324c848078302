"""What the store asks of either engine."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any

import sqlalchemy
from sqlalchemy import Connection, Table

from daq.errors import UserError

Columns = Sequence[Sequence[Any]]
"""Of some samples: their channels' ids, times, values and flags."""


class StoreError(UserError):
    """The database cannot be read or written just now."""


class Engine(ABC):
    pool: sqlalchemy.Engine
    loss: str | None = None
    """What has become of a guarded database, if it is no longer the one that was opened."""

    on_loss: Callable[[str], None] = staticmethod(lambda _news: None)
    """Called from another thread."""

    def guard(self) -> None:  # noqa: B027 - a server looks after its own files
        """Told that the database is open."""

    def close(self) -> None:
        self.pool.dispose()

    @abstractmethod
    def reading(self) -> AbstractContextManager[Connection]:
        """It sees the database as it stood at one moment."""

    @abstractmethod
    def writing(self, site_id: int | None) -> AbstractContextManager[Connection]:
        """A site's writers take turns. So do those that work on no one site."""

    @abstractmethod
    def upsert(self, connection: Connection, table: Table, rows: list[dict[str, Any]]) -> None: ...

    @abstractmethod
    def add_where_free(
        self, connection: Connection, table: Table, site_id: int, columns: Columns
    ) -> int:
        """Adds those samples whose instant has none, and returns how many that was."""

    @abstractmethod
    def is_foreign(self, tables: list[str]) -> bool:
        """Whether these tables, which are not ours, leave no room for ours."""

    @abstractmethod
    def back_up_for_migration(self, connection: Connection, revision: str) -> None: ...


def replacing(statement: Any) -> Any:
    """Either dialect's INSERT, made to replace a row that has the same key."""
    table = statement.table
    others = {c.name: statement.excluded[c.name] for c in table.columns if not c.primary_key}
    return statement.on_conflict_do_update(index_elements=table.primary_key.columns, set_=others)
