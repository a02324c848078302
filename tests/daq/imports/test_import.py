"""`import`: cards into a logger's device, dry runs, and tables of trials, events and animals."""

import asyncio
import tomllib
import tracemalloc
from datetime import UTC, datetime
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.support.commands import barndaq, succeed, table
from tests.support.files import TOA5_HEAD, damaged, toa5_row
from tests.support.laboratory import laboratory
from tests.support.site_files import write_site
from tests.support.steady_chamber import SITE, load
from tests.support.times import unix_s

BARN = SITE[: SITE.index("volume")].replace("chambers.c1", "barns.house")
BARN += 'inlet = "room"\nexhausts = "out"\nflow = "out.flow"\n'
TRIALS = (
    "Spring trials\nChamber;Animal;Start;End;Mass (kg);intake;Colour\n"
    "c1;山羊;2026/3/14 8:05;15.03.2026 08:00;62,5;1900 g;white\n"
    "c1;Bruna;2026-03-14 20:00;;60;;\nc9;Cora;2026-03-16;;;;\nc1;Dina;soon;;;;\n"
)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text, encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


async def test_a_card_fills_a_loggers_gaps_and_doubles_nothing(tmp_path):
    async with laboratory(tmp_path) as lab:
        await asyncio.sleep(600)
    site = lab.service.site
    live = table("export", "--channel", "logger.Temp1_Avg")
    logger = site.devices["logger"]
    values = {unix_s(row["time"]): float(row["value"]) for row in live}
    values[min(values) - 60] = 19.25
    head = TOA5_HEAD.replace("T_Avg", "Temp1_Avg").replace("Min1", logger.tables[0])
    rows = (
        f'"{datetime.fromtimestamp(time_s, logger.timezone):%F %T}",{n},{value:.7g},0\n'
        for n, (time_s, value) in enumerate(sorted(values.items()))
    )
    assert succeed("import", "logger", write("card.dat", head + "".join(rows))).err == ""
    first, *rest = table("export", "--channel", "logger.Temp1_Avg")
    assert (first["value"], rest) == ("19.25", live)


def test_another_loggers_card_is_refused_and_a_refusal_stores_nothing(tmp_path):
    write_site(tmp_path, '[devices.l]\ndriver = "cr1000"\nport = "COM1"\nserial_number = "1234"\n')
    good, other = (
        write(f"{n}.dat", TOA5_HEAD.replace("1234", n) + toa5_row(1)) for n in ("1234", "9")
    )
    assert "9.dat: it is from logger 9" in barndaq("import", "l", good, other).err
    assert not (tmp_path / "barndaq.db").exists()


def test_a_second_table_puts_its_name_before_a_field_that_is_taken(tmp_path):
    write_site(tmp_path, '[devices.card]\ndriver = "file"\n')
    for name in ("Min1", "Hour"):
        succeed("import", "card", write("a.dat", TOA5_HEAD.replace("Min1", name) + toa5_row(1)))
    assert {"card.T_Avg", "card.Hour.T_Avg"} < {row["channel"] for row in table("export")}


@pytest.mark.parametrize(
    ("text", "encoding", "channels"),
    [
        (
            "一号舍\n日期;时间;甲烷;备注\n;;ppm;\n2026/3/14;8:05;2,5;正常\n",
            "gb18030",
            {"CH4": "ppm"},
        ),
        ("日期時間,甲烷濃度\n2026/3/14 8:05,2.5\n", "big5", {"CH4": "ppm"}),
        ("DATE  TIME  CH4_dry\n2026-03-14  08:05:00.000  2.5E+000\n", "ascii", {"CH4": "ppm"}),
        ("n\tEPOCH_TIME\tT [°C]\nx\t1773475500\t2.5\n", "cp1252", {"T": "°C"}),
        (
            '"Plot Title: 1"\n"#","Date Time, GMT+08:00","Temp, °C (LGR S/N: 7)","Stopped"\n'
            "1,03/14/26 04:05:00 PM,2.5,Logged\n",
            "utf-8-sig",
            {"Temp": "°C"},
        ),
    ],
)
def test_a_dry_run_prints_a_device_that_reads_the_file(tmp_path, text, encoding, channels):
    printed = succeed("import", "--dry-run", write("a.txt", text, encoding)).out
    for fact in ("encoding", "separator", "header", "date order", "zone", "period", "rows"):
        assert f"#   {fact} " in printed
    assert list(tomllib.loads(printed)["devices"]) == ["NAME"]
    write_site(tmp_path, printed)
    assert "#   rows        1\n" in succeed("import", "NAME", "a.txt", "--dry-run").out
    assert not (tmp_path / "barndaq.db").exists()
    succeed("import", "NAME", "a.txt")
    assert [list(row.values())[:4] for row in table("export")] == [
        ["2026-03-14T08:05:00+00:00", f"NAME.{name}", "2.5", unit]
        for name, unit in channels.items()
    ]


def test_a_dry_run_of_an_ambiguous_file_still_prints_its_device():
    outcome = barndaq("import", "--dry-run", write("a.csv", "time,x\n01/02/2026 08:00,1\n"))
    assert (outcome.code, '# date_order = "DMY" or "MDY"' in outcome.out) == (1, True)


def test_memory_does_not_grow_with_the_file(tmp_path):
    def peak_bytes(rows):
        stamps = (datetime.fromtimestamp(1.8e9 + n, UTC) for n in range(rows))
        write(
            f"{rows}.csv",
            "time,x,padding\n" + "".join(f"{t:%F %T},1.5,{'-' * 100}\n" for t in stamps),
        )
        tracemalloc.start()
        succeed("import", "d", f"{rows}.csv")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    write_site(tmp_path, '[devices.d]\ndriver = "file"\ntime = "time"\nchannels.x = {}\n')
    peak_bytes(10)
    assert peak_bytes(60_000) < 1.3 * peak_bytes(15_000)


def test_trials_come_from_a_table_and_a_bad_row_is_named(tmp_path):
    write_site(tmp_path, SITE)
    outcome = succeed("import", "trials", write("t.csv", TRIALS, "gb18030"))
    assert outcome.out == "t.csv: 1 added\n"
    for said in (
        "line 4: 山羊 is in c1",
        "line 5: there is no chamber",
        'line 6: "soon"',
        '"Colour"',
        "gb18030",
    ):
        assert said in outcome.err
    (trial,) = table("trial", "list")
    assert [trial[key] for key in ("animal", "end", "mass_kg", "intake_kg_per_d")] == [
        "山羊",
        "2026-03-15T08:00:00+00:00",
        "62.5",
        "1.9",
    ]
    assert "1 unchanged" in succeed("import", "trials", "t.csv").out
    assert (
        "1 corrected"
        in succeed("import", "trials", write("t.csv", TRIALS.replace("62,5", "63"))).out
    )
    assert [each["mass_kg"] for each in table("trial", "list", "--history")] == ["62.5", "63.0"]


def test_what_the_lists_print_can_be_imported_again(tmp_path):
    write_site(tmp_path, SITE)
    succeed("trial", "start", "c1", "--animal", "=A", "--dry-matter", "88 %", "--mass", "62 kg")
    succeed("event", "c1", "meal", "--eaten", "900 g", "--at", "2026-03-14T08:00")
    lists = {"trials": ("trial", "list"), "events": ("event",)}
    before = [table(*command) for command in lists.values()]
    for name, command in lists.items():
        write(name, succeed(*command, "--format", "csv").out)
    (tmp_path / "barndaq.db").unlink()
    for (name, command), (old,) in zip(lists.items(), before, strict=True):
        assert succeed("import", name, name).err == ""
        assert table(*command)[0] | {"entered": ""} == old | {"entered": ""}


def test_head_counts_give_rates_per_animal(tmp_path):
    load(tmp_path, BARN)
    succeed(
        "import",
        "animals",
        write("n.csv", "date,animals,mass\n,,kg\n2026-03-14,10,50\n2026-03-15,8,50\n"),
    )
    days = table("results", "--per", "day", "--gas", "CH4")
    assert [float(d["g_per_h"]) / float(d["g_per_h_per_animal"]) for d in days] == approx([10, 8])
    assert float(days[0]["g_per_h_per_500kg"]) == approx(float(days[0]["g_per_h"]))
    write_site(tmp_path, BARN + "animals = 5\n")
    assert (
        "would override it"
        in barndaq("import", "animals", write("n.csv", "date,animals\n2026-03-16,1\n")).err
    )


@given(st.data())
def test_any_damage_gives_entries_or_our_own_error(tmp_path, choices):
    write_site(tmp_path, SITE)
    Path("t.csv").write_bytes(choices.draw(damaged(TRIALS.encode())))
    for arguments in (("trials", "t.csv"), ("t.csv",)):
        assert "internal error" not in barndaq("import", "--dry-run", *arguments).err


def test_a_dry_run_names_the_columns_that_its_device_leaves_out(tmp_path):
    write_site(tmp_path, '[devices.a]\ndriver = "file"\ntime = "Time"\nchannels.CH4.unit = "ppm"\n')
    file = write("a.csv", "Time,CH4,NH3,Fan speed\n2026-03-14 08:05:00,2,3,4\n")
    assert "#   not stored  NH3, Fan speed\n" in succeed("import", "a", file, "--dry-run").out
