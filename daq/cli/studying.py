"""What the commands that work on a table do alike."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from daq.cli.common import print_records, warn
from daq.cli.files import dialect, reading
from daq.cli.options import Format
from daq.studies.frame import Frame
from drivers.files.errors import FileError


@contextmanager
def table(
    path: Path, decimal: str | None, encoding: str | None, sheet: str | None
) -> Iterator[Frame]:
    how = dialect(decimal=decimal, encoding=encoding, sheet=sheet)
    with reading(path):
        yield Frame.read(path, how, lambda message: warn(f"{path}: {message}"))


def print_found(
    kind: Any, rows: Sequence[Any], output: Format, in_a_table: Sequence[str] | None = None
) -> None:
    if not rows:
        raise FileError("nothing in it can be worked out")
    print_records(kind, rows, output, in_a_table)
