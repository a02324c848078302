"""What tests of several parts share."""

import csv
import io
import shutil
import sys
from contextlib import asynccontextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from unittest import mock

import pytest

from daq.cli.main import main
from daq.rehearsal.clock import SimulatedClock
from daq.rehearsal.scenarios import scenario_text
from daq.site.load import load_site
from drivers.catalogue import DRIVERS
from drivers.device import Context
from drivers.port import Port, SerialLine
from simulators.serving import Faults, serve_tcp

ROOT = Path(__file__).parents[2]
START_S = datetime(2026, 3, 14, tzinfo=UTC).timestamp()
SITE_HEAD = '[site]\nname = "test"\ntimezone = "UTC"\n'

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")


def program(name):
    """Debian keeps servers where a user's PATH does not look."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin")


def needs_program(name):
    return pytest.mark.skipif(not program(name), reason=f"{name} is not installed")


def new_clock():
    return SimulatedClock(START_S)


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
async def bench(instrument, clock=None, serve=serve_tcp):
    faults = Faults()
    async with serve(instrument, faults) as address:
        port = Port(address, SerialLine(data_bits=7, parity="even"), clock or new_clock())
        try:
            yield Bench(port, faults)
        finally:
            await port.close()


async def polled(source):
    return [sample async for batch in source.poll() for sample in batch.samples]


def site_head(database=None, name="test"):
    return SITE_HEAD.replace("test", name) + f'database = "{database}"\n' * bool(database)


def write_site(folder, text, head=SITE_HEAD):
    path = folder / "site.toml"
    path.write_text(head + text, encoding="utf-8")
    return path


def make_site(folder, text, head=SITE_HEAD):
    return load_site(write_site(folder, text, head))


@dataclass
class Outcome:
    code: int
    out: str
    err: str


def barndaq(*arguments):
    """Runs the command in this process."""
    out, err = io.StringIO(), io.StringIO()
    argv = ["barndaq", *map(str, arguments)]
    with (
        mock.patch.object(sys, "argv", argv),
        # Progress is shown for slow work, which on a busy machine may be any.
        mock.patch("daq.cli.showing.progress_line._QUIET_S", 1e9),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as stopped,
    ):
        main()
    code = stopped.value.code or 0
    if isinstance(code, str):
        code, err = 1, io.StringIO(err.getvalue() + code)
    return Outcome(code, out.getvalue(), err.getvalue())


def succeed(*arguments):
    outcome = barndaq(*arguments)
    assert outcome.code == 0, outcome.err
    return outcome


def table(*arguments):
    return list(csv.DictReader(io.StringIO(succeed(*arguments, "--format", "csv").out)))


def unix_s(text):
    return datetime.fromisoformat(text).timestamp()


def simulated_site(folder, scenario, more=""):
    text = scenario_text(scenario).replace("[site]\n", "[site]\nsimulated = true\n")
    return write_site(folder, text + more, head="")


def write_table(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]), "utf-8")
    return path


def column(rows, name):
    return [float(row[name]) for row in rows]
