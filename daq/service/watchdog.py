"""Telling systemd that the service is ready, and that it still makes progress."""

import asyncio
import os
import socket
from collections.abc import Callable
from contextlib import suppress

_USUAL_PATIENCE_US = 60_000_000
_WORDS_IN_ITS_PATIENCE = 4


async def feed_watchdog(is_progressing: Callable[[], bool]) -> None:
    """Does nothing unless systemd started us."""
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    every_s = int(os.environ.get("WATCHDOG_USEC", _USUAL_PATIENCE_US)) / 1e6
    _notify(address, b"READY=1")
    while True:
        if is_progressing():
            _notify(address, b"WATCHDOG=1")
        await asyncio.sleep(every_s / _WORDS_IN_ITS_PATIENCE)


def _notify(address: str, word: bytes) -> None:
    family = getattr(socket, "AF_UNIX")  # noqa: B009 - Windows has neither this nor systemd
    with suppress(OSError), socket.socket(family, socket.SOCK_DGRAM) as link:
        link.setblocking(False)
        link.sendto(word, f"\0{address[1:]}" if address.startswith("@") else address)
