"""The BMP5 commands that we send, and their replies (BMP5, 2.3). None of them can erase data.

A command's body is given without the security code that leads it, and a reply's without its
response code.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from drivers.campbell.datatypes import IEEE4, Cursor
from drivers.errors import RefusedError

_RESPONSES = {
    0x01: "permission denied; check security_code",
    0x02: "it is out of resources",
    0x07: "the table's definition has changed",
    0x0D: "it has no such file",
    0x0E: "the file cannot be read now",
    0x10: "it has no such table or variable",
    0x11: "it cannot convert that type",
    0x12: "the array is shorter than that",
}
_PROGRAM_STATES = {0: "absent", 1: "running", 2: "not compiled", 3: "paused"}
TABLE_CHANGED = 0x07
BAD_FILE_NAME = 0x0D


class Command(NamedTuple):
    type: int
    body: bytes = b""


class Mode(IntEnum):
    """Which records Collect Data asks for, and what its numbers mean."""

    ALL = 3
    FROM = 4  # record number; silently the oldest, if the logger does not have it
    NEWEST = 5  # how many
    RANGE = 6  # first record number, and one past the last
    REST_OF_RECORD = 8  # record number, byte offset


class ResponseError(RefusedError):
    def __init__(self, code: int) -> None:
        super().__init__(f"the logger refused: {_RESPONSES.get(code, f'code {code:#04x}')}")
        self.code = code


@dataclass(frozen=True)
class Program:
    os_version: str
    os_signature: int
    serial: str
    power_up_name: str
    state: int
    name: str
    signature: int
    compiled_s: float
    compile_result: str

    @classmethod
    def parse(cls, body: bytes) -> "Program":
        cursor = Cursor(body)
        text, number = cursor.text, cursor.number
        return cls(
            text(), number(2), text(), text(), number(1), text(), number(2), cursor.nsec_s(), text()
        )

    def __str__(self) -> str:
        state = _PROGRAM_STATES.get(self.state, f"in state {self.state}")
        return f"{self.os_version}, serial {self.serial}; program {self.name} is {state}"


READ_CLOCK = Command(0x17, bytes(8))  # an adjustment of zero
READ_PROGRAM = Command(0x18)


def read_file(name: str, offset: int, length: int) -> Command:
    return Command(0x1D, _text(name) + struct.pack(">BIH", 0, offset, length))


def collect(table_number: int, table_signature: int, mode: Mode, *numbers: int) -> Command:
    layout = f">BHH{len(numbers)}IH"  # ends with an empty list of fields, which means all
    return Command(0x09, struct.pack(layout, mode, table_number, table_signature, *numbers, 0))


def get_numbers(table: str, field: str, count: int) -> Command:
    return Command(0x1A, _variable(table, field, count))


def set_numbers(table: str, field: str, numbers: Sequence[float]) -> Command:
    values = struct.pack(f">{len(numbers)}f", *numbers)
    return Command(0x1B, _variable(table, field, len(numbers)) + values)


def _variable(table: str, field: str, count: int) -> bytes:
    return _text(table) + bytes([IEEE4]) + _text(field) + count.to_bytes(2)


def _text(text: str) -> bytes:
    return text.encode() + b"\0"
