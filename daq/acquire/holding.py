"""Holding a cycle on one line by hand, for a leak or span-gas check."""

import asyncio
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

from daq.acquire.acquisition import Acquisition
from daq.errors import UserError
from daq.site.model import Site
from drivers.readings import EventKind
from drivers.settings import suggest

LONGEST_HOLD_S = 4 * 3600.0


@dataclass(frozen=True)
class Hold:
    cycle: str
    line: str
    until_s: float


class ManualControl:
    """What is read during a hold is stored, and counts in no result."""

    def __init__(self, site: Site, acquisition: Acquisition) -> None:
        self.hold: Hold | None = None
        self._acquisition = acquisition
        self._cycle_of = {
            line: name for name in acquisition.cycles for line in site.cycles[name].lines
        }
        self._undo = ExitStack()

    def begin(self, line: str, duration_s: float, then: str | None = None) -> None:
        """For a step test, it `then` holds a second line for as long."""
        if line not in self._cycle_of:
            raise UserError(f'there is no line "{line}"; {suggest(line, self._cycle_of)}')
        if not 0 < duration_s <= LONGEST_HOLD_S:
            raise UserError(f"a hold can last up to {LONGEST_HOLD_S / 3600:g} h")
        self.end()
        acquisition, cycle = self._acquisition, self._cycle_of[line]
        self._undo.enter_context(acquisition.cycles[cycle].holding(line, by_hand=True))
        go_on = partial(self.begin, then, duration_s) if then else self.end
        self._undo.callback(asyncio.get_running_loop().call_later(duration_s, go_on).cancel)
        self.hold = Hold(cycle, line, acquisition.clock.now_s() + duration_s)
        acquisition.report(cycle, EventKind.HOLD, f"held on {line} for {duration_s / 60:g} min")

    def end(self) -> None:
        if self.hold:
            self._undo.close()
            self._acquisition.report(self.hold.cycle, EventKind.HOLD, "resumed")
            self.hold = None
