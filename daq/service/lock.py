"""One service for each site."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from filelock import FileLock, Timeout

from daq.errors import UserError
from daq.site.side_files import SideFiles

# Long enough to outlast `is_running`, which takes the lock for a moment.
_PATIENCE_S = 0.5


class RunningError(UserError):
    """Another process has the site's instruments."""


@contextmanager
def sole_use(files: SideFiles) -> Iterator[None]:
    """The system frees the lock when the process ends, however it ends."""
    with ExitStack() as held:
        try:
            for path in files.writable("lock"):
                held.enter_context(FileLock(path, timeout=_PATIENCE_S))
        except Timeout:
            raise RunningError(
                "barndaq is already running for this site; stop that first"
            ) from None
        yield


def is_running(files: SideFiles) -> bool:
    try:
        for path in files.paths("lock"):
            if path.exists():  # asking would make the file
                with FileLock(path, timeout=0):
                    pass
    except Timeout:
        return True
    return False
