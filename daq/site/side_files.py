"""Where the service keeps its lock, token, spool and gas note."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from daq.errors import UserError

SIMULATED = ".simulated"
# Long enough to outlast `are_in_use`, which takes the lock for a moment.
_PATIENCE_S = 0.5


class RunningError(UserError):
    """Another process has the site's instruments."""


@dataclass(frozen=True)
class SideFiles:
    """Those beside the site file are found whatever that file says, or however broken it is.

    Those beside the database tell two site files for one site of each other. They also serve
    where the site file's folder cannot be written.
    """

    stems: tuple[Path, ...]

    @classmethod
    def beside(cls, site_file: Path, is_rehearsal: bool = False) -> "SideFiles":
        return cls((Path(f"{site_file.resolve()}{SIMULATED * is_rehearsal}"),))

    def and_beside(self, database: Path, site_name: str) -> "SideFiles":
        return SideFiles((*self.stems, Path(f"{database.resolve()}.{digest_of(site_name)}")))

    def paths(self, suffix: str) -> list[Path]:
        return [Path(f"{stem}.{suffix}") for stem in self.stems]

    def writable(self, suffix: str) -> list[Path]:
        """If none is, the last, so that the attempt fails with the system's own reason."""
        paths = self.paths(suffix)
        return [path for path in paths if os.access(path.parent, os.W_OK)] or paths[-1:]

    @contextmanager
    def sole_use(self) -> Iterator[None]:
        """The system frees the lock when the process ends, however it ends."""
        with ExitStack() as held:
            try:
                for path in self.writable("lock"):
                    held.enter_context(FileLock(path, timeout=_PATIENCE_S))
            except Timeout:
                raise RunningError(
                    "barndaq is already running for this site; stop that first"
                ) from None
            yield

    def are_in_use(self) -> bool:
        try:
            for path in self.paths("lock"):
                if path.exists():  # asking would make the file
                    with FileLock(path, timeout=0):
                        pass
        except Timeout:
            return True
        return False


def digest_of(site_name: str) -> str:
    return hashlib.sha256(site_name.encode()).hexdigest()[:8]
