"""Asking again, so that one lost line does not cost a visit."""

from drivers.errors import NoReplyError
from drivers.port import Port

TRIES = 4


async def query_line(port: Port, request: bytes, timeout_s: float, tries: int) -> bytes:
    silences = 0
    async with port.turn():
        while True:
            try:
                line = await port.query_line(request, timeout_s)
                break
            except NoReplyError:
                if (silences := silences + 1) == tries:
                    raise
        if silences:  # that may have been a late answer, with another behind it
            await port.drain(timeout_s / 2)
    return line
