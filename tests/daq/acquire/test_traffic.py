"""Keeping, hearing and replaying what passes on a line."""

import asyncio
import os
import re
from contextlib import ExitStack, asynccontextmanager

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.acquire.acquisition import Acquisition
from daq.acquire.probe import Probe
from daq.acquire.traffic.recent import Ring
from daq.acquire.traffic.transcript import Piece, read_transcript, transcribing
from daq.errors import UserError
from daq.project.contact import listen_to
from daq.rehearsal.replay import replay
from daq.service.saved_traffic import save_at_faults, save_on_request
from daq.store.records import Event, Readings
from drivers.files.own_files import is_own
from tests.support import contact as make
from tests.support.commands import barndaq, succeed
from tests.support.contact import ALICAT, METER, MONITOR, Cable, HastyClock
from tests.support.machine import ROOT, needs_pty
from tests.support.processes import eventually, served
from tests.support.site_files import make_site, simulated_site
from tests.support.times import START_S

HEAD = '[devices.it]\nport = "COM9"\n'
PROPAR = 'driver = "bronkhorst_propar"\nunit = "mln/min"\nreference = "0 degC"\ngas = "CH4"\n'
LOGGER = 'driver = "cr1000"\ntables = ["Min1"]\n'
CODE = 48213


@asynccontextmanager
async def acquiring(site):
    records, stop = [], asyncio.Event()
    acquisition = Acquisition(site, HastyClock(), records.append, {})
    async with asyncio.TaskGroup() as group:
        group.create_task(acquisition.run(stop))
        saver = group.create_task(save_at_faults(site, acquisition))
        yield acquisition, records
        stop.set()
        saver.cancel()


def test_a_transcript_parses_back_to_its_bytes_times_and_directions(tmp_path):
    port = "/dev/serial/by-id/usb 猪舍"
    site = make_site(tmp_path, HEAD.replace("COM9", port) + MONITOR)
    texts = st.text("ab \\'\"\r\n\t\x02#", min_size=1).map(lambda text: text.encode() + b"x" * 20)
    times_s = st.integers(0, 10**9).map(lambda ms: (START_S * 1000 + ms) / 1000)
    directions, data = st.sampled_from(["sent", "received"]), st.binary(min_size=1) | texts

    @settings(max_examples=15)
    @given(st.lists(st.builds(Piece, times_s, st.just(port), directions, data)))
    def check(pieces):
        (path := tmp_path / "t.txt").unlink(missing_ok=True)
        with transcribing(path, site, ["it"], "probe", START_S) as transcriber:
            transcriber.note("two\nlines")
            for piece in pieces:
                transcriber.write(piece)
        assert read_transcript(path).pieces == pieces

    check()


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests/transcripts").glob("*.txt")), ids=lambda p: p.stem
)
def test_each_transcript_gives_what_it_says(path):
    expected = re.findall(r"^# expect: (.*)", path.read_text("utf-8"), re.M)
    shown = succeed("traffic", "replay", path).out
    assert expected
    assert [line for line in expected if line not in shown] == []


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("-" * 20, "", "is no transcript"),
        ("made_by", "by", "made_by: Field required"),
        ("received", "got", r"line \d+ of .* is damaged"),
        ('"innova1312"', '"innova"', 'did you mean "innova13'),
        ("start = 2026", "start = 2006", "over a week"),
        ("\n[devices", '\n[devices.f]\ndriver = "file"\nfollow = "*"\n[devices', "be replayed"),
    ],
)
def test_a_damaged_transcript_is_refused_with_the_cause(tmp_path, old, new, cause):
    text = (ROOT / "tests/transcripts/simulated_1312_heard.txt").read_text("utf-8")
    (path := tmp_path / "t.txt").write_text(text.replace(old, new, 1), "utf-8")
    assert re.search(cause, barndaq("traffic", "replay", path).err)


@pytest.mark.parametrize(
    ("table", "simulate", "framing", "after_s"),
    [
        (MONITOR, make.monitor, [9600, 7, "even"], 1830),
        (ALICAT, make.alicat, [19_200], 1835),
        (PROPAR, make.propar, [38_400], 1835),
        (f'{METER}framing = "tcp"\n', lambda: make.bus({1: make.meter()}, False), [9600], 1835),
        ('driver = "licor"\nmodel = "li820"\n', make.licor, [9600], 700.5),
        (f"{LOGGER}security_code = {CODE}\n", make.logger, [38_400], 305),
    ],
    ids=["1312", "Alicat", "ProPar", "Modbus TCP", "LI-COR", "CR1000"],
)
async def test_the_last_minutes_replay_to_the_readings_that_were_taken(
    tmp_path, monkeypatch, table, simulate, framing, after_s
):
    Cable(monkeypatch, simulate(), *framing)
    site = make_site(tmp_path, HEAD + table)
    async with acquiring(site) as (acquisition, records):
        await asyncio.sleep(after_s)
        (path,) = await save_on_request(site, acquisition, "it")
    outcome = await asyncio.to_thread(replay, path)
    taken = [
        f"it.{sample.channel.name}: {sample.value:.7g}"
        for record in records
        if isinstance(record, Readings)
        for sample in record.batch.samples
        if sample.time_s > START_S + after_s - 500
    ]
    replayed = re.findall(r"it\.\w+: \S+", "\n".join(outcome.said))
    assert len(taken) > 3
    assert (replayed[-len(taken) :], outcome.unrecorded) == (taken, [])
    assert not any("fault" in line for line in outcome.said)


async def test_a_ring_is_bounded_in_time_and_in_size():
    ring = Ring("COM9", ["it"], HastyClock())
    ring.tap("sent", b"old")
    await asyncio.sleep(601)
    ring.tap("sent", b"new")
    assert [piece.data for piece in ring.excerpt().pieces] == [b"new"]
    for _ in range(1000):
        ring.tap("received", bytes(10_000))
    assert 900_000 < sum(len(piece.data) for piece in ring.excerpt().pieces) <= 2**20


async def flap(unit, times):
    for _ in range(times):
        for unit.dead in (False, True):
            await asyncio.sleep(650)


async def test_faults_are_saved_once_an_hour_and_the_last_five_are_kept(tmp_path, monkeypatch):
    Cable(monkeypatch, make.bus({1: (unit := make.meter())}), 9600)
    (users := tmp_path / "traffic-it-20200101-000000.txt").touch()
    async with acquiring(make_site(tmp_path, f'{HEAD}{METER}every = "1 min"\n')):
        await flap(unit, 19)
    # Faults begin at 650 s and then every 1300 s, so every third is saved: seven in all.
    saved = sorted(tmp_path.glob("traffic-it.fault-*"))
    assert [path.stem[-6:-4] for path in saved] == ["02", "03", "04", "05", "06"]
    assert "# Saved at a fault of it: no reply on COM9" in saved[0].read_text()
    assert users.exists()
    assert all(is_own(path, []) for path in (*saved, tmp_path / "probe-20260314-000000.txt"))
    assert not is_own(tmp_path / "probe-2026.txt", [])


async def test_a_failure_to_save_costs_no_reading(tmp_path, monkeypatch):
    Cable(monkeypatch, make.bus({1: (unit := make.meter())}), 9600)
    (folder := tmp_path / "gone").mkdir()
    site = make_site(folder, HEAD + METER)
    folder.rename(tmp_path / "elsewhere")
    async with acquiring(site) as (acquisition, records):
        await flap(unit, 2)
        with pytest.raises(UserError, match="cannot write beside"):
            await save_on_request(site, acquisition, None)
    assert sum(isinstance(r, Event) and "could not be saved" in r.message for r in records) == 1
    assert sum(isinstance(record, Readings) for record in records) >= 2 * 65 - 4


def test_the_running_service_saves_on_request(tmp_path):
    site = simulated_site(tmp_path, "barn")
    assert "not running" in barndaq("traffic", "save", "--site", site).err
    with served(site):
        eventually(lambda: barndaq("traffic", "save", "innova", "--site", site).code == 0)
        assert 'mean "innova"' in barndaq("traffic", "save", "inova", "--site", site).err
        paths = re.findall("Saved (.*)", succeed("traffic", "save", "--site", site).out)
    assert len(paths) > 1
    assert "innova, connected: measuring" in succeed("traffic", "replay", paths[0]).out


@pytest.mark.parametrize("echoes", [False, True])
async def test_a_loggers_code_is_in_no_transcript(tmp_path, monkeypatch, echoes):
    simulator, clock, raw = make.logger(security_code=CODE), HastyClock(), []
    del simulator._commands[0x17]  # so that a delivery failure quotes the request
    Cable(monkeypatch, simulator, 38_400, echoes=echoes)
    site = make_site(tmp_path, f"{HEAD}{LOGGER}security_code = {CODE}\n")
    with transcribing(path := tmp_path / "t.txt", site, ["it"], "probe", START_S) as transcriber:
        await Probe(site, clock, transcriber.note, raw.append).examine("it")
        for piece in raw:
            for byte in piece.data:
                transcriber.write(piece._replace(data=bytes([byte])))
    quoted = CODE.to_bytes(2).replace(b"\xbc", b"\xbc\xdc")
    assert any(quoted in piece.data for piece in raw)
    assert quoted not in b"".join(piece.data for piece in read_transcript(path).pieces)
    assert not re.search(f"{CODE}|security_code|{quoted.hex(' ')}", path.read_text())
    assert "Table Min1" in path.read_text()
    with pytest.raises(UserError, match="never listened to"):
        await listen_to(site.path, "it", None, None, print, lambda: True, passes_on=False)


@needs_pty
@pytest.mark.real_time
@pytest.mark.parametrize("passes_on", [False, True])
async def test_listening_sends_nothing_of_its_own(tmp_path, passes_on):
    request, reply = b"EX_S?\n\x13", b"8\n"
    with ExitStack() as stack:
        (instrument, ours), (program, tap) = ends = os.openpty(), os.openpty()
        for end in (*ends[0], *ends[1]):
            stack.callback(os.close, end)
        head = HEAD.replace("COM9", os.ttyname(ours))
        site, said = make_site(tmp_path, f'{head}{MONITOR}handshake = "xonxoff"\n'), []

        turns = [(instrument, reply), (program, request)]

        def is_over():
            """It is first asked once the ports are open."""
            if turns and len(said) + len(turns) == 3:
                os.write(*turns.pop())
            return len(said) == 3

        await listen_to(
            site.path, "it", None, os.ttyname(tap), said.append, is_over, passes_on=passes_on
        )
        for end, passed in ((instrument, request), (program, reply)):
            os.write(ours if end == instrument else tap, b"end")
            came = b""
            while not came.endswith(b"end"):
                came += os.read(end, 100)
            assert came == passed * passes_on + b"end"
    (path,) = tmp_path.glob("traffic-it.heard-*.txt")
    pieces = [(piece.direction, piece.data) for piece in read_transcript(path).pieces]
    assert pieces == [("sent", request), ("received", reply)]
