"""Running the command as a process of its own."""

import subprocess
import sys
from contextlib import contextmanager

import pytest

needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")


@contextmanager
def process(*arguments):
    command = [sys.executable, "-c", "from daq.cli.main import main; main()", *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as run:
        try:
            yield run
        finally:
            run.kill()


def read_until(run, text):
    lines = []
    for line in run.stdout:
        lines.append(line)
        if text in line:
            return "".join(lines)
    pytest.fail(f"never saw {text!r} in: {''.join(lines)}")
