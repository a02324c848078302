"""Telling barndaq's own files from the user's, without opening them.

Closing a handle on a file drops every lock that the process holds on it, SQLite's too.
"""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_ENDINGS = re.compile(
    r".*(-wal|-shm|-journal|\.(spool|lock|token|toml\.gas|draft|rescued|replaced|orphaned|damaged)"
    r"|(barndaq-\d{8}-\d{6}|\dZ|schema-\d+)\.backup)"
    r"|(probe|traffic-.+)-\d{8}-\d{6}\.txt"
)


def is_own(path: Path, in_use: Iterable[Path]) -> bool:
    """`in_use` are known under any name, and by any link."""
    if _ENDINGS.fullmatch(path.name):
        return True
    for own in in_use:
        for end in ("", "-wal", "-shm", "-journal"):
            with suppress(OSError):
                if os.path.samefile(path, f"{own}{end}"):  # noqa: PTH121
                    return True
    return False
