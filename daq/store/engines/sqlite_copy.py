"""A checked copy of an SQLite database."""

import sqlite3
from contextlib import closing
from pathlib import Path

from daq.store.engines.engine import StoreError


def back_up(source: sqlite3.Connection, target: Path) -> None:
    """Of one moment, whoever is writing. `target` appears only when it is whole."""
    draft = target.with_name(f"{target.name}.draft")
    try:
        draft.unlink(missing_ok=True)
        with closing(sqlite3.connect(draft)) as copy:
            source.backup(copy)
            copy.execute("PRAGMA user_version = 0")  # so a service tells it from its own file
            if (verdict := copy.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict)
        draft.replace(target)
    except sqlite3.Error as error:
        draft.unlink(missing_ok=True)
        raise StoreError(f"cannot copy the database to {target}: {error}") from error


def read_only(path: Path) -> str:
    """An address for `sqlite3.connect` that never makes or changes the file."""
    return f"{path.resolve().as_uri()}?mode=ro"
