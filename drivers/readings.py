"""What drivers report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntFlag, StrEnum
from typing import Any, NamedTuple


class Flag(IntFlag):
    """What is wrong with a sample. Databases hold these numbers: add to them, never renumber."""

    MISSING = 1 << 0
    NOT_MEASURED = 1 << 1
    NOT_CALCULATED = 1 << 2
    SATURATED = 1 << 3
    MIXED = 1 << 4
    CONFLICT = 1 << 5
    CLOCK = 1 << 6
    DEVICE_ERROR = 1 << 7
    DEVICE_WARNING = 1 << 8
    AIR_FLOW = 1 << 9
    FILTER_ALIGNMENT = 1 << 10
    POWER_LOST = 1 << 11
    OPERATING_FAULT = 1 << 12
    EVENT_MARK = 1 << 13
    OVER_RANGE = 1 << 14
    WRONG_GAS = 1 << 15
    NOT_CONTROLLING = 1 << 16
    PRESSURE_LIMIT = 1 << 17
    REPLACED = 1 << 18
    SWAPPED = 1 << 19
    SAME_SECOND = 1 << 20


NO_FLAGS = Flag(0)
UNUSABLE = (
    Flag.SATURATED
    | Flag.DEVICE_ERROR
    | Flag.AIR_FLOW
    | Flag.FILTER_ALIGNMENT
    | Flag.OVER_RANGE
    | Flag.WRONG_GAS
    | Flag.SWAPPED
)
"""The flags which say that a value is wrong."""


class Channel(NamedTuple):
    name: str
    unit: str
    average_s: float = 0.0
    """The length of the interval, ending at a sample's time, that it covers; 0 for an instant."""


class Sample(NamedTuple):
    channel: Channel
    time_s: float
    """Unix time."""

    value: float | str | None
    """Finite, text, or None where the device gave no value."""

    flags: Flag = NO_FLAGS


Position = Mapping[str, Any]
"""How far a device's stored records have been collected, as JSON that only its driver reads."""


class Step(StrEnum):
    """Spools hold these names: add to them, never rename."""

    ANEW = "anew"
    """The file is about to be read from its start."""

    ROWS = "rows"
    WHOLE = "whole"
    """That reading is over, and takes the place of any earlier one."""


class Origin(NamedTuple):
    """The followed file that a batch is from."""

    key: str
    path: str
    terms: Mapping[str, Any]
    step: Step


@dataclass(frozen=True)
class Batch:
    """Samples, and the positions that must be saved in the same transaction."""

    samples: Sequence[Sample]
    positions: Mapping[str, Position] = field(default_factory=dict)
    drawn_after_s: float | None = None
    """For a fresh measurement, the earliest time at which its air can have been taken in."""

    origin: Origin | None = None


class EventKind(StrEnum):
    """Databases hold these names: add to them, never rename."""

    STARTED = "started"
    STOPPED = "stopped"
    CONNECTED = "connected"
    FAULT = "fault"
    BAD_BYTES = "bad_bytes"
    DEVICE_STATUS = "device_status"
    CLOCK = "clock"
    RECORDS_LOST = "records_lost"
    TABLE_CHANGED = "table_changed"
    TABLE_RESET = "table_reset"
    PROGRAM_CHANGED = "program_changed"
    VISIT_SPOILED = "visit_spoiled"
    CYCLE_OVERRUN = "cycle_overrun"
    IMPORTED = "imported"
    RECOVERY = "recovery"
    GAS = "gas"
    ALARM = "alarm"
    HOLD = "hold"
    SITE_FILE = "site_file"
