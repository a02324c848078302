"""Taking the security code out of PakBus traffic. An echo repeats it, and a failure quotes it."""

from dataclasses import replace

from drivers.campbell.framing import SYNC, Packet, Protocol
from drivers.errors import BadReplyError

_REPLY, _DELIVERY_FAILURE = 0x80, b"\x81"
_IN_A_COMMAND, _IN_A_FAILURE = 2, 9
_MAX_HELD_BYTES = 4096


class Censor:
    """For one direction of one line. It holds a frame back until that is whole."""

    def __init__(self) -> None:
        self._held = b""

    def feed(self, data: bytes) -> bytes:
        *frames, self._held = (self._held + data).split(SYNC)
        shown = b"".join(_censored(frame) + SYNC for frame in frames)
        if len(self._held) > _MAX_HELD_BYTES:
            shown, self._held = shown + bytes(len(self._held)), b""
        return shown


def _censored(frame: bytes) -> bytes:
    try:
        packet = Packet.decode(frame)
    except BadReplyError:
        return bytes(len(frame))  # the code may be anywhere in it
    message = packet.message
    if packet.protocol == Protocol.BMP5 and message and not message[0] & _REPLY:
        at = _IN_A_COMMAND
    elif packet.protocol == Protocol.PAKCTRL and message.startswith(_DELIVERY_FAILURE):
        at = _IN_A_FAILURE
    else:
        return frame
    blanked = message[:at] + bytes(len(message[at : at + 2])) + message[at + 2 :]
    # It is signed anew, since the old signature would give the code away.
    return replace(packet, message=blanked).encode()[1:-1]
