"""Scheduled backups, restoring one, and spools under names that have changed."""

import asyncio
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest

from daq.service.running import serve
from daq.site.load import load_site
from daq.store.database import Database
from daq.store.delivery.writer import Writer
from daq.store.transaction import write
from tests.support.commands import barndaq, succeed, table
from tests.support.meter import away, readings, stored
from tests.support.site_files import make_site, site_head, write_site
from tests.support.times import START_S, new_clock

METER = '[devices.meter]\ndriver = "file"\nfollow = "*.csv"\ntime = "time"\nchannels.flow = {}\n'
HOUR_S = 3600


@asynccontextmanager
async def running(site, clock):
    stop, started = asyncio.Event(), asyncio.get_running_loop().create_future()

    async def companion(service):
        started.set_result(service)

    with Database(site, create=True) as database:
        task = asyncio.create_task(serve(site, database, clock, stop, None, [companion]))
        try:
            yield await started
        finally:
            stop.set()
            await task


def values(site):
    with Database(site) as database:
        return [value for _, value, _ in stored(database)]


def leave_in_spool(site, value):
    with (
        Database(site, create=True) as database,
        away(database),
        Writer(site, database, lambda: START_S) as writer,
    ):
        writer.put(readings((value, value)))


def start(site):
    with Database(site, create=True) as database, Writer(site, database, lambda: 0) as writer:
        return writer.strays


async def test_backups_keep_their_rhythm_across_restarts_and_the_last_few_stay(tmp_path, address):
    text = '[backups]\nfolder = "safe"\nevery = "2 h"\nkeep = 2\n'
    site, clock = make_site(tmp_path, text, site_head(address)), new_clock()
    (tmp_path / "safe").mkdir()
    (tmp_path / "safe" / "barndaq-20200101-000000.backup").write_text("the user's own")
    for hours in (1, 4):
        async with running(site, clock) as service:
            write(service.database, [readings((hours, hours))])
            await asyncio.sleep(hours * HOUR_S)
    *series, last = sorted((tmp_path / "safe").glob("*Z.backup"))
    assert [each.name[-23:-10] for each in (*series, last)] == ["20260314-0200", "20260314-0400"]
    assert values(replace(site, server=None, database=last)) == [1, 4]
    assert (tmp_path / "safe" / "barndaq-20200101-000000.backup").exists()


async def test_a_database_begun_anew_does_not_push_out_the_backups_of_the_lost_one(tmp_path):
    site = make_site(tmp_path, '[backups]\nfolder = "safe"\nevery = "1 h"\nkeep = 1\n')
    clock = new_clock()
    with Database(site, create=True) as database:
        write(database, [readings(*((n, 1.0) for n in range(5000)))])
    async with running(site, clock):
        await asyncio.sleep(60)
    site.database.unlink()
    async with running(site, clock):
        await asyncio.sleep(2.5 * HOUR_S)
    backups = sorted((tmp_path / "safe").glob("*.backup"))
    assert [len(values(replace(site, database=each))) for each in backups] == [5000, 0]


async def test_a_backup_that_fails_raises_an_alarm_until_one_works(tmp_path):
    site = make_site(tmp_path, f"[backups]\nfolder = '{tmp_path / 'stick'}'\n")
    async with running(site, new_clock()) as service:
        await asyncio.sleep(30)
        (alarm,) = service.alarms.open
        assert (alarm.rule, "there is no folder" in alarm.message) == ("backup", True)
        (tmp_path / "stick").mkdir()
        await asyncio.sleep(HOUR_S / 2)
        assert (service.alarms.open, len(list(tmp_path.glob("stick/*")))) == ([], 1)


def test_a_restore_keeps_later_readings_and_those_of_the_spool(tmp_path):
    site, backup = make_site(tmp_path, METER + "[chambers]\n"), tmp_path / "monday.backup"
    with Database(site, create=True) as database:
        write(database, [readings((1, 1.0))])
        succeed("db", "backup", backup, "--site", site.path)
        write(database, [readings((2, 2.0))])
    leave_in_spool(site, 3.0)
    before = backup.read_bytes()
    told = succeed("db", "restore", backup, "--site", site.path).out
    assert (values(site), backup.read_bytes()) == ([1, 2, 3], before)
    (aside,) = tmp_path.glob("*.replaced")
    assert (aside.name in told, values(replace(site, database=aside))) == (True, [1, 2])


def test_a_restore_replaces_a_damaged_database_or_fills_an_empty_server(tmp_path, address):
    site, backup = make_site(tmp_path, METER), tmp_path / "monday.backup"
    with Database(site, create=True) as database:
        write(database, [readings((1, 1.0))])
    succeed("db", "backup", backup, "--site", site.path)
    leave_in_spool(site, 3.0)
    site.database.write_text("scribble " * 999)
    site = make_site(tmp_path, METER, site_head(address))
    succeed("db", "restore", backup, "--site", site.path)
    assert values(site) == [1, 3]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: b"my notes " * 100, "not a database"),
        (lambda data: data[: len(data) // 2], "malformed"),
        (lambda data: b"", "nothing is stored"),
        (lambda data: data.replace(b"test", b"else"), 'it holds "else"'),
    ],
)
def test_a_bad_backup_changes_nothing(tmp_path, spoil, cause):
    site, backup = make_site(tmp_path, ""), tmp_path / "monday.backup"
    with Database(site, create=True) as database:
        write(database, [readings((1, 1.0))])
    succeed("db", "backup", backup, "--site", site.path)
    backup.write_bytes(spoil(backup.read_bytes()))
    before = set(tmp_path.iterdir())
    assert cause in barndaq("db", "restore", backup, "--site", site.path).err
    assert values(site) == [1]
    assert all(each.suffix == ".lock" for each in set(tmp_path.iterdir()) - before)


@pytest.mark.parametrize("is_from_first_release", [False, True])
@pytest.mark.parametrize("file_name", ["site.toml", "barn.toml"])
@pytest.mark.parametrize("head", [site_head("restored.db"), site_head(name="renamed")])
def test_no_change_of_name_strands_the_spool(tmp_path, head, file_name, is_from_first_release):
    site = make_site(tmp_path, "")
    leave_in_spool(site, 3.0)
    if is_from_first_release:
        site.spool.rename(site.side_files.paths("spool")[-1])
    site = load_site(write_site(tmp_path, "", head).rename(tmp_path / file_name))
    assert (start(site), values(site)) == ([], [3])
    assert list(tmp_path.glob("*.spool")) == [site.spool]


@pytest.mark.parametrize("is_from_first_release", [False, True])
def test_a_neighbours_spool_is_left_to_it(tmp_path, is_from_first_release):
    other = load_site(write_site(tmp_path, "", site_head(name="other")).rename(tmp_path / "o.toml"))
    site = make_site(tmp_path, "")
    for each in (other, site.as_simulated()):
        leave_in_spool(each, 3.0)
        if is_from_first_release:
            each.spool.rename(each.side_files.paths("spool")[-1])
    assert (start(site), values(site)) == ([], [])
    assert (start(other), values(other)) == ([], [3])


def test_a_spool_that_is_nobodys_is_named_with_the_way_to_deliver_it(tmp_path):
    site = make_site(tmp_path, "")
    leave_in_spool(site, 3.0)
    write_site(tmp_path, "", site_head("new.db", "new")).rename(tmp_path / "new.toml")
    renamed = load_site(tmp_path / "new.toml")
    (news,) = start(renamed)
    site.spool.rename(news.rpartition("rename it to ")[2])
    assert (start(renamed), len(table("export", "--site", renamed.path))) == ([], 1)
