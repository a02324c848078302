"""What an Alicat of the M and MC lines says."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from drivers.errors import BadReplyError
from drivers.flow.controller import FLOW, SETPOINT, Frame
from drivers.readings import NO_FLAGS, Flag

GAS_NUMBERS = {
    "air": 0,
    "ar": 1,
    "ch4": 2,
    "co2": 4,
    "h2": 6,
    "n2": 8,
    "n2o": 9,
    "o2": 11,
    "sf6": 19,
}
GP = (0, 0)  # the oldest firmware, which does not say its version
MASS_FLOW_CONTROL = 37
OTHER_CHANNELS = ("pressure", "temperature", "volumetric", "total")
STATUS_BITS = (
    *("TOV", "TOV", "VOV", "VOV", "MOV", "MOV", "POV"),
    *("OVR", "HLD", "ADC", "EXH", "OPL", "TMF", "ABORTED"),
)

_FLOWS = (FLOW, "volumetric")
_EVERYTHING = (FLOW, SETPOINT, *OTHER_CHANNELS)
_STATUS_FLAGS: dict[str, tuple[Flag, Sequence[str]]] = {
    "TOV": (Flag.OVER_RANGE, (*_FLOWS, "temperature")),
    "POV": (Flag.OVER_RANGE, (*_FLOWS, "pressure")),
    "VOV": (Flag.OVER_RANGE, _FLOWS),
    "MOV": (Flag.OVER_RANGE, _FLOWS),
    "OVR": (Flag.OVER_RANGE, ["total"]),
    "TMF": (Flag.OVER_RANGE, ["total"]),
    "HLD": (Flag.NOT_CONTROLLING, [SETPOINT]),
    "EXH": (Flag.NOT_CONTROLLING, [SETPOINT]),
    "OPL": (Flag.PRESSURE_LIMIT, _FLOWS),
    "ADC": (Flag.DEVICE_ERROR, _EVERYTHING),
    "ABORTED": (Flag.DEVICE_ERROR, _EVERYTHING),
    "LCK": (NO_FLAGS, ()),
    "GAS": (Flag.WRONG_GAS, _FLOWS),  # ours: it is set for another gas than the site file's
}
# In this order, since "Mass Flow Setpt" is no mass flow.
_COLUMN_NAMES = {
    SETPOINT: "setp",
    "total": "tot",
    FLOW: "mass",
    "volumetric": "volu",
    "pressure": "press",
    "temperature": "temp",
}
_NEW_COLUMN = re.compile(r"\w +D\d\d \d{3} (.+?) +(?:s )?decimal +\S+(?: +\d{3} +\d\d +(\S+))?.*")
_OLD_COLUMN = re.compile(r"\w +D\d\d (\S+) +(?:un)?signed +\S+ +\S+(?: +(\S+))?.*")
_NUMBER = re.compile(r"[-+]?\d+\.?\d*")
_LONGEST_COLUMN_LINE = 200
_PADDING = b"\0\x08"


@dataclass(frozen=True)
class Column:
    channel: str | None
    """None for one that we do not store."""

    unit: str = ""


def words_of(line: bytes, unit_id: str) -> list[str]:
    """A reply's words, after the unit's own letter."""
    text = line.translate(None, _PADDING)
    words = text.decode("ascii", "replace").split()
    if not text.isascii() or not words or words[0].upper() != unit_id:
        raise BadReplyError(f"not a reply from unit {unit_id}", line)
    return words[1:]


def parse_columns(listing: bytes) -> list[Column]:
    """The numeric columns of a data frame, from either layout of the answer to ??D*."""
    columns: list[Column] = []
    for line in listing.translate(None, _PADDING).decode("ascii", "replace").splitlines():
        text = line.strip()[:_LONGEST_COLUMN_LINE]  # the patterns are slow on a long run of spaces
        match = _NEW_COLUMN.fullmatch(text) or _OLD_COLUMN.fullmatch(text)
        if match and not match[1].startswith("*"):
            taken = [column.channel for column in columns]
            name = next((n for n, part in _COLUMN_NAMES.items() if part in match[1].lower()), None)
            columns.append(
                Column(None if name in taken else name, (match[2] or "").replace("`", "°"))
            )
    if FLOW not in [column.channel for column in columns]:
        raise BadReplyError("its list of columns has no mass flow; set `columns`", listing)
    return columns


def parse_serial_number(listing: bytes, unit_id: str) -> str | None:
    """From the answer to ??M*. That it is the last word of its line is unconfirmed."""
    text = listing.translate(None, _PADDING).decode("ascii", "replace")
    lines = (line.split() for line in text.splitlines())
    return next((words[-1] for words in lines if words[:2] == [unit_id, "M05"] and words[2:]), None)


def parse_frame(line: bytes, unit_id: str, columns: Sequence[Column], gas: str) -> Frame:
    words = words_of(line, unit_id)
    numbers, rest = words[: len(columns)], words[len(columns) :]
    if not rest or not all(map(_NUMBER.fullmatch, numbers)) or _NUMBER.fullmatch(rest[0]):
        raise BadReplyError(f"not a frame of {len(columns)} numbers and a gas", line)
    values = {c.channel: float(n) for c, n in zip(columns, numbers, strict=True) if c.channel}
    return make_frame(values, rest[1:], None if rest[0].casefold() == gas.casefold() else rest[0])


def make_frame(values: Mapping[str, float], codes: Iterable[str], wrong_gas: str | None) -> Frame:
    codes = list(dict.fromkeys(codes))
    flags = dict.fromkeys(values, NO_FLAGS)
    for code in [*codes, *["GAS"] * bool(wrong_gas)]:
        flag, channels = _STATUS_FLAGS.get(code, (Flag.DEVICE_WARNING, _EVERYTHING))
        for channel in flags.keys() & channels:
            flags[channel] |= flag
    status = [*codes, *[f"set for the gas {wrong_gas}"] * bool(wrong_gas)]
    return Frame(values, flags, ", ".join(status))


def reads_as(shown: str, number: float) -> bool:
    """Whether `shown` is `number`, to as many decimals as it has."""
    decimals = len(shown.partition(".")[2])
    return bool(_NUMBER.fullmatch(shown)) and abs(float(shown) - number) <= 0.51 * 10**-decimals


def decimal(number: float) -> str:
    """At full precision, and never with an exponent."""
    return f"{number:.9f}".rstrip("0").rstrip(".")


def parse_version(words: Sequence[str]) -> tuple[int, int]:
    """(10, 20) for "10v20.0-R24"."""
    match = re.match(r"(\d{1,4})v(\d{1,4})", "".join(words[:1]))
    return (int(match[1]), int(match[2])) if match else GP
