"""Results that are kept: the view, what a change outdates, and who may displace them."""

from datetime import datetime
from pathlib import Path

import pytest
from pytest import approx

from daq.results.cells import columns_of
from daq.results.rows import Row
from daq.site.load import load_site
from daq.store.database import Database
from daq.store.engines.engine import StoreError
from daq.store.records import ClockMend
from daq.store.transaction import write
from tests.support.commands import column, succeed, table
from tests.support.files import write_table
from tests.support.meter import sql
from tests.support.processes import NO_RESTS, eventually, needs_signals, served
from tests.support.site_files import site_head, write_site
from tests.support.steady_chamber import DAY, G_PER_H, SITE, load

MINUTES = range(0, 8 * 1440 + 1, 15)
DAYS = ("results", "--per", "day", "--gas", "CH4")
HALF_THE_FLOW = SITE.replace('flow = "out.flow"', 'flow = "30 m3/h"')


@pytest.fixture(autouse=True)
def _in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ask(query):
    with Database(load_site(Path("site.toml"))) as database:
        return sql(database, query)


def times_worked_out():
    query = "SELECT start, worked_out FROM results WHERE per = 'day' AND gas = 'CH4'"
    return {int(start[8:10]): worked_out for start, worked_out in ask(query)}


def kept_rates():
    return [rate for (rate,) in ask("SELECT g_per_h FROM results WHERE gas = 'CH4'")]


def test_the_view_has_the_commands_rows(tmp_path, address):
    load(tmp_path, head=site_head(address), minutes=range(95, 2000, 5))
    succeed("trial", "start", "c1", "--animal", "牛 '7'", "--at", "2026-03-14T06:00")
    assert "2 of its days" in succeed("db", "refresh").out
    names = ", ".join(f'"{name}"' for name in columns_of(Row))
    for per in ("hour", "day"):
        found = ask(f"SELECT {names} FROM results WHERE site = 'test' AND per = '{per}'")
        printed = sorted(table("results", "--per", per), key=lambda r: (r["gas"], r["start"]))
        for row, cells in zip(printed, sorted(found, key=lambda row: row[1:3]), strict=True):
            for text, cell in zip(row.values(), cells, strict=True):
                if isinstance(cell, float):
                    assert cell == approx(float(text), rel=1e-14)
                else:
                    assert text == (cell.isoformat() if isinstance(cell, datetime) else cell or "")
    assert "0 of its days" in succeed("db", "refresh").out


def replace_a_reading():
    rows = [("2026-03-18 12:00", 99, 1420, 20.85, 60, 0, 0)]
    path = write_table(Path("more.csv"), "time,CH4,CO2,O2,flow,door,trough", rows)
    succeed("import", "out", path, "--replace")


def move_times():
    noon_s = DAY.timestamp() + 4.5 * 86_400
    with Database(load_site(Path("site.toml"))) as database:
        write(database, [ClockMend(noon_s, noon_s + 7200, 600)])


def calibrate():
    """For an hour the chamber gives off G_PER_H, and is said to have been given a tenth more."""
    times = ("--from", "2026-03-21T11:00", "--to", "2026-03-21T12:00")
    succeed("recovery", "add", "c1", *times, "--released", f"{1.1 * G_PER_H} g")
    succeed("recovery", "accept", 1, "--from", "2026-03-20T12:00")


def entering(*arguments):
    return lambda: succeed(*arguments)


@pytest.mark.parametrize(
    ("change", "touched"),
    [
        (replace_a_reading, {17, 18, 19}),  # readings are marked by the day, and bear on the next
        (move_times, {17, 18, 19}),
        (calibrate, {20, 21}),
        (entering("event", "c1", "door", "--at", "2026-03-18T12:00"), {18}),
        (entering("event", "c1", "note", "--at", "2026-03-18T12:00", "--note", "x"), set()),
        (entering("trial", "correct", 1, "--to", "2026-03-17T12:00"), {17, 18}),
    ],
)
def test_a_change_recomputes_only_the_days_that_it_touches(tmp_path, change, touched):
    load(tmp_path, minutes=MINUTES)
    succeed("trial", "start", "c1", "--animal", "A", "--at", "2026-03-14")
    succeed("trial", "end", "c1", "--at", "2026-03-18T12:00")
    table(*DAYS)
    before = times_worked_out()
    change()
    rows = table(*DAYS)
    assert {day for day, at in times_worked_out().items() if at != before[day]} == touched
    ask("DELETE FROM kept")
    assert table(*DAYS) == rows


@pytest.mark.parametrize("name", ["site.toml", "barn.toml"])
def test_a_one_off_question_displaces_nothing_and_an_edit_does(tmp_path, name):
    load(tmp_path)
    old, own = write_site(tmp_path, HALF_THE_FLOW).rename("old.toml"), Path(name)
    write_site(tmp_path, SITE).rename(own)

    def kept():
        with Database(load_site(own)) as database:
            return sql(database, "SELECT * FROM results")

    table(*DAYS, "--site", own)
    before = kept()
    assert column(table(*DAYS, "--site", old), "g_per_h") == approx([G_PER_H / 2] * 2, rel=1e-3)
    for option in ("--without=storage", "--day-starts=08:00", "--window=01:00-05:00"):
        table(*DAYS, option, "--site", own)
    assert kept() == before != []
    own.write_text(old.read_text())
    table(*DAYS, "--site", own)
    assert [row[6] for row in kept()] == approx([G_PER_H / 2] * 2, rel=1e-3)


def test_days_that_are_gone_or_cannot_be_worked_out_leave_the_view(tmp_path):
    load(tmp_path)
    succeed("db", "refresh")
    ask("UPDATE channels SET unit = 'kg' WHERE name = 'out.CO2'")
    write_site(tmp_path, SITE.replace("channels.O2", "# "))
    assert "c1 has no CO2" in succeed("db", "refresh").err
    assert ask("SELECT DISTINCT gas FROM results") == [("CH4",)]
    succeed("imports", "withdraw", 1)
    succeed("db", "refresh")
    assert ask("SELECT * FROM kept WHERE source != ''") == []


def test_other_code_never_takes_them_for_its_own(tmp_path, monkeypatch):
    load(tmp_path)
    rows = table(*DAYS)
    ask(f"UPDATE kept SET content = replace(content, '{rows[0]['g_per_h']}', '1.0')")
    assert column(table(*DAYS), "g_per_h") == [1, 1]
    monkeypatch.setattr("daq.results.kept.fingerprints._CODE", "another")
    assert table(*DAYS) == rows


def test_one_who_cannot_write_or_see_them_gets_right_answers(tmp_path, monkeypatch):
    def refuse(*_):
        raise StoreError("attempt to write a readonly database")

    load(tmp_path)
    table(*DAYS)
    write_site(tmp_path, HALF_THE_FLOW)
    with monkeypatch.context() as patch:
        patch.setattr(Database, "writing", refuse)
        assert column(rows := table(*DAYS), "g_per_h") == approx([G_PER_H / 2] * 2, rel=1e-3)
    assert kept_rates() == approx([G_PER_H] * 2, rel=1e-3)
    ask("DROP TABLE kept")
    assert table(*DAYS) == rows


@needs_signals
def test_the_service_keeps_the_view_current(tmp_path):
    load(tmp_path, minutes=range(0, 61, 5))
    followed = SITE.replace('driver = "file"', 'driver = "file"\nfollow = "data.csv"')
    with served(write_site(tmp_path, followed), prelude=NO_RESTS):
        assert eventually(kept_rates) == approx([G_PER_H] * 2, rel=1e-3)
        with Path("data.csv").open("a") as file:
            file.write("\n2026-03-14 01:05:00,52,1420,20.85,60,0,0,2,420,20.95\n")
        eventually(lambda: len(kept_rates()) == 3)
