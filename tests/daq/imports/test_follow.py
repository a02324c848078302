"""Files that another program is still writing."""

import asyncio
import subprocess
import sys
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from tests.support.commands import table
from tests.support.files import TOA5_HEAD, toa5_row, tob1
from tests.support.following import following
from tests.support.processes import eventually, served
from tests.support.site_files import write_site
from tests.support.steady_chamber import SITE, STEADY
from tests.support.times import unix_s

LOGGER = '[devices.card]\ndriver = "file"\nfollow = "in/*.dat"\nevery = "0.05 s"\n'
PLAIN = '[devices.card]\ndriver = "file"\nfollow = "in/a.dat"\ntime = "t"\nchannels.T_Avg = {}\n'
WRITER = """
import os, random, sys, time
random.seed(1)
path, *texts = sys.argv[1:]
for number, text in enumerate(texts):
    if number:
        os.rename(path, f"{path}.{number}.backup" if number % 2 else f"{path[:-4]}-{number}.old")
    with open(path, "wb", buffering=0) as file:
        data, is_seen = text.encode(), False
        while data:
            if len(data) < len(text) / 2 and not is_seen:
                is_seen = input()
            size = random.randint(1, 60)
            file.write(data[:size])
            data = data[size:]
            time.sleep(0.01)
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in" / "a.dat"


def append(path, data):
    with path.open("ab") as file:
        file.write(data.encode() if isinstance(data, str) else data)


def stored(path, column="value"):
    rows = table("export", "--site", path.parents[1] / "site.toml")
    assert not any(row["flags"] for row in rows)
    return [row[column] for row in rows if row["channel"] == "card.T_Avg"]


def halves(count):
    return [f"{minute}.5" for minute in range(count)]


def events(path):
    return "\n".join(
        e["message"] for e in table("export", "events", "--site", path.parents[1] / "site.toml")
    )


def test_a_file_written_in_pieces_by_another_process_and_rotated_is_stored_once(path):
    firsts = (0, 60, 115, 175)
    texts = [TOA5_HEAD + "".join(map(toa5_row, range(n, n + 60))) for n in firsts]
    command = [sys.executable, "-c", WRITER, path, *texts]
    path.touch()
    with served(write_site(path.parents[1], LOGGER)):
        with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as writer:
            # It waits halfway through each file: one that came and went unseen is lost by rights.
            for first in firsts:
                eventually(lambda n=first: f"{n + 10}.5" in stored(path))
                writer.stdin.write(b"seen\n")
        assert writer.returncode == 0
        eventually(lambda: "234.5" in stored(path))
    assert stored(path) == halves(235)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
async def test_it_waits_for_a_rows_end_also_across_a_restart(path, encoding):
    data = "\ufefft,T_Avg\r\n2026-03-14 00:00,0.5\r\n2026-03-14 00:01,1.5\r\nnoise,1\r\n".encode(
        encoding
    )
    cut = data.index("1.5".encode(encoding)) + 1
    for piece, expected in ((data[:7], 0), (data[7:cut], 1), (data[cut:], 2)):
        async with following(path, PLAIN):
            append(path, piece)
        assert stored(path) == halves(expected)
    assert events(path).count('line 4: "noise"') == 1


async def test_rows_that_came_just_before_a_renaming_and_a_replacement_by_a_longer_file(path):
    async with following(path, LOGGER):
        append(path, TOA5_HEAD + toa5_row(0) + toa5_row(1))
    append(path, toa5_row(2))
    path.rename(path.with_name("march.txt"))
    append(path, TOA5_HEAD + toa5_row(3))
    async with following(path, LOGGER):
        path.write_bytes((TOA5_HEAD + "".join(map(toa5_row, range(4, 8)))).encode())
    assert stored(path) == halves(8)


async def test_a_binary_file_grows_too(path):
    data = tob1(0, 1, 2)
    async with following(path, LOGGER):
        for piece in (data[:100], data[100:-5], data[-5:]):
            append(path, piece)
            await asyncio.sleep(40)
    assert stored(path) == halves(3)


async def test_the_hour_that_happens_twice_is_followed_row_by_row(path):
    append(path, "t,T_Avg\n")
    zone, start_s = ZoneInfo("Europe/Paris"), unix_s("2026-10-24T23:40Z")
    times_s = [start_s + 1200 * step for step in range(9)]
    async with following(
        path, f'{PLAIN}timezone = "Europe/Paris"\nevery = "1 min"', "2026-10-24T23:40Z"
    ):
        for time_s in times_s:
            append(path, f"{datetime.fromtimestamp(time_s, zone):%F %T},1\n")
            await asyncio.sleep(1200)
    assert list(map(unix_s, stored(path, "time"))) == times_s


async def test_an_ambiguous_file_is_named_and_read_once_it_is_settled(path):
    async with following(path, PLAIN):
        append(path, "t,T_Avg\n12/03/2026 23:00,0.5\n")
        await asyncio.sleep(120)
        append(path, "13/03/2026 00:00,1.5\n")
    assert 'a.dat is not read: "12/03/2026" can be read in several ways' in events(path)
    assert stored(path) == halves(2)


def test_a_followed_file_gives_live_results(path):
    text = SITE.replace('driver = "file"', 'driver = "file"\nfollow = "in/a.dat"\nevery = "0.1 s"')
    append(path, ",".join(["time", *STEADY]) + "\n")
    with served(write_site(path.parents[1], text)) as service:
        for minute in range(9):
            append(path, f"2026-03-14 00:0{minute},{','.join(map(str, STEADY.values()))}\n")
        eventually(lambda: len(table("export", "--site", service.site)) == 81)
        append(path, f"2026-03-14 00:09,{','.join(map(str, STEADY.values()))}\n")
        assert eventually(lambda: "CH4 2.00" in service.log.read_text())
