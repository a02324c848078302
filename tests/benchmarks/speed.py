"""Each speed target beside its baseline, on Linux. `make speed` runs all, or name some."""

import argparse
import asyncio
import compileall
import json
import re
import sqlite3
import struct
import subprocess
import sys
import tempfile
import time
import warnings
from collections import deque
from contextlib import AsyncExitStack, closing, suppress
from pathlib import Path

import numpy as np

from daq.store.database import Database
from drivers.campbell.framing import Packet
from drivers.campbell.tables import parse_definitions
from drivers.files.opening import open_table
from drivers.files.settings import Dialect
from simulators.logger_memory import FP2, IEEE4, LoggedField, LoggedTable, nsec
from simulators.modbus import ModbusLine, ModbusUnit, Point
from simulators.serving import serve_tcp
from tests.benchmarks.workloads import (
    BARNDAQ,
    FIELDS,
    chamber_days,
    cost_of,
    cpu_s,
    drop_kept,
    peak_mb,
    timed_s,
    write_toa5,
    written_mb,
)
from tests.support.mosquitto import Mosquitto
from tests.support.processes import eventually, served
from tests.support.site_files import make_site, write_site

BARE_POLLING = """
import asyncio, sys
from pymodbus.client import AsyncModbusTcpClient
async def poll(port):
    client = AsyncModbusTcpClient("127.0.0.1", port=port)
    await client.connect()
    while True:
        reply = await client.read_holding_registers(0, count=2 * int(sys.argv[1]))
        client.convert_from_registers(reply.registers, client.DATATYPE.FLOAT32)
        await asyncio.sleep(float(sys.argv[2]))
async def main():
    await asyncio.gather(*(poll(int(each.rpartition(":")[2])) for each in sys.argv[3:]))
asyncio.run(main())
"""
# So that results are kept, and the checks run, while it polls.
POLLED_CHAMBER = """
[chambers.c{0}]
inlet = "d0"
outlet = "d{0}"
flow = "d{0}.flow"
volume = "0.2 m3"
temperature = "20 degC"
pressure = "101.325 kPa"
"""
# Tells when each visit's last reading came, by the computer's clock and not the simulation's.
NOTE_VISITS = """
import time, daq.store.delivery.writer as w
put, log = w.Writer.put, open({!r}, "w", buffering=1)
def noting(self, record):
    if getattr(record, "state", "") == "complete":
        print(record.line, time.time(), file=log)
    put(self, record)
w.Writer.put = noting
"""


def ratio(ours, theirs, unit="s"):
    return f"{ours:.3g} {unit} against {theirs:.3g}: {ours / theirs:.2f} times"


def importing(folder, _options):
    costs = {}
    for rows in (30_000, 300_000):
        own = Path(tempfile.mkdtemp(dir=folder))
        times_ms, values = write_toa5(own / "a.dat", rows)
        site = make_site(own, '[devices.logger]\ndriver = "file"\n')
        costs["import", rows] = cost_of("import", "logger", own / "a.dat", "--site", site.path)
        costs["export", rows] = cost_of("export", "--site", site.path)
    with Database(bare := make_site(Path(tempfile.mkdtemp(dir=folder)), ""), create=True):
        pass
    samples = [
        (1, channel, time_ms, 0, value, 0)
        for channel in range(FIELDS)
        for time_ms, value in zip(times_ms.tolist(), values[:, channel].tolist(), strict=True)
    ]

    def insert():
        with closing(sqlite3.connect(bare.database)) as file, file:
            file.execute("PRAGMA synchronous = FULL")
            file.executemany("INSERT INTO samples VALUES (?, ?, ?, ?, ?, ?)", samples)

    yield f"import of 3 million samples: {ratio(costs['import', rows].wall_s, timed_s(insert))}"
    yield f"disk: {site.database.stat().st_size / len(samples):.1f} bytes a sample"
    for work in ("import", "export"):
        yield tenfold(work, costs[work, 30_000], costs[work, 300_000])


def tenfold(work, small, large):
    memory = f"{large.memory_mb:.0f} MB against {small.memory_mb:.0f}"
    return f"{work} of ten times the data: {ratio(large.wall_s, small.wall_s)}; {memory}"


def toa5(folder, _options):
    import pandas  # noqa: F401 - so that its import is not timed
    from toa5 import read_pandas

    def read():
        deque(open_table(path, Dialect(), None, []).pages(range(1, FIELDS + 2)), 0)

    write_toa5(path := folder / "million.dat", 1_000_000)
    ours_s, theirs_s = timed_s(read, 3), timed_s(lambda: read_pandas(path), 3)
    yield f"a million rows of TOA5: {ratio(ours_s, theirs_s)}"


def pakbus(_folder, _options):
    with warnings.catch_warnings(action="ignore"):
        from pycampbellcr1000.pakbus import PakBus
    chance = np.random.default_rng(1)
    fields = [LoggedField(f"X{n}", chance.normal, type=(FP2, IEEE4)[n % 2]) for n in range(FIELDS)]
    logged = LoggedTable("Min1", 60, fields)
    for minute in range(32):
        logged.store(60 * minute)
    body = struct.pack(">HIH", 1, 0, 32) + nsec(1e9) + b"".join(r.data for r in logged.records)
    frame = Packet(0xA, 4094, 1, 0, 0, 1, 4094, 1, 0, b"\x89\1\0" + body + b"\1").encode()[1:-1]
    (table,) = parse_definitions(definitions := b"\1" + logged.definition())
    bus = type("Offline", (PakBus,), {"__init__": lambda _: None, "__del__": lambda _: None})()
    their_tables = bus.parse_tabledef(definitions)

    def ours():
        return table.parse_collected(Packet.decode(frame).message[3:]).records

    def theirs():
        packet = bus.unquote(frame)
        assert bus.compute_signature(packet) == 0
        message = bus.decode_packet(packet[:-2])[1]
        return bus.parse_collectdata(message["RecData"], their_tables)[0][0]["RecFrag"]

    assert len(ours()) == len(theirs()) == 32
    ours_us, theirs_us = (1e6 * timed_s(each, 300) for each in (ours, theirs))
    yield f"a full PakBus reply: {ratio(ours_us, theirs_us, 'us')}"


def polling(folder, options):
    devices, channels, polls = 50, 20, [0]

    def first_value():
        polls[0] += 1
        return 0.37 * polls[0]

    async def watch(command, duration_s):
        run = await asyncio.create_subprocess_exec(*command, stdout=subprocess.DEVNULL)
        await asyncio.sleep(10)
        before_s, before_mb, polled = cpu_s(run.pid), written_mb(run.pid), polls[0]
        await asyncio.sleep(duration_s)
        used_s, polled = cpu_s(run.pid) - before_s, polls[0] - polled
        memory_mb = peak_mb(await asyncio.to_thread(Path(f"/proc/{run.pid}/status").read_text))
        mb_per_s = (written_mb(run.pid) - before_mb) / duration_s
        run.terminate()
        await run.wait()
        return used_s / duration_s, 1e6 * used_s / polled, memory_mb, mb_per_s

    async def both():
        points = [Point(0, first_value), *(Point(2 * n, lambda: 1.37) for n in range(1, channels))]
        line = ModbusLine({1: ModbusUnit(points)}, is_rtu=False)
        async with AsyncExitStack() as stack:
            ports = [await stack.enter_async_context(serve_tcp(line)) for _ in range(devices)]
            text = "".join(
                f'[devices.d{n}]\ndriver = "modbus"\nport = "{port}"\nevery = "1 s"\n{registers}'
                for n, port in enumerate(ports)
            )
            text += "".join(POLLED_CHAMBER.format(n) for n in range(1, 5))
            command = [BARNDAQ, "run", "--port", "0", "--site", write_site(own, text)]
            bare = [sys.executable, "-c", BARE_POLLING, str(channels), "1", *ports]
            return await watch(command, 60 * options.minutes), await watch(bare, 30)

    own = Path(tempfile.mkdtemp(dir=folder))
    units = {"count": "1", "CH4": "ppm", "CO2": "ppm", "flow": "m3/h"}
    units |= {f"c{n}": "mV" for n in range(channels - len(units))}
    registers = "".join(
        f'channels.{name} = {{ address = {2 * n}, type = "float32", unit = "{unit}" }}\n'
        for n, (name, unit) in enumerate(units.items())
    )
    (share, ours_us, memory_mb, mb_per_s), (_, bare_us, *_) = asyncio.run(both())
    with closing(sqlite3.connect(own / "barndaq.db")) as file:
        steps = (
            "SELECT time_ms - lag(time_ms) OVER (PARTITION BY channel_id ORDER BY time_ms) AS ms"
        )
        query = f"SELECT count(*), total(ms > 1900) FROM ({steps} FROM samples)"
        stored, missed = file.execute(query).fetchone()
        (kept,) = file.execute("SELECT count(*) FROM kept").fetchone()
    yield f"CPU per Modbus poll of {channels} channels: {ratio(ours_us, bare_us, 'us')}"
    yield (
        f"1,000 channels for {options.minutes:g} min: {stored} samples, {missed:.0f} missed, "
        f"{share:.1%} of a core, {memory_mb:.0f} MB, {mb_per_s:.1f} MB/s written; {kept} kept"
    )


def recomputing(folder, options):
    def by_day(site):
        cost = cost_of("results", "--per", "day", "--site", site.path)
        return cost._replace(wall_s=cost.wall_s - start_up_s)

    def select():
        unused = "name LIKE '%Trough%' OR name LIKE 'mfc.%'"
        query = "SELECT time_ms, value, flags FROM samples WHERE site_id = 1 AND channel_id = ?"
        with closing(sqlite3.connect(site.database)) as file:
            for channel in file.execute(f"SELECT id FROM channels WHERE NOT ({unused})").fetchall():
                file.execute(query, channel).fetchall()

    site = chamber_days(folder, options.days // 2)
    start_up_s = timed_s(lambda: cost_of("trial", "list", "--site", site.path), 3)
    drop_kept(site)
    first, select_s = by_day(site), timed_s(select, 3)
    again_s = timed_s(lambda: by_day(site), 3)
    yield (
        f"{options.days // 2} days of four chambers: {ratio(first.wall_s, select_s)}; "
        f"{first.memory_mb:.0f} MB"
    )
    yield f"the same once it is kept, with its start: {ratio(again_s, select_s)}"


def page(folder, options):
    def plot(hours):
        assert service.ask(f"/sources/c1?hours={hours}").status == 200

    site = chamber_days(folder, options.days)
    cost_of("trial", "list", "--site", site.path)
    drop_kept(site)
    cost = cost_of("db", "refresh", "--site", site.path)
    yield f"db refresh of {options.days} days: {cost.wall_s:.0f} s; {cost.memory_mb:.0f} MB"
    with served(site.path, command="serve") as service:
        service.ask("/alarms")  # it waits for the server's start
        long_s, day_s = timed_s(lambda: plot(24 * options.days)), timed_s(lambda: plot(24), 5)
    yield f"the plot of {options.days} days, first after a start: {ratio(long_s, day_s)}"


def latency(folder, options):
    def delays_s(site):
        log, heard = site.path.with_name("visits.txt"), []
        (path := site.path.with_name("mqtt.toml")).write_text(
            f'{site.path.read_text()}\n[mqtt]\nbroker = "{broker.address}"\n'
        )

        def note(_client, _data, message):
            if message.topic.endswith("CH4/visit") and not message.retain:
                heard.append((json.loads(message.payload)["line"], time.time()))

        with (
            broker.listening(lambda client: setattr(client, "on_message", note)),
            served(path, "--speed", 300, prelude=NOTE_VISITS.format(str(log))),
        ):
            eventually(lambda: len(heard) >= options.visits + 4)
        ends = [(line, float(t)) for line, t in map(str.split, log.read_text().splitlines())]
        return [t - max(e for own, e in ends if own == line and e < t) for line, t in heard[4:]]

    (broker := Mosquitto(folder)).start()
    try:
        day, year = (
            np.percentile(delays_s(chamber_days(folder, d)), 99) for d in (1, options.days)
        )
    finally:
        broker.stop()
    yield f"a result on MQTT, 99th percentile, {options.days} days and one: {ratio(year, day)}"


def starting(_folder, _options):
    ours_s, theirs_s = (
        timed_s(lambda c=command: subprocess.run(c, stdout=subprocess.DEVNULL, check=True), 10)
        for command in ([BARNDAQ, "--help"], [sys.executable, "-c", "import sqlalchemy"])
    )
    yield f"barndaq --help: {ratio(ours_s, theirs_s)}"


ALL = (starting, pakbus, toa5, importing, recomputing, page, latency, polling)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(each.__name__ for each in ALL))
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--visits", type=int, default=100)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the data for another run")
    options = parser.parse_args()
    compileall.compile_dir(
        Path(__file__).parents[2], rx=re.compile(r"[/\\]\."), quiet=2
    )  # as an install does
    with tempfile.TemporaryDirectory() as folder, suppress(KeyboardInterrupt):
        for benchmark in ALL:
            if benchmark.__name__ in options.names or not options.names:
                for line in benchmark(options.keep or Path(folder), options):
                    print(line, flush=True)  # noqa: T201


if __name__ == "__main__":
    main()
