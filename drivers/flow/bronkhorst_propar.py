"""A Bronkhorst mass flow meter or controller, over ProPar on RS-232."""

from pydantic import Field

from drivers.device import Context
from drivers.errors import BadReplyError
from drivers.flow import propar_protocol as protocol
from drivers.flow.bronkhorst import MODE_BUS, MODE_RS232, Bronkhorst, BronkhorstFlowSettings
from drivers.flow.propar_protocol import Parameter
from drivers.port import Port


class ProparSettings(BronkhorstFlowSettings):
    node: int = Field(protocol.ON_THE_CABLE, ge=1, le=protocol.ON_THE_CABLE)
    baud: int = Field(38_400, gt=0)

    bus = "ProPar"

    def build(self, context: Context) -> Bronkhorst:
        return Bronkhorst(self, context, Node(self, context.port))


class Node:
    control_modes: tuple[int, ...] = (MODE_RS232, MODE_BUS)

    def __init__(self, settings: ProparSettings, port: Port) -> None:
        self.name = f"ProPar node {settings.node}"
        self._settings = settings
        self._port = port

    async def read(self, parameter: Parameter) -> bytes:
        request = protocol.read_request(parameter)
        data = protocol.parse_value(body := await self._exchange(request), parameter)
        # There is no checksum, and a damaged text would mislabel the readings that follow.
        if parameter.code == "s" and (again := await self._exchange(request)) != body:
            raise BadReplyError("two reads of one text differ", body + again)
        return data

    async def write(self, parameter: Parameter, data: bytes) -> None:
        body = await self._exchange(protocol.write_request(parameter, data))
        protocol.require_accepted(body, parameter)

    async def _exchange(self, request: bytes) -> bytes:
        port = self._port
        async with port.turn():
            sequence = port.transaction = (port.transaction + 1) % 256
            port.discard_input()
            port.send(protocol.frame(sequence, self._settings.node, request))
            deadline_s, received = port.clock.monotonic_s() + self._settings.timeout_s, b""
            while (body := protocol.find_answer(received, sequence)) is None:
                if len(received) > 2 * protocol.MAX_FRAME_BYTES:
                    raise BadReplyError("a reply has no end", received[: protocol.MAX_FRAME_BYTES])
                received += await port.receive(deadline_s, received)
            return body
