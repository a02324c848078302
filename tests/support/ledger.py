"""Instruments that count, in real time, and keep their own account of what they sent."""

import asyncio
import random
import threading
import time
from contextlib import contextmanager

from simulators.cr1000 import Cr1000
from simulators.logger_memory import LoggedField, LoggedTable, LoggerMemory
from simulators.modbus import ModbusLine, ModbusUnit, Point
from simulators.serving import serve_tcp
from tests.support.commands import table
from tests.support.processes import eventually, process, served
from tests.support.site_files import site_head, write_site

DEVICES = """
[devices.meter]
driver = "modbus"
port = "{meter}"
every = "0.05 s"
timeout = "20 s"
channels.n = {{ address = 0, type = "uint32" }}

[devices.logger]
driver = "cr1000"
port = "{logger}"
every = "0.3 s"
timeout = "20 s"
tables = ["Count"]
"""


class Ledger:
    def __init__(self):
        self.sent_s = {}
        """When each of the meter's numbers was sent."""

        self.logged = 0
        self.is_logging = True
        self._is_connecting = False
        self._ready, self._done = threading.Event(), threading.Event()

    def attach(self, send):
        self._is_connecting = True
        return ModbusLine({1: ModbusUnit([Point(0, self._next, "uint32")])}, False).attach(send)

    def site(self, folder, database=None, name="test", more=""):
        folder.mkdir(exist_ok=True)
        return write_site(folder, more + DEVICES.format(**self._ports), site_head(database, name))

    def wait_for(self, polls):
        wanted = len(self.sent_s) + polls
        eventually(lambda: len(self.sent_s) >= wanted)

    def end(self, run, *, gently=False):
        """Returns when it was told to end, or when its last request was answered, if later."""
        (run.terminate if gently else run.kill)()
        told_s = time.monotonic()
        run.wait()
        self._catch_up()
        return max([told_s, *self.sent_s.values()])

    def stop(self, service):
        """Once the logger's last record is stored."""
        self.is_logging = False
        self._catch_up()
        eventually(lambda: self.logged in stored(service.site, "logger", may_fail=True))
        service.run.terminate()
        assert service.run.wait() == 0

    def audit(self, site, endings_s=()):
        """Nothing is doubled, out of order or made up. Returns how long before the next of
        `endings_s` the oldest lost reading was sent."""
        assert stored(site, "logger") == list(range(1, self.logged + 1))
        polled = stored(site, "meter")
        assert polled == sorted(set(polled) & self.sent_s.keys())
        # The very last reply may have been on its way at the stop.
        lost_s = [self.sent_s[n] for n in self.sent_s.keys() - {*polled, len(self.sent_s)}]
        ends_s = [*endings_s, float("inf")]
        return max((next(end for end in ends_s if end >= t) - t for t in lost_s), default=0.0)

    def _catch_up(self):
        """Returns once the instruments have dealt with all that has reached them."""
        asyncio.run_coroutine_threadsafe(asyncio.sleep(0), self._loop).result()

    def _next(self):
        if self._is_connecting:  # the driver stores nothing of its first question
            self._is_connecting = False
            return 0
        self.sent_s[len(self.sent_s) + 1] = time.monotonic()
        return len(self.sent_s)

    async def _serve(self):
        counting = LoggedTable("Count", 0, [LoggedField("n", lambda: self.logged)])
        memory = LoggerMemory([counting], time.time)
        async with serve_tcp(self) as meter, serve_tcp(Cr1000(memory)) as logger:
            self._ports = {"meter": meter, "logger": logger}
            self._loop = asyncio.get_running_loop()
            self._ready.set()
            while not self._done.is_set():
                if self.is_logging:
                    self.logged += 1
                    counting.store(memory.clock_s())
                await asyncio.sleep(0.1)


@contextmanager
def counting_instruments():
    ledger = Ledger()
    (thread := threading.Thread(target=lambda: asyncio.run(ledger._serve()))).start()
    ledger._ready.wait()
    try:
        yield ledger
    finally:
        ledger._done.set()
        thread.join()


def stored(site, device, may_fail=False):
    try:
        return [float(row["value"]) for row in table("export", "--channel", device, "--site", site)]
    except AssertionError:
        if may_fail:
            return []
        raise


def oldest_lost_to_kills_s(ledger, site, kills, seed=0):
    """One kill in four comes while the service is still starting."""
    chance, endings_s = random.Random(seed), []
    for number in range(kills):
        with process("run", "--site", site, "--port", 0) as run:
            if number % 4 == 3:
                time.sleep(chance.uniform(0.5, 1.5))
            else:
                ledger.wait_for(chance.randrange(1, 50))
            endings_s.append(ledger.end(run))
    with served(site) as service:
        ledger.stop(service)
    return ledger.audit(site, endings_s)
