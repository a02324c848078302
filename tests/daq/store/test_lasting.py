"""Stored data through upgrades, copies, and changes to the site file."""

import csv
import io
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest
from pytest import approx

from daq.site.load import load_site
from daq.store import database, schema
from daq.store.copies import to_another_database as copying
from daq.store.database import Database
from daq.store.delivery.writer import Writer
from tests.support.commands import barndaq, column, succeed, table
from tests.support.files import write_table
from tests.support.machine import ROOT
from tests.support.postgresql import PASSWORD
from tests.support.site_files import site_head, write_site

RELEASED = ROOT / "tests" / "released"
NEXT_MIGRATION = """
from alembic import op
revision, down_revision = "9000", "{}"
def upgrade():
    op.execute("UPDATE samples SET value = value + 1")
    {}
"""
PIT = """
[devices.gc]
driver = "file"
time = "time"
valve = "valve"
channels.CH4 = { unit = "ppm", basis = "dry" }
channels.old = { unit = "mV" }
channels.new = { unit = "m3/h", accuracy = "3 %" }

[formulas.vent]
expression = "gc.new"
unit = "m3/h"

[cycles.main]
analyser = "gc"
lines = { outside = 1, pit = 3 }

[barns.pit]
inlet = "outside"
exhausts = ["pit"]
flow = "formulas.vent"
"""
G_PER_H = 1000 * 100e-6 * 16.043 / 0.024055


@pytest.fixture(autouse=True)
def _in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load_pit(folder, address=None, text=PIT):
    """At 04:00 its tube moves from valve 2 to 3, and a new meter takes the old one's place."""
    rows = []
    for minute in range(8 * 60):
        valve, meters = (2, (50, "")) if minute < 240 else (3, ("", 1000))
        air = (valve, 102) if minute % 10 >= 5 else (1, 2)
        rows.append((f"2026-03-14 {minute // 60}:{minute % 60:02}", *air, *meters))
    write_site(folder, text, site_head(address))
    succeed("import", "gc", write_table(folder / "a.csv", "time,valve,CH4,old,new", rows))


def lay_out(release):
    """Its site file, its database and any spool, which is then delivered."""
    shutil.copy(RELEASED / release / "site.toml", ".")
    for dump in (RELEASED / release).glob("*.sql"):
        with closing(sqlite3.connect(dump.stem.replace("database", "barndaq.db"))) as file:
            file.executescript(dump.read_text("utf-8"))
    site = load_site(Path("site.toml"))
    with Database(site) as opened, Writer(site, opened, time.time):
        pass


@pytest.mark.parametrize("release", sorted(path.name for path in RELEASED.glob("0*")))
def test_each_released_schema_opens_and_gives_its_results(release):
    lay_out(release)
    for path in (RELEASED / release).glob("*.csv"):
        expected = list(csv.DictReader(io.StringIO(path.read_text("utf-8"))))
        found = table(*path.stem.split("_"))
        known = {row.get("quantity") for row in expected}  # a release may add quantities
        found = [row for row in found if row.get("quantity") in known]
        assert len(found) == len(expected) > 0
        for ours, theirs in zip(found, expected, strict=True):
            for key, cell in theirs.items():
                if key in ("u", "u_g_per_h"):  # which may grow more honest
                    assert float(ours[key] or 0) >= float(cell or 0) * (1 - 1e-6)
                elif key != "largest_uncertainty":
                    assert ours[key] == cell or float(ours[key]) == approx(float(cell), rel=1e-6)


def test_a_file_that_the_first_release_imported_can_be_mended_and_withdrawn():
    lay_out("0001_with_a_spool")
    others = [row for row in table("export") if row["channel"] != "weather.wind"]
    site, wind = Path("site.toml"), RELEASED / "0001_with_a_spool" / "wind.txt"
    site.write_text(site.read_text() + 'timezone = "UTC"\n')
    assert "the timezone of weather changed after wind.txt" in succeed("check").out
    succeed("import", "weather", wind, "--replace")
    times = [row["time"] for row in table("export", "--channel", "weather.wind")]
    assert times == [f"2026-03-14T02:{minute}0:00+01:00" for minute in range(6)]
    assert "changed after" not in succeed("check").out
    succeed("imports", "withdraw", 1, 2)
    assert table("export") == others


def test_the_present_schema_is_among_the_released():
    assert (RELEASED / schema.REVISION).is_dir()


@pytest.mark.parametrize("fails", [False, True])
def test_a_migration_comes_after_a_backup_and_is_whole_or_nothing(
    tmp_path, monkeypatch, address, fails, request
):
    load_pit(tmp_path, address)
    before, revision = column(table("export", "--channel", "gc.CH4"), "value"), schema.REVISION
    folder = Path(shutil.copytree(database.MIGRATIONS, tmp_path / "migrations"))
    ending = 'op.execute("SELECT * FROM nothing")' if fails else ""
    (folder / "versions" / "9000.py").write_text(NEXT_MIGRATION.format(revision, ending))
    with monkeypatch.context() as later:
        later.setattr(database, "MIGRATIONS", folder)
        later.setattr(schema, "REVISION", "9000")
        if fails:
            assert "cannot upgrade" in barndaq("export").err
        else:
            assert column(table("export", "--channel", "gc.CH4"), "value") == [
                v + 1 for v in before
            ]
    if fails:
        assert column(table("export", "--channel", "gc.CH4"), "value") == before
        return
    assert "from a newer barndaq" in barndaq("export").err
    if address:
        query = f"SELECT count(*) FROM barndaq_{revision}_backup.samples WHERE value = 102"
        assert request.getfixturevalue("postgresql").sql(address, query) == [(240,)]
    else:
        write_site(tmp_path, PIT, site_head(f"barndaq.db.schema-{revision}.backup"))
        assert column(table("export", "--channel", "gc.CH4"), "value") == before


def test_a_copy_resumes_verifies_and_gives_the_same_results(tmp_path, monkeypatch, postgresql):
    url, add = postgresql.new_database(), copying._Copy.add
    write_site(tmp_path, PIT, site_head(url, "first"))  # so that the site's number differs
    succeed("event", "pit", "note", "--note", "another site")
    load_pit(tmp_path)
    succeed("event", "pit", "note", "--note", "喂料")
    questions = [("export",), ("export", "events"), ("results",), ("event",)]
    before = [table(*question) for question in questions]
    monkeypatch.setattr(copying, "_ROWS_AT_ONCE", 100)

    def until_the_server_fails(self, kind, rows):
        add(self, kind, rows)
        if kind is schema.samples:
            postgresql.crash()

    with monkeypatch.context() as patch:
        patch.setattr(copying._Copy, "add", until_the_server_fails)
        assert "cannot read" in barndaq("db", "copy", url).err
    postgresql.start()
    assert "verified" in (told := succeed("db", "copy", url).out)
    assert PASSWORD not in told
    assert "0 are new" in succeed("db", "copy", url).out
    with monkeypatch.context() as patch:
        postgresql.sql(url, "UPDATE samples SET value = 0 WHERE value = 102")
        patch.setattr(copying._Copy, "add", lambda *_: None)
        assert "differ from the site's" in barndaq("db", "copy", url).err
    assert "240 are new" in succeed("db", "copy", url).out
    write_site(tmp_path, PIT, site_head(url))
    assert [table(*question) for question in questions] == before
    write_site(tmp_path, PIT)
    assert "other data" in barndaq("db", "copy", url).err  # it has gone on since


def test_a_moved_tube_and_a_new_meter_leave_the_past_as_it_was(tmp_path):
    text = PIT.replace('"gc.new"', '"gc.new"\nuntil."2026-03-14 04:00" = "20 * gc.old"')
    text = text.replace("pit = 3 }", 'pit = 3 }\nuntil."2026-03-14 04:00" = { pit = 2 }')
    load_pit(tmp_path, text=text)
    hours = table("results")
    assert column(hours, "g_per_h") == approx([G_PER_H] * 8, rel=1e-4)
    assert [float(row["u_bias_g_per_h"] or 0) > 0 for row in hours] == [False] * 4 + [True] * 4


def test_a_figure_is_traced_to_its_site_file_and_a_change_to_the_past_is_told(tmp_path):
    load_pit(tmp_path)
    before = table("results")
    succeed("report")
    write_site(tmp_path, PIT.replace('"gc.new"', '"2 * gc.new"'))
    assert "formulas.vent.expression applies to the past" in succeed("results").err
    first, second = table("db", "settings")
    assert second["changed"] == "formulas.vent.expression"
    assert first["fingerprint"] in Path("report.html").read_text("utf-8")
    Path("old.toml").write_text(succeed("db", "settings", first["fingerprint"]).out, "utf-8")
    assert table("results", "--site", "old.toml") == before


def test_no_secret_is_stored_shown_or_transcribed(tmp_path, postgresql):
    url = postgresql.new_database()
    more = f"""
        [devices.logger]  # once {url}
        driver = "cr1000"
        port = "COM1"
        security_code = 23130
        [alarms]
        webhook.url = "https://example.org/hooks/t0ken"
        """
    load_pit(tmp_path, url, PIT + more)
    told = [succeed(*each) for each in (["check"], ["status"], ["report"], ["probe", "--simulate"])]
    texts = [each.out + each.err for each in told]
    texts += [str(postgresql.sql(url, "SELECT details FROM journal"))]
    texts += [path.read_text("utf-8") for path in tmp_path.glob("probe-*.txt")]
    assert "cr1000" in texts[-2]
    assert "sent" in texts[-1]
    for secret in (PASSWORD, "23130", "5a 5a", "t0ken"):
        assert not any(secret in text for text in texts)
    assert PASSWORD not in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "address",
    [
        "postgresql://rig:s3/cret@127.0.0.1:1/x",
        "postgresql://rig:s3@cret@127.0.0.1:1/x",
        "postgresql://rig:s3%zzcret@127.0.0.1:1/x",
        "postgresql://rig@127.0.0.1:1/x?password=s3cret",
        "postgresql:/rig:s3cret@127.0.0.1:1/x",
        "mysql://rig:s3cret@127.0.0.1:1/x",
    ],
)
def test_a_bad_address_is_not_repeated_with_its_password(tmp_path, address):
    write_site(tmp_path, "", site_head(address))
    outcome = barndaq("export")
    assert (outcome.code, "cret" in outcome.err, "internal" in outcome.err) == (1, False, False)
