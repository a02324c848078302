"""What the commands that read users' files do alike."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from typer import echo

from daq.cli.tables import for_people
from daq.errors import UserError
from daq.service.typed import given
from daq.site.load import dialect_of
from drivers.files.errors import AmbiguousError, FileError
from drivers.files.opening import as_file_errors
from drivers.files.settings import Dialect

_QUIET_S = 2.0
_LOGGED_EVERY_S = 10.0


def dialect(**options: str | None) -> Dialect:
    return dialect_of(given(**options))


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
        raise UserError(for_people(f"{path}: {cause}{outcome}")) from None


def tell_problems(path: Path, problems: Iterable[str]) -> None:
    for problem in problems:
        echo(for_people(f"{path}, {problem}"), err=True)


class ProgressLine:
    """On standard error, once the work proves long: in place on a terminal, and seldom in a log."""

    def __init__(self) -> None:
        self._due_s = time.monotonic() + _QUIET_S
        self._width = 0

    def close(self) -> None:
        self.clear()

    def __call__(self, doing: str, share: float) -> None:
        if time.monotonic() < self._due_s:
            return
        text = for_people(f"{doing}: {share:.0%}")
        if sys.stderr.isatty():
            self.clear()
            echo(text, err=True, nl=False)
            self._width = 2 * len(text)  # a Chinese character takes two places
        else:
            echo(text, err=True)
            self._due_s = time.monotonic() + _LOGGED_EVERY_S

    def clear(self) -> None:
        if self._width:
            echo(f"\r{' ' * self._width}\r", err=True, nl=False)
        self._width = 0
