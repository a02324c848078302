"""Opening a site's database, and its transactions."""

import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TypeVar

from sqlalchemy import Connection, exc, insert, inspect, select, text

from daq.errors import UserError
from daq.site.model import Site
from daq.store import schema
from daq.store.engines.engine import Engine, StoreError
from daq.store.engines.guarded_sqlite import GuardedSqlite
from daq.store.engines.sqlite import Sqlite
from drivers.readings import Flag

MIGRATIONS = Path(__file__).with_name("migrations")
_PATIENCE_S = 5.0
_LONGEST_SILENCE_S = 20.0

_T = TypeVar("_T")


class AbsentError(UserError):
    """Nothing is stored for the site yet."""


class UnfitError(StoreError):
    """The database works, and refuses these very values."""


class Database:
    """One site's part of a database. Use it in a `with` block."""

    def __init__(self, site: Site, *, create: bool = False, may_be_down: bool = False) -> None:
        """`may_be_down` is for a service: one that does not answer is opened at its first use that
        works, and a file is guarded from then on.
        """
        self.name = site.database_name
        self.former_names = site.former_names
        self._site, self._create = site, create
        self._site_id: int | None = None
        if not (create or site.server or site.database.exists()):
            raise self._absent()
        if not site.database.parent.is_dir():
            raise UserError(f"site.database: there is no folder {site.database.parent}")
        self.engine = self._engine(for_service=may_be_down)
        try:
            self._open()
        except BaseException as error:
            if not (may_be_down and isinstance(error, StoreError)):
                self.engine.close()
                raise
            self.engine.pool.dispose()

    def __enter__(self) -> "Database":
        return self

    def __exit__(self, *_: object) -> None:
        self.engine.close()

    @property
    def has_opened(self) -> bool:
        return self._site_id is not None

    @property
    def site_id(self) -> int:
        return self._site_id or self._open()

    def reading(self) -> AbstractContextManager[Connection]:
        """A connection that sees the database as it stood at one moment."""
        if not self.has_opened:
            self._open()
        return self._explaining("read", self.engine.reading())

    def writing(self) -> AbstractContextManager[Connection]:
        """A transaction that is on disk when the block ends, or else did not happen."""
        return self._explaining("write", self.engine.writing(self.site_id))

    def attempt(self, connection: Connection) -> AbstractContextManager[object]:
        """A part of a transaction that can fail alone."""
        return self._explaining("write", connection.begin_nested())

    def holds_real_data(self) -> bool:
        """For any site."""
        with self.reading() as connection:
            return connection.scalar(select(schema.sites).filter_by(simulated=False)) is not None

    def _engine(self, *, for_service: bool = False) -> Engine:
        if self._site.server is None:
            if for_service:
                return GuardedSqlite(self._site.database, _PATIENCE_S, self._site.path.parent)
            return Sqlite(self._site.database, _PATIENCE_S)
        try:
            from daq.store.engines.postgresql import Postgresql
        except ImportError as error:
            mend = 'in barndaq\'s folder, run: pip install ".[postgresql]"'
            raise UserError(f"PostgreSQL needs psycopg ({error.name} is absent); {mend}") from None
        return Postgresql(
            self._site.server, _PATIENCE_S, _LONGEST_SILENCE_S if for_service else None
        )

    @contextmanager
    def _explaining(self, verb: str, transaction: AbstractContextManager[_T]) -> Iterator[_T]:
        try:
            with transaction as connection:
                yield connection
        except (exc.DBAPIError, exc.TimeoutError, sqlite3.Error) as error:
            cause = str(getattr(error, "orig", error)).partition("\n")[0]
            is_unfit = isinstance(error, exc.DataError | exc.IntegrityError)
            kind = UnfitError if is_unfit else StoreError
            raise kind(f"cannot {verb} {self.name}: {cause}") from error

    def _open(self) -> int:
        with self._explaining("read", self.engine.reading()) as connection:
            revision = self._revision(connection)
        if revision is None and not self._create:
            raise self._absent()
        if revision != schema.REVISION:
            self._migrate()
        with self._explaining("read", self.engine.reading()) as connection:
            site_id = self._find_site(connection)
            has_new_flags = self._create and _unnamed_flags(connection)
        if has_new_flags:
            with self._explaining("write", self.engine.writing(None)) as connection:
                for flag in _unnamed_flags(connection):  # another process may have been first
                    connection.execute(
                        insert(schema.flags).values(bit=int(flag), name=str(flag.name).lower())
                    )
        if site_id is None:
            new = insert(schema.sites).values(name=self._site.name, simulated=self._site.simulated)
            with self._explaining("write", self.engine.writing(None)) as connection:
                site_id = self._find_site(connection) or int(
                    connection.execute(new.returning(schema.sites.c.id)).scalar_one()
                )
        with self._explaining("write", nullcontext()):
            self.engine.guard()
        self._site_id = site_id
        return site_id

    def _revision(self, connection: Connection) -> str | None:
        tables = inspect(connection).get_table_names()
        if schema.VERSION_TABLE in tables:
            return str(connection.scalar(text(f"SELECT * FROM {schema.VERSION_TABLE}")))
        if self.engine.is_foreign(tables):
            raise UserError(f"{self.name} belongs to another program; set site.database")
        return None

    def _migrate(self) -> None:
        from alembic import command, config  # slow to import, and most runs do not need it

        settings = config.Config()
        settings.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        engine = self._engine()  # it may take long
        try:
            with self._explaining("upgrade", engine.writing(None)) as connection:
                revision = self._revision(connection)  # another process may have been first
                if revision and revision > schema.REVISION:
                    raise UserError(f"{self.name} is from a newer barndaq; upgrade this one")
                if revision and revision < schema.REVISION:
                    engine.back_up_for_migration(connection, revision)
                settings.attributes["connection"] = connection
                command.upgrade(settings, schema.REVISION)
        finally:
            engine.close()

    def _find_site(self, connection: Connection) -> int | None:
        site = self._site
        known = {row.name: row for row in connection.execute(select(schema.sites))}
        row = known.get(site.name)
        if row is None and not self._create:
            others = ", ".join(f'"{name}"' for name in known) or "no site"
            raise AbsentError(f'{self.name} has nothing for "{site.name}"; it holds {others}')
        if row and self._create and row.simulated != site.simulated:
            raise UserError(
                f"{self.name} holds {'simulated' if row.simulated else 'real'} data for "
                f'"{site.name}", and the two are never mixed; set another site.database'
            )
        return int(row.id) if row else None

    def _absent(self) -> AbsentError:
        how = "`barndaq run --simulate`" if self._site.simulated else "`barndaq run` or `import`"
        return AbsentError(f"nothing is stored in {self.name} yet; {how} starts it")


def _unnamed_flags(connection: Connection) -> list[Flag]:
    """Those that are newer than the schema. The view `readings` takes their names from a table."""
    named = set(connection.scalars(select(schema.flags.c.bit)))
    return [flag for flag in Flag if flag not in named]
