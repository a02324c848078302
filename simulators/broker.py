"""Just enough of an MQTT 3.1.1 broker to carry simulated sensors to one kind of subscriber."""

import asyncio
import json
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from simulators.serving import Receive, Send

_CONNECT, _SUBSCRIBE, _PING, _DISCONNECT = 1, 8, 12, 14
_PUBLISH_EVERY_S = 10.0


class Broker:
    def __init__(self) -> None:
        self.sensors: dict[str, dict[str | None, Callable[[], float]]] = defaultdict(dict)
        """By topic, and then by the dotted path in its JSON; None for a bare number."""

        self._subscribers: dict[Send, set[str]] = {}
        self._tick()

    def attach(self, send: Send) -> Receive:
        pending = b""

        def receive(data: bytes) -> None:
            nonlocal pending
            pending += data
            while packet := _split(pending):
                kind, body, pending = packet
                if kind == _CONNECT:
                    send(b"\x20\x02\x00\x00")
                elif kind == _SUBSCRIBE:
                    self._subscribers.setdefault(send, set()).add(body[4:-1].decode())
                    send(b"\x90\x03" + body[:2] + b"\x00")
                elif kind == _PING:
                    send(b"\xd0\x00")
                elif kind == _DISCONNECT:
                    self._subscribers.pop(send, None)

        return receive

    def _tick(self) -> None:
        for send, topics in self._subscribers.items():
            for topic in topics & self.sensors.keys():
                body = len(topic.encode()).to_bytes(2) + topic.encode() + self._payload(topic)
                send(b"\x30" + _length(len(body)) + body)
        asyncio.get_running_loop().call_later(_PUBLISH_EVERY_S, self._tick)

    def _payload(self, topic: str) -> bytes:
        message: dict[str, Any] = {}
        for path, read in self.sensors[topic].items():
            if path is None:
                return str(read()).encode()
            *parents, key = path.split(".")
            table = message
            for parent in parents:
                table = table.setdefault(parent, {})
            table[key] = read()
        return json.dumps(message).encode()


def _length(size: int) -> bytes:
    """Seven bits a byte, the lowest first."""
    return bytes([size]) if size < 128 else bytes([size % 128 + 128]) + _length(size // 128)


def _split(data: bytes) -> tuple[int, bytes, bytes] | None:
    """The first packet's kind and body, and what follows it; None until it is whole."""
    size = 0
    for place, byte in enumerate(data[1:5]):
        size |= (byte & 127) << 7 * place
        if byte < 128:
            start, end = place + 2, place + 2 + size
            return (data[0] >> 4, data[start:end], data[end:]) if len(data) >= end else None
    return None
