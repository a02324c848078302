"""Opening a site for a command, and printing what it answers."""

import sys
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TypeVar

from typer import echo

from daq.cli.options import Format
from daq.cli.showing.progress_line import ProgressLine
from daq.cli.showing.tables import for_people, print_rows
from daq.project.answers import Answer, Reply
from daq.project.opening import Project
from daq.results.cells import Cell, cells_of

_T = TypeVar("_T")


@contextmanager
def opened(path: Path, simulated: bool, *, needs_service: bool = False) -> Iterator[Project]:
    with (
        closing(ProgressLine()) as progress,
        Project.at(path, simulated, progress, needs_service=needs_service) as project,
    ):
        try:
            yield project
        finally:
            warn(*project.warnings)


def show(answer: Answer[Any], output: Format) -> None:
    columns = answer.brief if output is Format.TABLE and answer.brief else answer.columns
    rows = (row if isinstance(row, tuple) else _cells(row, columns) for row in answer.rows)
    try:
        print_rows(columns, rows, output, sys.stdout)
    finally:
        if isinstance(answer.rows, Generator):
            answer.rows.close()  # if printing fails, its query must end before its database does
    for remark in answer.remarks:
        echo(for_people(remark), err=True)
    warn(*answer.warnings)


def _cells(row: object, columns: Sequence[str]) -> list[Cell]:
    cells = cells_of(row)
    return [cells[name] for name in columns]


def told(reply: Reply[_T]) -> _T:
    """Its value, once its warnings are printed."""
    warn(*reply.warnings)
    return reply.value


def warn(*messages: str) -> None:
    for message in messages:
        echo(for_people(f"Warning: {message}"), err=True)
