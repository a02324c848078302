"""The progress of long work."""

import sys
import time

from typer import echo

from daq.cli.showing.tables import for_people

_QUIET_S = 2.0
_LOGGED_EVERY_S = 10.0


class ProgressLine:
    """On standard error, once the work proves long: in place on a terminal, and seldom in a log."""

    def __init__(self) -> None:
        self._due_s = time.monotonic() + _QUIET_S
        self._width = 0

    def close(self) -> None:
        self.clear()

    def __call__(self, doing: str, share: float) -> None:
        if share >= 1 or time.monotonic() < self._due_s:
            self.clear()  # so that what is printed next starts on a clean line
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
