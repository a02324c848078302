"""Recording what the maker's program and its instrument say to each other."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import AsyncExitStack, suppress
from dataclasses import replace
from functools import partial

from daq.acquire.traffic.transcript import Direction
from drivers.clock import Clock
from drivers.errors import LinkError
from drivers.port import Port, SerialLine, Tap

_LOOK_EVERY_S = 0.1


async def listen(
    addresses: Mapping[Direction, str],
    line: SerialLine,
    clock: Clock,
    heard: Tap,
    is_over: Callable[[], bool],
    *,
    passes_on: bool = False,
) -> None:
    """Nothing is sent, unless it `passes_on` to each port what the other hears.

    Raises LinkError if a port cannot be opened, or is lost.
    """
    line = replace(line, handshake="none")  # or the system itself might send an XOFF
    ports = {direction: Port(address, line, clock) for direction, address in addresses.items()}

    def hear(direction: Direction, data: bytes) -> None:
        if passes_on:
            with suppress(LinkError):  # the other is not open yet
                ports["received" if direction == "sent" else "sent"].send(data)
        heard(direction, data)

    async with AsyncExitStack() as stack:
        for direction, port in ports.items():
            port.listener = partial(hear, direction)
            stack.push_async_callback(port.close)
            await stack.enter_async_context(port.turn())
        while not is_over():
            if lost := [port.address for port in ports.values() if not port.is_open]:
                raise LinkError(f"lost {lost[0]}")
            await asyncio.sleep(_LOOK_EVERY_S)
