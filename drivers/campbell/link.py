"""PakBus transactions with one logger: addressing, waiting, and the manners of the link."""

import math
import struct
from collections.abc import Callable
from dataclasses import dataclass, replace

from drivers.campbell.framing import BROADCAST, SYNC, FrameSplitter, LinkState, Packet, Protocol
from drivers.device import Report
from drivers.errors import BadReplyError, NoReplyError, RefusedError
from drivers.port import Port
from drivers.readings import EventKind

_HELLO = 0x09
_BYE = 0x0D
_HELLO_REQUEST = 0x0E
_DELIVERY_FAILURE = 0x81
_PLEASE_WAIT = 0xA1
_REPLY = 0x80
_UNIMPLEMENTED = 4
_SECURITY_CODE = slice(2, 4)
_FAILURES = {
    1: "it is unreachable; check address and router",
    2: "it does not have that protocol",
    3: "a queue overflowed",
    _UNIMPLEMENTED: "it does not have that command",
    5: "the message was malformed",
    6: "a link failed",
}
_LINK_ANSWERS: dict[int, LinkState] = {
    LinkState.RING: LinkState.READY,
    LinkState.FINISHED: LinkState.OFF_LINE,
    LinkState.PAUSE: LinkState.FINISHED,
}
# Not a router; replies within 5 s; forget us when the link closes.
_HELLO_BODY = struct.pack(">BBH", 0, 2, 0xFFFE)
_LAST, _MORE_FROM_ME = 0, 1
_SLEEPS_AFTER_S = 30.0  # the serial port does after 40 s, and loses the byte that wakes it
_TRIES, _RINGS = 4, 5  # as Campbell's own library does
_MAX_PLEASE_WAIT_S = 30
_MAX_TRANSACTION_S = 300.0


@dataclass(frozen=True)
class Route:
    own_address: int
    next_hop: int
    node: int


class Link:
    def __init__(self, port: Port, route: Route, timeout_s: float, report: Report) -> None:
        self._port = port
        self._route = route
        self._timeout_s = timeout_s
        self._report = report
        self._splitter = FrameSplitter()
        self._transaction = 0
        self._last_sent_s = -math.inf

    def new_transaction(self) -> int:
        self._transaction = self._transaction % 255 + 1
        return self._transaction

    async def greet(self) -> None:
        self._last_sent_s = -math.inf
        hello = bytes([_HELLO, self.new_transaction()]) + _HELLO_BODY
        await self.transact(Protocol.PAKCTRL, hello, link_state=LinkState.RING)

    async def part(self) -> None:
        async with self._port.turn():
            self._send(Protocol.PAKCTRL, bytes([_BYE, 0]), LinkState.FINISHED, _LAST)

    async def transact(
        self,
        protocol: Protocol,
        message: bytes,
        accept: Callable[[bytes], bool] = lambda _body: True,
        link_state: LinkState = LinkState.READY,
        *,
        is_secret: bool = False,
    ) -> bytes:
        """Sends `message`, and returns the body of the first reply to it that `accept` takes.

        It is sent again if none comes, so it must do no harm twice.
        If that `is_secret`, no transcript, event or error shows its bytes.
        """
        tries = _RINGS if link_state is LinkState.RING else _TRIES
        async with self._port.turn():
            self._port.expects_secret |= is_secret
            while True:
                self._send(protocol, message, link_state)
                try:
                    reply = await self._reply_to(protocol, message, accept)
                    break
                except NoReplyError:
                    if not (tries := tries - 1):
                        raise
            # Not after a failure or a resend, since a reply may yet come.
            if is_secret and tries == _TRIES:
                self._port.expects_secret = False
            return reply

    async def _reply_to(
        self, protocol: Protocol, message: bytes, accept: Callable[[bytes], bool]
    ) -> bytes:
        clock, reply = self._port.clock, None
        started_s = clock.monotonic_s()
        deadline_s = started_s + self._timeout_s
        while reply is None:
            data = await self._port.receive(deadline_s, self._splitter.pending)
            for packet in self._packets_for_us(data):
                self._check_delivery(packet, message)
                if (packet.protocol, packet.from_node) != (protocol, self._route.node):
                    continue
                head, body = packet.message[:2], packet.message[2:]
                if head == bytes([message[0] | _REPLY, message[1]]) and accept(body):
                    reply = body
                elif head == bytes([_PLEASE_WAIT, message[1]]):
                    wait_s = min(int.from_bytes(body[1:3]), _MAX_PLEASE_WAIT_S)
                    deadline_s = clock.monotonic_s() + wait_s + self._timeout_s
                    deadline_s = min(deadline_s, started_s + _MAX_TRANSACTION_S)
        return reply

    def _packets_for_us(self, data: bytes) -> list[Packet]:
        """The packets in `data`, after answering those that want it."""
        packets = []
        for frame in self._splitter.feed(data):
            try:
                packet = Packet.decode(frame)
            except BadReplyError as error:
                # It may be only noise ahead of the reply, so the wait goes on.
                self._report(EventKind.BAD_BYTES, str(error), self._port.shown(error.data))
                continue
            if packet.to_hop in (self._route.own_address, BROADCAST):
                self._answer(packet)
                packets.append(packet)
        return packets

    def _answer(self, packet: Packet) -> None:
        own = self._route.own_address
        if len(packet.message) < 2:
            if packet.to_hop == own and packet.link_state in _LINK_ANSWERS:
                self._write(Packet(_LINK_ANSWERS[packet.link_state], packet.from_hop, own))
            return
        kind, transaction = packet.message[:2]
        is_control = packet.protocol == Protocol.PAKCTRL
        if is_control and kind == _HELLO:
            answer = bytes([_HELLO | _REPLY, transaction]) + _HELLO_BODY
        elif is_control and kind == _HELLO_REQUEST:
            answer = bytes([_HELLO, 0]) + _HELLO_BODY  # no transaction of ours has number 0
        elif kind & _REPLY or (is_control and kind == _BYE) or packet.to_node != own:
            return
        else:
            nodes = (packet.protocol or 0) << 12 | own, packet.hops << 12 | packet.from_node
            answer = struct.pack(">BBBHH", _DELIVERY_FAILURE, 0, _UNIMPLEMENTED, *nodes)
            answer += packet.message[:16]
        link = LinkState.READY, packet.from_hop, own, _MORE_FROM_ME, 1
        self._write(Packet(*link, Protocol.PAKCTRL, packet.from_node, own, 0, answer))

    def _check_delivery(self, packet: Packet, sent: bytes) -> None:
        """A failure has no transaction number of its own; it quotes the message that failed.

        What follows the first two bytes of that is the security code, so it is not kept.
        """
        failure = packet.message
        is_failure = packet.protocol == Protocol.PAKCTRL and _DELIVERY_FAILURE in failure[:1]
        if is_failure and failure[7:9] == sent[:2]:
            cause = _FAILURES.get(failure[2], f"code {failure[2]}")
            raise RefusedError(f"cannot deliver to node {self._route.node}: {cause}", failure[:9])

    def _send(
        self, protocol: Protocol, message: bytes, state: LinkState, more: int = _MORE_FROM_ME
    ) -> None:
        own, hop, node = self._route.own_address, self._route.next_hop, self._route.node
        self._write(Packet(state, hop, own, more, 1, protocol, node, own, 0, message))

    def _write(self, packet: Packet) -> None:
        now_s = self._port.clock.monotonic_s()
        waking = SYNC * 6 if now_s - self._last_sent_s > _SLEEPS_AFTER_S else b""
        shown = None
        if packet.protocol == Protocol.BMP5 and any(packet.message[_SECURITY_CODE]):
            # The whole frame is made anew, since its signature would give the code away.
            blanked = bytearray(packet.message)
            blanked[_SECURITY_CODE] = bytes(2)
            shown = waking + replace(packet, message=bytes(blanked)).encode()
        self._port.send(waking + packet.encode(), shown)
        self._last_sent_s = now_s
