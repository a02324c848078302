"""A logger's security codes and passwords, which its tables hold beside its readings."""

import asyncio
import struct
from contextlib import asynccontextmanager

import pytest

from daq.acquire.probe import Probe
from daq.acquire.traffic.transcript import show_bytes
from daq.service.running import serve
from daq.store.database import Database
from simulators.cr1000 import Cr1000, Manner
from simulators.logger_memory import ASCII, LoggedField, LoggedTable, LoggerMemory
from simulators.serving import Faults, serve_tcp
from tests.support.commands import succeed, table
from tests.support.files import MARCH_14_S
from tests.support.site_files import make_site, write_site
from tests.support.times import new_clock

CODE, PASSWORD = 48213, "hay-and-0ats"
FIELDS = [
    LoggedField("Security", lambda: CODE),
    LoggedField("pppPassword", lambda: PASSWORD, type=ASCII),
    LoggedField("Battery", lambda: 12.5),
]
NAMES = '"Security(1)","pppPassword","Battery"'
ABOUT = '"barn","CR1000","1234","CR1000.Std.32","CPU:a.CR1","1","Status"'
TOA5 = (
    f'"TOA5",{ABOUT}\r\n"TIMESTAMP","RECORD",{NAMES}\r\n"TS","RN","","","V"\r\n"","","","",""\r\n'
    f'"2026-03-14 00:00:00",0,{CODE},"{PASSWORD}",12.5\r\n'
).encode()
TOB1 = (
    f'"TOB1",{ABOUT}\r\n"SECONDS","NANOSECONDS","RECORD",{NAMES}\r\n'
    '"SECONDS","NANOSECONDS","RN","","","V"\r\n"","","","","",""\r\n'
    '"ULONG","ULONG","ULONG","ULONG","ASCII(16)","IEEE4"\r\n'
).encode() + struct.pack("<IIII16sf", MARCH_14_S, 0, 0, CODE, PASSWORD.encode(), 12.5)
CARD = '[devices.logger]\ndriver = "file"\n'


@asynccontextmanager
async def logger(folder, own_table, manner=None):
    clock = new_clock()
    simulator = Cr1000(LoggerMemory([own_table], clock.now_s), manner)
    async with serve_tcp(simulator, Faults()) as address:
        device = f'driver = "cr1000"\nport = "{address}"\ntables = ["{own_table.name}"]'
        yield make_site(folder, f"[devices.logger]\n{device}\n"), clock


async def run(site, clock, for_s):
    stop = asyncio.Event()
    asyncio.get_running_loop().call_later(for_s, stop.set)
    with Database(site, create=True) as database:
        await serve(site, database, clock, stop, None)


def stored(folder):
    return {(r["channel"], r["value"]) for r in table("export", "--site", folder / "site.toml")}


def shows_the_password(text):
    return PASSWORD[:7] in text or PASSWORD[:7].encode().hex(" ") in text


async def test_collecting_the_status_table_leaves_them_out(tmp_path):
    async with logger(tmp_path, LoggedTable("Status", 0, FIELDS, size=1)) as (site, clock):
        await run(site, clock, 100)
    assert stored(tmp_path) == {("logger.Battery", "12.5")}


@pytest.mark.parametrize("more", [0, 300], ids=["in one packet", "in fragments"])
async def test_a_probe_neither_says_nor_transcribes_them(tmp_path, more):
    fields, said = [*FIELDS, *(LoggedField(f"W{n}", lambda: 1) for n in range(more))], []
    async with logger(tmp_path, LoggedTable("Status", 0, fields, size=1)) as (site, clock):
        probe = Probe(site, clock, said.append, lambda piece: said.append(show_bytes(piece.data)))
        assert await probe.examine("logger")
    text = "\n".join(said)
    assert "Channel Battery: 12.5" in text
    assert "The codes and passwords in Status are left out." in text
    assert not shows_the_password(text)
    assert f": {CODE}" not in text
    assert struct.pack(">f", CODE).hex(" ") not in text


async def test_the_bytes_of_a_damaged_record_are_not_kept(tmp_path):
    own = LoggedTable("Min1", 60, FIELDS[1:])
    async with logger(tmp_path, own, manner=Manner(damaged_records={1})) as (site, clock):
        await run(site, clock, 400)
    events = succeed("export", "events", "--site", site.path).out
    assert "record 1 of table Min1 is unreadable" in events
    assert not shows_the_password(events)
    assert stored(tmp_path) == {("logger.Battery", "12.5")}


async def test_a_programs_own_sensors_are_not_taken_for_secrets(tmp_path):
    names = ["Security", "BypassCode", "Compass_code", "PWD", "Key"]
    own = LoggedTable("Min1", 60, [LoggedField(name, lambda: 1) for name in names])
    async with logger(tmp_path, own) as (site, clock):
        await run(site, clock, 200)
    assert stored(tmp_path) == {(f"logger.{name}", "1.0") for name in names}


@pytest.mark.parametrize("data", [TOA5, TOB1], ids=["TOA5", "TOB1"])
def test_a_file_of_the_table_is_imported_and_converted_without_them(tmp_path, data):
    (path := tmp_path / "status.dat").write_bytes(data)
    site = write_site(tmp_path, CARD)
    for options in (["--dry-run"], []):
        said = succeed("import", "logger", path, "--site", site, *options)
        assert not shows_the_password(said.out + said.err)
    assert stored(tmp_path) == {("logger.Battery", "12.5")}
    converted = succeed("convert", path)
    assert converted.out.splitlines()[1] == "2026-03-14 00:00:00,0,,,12.5"
    assert "codes and passwords are left empty" in converted.err


async def test_a_followed_file_of_the_table_is_stored_without_them(tmp_path):
    (tmp_path / "status.dat").write_bytes(TOA5)
    await run(make_site(tmp_path, f'{CARD}follow = "status.dat"\n'), new_clock(), 60)
    assert stored(tmp_path) == {("logger.Battery", "12.5")}
