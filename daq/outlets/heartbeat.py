"""Saying at an interval that the rig lives, so that its silence tells of a dead computer."""

import asyncio
from collections.abc import Callable

from daq.outlets import messages
from daq.outlets.messages import Notice
from daq.service.running import Service
from daq.site.alerts import Heartbeat

_FIRST_AFTER_S = 60.0  # by then the devices have answered


async def beat(service: Service, settings: Heartbeat, send: Callable[[Notice], None]) -> None:
    await asyncio.sleep(min(_FIRST_AFTER_S, settings.every_s))
    while True:
        stall = service.stall()
        # A watcher takes any message for a sign of life. People read what it says.
        if not (stall and settings.has_a_watcher):
            now = service.site.local(round(service.clock.now_s()))
            send(messages.heartbeat(service.site, now, stall, len(service.alarms.open)))
        await asyncio.sleep(settings.every_s)
