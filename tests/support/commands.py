"""Running the command in this process, and reading what it prints."""

import csv
import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from unittest import mock

import pytest

from daq.cli.main import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str


def barndaq(*arguments):
    out, err = io.StringIO(), io.StringIO()
    argv = ["barndaq", *map(str, arguments)]
    with (
        mock.patch.object(sys, "argv", argv),
        # Progress is shown for slow work, which on a busy machine may be any.
        mock.patch("daq.cli.showing.progress_line._QUIET_S", 1e9),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as stopped,
    ):
        main()
    code = stopped.value.code or 0
    if isinstance(code, str):
        code, err = 1, io.StringIO(err.getvalue() + code)
    return Outcome(code, out.getvalue(), err.getvalue())


def succeed(*arguments):
    outcome = barndaq(*arguments)
    assert outcome.code == 0, outcome.err
    return outcome


def table(*arguments):
    return list(csv.DictReader(io.StringIO(succeed(*arguments, "--format", "csv").out)))


def column(rows, name):
    return [float(row[name]) for row in rows]
