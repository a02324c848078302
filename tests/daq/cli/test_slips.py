"""The mistakes that people make: each is refused or named, and none gives a wrong figure."""

from pathlib import Path

import pytest
from pytest import approx

from daq.rehearsal.scenarios import scenario_text
from daq.site.load import load_site
from tests.support.commands import barndaq, column, succeed, table
from tests.support.site_files import write_site
from tests.support.steady_chamber import load

TUBE = "id,release_mg_d,ch4_ppm,ch4_background_ppm,sf6_ppt,sf6_background_ppt"
TRIAL = ("trial", "start", "c1", "--animal", "A", "--at", "2026-03-14")


@pytest.fixture(autouse=True)
def _in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text):
    Path("t.csv").write_text(text.replace("|", "\n") + "\n", "utf-8")
    return "t.csv"


@pytest.mark.parametrize(
    ("command", "text", "name", "expected"),
    [
        ("closed", "plot,area,volume,time,CH4|a,0.25,0.1,0,1|a,0.25,0.1,1,2", "flux", [0.4]),
        ("closed", "s,v,a,t,c|a,1,1,0,1|a,1,1,1,-9999|a,1,1,2,5", "flux", [2]),
        (
            "inventory",
            "name,activity,factor,unit|a,2,3,Mg/yr|b,2,3,Gg CH4/yr",
            "t_per_year",
            [6, 6000, 6006],
        ),
        (
            "inventory",
            "name,activity,factor,unit|a,1000,2,kg/d/head|Total,1000,2,kg/d",
            "t_per_year",
            [730, 730],
        ),
        (
            "inventory",
            "name,activity,factor,activity_year,unit|a,2,3,2020,t/yr",
            "t_per_year",
            [6, 6],
        ),
        ("factors", "id,animal,ch4_g_d|1,a,20|2,a,22|3,b,30|Mean,,24", "n", [2, 2, 2]),
        (
            "predict --rank",
            "id,dmi_kg_d,ym_percent,ch4_g_d|a,10,6,200|a,11,6,220|b,9,6,190",
            "n",
            [2],
        ),
        (
            "analyse means",
            "id,treatment,ch4_g_d|a,x,1|a,x,3|b,X ,4|c,0.4,5|d,0.40,7|e,NA,1",
            "mean",
            [3, 6],
        ),
        (
            "inventory",
            "name,activity (head 2020),factor,factor_days_per_year,unit|a,2,3,9,t/yr",
            "t_per_year",
            [54],
        ),
        ("closed", "chamber,V,A,minutes,CH4,time|a,1,1,0,1,9|a,1,1,2,5,10", "flux", [2]),
        ("factors", "id,ch4_g_d (g/cow/day),ym_percent (% of GE)|a,20,6|b,30,6", "mean", [25]),
        ("analyse means", "treatment,ch4_g_d|low,1|low,3|average,4|average,6", "mean", [2, 5]),
        ("analyse power --x x", "x,ch4_g_d|0,0|1,3|2,12|3,27|4,48", "estimate", [3, 2]),
        ("analyse subsets --x c --x x", "x,c,ch4_g_d|1,1,2|2,1,4|3,1,6|4,1,8", "r2", [1]),
    ],
)
def test_an_awkward_table_gives_the_right_figures(command, text, name, expected):
    found = column(table(*command.split(), saved(text)), name)
    assert found[: len(expected)] == approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("command", "text", "words"),
    [
        ("closed", "s,v,a,t,c|a,1,1,10,1|a,1,1,10.5,2", "must count from the closing"),
        ("closed", "s,v,a,t,c|a,1,1,0,1|a,1,1,1,2|a,1,1,0,1|a,1,1,1,9", "times start again"),
        ("inventory", "name,activity,factor,unit|a,2,3,kg/1000 head/yr", "is not like kg/yr"),
        (
            "inventory",
            "name,activity (1000 head),factor,unit|a,2,3,kg/yr",
            "multiply the number in",
        ),
        (
            "inventory",
            "name,activity,factor,pollutant,unit|a,2,3,N2O,kg/yr",
            '"pollutant" is not used',
        ),
        ("tracer", f"{TUBE}|,ng/min,ppm,ppm,ppt,ppt|a,4,50,2,200,11", 'is in "ng/min"'),
        ("tracer", f"{TUBE}|a,4,50,2,11.01,11", "too near its background"),
        ("factors", "id,ch4_g_d (L/d)|a,20|b,30", 'is in "L/d"'),
        ("predict", "id,dmi_kg_d,dmi_kg_d|a,1,2", "2 columns are named"),
        ("predict", "id,dmi_kg_d,concentrate_percent|a,1,0.3", "is it a fraction?"),
        ("analyse means", "treatment,ch4_g_d|Aa,1|AA,2|b,3", '"AA" is taken for "Aa"'),
        ("factors", "id,animal,ch4_g_d|1,cow,20|2,cow,22", "2 rows are averaged to 1"),
        ("analyse means", "feed,ch4_g_d|a,1|a,2|b,3", "all rows are one group"),
        ("analyse means", "treatment,ch4_g_d|a,1|a,2|b,3", "each row counts as a replicate"),
        (
            "analyse anova",
            "id,treatment,ch4_g_d|a,x,0.1|a,x,0.1|a,x,0.1|b,x,0.1|c,y,0.2|d,y,0.2",
            "needs scatter",
        ),
        ("analyse means --from 2026-03-14", "treatment,ch4_g_d|a,1", "use --where"),
    ],
)
def test_a_doubtful_table_is_named(command, text, words):
    assert words in barndaq(*command.split(), saved(text)).err


def test_a_curve_that_starts_below_zero_is_kept_and_not_chosen():
    rows = "|".join(f"a,1,1,{t},{c}" for t, c in enumerate([0, 3.9, 6.32, 7.77, 8.65]))
    (row,) = table("closed", saved(f"s,v,a,t,c|{rows}"))
    assert (row["method"], float(row["exponential"])) == ("linear", approx(5, rel=0.02))


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_report_replaces_a_report_and_no_other_file(tmp_path, ending):
    load(tmp_path)
    raw = Path("data.csv").rename(f"raw.{ending}")
    before = raw.read_bytes()
    assert "is no report" in barndaq("report", "--output", raw).err
    assert raw.read_bytes() == before
    for _ in range(2):
        succeed("report", "--output", f"out.{ending}")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('outlet = "c2"', 'outlet = "c1"', "c1 and c2 have the same outlet"),
        ('"meter.flow2"', '"meter.flow1"', "c1 and c2 have the same flow"),
        ("tcp://127.0.0.1:5020", "127.0.0.1:5020", 'are written "tcp://127.0.0.1:5020"'),
    ],
)
def test_check_names_a_slip_in_the_site_file(tmp_path, old, new, words):
    write_site(tmp_path, scenario_text("chambers").replace(old, new), head="")
    said = barndaq("check")
    assert words in said.out + said.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("trial", "correct", 1, "--intake", "1900 kg"), "very much feed for 58 kg"),
        (("trial", "correct", 1, "--dry-matter", "0.88 %"), "very little dry matter"),
        (("trial", "correct", 1, "--at", "2096-03-14"), "more than a week from now"),
        (
            ("event", "c1", "meal", "--at", "2026-03-14T08:00", "--eaten", "900 kg"),
            "very much feed",
        ),
        (("event", "c1", "meal", "--from", "2025-03-14"), "no trial has an animal in c1 then"),
        (("results", "--from", "2026-05-01"), "stored from 2026-03-14 00:00 to 2026-03-16 00:00"),
        (("export", "--from", "2026-05-01"), "stored from 2026-03-14"),
        (("trial", "results", "--from", "2026-05-01"), "stored from 2026-03-14"),
    ],
)
def test_a_likely_slip_is_taken_with_a_warning(tmp_path, arguments, words):
    load(tmp_path)
    assert succeed(*TRIAL, "--mass", "58 kg").err == ""
    assert words in succeed(*arguments).err


def test_a_day_of_23_hours_holds_a_whole_ration(tmp_path):
    load(tmp_path)
    succeed(*TRIAL)
    succeed("trial", "end", "c1", "--to", "2026-03-14T23:00")
    succeed("event", "c1", "meal", "--at", "2026-03-14T08:00", "--eaten", "2 kg")
    assert [row["value"] for row in table("trial", "results") if row["quantity"] == "intake"] == [
        "2.0"
    ]


def test_totals_take_the_filters_of_results(tmp_path):
    load(tmp_path)
    assert [row["gas"] for row in table("totals", "--source", "c1", "--gas", "CO2")] == ["CO2"]
    assert 'did you mean "c1"' in barndaq("totals", "--source", "C1").err


def test_forgetting_simulated_in_a_rehearsal_starts_no_real_database(tmp_path):
    site = load_site(write_site(tmp_path, scenario_text("chambers"), head=""))
    with site.as_simulated().side_files.sole_use():
        assert "add --simulated" in barndaq(*TRIAL).err
    assert not site.database.exists()


def test_a_valve_column_is_suggested_as_one():
    file = saved("Time,Valve,CH4|2026-03-14 08:00,1,2|2026-03-14 08:01,2,20")
    assert 'valve = "Valve"' in succeed("import", "--dry-run", file).out


def test_one_odd_time_in_a_long_regular_file_costs_no_other_row():
    rows = [f"2026-03-14 {minute // 60:02}:{minute % 60:02}:00,1.5" for minute in range(1441)]
    rows[700] = "2026-02-30 00:00:00,1.5"
    said = succeed("import", "--dry-run", saved("|".join(["Time,CH4", *rows])))
    assert "rows        1440" in said.out
    assert "line 702" in said.err
