"""The files that a user names: finding them, and saying why one cannot be read."""

import glob
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from daq.errors import UserError, printable
from drivers.files.errors import AmbiguousError, FileError
from drivers.files.opening import as_file_errors


def expanded(paths: Sequence[Path]) -> list[Path]:
    """Windows's shells leave wildcards to the program."""
    found = {p: [] if p.exists() else sorted(glob.glob(str(p))) for p in paths}  # noqa: PTH207
    return [Path(name) for path, names in found.items() for name in names or [str(path)]]


@contextmanager
def reading(path: Path, outcome: str = "", *, has_settings: bool = False) -> Iterator[None]:
    """Turns a refusal into a message that names the file, and the option that would settle it."""
    try:
        with as_file_errors():
            yield
    except FileError as error:
        cause = str(error)
        if isinstance(error, AmbiguousError):
            option = f"--{error.key.replace('_', '-')}"
            choices = " or ".join(f'"{choice}"' for choice in error.choices)
            cause = (
                f"{error}, or give {option}"
                if has_settings
                else f"{error.doubt}; give {option} {choices}"
            )
        raise UserError(printable(f"{path}: {cause}{outcome}")) from None
