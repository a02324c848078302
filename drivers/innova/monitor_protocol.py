"""What an INNOVA 1312 says, going by its successors' interface manual (BB6032, pp. 29, 39)."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

from drivers.errors import BadReplyError
from drivers.readings import NO_FLAGS, Flag

FILTERS = "ABCDEW"
IDLE = 0
MEASURING = 8
STATES = {
    IDLE: "idle",
    5: "tidying up after a stop",
    6: "counting down",
    7: "in measurement mode, not started",
    MEASURING: "measuring",
    9: "calibrating",
    10: "in memory mode",
    11: "paused",
    12: "in the print menu",
    14: "printing",
    15: "in set-up mode",
    16: "in test mode",
}

_STATE = re.compile(rb"\s*(\d{1,2})(?:\.0*)?(?:[ ,]+\d)?\s*")
_VALUE = re.compile(rb"(FA)?\s*(?:(\.+)|(_+)|([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?))", re.I)
_STATUS = re.compile(rb"(\d)(\d)(\d),R([01]),X([01]),E([\d_]{1,20}),(\d{1,2} +\d\d?:\d\d:\d\d)")
_STATUS_FIELDS = 5
_STATUS_FLAGS = (
    Flag.AIR_FLOW,
    Flag.DEVICE_ERROR,
    Flag.DEVICE_WARNING,
    Flag.POWER_LOST,
    Flag.OPERATING_FAULT,
)
# Headers may be cut to any length down to their minimum, so these match by their first letters.
_DESTRUCTIVE = re.compile(
    r"D\w*[-_.]M|STO|\*RST|\*CAL|\*SAV|RES|ERA|DEL|(\w*[-_.])?CAL|STA\w*[-_.]C", re.I
)


@dataclass(frozen=True)
class SampleLine:
    values_mg_per_m3: dict[str, tuple[float | None, Flag]]
    """By filter, each with its own flags."""

    flags: Flag
    event_number: int | None
    stamp: str
    """The day of the month and the time on the monitor's clock."""

    @property
    def is_damaged(self) -> bool:
        return (None, Flag.DEVICE_ERROR) in self.values_mg_per_m3.values()


@lru_cache(maxsize=8)  # a monitor repeats its line at every poll until it has a new one
def parse_sample(line: bytes) -> SampleLine:
    fields = [field.strip() for field in line.split(b",")]
    status = _STATUS.fullmatch(b",".join(fields[len(FILTERS) : len(FILTERS) + _STATUS_FIELDS]))
    if status is None:
        raise BadReplyError("not a sample line", line)
    flags = NO_FLAGS
    for digit, flag in zip(status.groups(), _STATUS_FLAGS, strict=False):
        if int(digit):
            flags |= flag
    event = status[6].strip(b"_")
    if event and not event.isdigit():
        raise BadReplyError("a sample line has an unreadable event number", line)
    return SampleLine(
        {name: _parse_value(field) for name, field in zip(FILTERS, fields, strict=False)},
        flags | Flag.EVENT_MARK if event else flags,
        int(event) if event else None,
        status[7].decode(),
    )


def _parse_value(field: bytes) -> tuple[float | None, Flag]:
    match = _VALUE.fullmatch(field)
    if match is None or (match[4] and not math.isfinite(float(match[4]))):
        # How it shows an over-range is unknown, and that must not cost the other gases.
        return None, Flag.DEVICE_ERROR
    misaligned, dots, underscores, number = match.groups()
    flags = Flag.FILTER_ALIGNMENT if misaligned else NO_FLAGS
    if dots:
        return None, flags | Flag.NOT_MEASURED
    if underscores:
        return None, flags | Flag.NOT_CALCULATED
    return float(number), flags


def parse_state(line: bytes) -> int:
    match = _STATE.fullmatch(line)
    if match is None:
        raise BadReplyError("not a state code", line)
    return int(match[1])


def describe_state(state: int) -> str:
    return STATES.get(state, f"in state {state}, which the manual does not list")


def parse_yes_no(line: bytes) -> bool:
    answer = line.strip().upper()
    if answer not in (b"Y", b"YES", b"N", b"NO"):
        raise BadReplyError("neither yes nor no", line)
    return answer.startswith(b"Y")


def check_command(command: str) -> str:
    """Refuses text that is not one command, or that could erase, stop, reset or calibrate."""
    if not (command.strip() and command.isascii() and command.isprintable()) or ";" in command:
        raise ValueError("must be one command, in plain ASCII")
    if _DESTRUCTIVE.match(command.strip()):
        raise ValueError(f'"{command}" could erase, stop, reset or calibrate, and is never sent')
    return command
