"""What is handed to the store: readings, valve visits and events."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from drivers.readings import Batch, EventKind

SERVICE = "barndaq"
"""The source of events that concern the service itself."""

DATABASE = "database"
"""The source of events that concern storing."""

UNSET_BEFORE_S = 315_532_800.0  # 1980; a computer that has lost the time starts in 1970

TIME_STEP_S = 0.001
"""Times are stored to the nearest one of these."""


@dataclass(frozen=True)
class Readings:
    device: str
    batch: Batch


@dataclass(frozen=True)
class Event:
    time_s: float
    source: str
    kind: EventKind
    message: str
    data: bytes = b""


class VisitState(StrEnum):
    OPEN = "open"
    COMPLETE = "complete"
    SPOILED = "spoiled"
    HELD = "held"
    """Complete, and straight after another visit to the same line."""

    MANUAL = "manual"
    """Made while an operator held the line, perhaps with span gas on it. It counts in no result."""


@dataclass(frozen=True)
class ValveVisit:
    """It holds the readings after `start_s`, up to and including `end_s`.

    It is recorded as it starts, and again as it goes on, each record replacing the last.
    """

    cycle: str
    line: str
    valve: int
    start_s: float
    end_s: float
    state: VisitState = VisitState.OPEN
    cause: str = ""


@dataclass(frozen=True)
class ClockMend:
    """What an unset clock stamped between these two times belongs `step_s` later."""

    start_s: float
    end_s: float
    step_s: float


@dataclass(frozen=True)
class SiteFileUsed:
    time_s: float
    command: str
    text: str


Record = Readings | Event | ValveVisit | ClockMend | SiteFileUsed
Sink = Callable[[Record], None]
"""Takes a record at once: it never waits and never raises."""
