"""Finding out which queries a 1312 answers, and whether its set-up is the site file's."""

import re
from collections.abc import Awaitable, Callable
from typing import TypeVar

from drivers.device import Report
from drivers.errors import BadReplyError, NoReplyError
from drivers.readings import EventKind

_T = TypeVar("_T")
_TRIES = 2  # so that one lost reply does not pass for a missing command
_SAME_WITHIN_K = 0.3
_NAMES = {
    "CH4": "methane",
    "CO2": "carbondioxide",
    "N2O": "nitrousoxide|dinitrogenoxide",
    "NH3": "ammonia",
    "SF6": "sul(ph|f)urhexafluoride",
    "H2O": "water(vapou?r)?",
}


class Abilities:
    """Only the sample line is needed. All else is known from the 1312's successors alone."""

    def __init__(self, is_alive: Callable[[], Awaitable[object]], report: Report) -> None:
        """`is_alive` raises an error unless the monitor answers something."""
        self._is_alive, self._report = is_alive, report
        self._has: dict[str, bool] = {}

    def has(self, command: str) -> bool:
        return self._has.get(command, False)

    async def ask(self, command: str, query: Callable[[], Awaitable[_T]], loss: str) -> _T | None:
        """None if it has never answered that. `loss` says what must then be done without."""
        if command in self._has:
            return await query() if self._has[command] else None
        for _ in range(_TRIES):
            try:
                answer = await query()
            except (NoReplyError, BadReplyError):
                await self._is_alive()
            else:
                self._has[command] = True
                return answer
        self._has[command] = False
        self._report(EventKind.DEVICE_STATUS, f'it does not answer "{command}", so {loss}')
        return None


def parse_number(line: bytes) -> float:
    if not re.fullmatch(rb"\s*[-+]?\d+\.?\d*(E[-+]?\d\d?)?\s*", line, re.I):
        raise BadReplyError("not a number", line)
    return float(line)


def is_that_temperature(number: float, reference: str) -> bool:
    """The unit of the monitor's answer is unknown, so any will do."""
    if not (
        match := re.match(r"\s*([-+]?[\d.]*\d)\W*(?:deg(?:rees?)?\s*|o)?(\w?)", reference, re.I)
    ):
        return True
    readings = _as_celsius(number)
    stated = _as_celsius(float(match[1])).get(match[2].upper(), float(match[1]))
    return any(abs(each - stated) < _SAME_WITHIN_K for each in readings.values())


def _as_celsius(number: float) -> dict[str, float]:
    return {"C": number, "K": number - 273.15, "F": (number - 32) / 1.8}


def gas_named(line: bytes) -> str | None:
    """None for a name that is not known, since users can type any."""
    name = re.sub(r"[\W_]", "", line.decode("ascii", "replace"))
    return next((g for g, full in _NAMES.items() if re.fullmatch(f"{g}|{full}", name, re.I)), None)
