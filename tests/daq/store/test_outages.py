"""The real process, through kills and a database that fails, against the instruments' account."""

import sqlite3
import sys
from contextlib import closing, contextmanager

import psycopg
import pytest

from tests.support.commands import barndaq, succeed, table
from tests.support.ledger import counting_instruments, oldest_lost_to_kills_s, stored
from tests.support.postgresql import PASSWORD
from tests.support.processes import eventually, needs_signals, served

pytestmark = needs_signals
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="it limits another process")
AT_ONCE = '[alarms]\ndelay = "0 s"\n'


def status(service):
    return service.ask("/api/status").json()


def events(site, source):
    rows = table("export", "events", "--site", site)
    return [(row["kind"], row["message"]) for row in rows if row["source"] == source]


@contextmanager
def files_limited(service, size):
    import resource

    resource.prlimit(service.run.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
    yield
    resource.prlimit(service.run.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)


def test_kills_lose_at_most_two_seconds_and_no_logger_record(tmp_path, ledger, address):
    site = ledger.site(tmp_path, address)
    assert oldest_lost_to_kills_s(ledger, site, kills=4) <= 2
    assert any("ended without stopping" in message for _, message in events(site, "barndaq"))


def test_two_rigs_fill_one_server_through_an_outage(tmp_path, ledger, postgresql):
    url = postgresql.new_database()
    with counting_instruments() as other:
        north = ledger.site(tmp_path / "north", url, "north")
        south = other.site(tmp_path / "south", url, "south", AT_ONCE)
        with served(north) as first:
            eventually(lambda: stored(north, "meter", may_fail=True))
            postgresql.crash()
            with served(south) as second:  # it has never seen the server
                eventually(lambda: [a for a in status(second)["alarms"] if a["rule"] == "database"])
                assert "Readings are waiting" in second.ask("/").body.decode()
                stopped_s = other.end(second.run, gently=True)
                assert second.run.wait() == 0
            assert "the next start stores them" in second.log.read_text()
            with served(south) as second:
                other.wait_for(10)
                postgresql.start()
                other.stop(second)
            ledger.stop(first)
        assert ledger.audit(north) == 0
        assert other.audit(south, [stopped_s]) <= 2
        assert len(other.sent_s) - len(stored(south, "meter")) <= 2  # a reply at each stop
    kinds = [kind for kind, _ in events(north, "database")]
    assert (kinds[0], kinds[-1]) == ("fault", "connected")
    told = first.log.read_text() + succeed("export", "events", "--site", north).out
    assert PASSWORD not in told


@contextmanager
def locked(site, address):
    if address:
        with psycopg.connect(address) as link:
            link.execute("LOCK samples IN EXCLUSIVE MODE")
            yield
    else:
        with closing(sqlite3.connect(site.with_name("barndaq.db"), timeout=30)) as link:
            link.execute("BEGIN IMMEDIATE")
            yield


def test_readings_outlast_a_lock_and_a_kill_during_it(tmp_path, ledger, address):
    site = ledger.site(tmp_path, address)
    with served(site) as first:
        eventually(lambda: stored(site, "meter", may_fail=True))
        with locked(site, address):
            ledger.wait_for(60)
            killed_s = ledger.end(first.run)
            with served(site) as second:
                eventually(lambda: status(second)["waiting"])
                ledger.wait_for(10)
                killed_again_s = ledger.end(second.run)
    with served(site) as third:
        ledger.stop(third)
    assert ledger.audit(site, [killed_s, killed_again_s]) <= 2


def test_a_server_that_freezes_is_given_up_and_tried_again(tmp_path, ledger, postgresql):
    url = postgresql.new_database()
    site = ledger.site(tmp_path, url)
    with served(
        site, prelude="import daq.store.database as d; d._LONGEST_SILENCE_S = 2"
    ) as service:
        eventually(lambda: stored(site, "meter", may_fail=True))
        with postgresql.frozen(url):
            eventually(lambda: "database fault" in service.log.read_text())
        ledger.stop(service)
    assert ledger.audit(site) == 0


@needs_linux
def test_a_full_database_loses_nothing(tmp_path, ledger):
    site = ledger.site(tmp_path)
    with served(site) as service:
        with files_limited(service, 100_000):  # less than its log, and more than the spool
            eventually(lambda: status(service)["waiting"])
            ledger.wait_for(30)
            assert service.ask("/healthz").status == 200
        ledger.stop(service)
    assert ledger.audit(site) == 0


@needs_linux
def test_an_overflow_is_counted_and_raises_an_alarm(tmp_path, ledger):
    ledger.is_logging = False
    site = ledger.site(tmp_path, more=f"spool_mb = 0.005\n{AT_ONCE}")
    with served(site) as service:
        with files_limited(service, 1):
            eventually(lambda: [a for a in status(service)["alarms"] if a["rule"] == "overflow"])
            assert service.ask("/healthz").status == 503
        (message,) = eventually(
            lambda: [m for kind, m in events(site, "database") if kind == "records_lost"]
        )
    polled = stored(site, "meter")
    assert polled == sorted(set(polled))
    assert f": {polled[-1] - len(polled):.0f} samples were lost" in message


def test_a_second_rig_of_the_same_name_waits_until_it_claims_the_site(tmp_path, ledger, postgresql):
    url = postgresql.new_database()
    old, new = (ledger.site(tmp_path / name, url) for name in ("old", "new"))
    with served(old) as first:
        eventually(lambda: stored(old, "meter", may_fail=True))
        killed_s = ledger.end(first.run)
    before = stored(old, "meter")
    with served(new) as second:
        assert "another rig" in eventually(lambda: status(second)["waiting"])
        assert stored(old, "meter") == before
        succeed("db", "claim", "--site", new)
        ledger.stop(second)
    assert ledger.audit(new, [killed_s]) <= 2


def test_a_backup_is_made_while_the_service_runs(tmp_path, ledger, address):
    site, backup = ledger.site(tmp_path, address), tmp_path / "copy.db"
    with served(site):
        before = eventually(lambda: stored(site, "meter", may_fail=True))
        succeed("db", "backup", backup, "--site", site)
    assert "never replaces" in barndaq("db", "backup", backup, "--site", site).err
    restored = ledger.site(tmp_path / "restored", backup.as_posix())
    assert stored(restored, "meter")[: len(before)] == before


def test_a_machine_without_instruments_serves_a_page_that_only_reads(tmp_path, ledger, postgresql):
    url = postgresql.new_database()
    rig, office = (ledger.site(tmp_path / name, url) for name in ("rig", "office"))
    with served(rig) as service:
        eventually(lambda: stored(rig, "meter", may_fail=True))
        with served(office, command="serve") as page:
            eventually(lambda: [each["state"] for each in status(page)["devices"]] == ["ok", "ok"])
            for path in ("/", "/journal", "/alarms", "/reports", "/healthz"):
                assert page.ask(path).status == 200
            assert page.tell("POST", "/api/events", {"what": "note"}).status == 405
            ledger.stop(service)
            assert status(page)["stalled"] == "the service is not running"
