"""The jobs and replies of an INNOVA 1309, from its user manual (BE1285, pp. 23-32)."""

import re
from enum import IntFlag

from drivers.errors import BadReplyError

VALVES = 12
STATUS = "STATUS?"
WARNING = "WARNING?"
ERROR = "ERROR?"
_TO_MONITOR = 1 << VALVES
_NUMBER = re.compile(rb"\s*(?:[A-Z_]+\??\s+)?\+?(\d{1,8})(?:\.0*)?\s*")
_FLAG_BITS = 8


class Warnings(IntFlag):
    RESET = 1
    TEMPERATURE = 2
    POWER_SUPPLY = 4


class Errors(IntFlag):
    CONVERTER = 1
    RAM = 2
    PROM = 4
    JOB_SPECIFICATION = 32
    SOFTWARE = 64
    POWER_UP = 128


def open_job(valve: int) -> str:
    if not 1 <= valve <= VALVES:
        raise ValueError(f"a 1309 has no valve {valve}")
    return f"OPEN_SAMP_VALVE {valve}"


def route_job(to_monitor: bool) -> str:
    return f"CONNECT_SAMP_VALVE {'TO_MONITOR' if to_monitor else 'TO_SAMPLING_PUMP'}"


def status_word(valve: int, to_monitor: bool) -> int:
    return 1 << (valve - 1) | (_TO_MONITOR if to_monitor else 0)


def parse_status(line: bytes) -> int:
    """The valve word, without its three unused bits."""
    word = int(_digits(line))
    if word > 0xFFFF:
        raise BadReplyError("a status word is out of range", line)
    return word & (2 * _TO_MONITOR - 1)


def describe_status(word: int) -> str:
    valves = [str(valve) for valve in range(1, VALVES + 1) if word >> (valve - 1) & 1]
    opened = f"valve {', '.join(valves)} open" if valves else "all valves closed"
    return f"{opened}, routed to the {'monitor' if word & _TO_MONITOR else 'waste outlet'}"


def parse_flags(line: bytes, *, lowest_bit_first: bool = False) -> int:
    """The answer to WARNING? or ERROR?: a decimal number, or eight ones and zeros."""
    digits = _digits(line)
    if len(digits) == _FLAG_BITS and set(digits) <= set(b"01"):
        return int(digits[::-1] if lowest_bit_first else digits, 2)
    if int(digits) >> _FLAG_BITS:
        raise BadReplyError("flags are out of range", line)
    return int(digits)


def describe_flags(flags: IntFlag) -> str:
    names = [str(flag.name).lower().replace("_", " ") for flag in flags]
    return f"{int(flags)} ({', '.join(names) or 'undocumented'})" if flags else "none"


def _digits(line: bytes) -> bytes:
    match = _NUMBER.fullmatch(line)
    if match is None:
        raise BadReplyError("the sampler's answer is not a number", line)
    return match[1]
