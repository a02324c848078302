"""The real process, while its database's file is taken from under it."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.support.commands import barndaq, succeed, table
from tests.support.ledger import stored
from tests.support.processes import eventually, needs_signals, served

pytestmark = needs_signals

ACCIDENTS = {
    "deleted": lambda database, _: database.unlink(),
    "deleted with its log": lambda database, _: [
        each.unlink() for each in database.parent.glob("barndaq.db*")
    ],
    "moved": lambda database, _: database.rename(database.with_name("elsewhere.db")),
    "replaced": lambda database, backup: shutil.move(
        shutil.copy(backup, database.with_name("copy")), database
    ),
    "overwritten": lambda database, backup: shutil.copyfile(backup, database),
}


def alarms(service):
    return [alarm["rule"] for alarm in service.ask("/api/status").json()["alarms"]]


def is_sound(database):
    with closing(sqlite3.connect(database)) as link:
        return link.execute("PRAGMA integrity_check").fetchone() == ("ok",)


@pytest.mark.parametrize("accident", ACCIDENTS)
def test_readings_outlast_the_loss_of_the_file(tmp_path, ledger, accident):
    site, database, backup = ledger.site(tmp_path), tmp_path / "barndaq.db", tmp_path / "b.backup"
    with served(site) as service:
        eventually(lambda: stored(site, "meter", may_fail=True))
        succeed("db", "backup", backup, "--site", site)
        ledger.wait_for(30)
        ACCIDENTS[accident](database, backup)
        first_after = len(ledger.sent_s) + 1
        eventually(lambda: "database" in alarms(service))
        assert service.ask("/healthz").status == 503
        ledger.wait_for(20)
        last_of_run = len(ledger.sent_s) - 1
        service.run.terminate()
        assert service.run.wait() == 0
    with served(site) as service:
        ledger.stop(service)
    assert set(stored(site, "meter")) >= set(range(first_after, last_of_run))
    assert sorted(stored(site, "logger")) == list(range(1, ledger.logged + 1))
    assert all(map(is_sound, tmp_path.glob("*.db")))
    if accident != "overwritten":
        succeed("db", "restore", *tmp_path.glob("*.rescued"), "--site", site)
        assert stored(site, "meter")[: last_of_run - 1] == list(range(1, last_of_run))
        assert len(ledger.sent_s) - len(stored(site, "meter")) <= 2  # a reply at each stop


FOLLOWED = """
[devices.hobo]
driver = "file"
follow = "*"
every = "0.1 s"
time = "time"
channels.t = { unit = "degC" }
"""
IS_FREE = """
import fcntl, sys
fcntl.lockf(open(sys.argv[1], "r+b"), fcntl.LOCK_EX | fcntl.LOCK_NB)
"""


def test_following_files_beside_the_database_drops_none_of_its_locks(tmp_path, ledger):
    site, followed = ledger.site(tmp_path, more=FOLLOWED), tmp_path / "hobo.csv"
    followed.write_text("time,t\n2026-03-14 08:00,1\n")
    with served(site) as service:
        eventually(lambda: stored(site, "hobo", may_fail=True))
        (tmp_path / "link.csv").symlink_to(tmp_path / "barndaq.db")
        followed.write_text("time,t\n2026-03-14 09:00,22\n")
        eventually(lambda: stored(site, "hobo") == [1, 22])
        asked = [sys.executable, "-c", IS_FREE, tmp_path / "barndaq.db"]
        assert b"BlockingIOError" in subprocess.run(asked, capture_output=True, check=False).stderr
        ledger.stop(service)
    assert ledger.audit(site) == 0
    assert "barndaq.db" not in succeed("export", "events", "--site", site).out


def test_a_restore_waits_for_the_service_to_stop(tmp_path, ledger):
    site, backup = ledger.site(tmp_path), tmp_path / "b.backup"
    with served(site):
        eventually(lambda: stored(site, "meter", may_fail=True))
        succeed("db", "backup", backup, "--site", site)
        assert "stop that first" in barndaq("db", "restore", backup, "--site", site).err
    assert table("export", "events", "--site", site)
