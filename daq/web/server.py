"""Serving HTTP from a thread and a loop of its own, so that no request can delay a reading."""

import asyncio
import socket
import threading

import uvicorn

from daq.service.running import Service
from daq.web.access import publish_access
from daq.web.api import make_app

_FAREWELL_S = 2


async def serve_http(service: Service) -> None:
    """On a free loopback port, until it is cancelled."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        access = publish_access(service.site, "http://{}:{}".format(*listener.getsockname()))
        app = make_app(service, access.token)
        config = uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=_FAREWELL_S)
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
        thread.start()
        try:
            await asyncio.Event().wait()
        finally:
            server.should_exit = True
            await asyncio.to_thread(thread.join, 2 * _FAREWELL_S)
