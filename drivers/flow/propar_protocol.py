"""ProPar in its binary frames, as the maker's library `bronkhorst-propar` 1.3.0 speaks it."""

import re
import struct
from typing import Literal, NamedTuple

from drivers.errors import BadReplyError, RefusedError

ON_THE_CABLE = 0x80
"""The node that stands for whichever instrument the cable is plugged into."""

MAX_FRAME_BYTES = 2 * (3 + 255) + 4

_STATUS, _WRITE, _VALUE, _READ = 0, 1, 2, 4
_TYPES = {"B": 0x00, "H": 0x20, "f": 0x40, "s": 0x60}
_ANY_LENGTH = b"\0"
_DLE = b"\x10"
_FRAME = re.compile(rb"\x10\x02((?:[^\x10]|\x10\x10)*+)\x10\x03")
_CAUSES = {
    2: "it does not have that command",
    3: "it has no such process",
    4: "it has no such parameter",
    5: "the parameter is of another type",
    6: "it does not take that value",
    13: "the parameter is only to be read",
    17: "the parameter is only to be written",
}


class Parameter(NamedTuple):
    process: int
    number: int
    code: Literal["B", "H", "f", "s"]
    """As in `struct`."""

    text_bytes: int = 0

    @property
    def head(self) -> bytes:
        return bytes([self.process, self.number | _TYPES[self.code]])


def read_request(parameter: Parameter) -> bytes:
    """The first copy of the head is what the answer is to carry."""
    return bytes([_READ]) + 2 * parameter.head + _ANY_LENGTH * (parameter.code == "s")


def write_request(parameter: Parameter, data: bytes) -> bytes:
    return bytes([_WRITE]) + parameter.head + data


def frame(sequence: int, node: int, body: bytes) -> bytes:
    content = bytes([sequence, node, len(body)]) + body
    return b"\x10\x02" + content.replace(_DLE, 2 * _DLE) + b"\x10\x03"


def find_answer(received: bytes, sequence: int) -> bytes | None:
    """The body of the first whole frame with that number. The maker's library heeds no node."""
    for match in _FRAME.finditer(received):
        content = match[1].replace(2 * _DLE, _DLE)
        if content[:1] != bytes([sequence]):
            continue
        if len(body := content[3:]) == 1:
            raise RefusedError(f"it answers with the ProPar error {body[0]}; check node", received)
        if not body or content[2] != len(body):
            raise BadReplyError("a reply is not as long as it says", received)
        return body
    return None


def parse_value(body: bytes, parameter: Parameter) -> bytes:
    """A number's bytes, high first, or a text's."""
    _raise_refusal(body, parameter)
    data = body[3:]
    if body[:3] == bytes([_VALUE]) + parameter.head and data:
        if parameter.code != "s":
            if len(data) == struct.calcsize(f">{parameter.code}"):
                return data
        # A text has its length before it, or else a zero at each end.
        elif data[0] == len(data) - 1 or data[0] == data[-1] == 0:
            return data[1:]
    raise BadReplyError("a reply is not the value that was asked for", body)


def require_accepted(body: bytes, parameter: Parameter) -> None:
    _raise_refusal(body, parameter)
    if len(body) != 3 or body[0] != _STATUS:
        raise BadReplyError("a write is not acknowledged", body)


def _raise_refusal(body: bytes, parameter: Parameter) -> None:
    if len(body) == 3 and body[0] == _STATUS and (status := body[1]):
        cause = _CAUSES.get(status, "see the maker's manual 9.17.027")
        which = f"{parameter.process}/{parameter.number}"
        raise RefusedError(f"it refused parameter {which} with status {status}: {cause}", body)
