"""Gas analysers. Each module simulates the driver of its name, and offers a Maker as `simulate`."""

import asyncio
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import find_spec
from typing import Any

from simulators.serving import Instrument, Send

Sensors = Mapping[str, Callable[[], float]]
"""By channel, what it should read just now, in its own unit."""

Maker = Callable[[Mapping[str, Any], Sensors], Instrument]
"""It is given the device's table, as the site file has it."""


def maker_for(driver: str) -> Maker | None:
    """One of ours, or one that another package has registered."""
    others = entry_points(group="barndaq.simulators")
    maker: Maker | None = others[driver].load() if driver in others.names else None
    if maker is None and driver.isidentifier() and find_spec(f"{__name__}.{driver}"):
        maker = import_module(f"{__name__}.{driver}").simulate
    return maker


class Stream:
    """Sends a line at a steady pace, to whoever connected last."""

    def __init__(self, line: Callable[[], bytes], every_s: float) -> None:
        self.send: Send | None = None
        self.is_on = True
        self._line, self._every_s = line, every_s
        asyncio.get_running_loop().call_later(every_s, self._tick)

    def _tick(self) -> None:
        if self.send and self.is_on:
            self.send(self._line())
        asyncio.get_running_loop().call_later(self._every_s, self._tick)
