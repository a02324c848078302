"""Opening a site's database, and its transactions."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy import URL, Connection, create_engine, event, insert, inspect, select, text
from sqlalchemy.exc import DBAPIError

from daq.errors import UserError
from daq.site.model import Site
from daq.store import schema

_BUSY_TIMEOUT_S = 10.0


class StoreError(UserError):
    """The database cannot be read or written just now."""


class Database:
    """One site's part of a database. Use it in a `with` block."""

    def __init__(self, site: Site, *, create: bool = False) -> None:
        self.path = site.database
        if not (create or self.path.exists()):
            how = "`barndaq run --simulate`" if site.simulated else "`barndaq run` or `import`"
            raise UserError(f"there is no database {self.path} yet; {how} starts it")
        if not self.path.parent.is_dir():
            raise UserError(f"site.database: there is no folder {self.path.parent}")
        self._engine = create_engine(
            URL.create("sqlite", database=str(self.path)), connect_args={"timeout": _BUSY_TIMEOUT_S}
        )
        event.listen(self._engine, "connect", _configure)
        # Older SQLite can damage its log when two processes write and checkpoint at once.
        self._writers_turn = FileLock(f"{self.path}.write.lock", timeout=_BUSY_TIMEOUT_S)
        try:
            self._migrate()
            self.site_id = self._find_site(site, create)
        except BaseException:
            self._engine.dispose()
            raise

    def __enter__(self) -> "Database":
        return self

    def __exit__(self, *_: object) -> None:
        self._engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A connection that sees the database as it stood at one moment."""
        with self._explaining("read"), self._engine.begin() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction that is on disk when the block ends, or else did not happen."""
        with (
            self._explaining("write"),
            self._writers_turn.acquire(poll_interval=0.005),
            self._engine.begin() as connection,
        ):
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def holds_real_data(self) -> bool:
        """For any site."""
        with self.reading() as connection:
            return connection.scalar(select(schema.sites).filter_by(simulated=False)) is not None

    @contextmanager
    def _explaining(self, verb: str) -> Iterator[None]:
        try:
            yield
        except (DBAPIError, sqlite3.Error) as error:
            cause = error.orig if isinstance(error, DBAPIError) else error
            raise StoreError(f"cannot {verb} {self.path}: {cause}") from error
        except Timeout as error:
            raise StoreError(f"cannot {verb} {self.path}: another writer holds it") from error

    def _migrate(self) -> None:
        with self.reading() as connection:
            tables = inspect(connection).get_table_names()
            if "alembic_version" in tables:
                if connection.scalar(text("SELECT * FROM alembic_version")) == schema.REVISION:
                    return
            elif tables:
                raise UserError(f"{self.path} belongs to another program; set site.database")

        # Alembic takes a while to import, and most runs do not need it.
        from alembic import command, config, util

        settings = config.Config()
        folder = Path(__file__).with_name("migrations")
        settings.set_main_option("script_location", str(folder).replace("%", "%%"))
        with self.writing() as connection:
            settings.attributes["connection"] = connection
            try:
                command.upgrade(settings, schema.REVISION)
            except util.CommandError:
                raise UserError(f"{self.path} is from a newer barndaq; upgrade this one") from None

    def _find_site(self, site: Site, create: bool) -> int:
        with self.writing() if create else self.reading() as connection:
            known = {row.name: row for row in connection.execute(select(schema.sites))}
            if row := known.get(site.name):
                if create and row.simulated != site.simulated:
                    held = "simulated" if row.simulated else "real"
                    raise UserError(
                        f'{self.path} holds {held} data for "{site.name}", and the two are never '
                        "mixed; set site.database to another file"
                    )
                return int(row.id)
            if not create:
                others = ", ".join(f'"{name}"' for name in known) or "no site"
                raise UserError(f'{self.path} has nothing for "{site.name}"; it holds {others}')
            new = insert(schema.sites).values(name=site.name, simulated=site.simulated)
            return int(connection.execute(new.returning(schema.sites.c.id)).scalar_one())


def _configure(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # transactions begin where we say, and take in DDL
    if not connection.execute("PRAGMA page_count").fetchone()[0]:
        connection.execute("PRAGMA journal_mode = WAL")  # lasts as long as the file
    connection.execute("PRAGMA synchronous = FULL")
