"""Serving HTTP from a thread and a loop of its own, so that no request can delay a reading."""

import asyncio
import logging
import socket
import threading
from collections.abc import Callable
from functools import partial
from ipaddress import ip_address

import uvicorn

from daq.service.running import Service
from daq.store.records import SERVICE
from daq.web.access import publish_access
from daq.web.app import make_app
from daq.web.backend import Backend
from daq.web.guard import Guard
from drivers.readings import EventKind

_USUAL_PORT = 8765
_LOOPBACK = "127.0.0.1"
_FAREWELL_S = 2
# The process's file handles are shared with the instruments.
_MOST_CONNECTIONS = 200

Announce = Callable[[str, str], None]
"""Is given the page's address and the token."""


async def serve_http(host: str, port: int | None, announce: Announce, service: Service) -> None:
    """The running service's page, until it is cancelled."""
    complain = partial(service.acquisition.report, SERVICE, EventKind.FAULT)
    backend = Backend(service.project, service)
    await serve_page(host, port, announce, complain, backend, asyncio.Event())


async def serve_page(
    host: str,
    port: int | None,
    announce: Announce,
    complain: Callable[[str], None],
    backend: Backend,
    stop: asyncio.Event,
) -> None:
    listener, trouble = await asyncio.to_thread(_listen, host, port)
    with listener:
        if trouble:
            complain(trouble)
        name, port = listener.getsockname()[:2]
        address = ip_address(name)
        if address.is_unspecified:
            name = _LOOPBACK if address.version == 4 else "::1"
        url = f"http://[{name}]:{port}" if address.version == 6 else f"http://{name}:{port}"
        token = publish_access(backend.site.side_files, None if backend.is_read_only else url).token
        config = uvicorn.Config(
            await asyncio.to_thread(make_app, backend, Guard(token, host, address.is_loopback)),
            log_config=None,
            log_level="error",
            proxy_headers=False,
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=_FAREWELL_S,
        )
        server = uvicorn.Server(config)
        # A browser that has stalled is cut off at the stop, which is no error.
        logging.getLogger("uvicorn.error").filters[:] = [lambda _record: not server.should_exit]
        thread = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
        thread.start()
        try:
            announce(url, token)
            await stop.wait()
        finally:
            server.should_exit = True
            await asyncio.to_thread(thread.join, 2 * _FAREWELL_S)


def _listen(host: str, port: int | None) -> tuple[socket.socket, str | None]:
    """A page that cannot have its place takes another, rather than cost a day's readings."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    wanted = _USUAL_PORT if port is None else port
    try:
        return socket.create_server((host, wanted), family=family), None
    except (OSError, TypeError) as error:
        listener = socket.create_server((_LOOPBACK, 0))
        if port is None and host == _LOOPBACK:
            return listener, None
        cause = getattr(error, "strerror", error)
        return listener, f"cannot serve the page at {host}, port {wanted}: {cause}"
