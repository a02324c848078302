"""`init --from`: from an analyser's files to right readings, with no edit."""

import csv
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from pytest import approx

from tests.support.commands import barndaq, column, succeed, table
from tests.support.exports import EXPORTS, TIMES, VALUES, through_excel
from tests.support.files import TOA5_HEAD, toa5_row

pytestmark = pytest.mark.usefixtures("in_a_folder")
CASES = Path(__file__).parents[2] / "cases" / "files"
AMSTERDAM = ("--timezone", "Europe/Amsterdam")


def start(*arguments):
    """Does as it is told next. Returns the site file, and what was said."""
    said = succeed("init", "--from", *arguments)
    for command in re.findall("Next: barndaq (.*)", said.out):
        assert "Warning" not in succeed(*shlex.split(command)).err
    return tomllib.loads(Path("site.toml").read_text("utf-8")), said


def write(name, text, encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def assert_read_rightly(make, site):
    export = EXPORTS[make]
    rows = [row for row in table("export") if row["channel"] == f"{make}.{export.gas}"]
    assert [row["time"] for row in rows] == [each.isoformat() for each in TIMES]
    assert (column(rows, "value"), {row["unit"] for row in rows}) == (VALUES, {export.unit})
    assert site["devices"][make]["channels"][export.gas].get("basis") == export.basis
    lines = site.get("cycles", {}).get(make, {}).get("lines")
    assert lines == ({"line1": 1, "line2": 2} if export.has_lines else None)


@pytest.mark.parametrize("make", EXPORTS)
def test_each_make_needs_no_edit(make):
    export = EXPORTS[make]
    site, said = start(write("my data.txt", export.text, export.encoding), *AMSTERDAM)
    assert said.err == ""
    assert_read_rightly(make, site)


@pytest.mark.parametrize("make", EXPORTS)
@pytest.mark.parametrize(("name", "country"), [("a.xlsx", "DE"), ("a.csv", "DE"), ("a.csv", "US")])
def test_after_excel_it_is_right_or_refused_with_the_cause(make, name, country):
    path = through_excel(EXPORTS[make], Path(name), country)
    has_lost_seconds = {"DE": ("lgr", "gasera"), "US": ("gasera", "aeris")}[country]
    if name == "a.csv" and make in has_lost_seconds:
        assert "a spreadsheet has cut the seconds" in barndaq("init", "--from", path).err
        assert not Path("site.toml").exists()
    else:
        assert_read_rightly(make, start(path, *AMSTERDAM)[0])


def test_times_that_a_spreadsheet_has_cut_are_refused_unless_that_will_do():
    start(write("a.txt", EXPORTS["aeris"].text), *AMSTERDAM)
    through_excel(EXPORTS["aeris"], Path("b.csv"), "US")
    assert "seconds_lost = true" in barndaq("import", "aeris", "b.csv").err
    text = Path("site.toml").read_text("utf-8")
    write("site.toml", text.replace("valve =", "seconds_lost = true\nvalve ="))
    assert "6 rows from 2026-03-14T13:00:00" in succeed("import", "aeris", "b.csv").out
    write("c.csv", "EPOCH_TIME,CH4\n1.77E+09,2.1\n1.77E+09,2.2\n")
    assert "rounded its times" in barndaq("import", "--dry-run", "c.csv").err


def test_files_of_a_kind_share_a_device_and_settle_each_others_dates():
    lgr = EXPORTS["lgr"].text
    write("early.txt", lgr.replace("14/03", "02/03").replace(" 2, pen", " 5, pen"))
    assert '--date-order "DMY" or "MDY"' in barndaq("init", "--from", "early.txt").err
    write("card.dat", TOA5_HEAD.replace("T_Avg", "CO2_Avg").replace("Deg C", "ppm") + toa5_row(1))
    write("climate 1.csv", "Datum;Zeit;Temp [°C];CO2 (V)\n14.03.2026;08:00;18,5;1,5\n")
    site, _ = start("early.txt", write("late.txt", lgr), "card.dat", "climate 1.csv", *AMSTERDAM)
    assert site["cycles"]["lgr"]["lines"] == {"line1": 1, "line5": 5, "line2": 2}
    rows = table("export")
    assert rows[0]["time"] == "2026-03-02T13:00:07+01:00"
    assert {"logger.CO2", "climate.Temp", "climate.CO2_signal"} < {row["channel"] for row in rows}


def test_it_says_what_it_assumed_and_never_overwrites(monkeypatch):
    monkeypatch.setattr("daq.imports.first_site.get_localzone_name", lambda: "Asia/Shanghai")
    _, said = start(write("a.dat", EXPORTS["picarro"].text), write("b", EXPORTS["gasera"].text))
    for words in ("Asia/Shanghai, as this computer", "ppb is assumed", "20 degC is assumed"):
        assert words in said.out
        assert words in Path("site.toml").read_text("utf-8")
    assert "exists already" in barndaq("init", "--from", "a.dat").err
    assert "after --from" in barndaq("init", "a.dat").err
    write("c.data", EXPORTS["licor"].text)
    assert "Amsterdam, as a file" in succeed("init", "--from", "c.data", "--site", "c.toml").out


def test_the_barn_that_it_sketches_gives_rates():
    start(write("a.txt", EXPORTS["lgr"].text), *AMSTERDAM)
    text, _, sketch = Path("site.toml").read_text("utf-8").partition("\n#\n")
    write("site.toml", f"{text}\n{re.sub('(?m)^# ', '', sketch)}")
    (row,) = table("results", "--per", "visit")
    moles_per_h = 12_000 * 101_300 / (8.314463 * 293.15)
    assert float(row["g_per_h"]) == approx((33.75 - 2.75) * 1e-6 * moles_per_h * 16.043, rel=0.02)


def test_lines_that_no_cycle_tells_apart_get_a_warning():
    start(write("a.txt", EXPORTS["aeris"].text.replace(",2,180", ",1,180")), *AMSTERDAM)
    write("b.txt", EXPORTS["aeris"].text.replace("03/14", "03/15"))
    assert "their air is mixed" in succeed("import", "aeris", "b.txt").err


def test_real_files(reference_data):
    raw = sorted((reference_data / "pig_barn_garcia").glob("raw_*.csv"))
    site, _ = start(*raw, reference_data / "open_circuit_tse" / "example_data_1.csv", *AMSTERDAM)
    picarro = site["devices"]["picarro"]["channels"]
    assert {gas: each["unit"] for gas, each in picarro.items()} == (
        {"N2O": "ppm", "CO2": "ppm", "CH4": "ppm", "H2O": "%", "NH3": "ppb"}
    )
    assert len(site["cycles"]["picarro"]["lines"]) > 2
    boxes = [each for each in site["devices"].values() if "where" in each]
    assert [each["channels"]["O2"]["unit"] for each in boxes] == ["%"] * 5


# What a user would try first, and the mend that its refusal names.
MENDS = {
    "cr10x_mixed_array": ("where = { 1 = 101 }", "time =", "where = { 1 = 101 }\ntime ="),
    "hobo_time_column_dropped": ('["Date", "Time"]', '"Date"', '["Date", "Time"]'),
    "hobo_two_probes_one_name": (
        '"Temp#2"',
        'channels.Temp = { unit = "degC" }',
        'channels.Temp = { column = "Temp#1" }\nchannels.Temp_2 = { column = "Temp#2" }',
    ),
    "li7810_unit_row_ignored": ("Mend the unit", '"ppm" }', '"ppb" }'),
    "long_table_two_houses": ('valve = "Coletor"', "time =", 'valve = "Coletor"\ntime ='),
    "picarro_utc_clock": ('time = "EPOCH_TIME"', '["DATE", "TIME"]', '"EPOCH_TIME"'),
}


def case(name):
    shutil.copytree(CASES / name, ".", dirs_exist_ok=True)
    (path,) = (each for each in Path().iterdir() if each.stem in ("a", "d", "export"))
    return re.search(r"devices\.(\w+)", Path("site.toml").read_text("utf-8"))[1], path


@pytest.mark.parametrize(
    "name", [each.parent.name for each in sorted(CASES.glob("*/expected.csv"))]
)
def test_each_case_gives_its_answer(name):
    device, path = case(name)
    expected = list(csv.DictReader(Path("expected.csv").read_text("utf-8").splitlines()))
    if not expected:
        assert "the hour is lost" in barndaq("import", device, path).err
        assert "the hour is lost" in barndaq("import", "--dry-run", path).err
        return
    if name in MENDS:
        advice, old, new = MENDS[name]
        assert advice in barndaq("import", device, path).err
        write("site.toml", Path("site.toml").read_text("utf-8").replace(old, new))
    succeed("import", device, path)
    stored = table("export")
    assert not any("conflict" in row["flags"] for row in stored)
    valves = {row["time"]: row["value"] for row in stored if row["channel"] == "d.valve"}
    named = {"outside": "1", "fan": "2"}
    for row in expected:
        if "line" in row:
            assert float(valves[row["time"]]) == float(named.get(row["line"], row["line"]))
    stored = [row for row in stored if row["channel"] != "d.valve"]
    per_unit = 1e-3 if name == "li7810_unit_row_ignored" else 1
    assert readings(stored, per_unit) == readings(expected)
    Path("site.toml").unlink()
    Path("barndaq.db").unlink()
    start(path, *AMSTERDAM)
    assert {row["time"] for row in table("export")} == {row["time"] for row in expected}


def readings(rows, per_unit=1):
    return sorted(
        (row["time"], row["channel"], row["value"] and round(float(row["value"]) * per_unit, 9))
        for row in rows
    )


@pytest.mark.parametrize(
    ("name", "times", "values"),
    [
        ("date_and_hour", ["00:00", "01:00", "02:00", "03:00"], [5.5, 6.5, 7.5, 8.5]),
        ("two_row_header", ["00:00", "00:01", "00:02"], [0.3] * 3),
    ],
)
def test_the_cases_that_answer_in_words(name, times, values):
    succeed("import", *case(name))
    rows = table("export")
    assert ([row["time"][11:16] for row in rows], column(rows, "value")) == (times, values)


def test_lines_named_in_the_file_each_with_its_own_flow():
    _, path = case("named_valves")
    Path("site.toml").unlink()
    path.write_text(path.read_text().replace("09 09:00,bg", "09 09:00,BG"))
    succeed("init", "--from", path, "--timezone", "UTC")
    text = Path("site.toml").read_text("utf-8").replace('"Flow",', '"Flow", unit = "L/min",')
    for name in ("R1", "R2"):
        text += f'[chambers.{name}]\ninlet = "bg"\noutlet = "{name}"\nflow = "data.Flow_{name}"\n'
        text += 'max_gap = "8 d"\ntemperature = "0 degC"\npressure = "101.325 kPa"\n'
    write("site.toml", text)
    assert 'R2 (valve "R2")' in succeed("check").out
    succeed("import", "data", path)
    rows = table("results", "--per", "visit")
    assert column(rows, "g_per_h") == approx([0.4295e-3] * 2 + [1.718e-3] * 2, rel=1e-3)
