"""Serving HTTP from a thread and a loop of its own, so that no request can delay a reading."""

import asyncio
import socket
import threading
from collections.abc import Callable
from ipaddress import ip_address

import uvicorn

from daq.acquire.records import SERVICE
from daq.service.running import Service
from daq.web.access import publish_access
from daq.web.app import make_app
from daq.web.guard import Guard
from drivers.readings import EventKind

_USUAL_PORT = 8765
_LOOPBACK = "127.0.0.1"
_FAREWELL_S = 2
# The process's file handles are shared with the instruments.
_MOST_CONNECTIONS = 200


async def serve_http(
    host: str, port: int | None, announce: Callable[[str, str], None], service: Service
) -> None:
    """Until it is cancelled. `announce` is given the page's address and the token."""
    listener, trouble = await asyncio.to_thread(_listen, host, port)
    with listener:
        if trouble:
            service.acquisition.report(SERVICE, EventKind.FAULT, trouble)
        name, port = listener.getsockname()[:2]
        address = ip_address(name)
        if address.is_unspecified:
            name = _LOOPBACK if address.version == 4 else "::1"
        url = f"http://[{name}]:{port}" if address.version == 6 else f"http://{name}:{port}"
        token = publish_access(service.site, url).token
        config = uvicorn.Config(
            await asyncio.to_thread(make_app, service, Guard(token, host, address.is_loopback)),
            log_config=None,
            log_level="error",
            proxy_headers=False,
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=_FAREWELL_S,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
        thread.start()
        try:
            announce(url, token)
            await asyncio.Event().wait()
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
