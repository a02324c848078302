"""A driver on a port to one simulated or scripted instrument."""

from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from drivers.catalogue import DRIVERS
from drivers.device import Context
from drivers.port import Port, SerialLine
from simulators.serving import Faults, serve_tcp
from tests.support.times import new_clock


class Script:
    """A device that expects exactly these requests, in order, and gives these replies."""

    def __init__(self, *exchanges):
        self.remaining = list(exchanges)
        self.unmatched = b""

    def attach(self, send):
        def receive(data):
            self.unmatched += data
            while self.remaining and self.unmatched.startswith(self.remaining[0][0]):
                request, reply = self.remaining.pop(0)
                self.unmatched = self.unmatched.removeprefix(request)
                if reply:
                    send(reply)

        return receive

    def assert_played(self):
        assert (self.remaining, self.unmatched) == ([], b"")


@dataclass
class Bench:
    """A port to one simulated instrument, on which drivers can be built."""

    port: Port
    faults: Faults
    events: list = field(default_factory=list)

    def build(self, driver, host=None, positions=None, **settings):
        table = {"driver": driver, **({} if host else {"port": self.port.address}), **settings}
        context = Context(self.port, self._report, positions=positions or {}, host=host)
        return DRIVERS[driver].model_validate(table).build(context)

    def _report(self, kind, message, data=b""):
        self.events.append((kind, message, data))

    def kinds(self):
        return [kind for kind, _, _ in self.events]


@asynccontextmanager
async def bench(instrument, clock=None, serve=serve_tcp, baud=9600):
    faults = Faults()
    async with serve(instrument, faults) as address:
        port = Port(address, SerialLine(baud, 7, "even"), clock or new_clock())
        try:
            yield Bench(port, faults)
        finally:
            await port.close()


async def polled(source):
    return [sample async for batch in source.poll() for sample in batch.samples]
