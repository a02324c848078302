"""One service for each site."""

from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from daq.errors import UserError
from daq.site.model import Site

# Long enough to outlast `is_running`, which takes the lock for a moment.
_PATIENCE_S = 0.5


@contextmanager
def sole_use(site: Site) -> Iterator[None]:
    """The system frees the lock when the process ends, however it ends."""
    if not site.database.parent.is_dir():
        raise UserError(f"{site.path}: site.database: there is no folder {site.database.parent}")
    lock = _lock(site)
    try:
        lock.acquire(timeout=_PATIENCE_S)
    except Timeout:
        raise UserError(f'barndaq is already running for "{site.name}"; stop that first') from None
    try:
        yield
    finally:
        lock.release()


def is_running(site: Site) -> bool:
    if not site.companion_file("lock").exists():  # asking would make the file
        return False
    try:
        with _lock(site).acquire(timeout=0):
            return False
    except Timeout:
        return True


def _lock(site: Site) -> FileLock:
    return FileLock(site.companion_file("lock"))
