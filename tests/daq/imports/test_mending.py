"""Imports that were wrong: after the obvious mend, the figures are those of a clean start."""

from pathlib import Path

import pytest
from pytest import approx
from sqlalchemy import Engine, event

from daq.site.load import load_site
from daq.store.database import Database
from daq.store.records import Readings
from daq.store.transaction import write
from drivers.readings import Batch, Channel, Sample
from tests.support.commands import barndaq, column, succeed, table
from tests.support.files import write_table
from tests.support.following import following
from tests.support.site_files import site_head, write_site
from tests.support.steady_chamber import SITE, load
from tests.support.times import unix_s

BARN = """
[devices.out]
driver = "file"
time = "time"
channels.CH4 = { unit = "ppm", basis = "dry" }

[devices.air]
driver = "file"
time = "time"
channels.CH4 = { column = "inlet", unit = "ppm", basis = "dry" }

[barns.pit]
inlet = "air"
exhausts = ["out"]
flow = "1000 m3/h"
"""
G_PER_H = 1000 * 100e-6 * 16.043 / 0.024055
MEALS = "source,time,what,eaten_kg,note"


@pytest.fixture(autouse=True)
def _in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def hour_of(day, *more):
    rows = [(f"2026-03-{day} 00:{minute:02}", 102 + minute % 2 * 0.01, 2) for minute in range(60)]
    return sorted([*rows, *more])


def save(rows, name="a.csv"):
    return write_table(Path(name), "time,CH4,inlet", [*rows, ()])


def import_both(path, *options):
    return "".join(succeed("import", device, path, *options).err for device in ("out", "air"))


def states():
    return [row["state"] for row in table("imports", "list")]


@pytest.mark.parametrize(
    "slip", [hour_of(13), hour_of(14, ("2026-03-14 00:30:30", 50000, 2))], ids=["date", "stray"]
)
def test_replace_leaves_nothing_of_the_earlier_version(tmp_path, address, slip):
    write_site(tmp_path, BARN, site_head(address))
    import_both(save(slip))
    assert "still count; --replace withdraws them" in import_both(save(hour_of(14)))
    import_both("a.csv", "--replace")
    (hour,) = table("results")
    assert (hour["start"][:13], float(hour["g_per_h"])) == ("2026-03-14T00", approx(G_PER_H, 1e-3))
    assert len(table("export")) == 120


def test_the_next_download_under_the_same_name_replaces_nothing(tmp_path):
    write_site(tmp_path, BARN)
    succeed("import", "out", save([(f"2026-03-13 00:{m:02}", m, 2) for m in range(30)]))
    later = [(f"2026-03-13 00:{m:02}", m, 2) for m in range(25, 60)]
    succeed("import", "out", save(later), "--replace")
    assert column(table("export"), "value") == list(range(60))


def test_an_import_is_withdrawn_and_restored_without_its_file(tmp_path, address):
    write_site(tmp_path, BARN, site_head(address))
    succeed("import", "out", save(hour_of(14)))
    alone = table("export")
    succeed("import", "out", save([("2026-03-14 00:00", 7, 2), *hour_of(15)], "b.csv"))
    both = table("export")
    assert [row["flags"] for row in both[:3]] == ["conflict", "conflict", ""]
    Path("b.csv").unlink()
    succeed("imports", "withdraw", 2)
    assert (table("export"), states()) == (alone, ["in force", "withdrawn"])
    succeed("imports", "restore", 2)
    assert table("export") == both
    assert "no import 3" in barndaq("imports", "withdraw", 1, 3).err
    assert table("export") == both


@pytest.mark.parametrize("live_first", [True, False])
def test_live_readings_outlast_an_import_that_repeats_them(tmp_path, live_first):
    site = load_site(write_site(tmp_path, BARN))

    def poll():
        sample = Sample(Channel("CH4", "ppm"), unix_s("2026-03-14T00:00Z"), 102.0)
        with Database(site, create=True) as database:
            write(database, [Readings("out", Batch([sample]))])

    steps = [poll, lambda: succeed("import", "out", save(hour_of(14)))]
    for step in steps if live_first else steps[::-1]:
        step()
    succeed("imports", "withdraw", 1)
    assert column(table("export"), "value") == [102]


def test_a_changed_zone_is_told_until_the_file_is_imported_again_or_kept(tmp_path):
    write_site(tmp_path, BARN)
    import_both(save(hour_of(14)))
    write_site(tmp_path, BARN.replace('time = "time"', 'time = "time"\ntimezone = "+08:00"'))
    for command in ("check", "results"):
        told = succeed(command)
        assert "the timezone of out changed after import 1 (a.csv)" in told.out + told.err
    assert "add --replace" in barndaq("import", "out", "a.csv").err
    succeed("import", "out", "a.csv", "--replace")
    succeed("imports", "keep", 2)
    assert "changed after" not in succeed("check").out
    times = [row["time"] for row in table("export", "--channel", "out.CH4")]
    assert (len(times), times[0][:16]) == (60, "2026-03-13T16:00")


@pytest.mark.parametrize(
    "slip", [('"CH4", unit = "ppm"', '"CH4", unit = "ppb"'), ('"UTC"', '"+08:00"')]
)
async def test_a_followed_file_is_read_again_under_mended_settings(tmp_path, slip):
    right = """
        [devices.out]
        driver = "file"
        follow = "in/a.csv"
        timezone = "UTC"
        time = "time"
        channels.CH4 = { column = "CH4", unit = "ppm" }
        """
    (tmp_path / "in").mkdir()
    path = tmp_path / save(hour_of(14), "in/a.csv")
    for text in (right.replace(*slip), right):
        async with following(path, text):
            pass
    rows = table("export")
    assert [(row["time"][:16], row["unit"], row["flags"]) for row in rows] == [
        (f"2026-03-14T00:{minute:02}", "ppm", "") for minute in range(60)
    ]
    assert states() == ["followed", "replaced"]


async def test_a_row_deleted_from_a_followed_file_ceases_to_count(tmp_path):
    (tmp_path / "in").mkdir()
    path = tmp_path / save(hour_of(14, ("2026-03-14 00:30:30", 50000, 2)), "in/a.csv")
    text = BARN.replace('driver = "file"', 'driver = "file"\nfollow = "in/a.csv"')
    async with following(path, text):
        save(hour_of(14), path)
    assert column(table("results"), "g_per_h") == approx([G_PER_H], 1e-3)


def intakes():
    return column([r for r in table("trial", "results") if r["quantity"] == "intake"], "value")


@pytest.mark.parametrize(
    "mended", ["c1,2026-03-14 09:00,meal,2,hay", "c1,2026-03-14 10:00,meal,2,hy"]
)
def test_a_mended_meal_counts_once(tmp_path, mended):
    load(tmp_path, SITE.replace('scale = "out.trough"', ""))
    succeed("trial", "start", "c1", "--animal", "A", "--at", "2026-03-14")
    Path("m.csv").write_text(f"{MEALS}\nc1,2026-03-14 09:00,meal,2,hy\n")
    succeed("import", "events", "m.csv")
    Path("m.csv").write_text(f"{MEALS}\n{mended}\n")
    succeed("import", "events", "m.csv", "--replace")
    assert intakes() == [2]
    assert [row["event"] for row in table("event")] == ["1"]


def test_a_meal_with_only_a_date_counts_in_the_day_that_starts_on_it(tmp_path):
    load(tmp_path, 'day_starts = "08:00"\n' + SITE.replace('scale = "out.trough"', ""))
    succeed("trial", "start", "c1", "--animal", "A", "--at", "2026-03-14")
    succeed("import", "events", write_table(Path("m.csv"), MEALS, [("c1,2026-03-14,meal,2,",)]))
    (intake,) = (row for row in table("trial", "results") if row["quantity"] == "intake")
    assert (intake["start"][:16], intake["value"]) == ("2026-03-14T08:00", "2.0")


def test_withdrawing_a_sheet_takes_back_its_part_and_no_more(tmp_path, address):
    write_site(tmp_path, SITE, site_head(address))
    succeed("trial", "start", "c1", "--animal", "A", "--at", "2026-03-14")
    rows = [("c1", "2026-03-14", "2026-03-15", "A", "hay"), ("c1", "2026-03-16", "", "B", "oats")]
    succeed("import", "trials", write_table(Path("t.csv"), "chamber,start,end,animal,diet", rows))
    assert [(row["animal"], row["diet"]) for row in table("trial", "list")] == [
        ("A", "hay"),
        ("B", "oats"),
    ]
    succeed("imports", "withdraw", 1)
    assert [(row["animal"], row["diet"], row["end"]) for row in table("trial", "list")] == [
        ("A", "", "")
    ]


def test_the_rows_read_for_a_sheet_of_trials_do_not_grow_with_it(tmp_path):
    """Reading the whole journal for each row took 48 s for 2,000 of them."""

    def readings_of_the_journal(count):
        write_site(tmp_path, SITE, site_head(f"{count}.db"))
        rows = [("c1", f"{2000 + n}-01-01", f"{2000 + n}-01-02", n) for n in range(count)]
        path = write_table(Path("t.csv"), "chamber,start,end,animal", rows)
        statements = []

        def note(_connection, _cursor, statement, *_):
            statements.append(statement)

        event.listen(Engine, "before_cursor_execute", note)
        try:
            succeed("import", "trials", path)
        finally:
            event.remove(Engine, "before_cursor_execute", note)
        assert len(table("trial", "list")) == count
        return sum(each.startswith("SELECT") and "journal.details" in each for each in statements)

    assert readings_of_the_journal(3) == readings_of_the_journal(25) > 0


@pytest.mark.parametrize("options", [(), ("--replace",)])
def test_a_correction_by_hand_stands_until_its_cell_changes(tmp_path, options):
    def imported(mass_kg, diet):
        rows = [("c1", "2026-03-14", "A", mass_kg, diet)]
        path = write_table(Path("t.csv"), "chamber,start,animal,mass_kg,diet", rows)
        succeed("import", "trials", path, *options)
        return [(float(row["mass_kg"]), row["diet"]) for row in table("trial", "list")]

    write_site(tmp_path, SITE)
    imported(58, "hay")
    succeed("trial", "correct", 1, "--mass", "70 kg")
    assert imported(58, "hay") == [(70, "hay")]
    assert imported(58, "oats") == [(70, "oats")]
    assert imported(71, "oats") == [(71, "oats")]


def test_an_earlier_sheet_under_the_same_name_is_named_when_it_is_replaced(tmp_path):
    write_site(tmp_path, SITE)
    for day, options in ((14, ()), (15, ()), (15, ("--replace",))):
        Path("m.csv").write_text(f"{MEALS}\nc1,2026-03-{day} 09:00,meal,2,\n")
        told = succeed("import", "events", "m.csv", *options).err
    assert "imports restore 1" in told
    succeed("imports", "restore", 1)
    assert [row["start"][:10] for row in table("event")] == ["2026-03-14", "2026-03-15"]


@pytest.mark.parametrize("cell", ["#DIV/0!", ""])
def test_a_meal_whose_amount_is_absent_is_named(tmp_path, cell):
    write_site(tmp_path, SITE)
    Path("m.csv").write_text(f"{MEALS}\nc1,2026-03-14 09:00,meal,{cell},\n")
    assert "line 2: the meal has no amount" in succeed("import", "events", "m.csv").err
