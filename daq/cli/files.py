"""What the commands that read users' files do alike."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from typer import echo

from daq.cli.showing.tables import for_people
from daq.errors import UserError
from daq.journal.typed import given
from daq.site.load import dialect_of
from drivers.files.errors import AmbiguousError, FileError
from drivers.files.opening import as_file_errors
from drivers.files.settings import Dialect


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
