"""The sheet of an animal's days, on a chamber whose gases follow from a formula."""

from pathlib import Path

import pytest
from openpyxl import load_workbook
from pytest import approx

from tests.support.commands import barndaq, succeed, table
from tests.support.steady_chamber import G_PER_H, SITE, load

pytestmark = pytest.mark.usefixtures("in_a_folder")
CH4_G = 24 * G_PER_H
PLAIN = SITE.replace('scale = "out.trough"\n', "")
SHEET = """Date,Ewe,Feed offered (kg),Orts (g),DM %,Milk kg/d,Fat (%),Protein (g/kg),BW (kg)
2026-03-14,Alba,3.0,500,88,2.0,6.0,50,60
2026-03-15,alba,3.0,250,,2.2,,,
"""


def start(folder, more="", *stay):
    load(folder, PLAIN + more, range(0, 3400, 30))
    times = "--at", "2026-03-14T08:00"
    succeed("trial", "start", "c1", "--animal", "Alba", *times, *stay)
    succeed("trial", "end", "c1", "--at", "2026-03-16T08:00")


def sheet(text, *options, kind="days", encoding="utf-8"):
    Path("sheet.csv").write_text(text, encoding)
    return barndaq("import", kind, "sheet.csv", *options)


def days(quantity, name="value"):
    rows = [row[name] for row in table("trial", "results") if row["quantity"] == quantity]
    return [float(each) for each in rows] if name in ("value", "u") else rows


def test_feed_milk_and_what_follows(tmp_path):
    start(tmp_path, '[animals]\nmilk_accuracy = "3 %"\n')
    assert '"Orts (g)" is refused' in sheet(SHEET).out
    ecm = (383 * 6 + 242 * 5 + 783.2) / 3140
    assert days("intake") == approx([2.5 * 0.88, 2.75 * 0.88])
    assert days("ECM") == approx([2 * ecm, 2.2 * ecm])
    assert days("ECM", "u")[0] == approx(2 * ecm * 0.03 / 3**0.5)
    assert days("FPCM")[0] == approx(2 * (0.337 + 0.116 * 6 + 0.06 * 5))
    assert days("CH4 per ECM")[1] == approx(CH4_G / 2.2 / ecm, rel=2e-3)
    assert days("CH4 per metabolic mass")[0] == approx(CH4_G / 60**0.75, rel=2e-3)
    assert days("CH4 to CO2")[0] == approx(50 / 1000, rel=2e-3)
    assert ["from_other_days" in each for each in days("ECM", "flags")] == [False, True]
    assert days("CH4 per ECM", "formula")[0] == "Sjaunja et al. 1990"
    row = table("analyse", "days")[0]
    assert [float(row[name]) for name in ("milk_kg_d", "ecm_kg_d", "bw_kg")] == approx(
        [2, 2 * ecm, 60]
    )


def test_the_other_formulas(tmp_path):
    start(tmp_path, '[animals]\necm = "tyrrell_reid"\nfpcm = "idf"\n')
    sheet(SHEET)
    assert days("ECM")[0] == approx(2 * (0.327 + 0.1295 * 6 + 0.072 * 5))
    assert days("FPCM")[0] == approx(2 * (0.2534 + 0.1226 * 6 + 0.0776 * 5))


def test_the_balances_close_and_wait_for_the_milk(tmp_path):
    start(tmp_path, "", "--gross-energy", "18 MJ/kg")
    sheet(
        "date,animal,DMI,milk,fat,protein,lactose,CP,fecal energy (MJ),UE (kJ),faecal N,urine N\n"
        "2026-03-14,Alba,2.5,2,4,3.5,4.7,16,14,1500,20,25\n2026-03-15,Alba,2.5,,,,,,,,,\n"
    )
    metabolisable = 45 - 14 - 1.5 - CH4_G * 0.05565
    in_milk = 2 * (383 * 4 + 242 * 3.5 + 165.4 * 4.7 + 20.7) / 1000
    assert days("digestible energy") == approx([31, 31])
    assert days("metabolisable energy")[0] == approx(metabolisable, rel=1e-3)
    heat = days("heat production")[0]
    assert days("retained energy") == approx([metabolisable - in_milk - heat], abs=0.02)
    assert days("retained N") == approx([2500 * 0.16 / 6.25 - 45 - 70 / 6.38])


def test_ym_of_the_grignon_cow(tmp_path):
    """383.59 g from 23.67 kg at 17.14 MJ/kg is 5.26 %, and here the feed is scaled to our gas."""
    start(tmp_path)
    sheet(f"date,cow,dmi,GE (MJ/kg DM)\n2026-03-14,Alba,{23.67 * CH4_G / 383.59},17.14\n")
    assert days("Ym") == approx([5.26], abs=0.01)


def test_chinese_headers_and_a_column_that_is_named(tmp_path):
    start(tmp_path)
    text = "日期,羊号,采食量(kg),干物质(%),产量\n2026/3/14,Alba,2.5,88,2\n"
    assert 'the column "产量" is not used' in sheet(text, encoding="gb18030").err
    sheet(text, "--column", "milk=产量", encoding="gb18030")
    assert (days("intake"), days("milk")) == ([approx(2.2)], [2])
    assert 'did you mean "milk"' in sheet(text, "--column", "mlik=产量").err


@pytest.mark.parametrize(
    ("right", "wrong", "said"),
    [
        ("2026-03-1", "2025-03-1", "no date in the sheet of days lies in a stay of Alba"),
        ("lba,", "bla,", "Check the names"),
        ("Orts (g)", "Orts (kg)", "500 kg is not credible"),
        ("Fat (%)", "Fat (kg)", '"kg" is not a unit for it'),
        (",3.0,500", ",0.3,500", "more was refused than offered"),
    ],
)
def test_a_slip_is_named_and_its_mend_is_a_clean_start(tmp_path, right, wrong, said):
    start(tmp_path)
    assert said in sheet(SHEET.replace(right, wrong)).err
    assert sheet(SHEET, "--replace").err == ""
    assert (days("intake"), days("milk")) == (approx([2.2, 2.42]), [2, 2.2])
    succeed("imports", "withdraw", table("imports", "list")[-1]["import"])
    assert days("intake") == []


def test_a_device_keeps_its_name(tmp_path):
    start(tmp_path, '[devices.days]\ndriver = "file"\ntime = "time"\nchannels.x = {}\n')
    assert "1 new samples" in sheet("time,x\n2026-03-14 08:00,1\n").out
    assert "2 added" in sheet(SHEET, kind="animal-days").out


@pytest.mark.parametrize("language", ["en", "zh"])
def test_every_column_of_the_templates_is_known(tmp_path, language):
    load(tmp_path, PLAIN + '[barns.h]\ninlet = "room"\nexhausts = "out"\nflow = "9 m3/h"\n', [0])
    succeed("init", "sheets", "--language", language)
    book = load_workbook("sheets.xlsx")
    rows = {
        "stays": ["007", "c1", "2026-03-14 08:00", None, "hay", "e", 1, None, 60, 18],
        "days": ["2026-03-14", "007", 3, 0.5],
        "events": ["c1", "meal", "2026-03-14 09:00", None, 1],
        "batches": ["h", "one", "2026-03-01", None, 500],
        "animals": ["h", "2026-03-01", 500],
    }
    for each, row in zip(book.worksheets, rows.values(), strict=True):
        each.append(row)
    book.save("sheets.xlsx")
    for kind in rows:
        outcome = succeed("import", kind, "sheets.xlsx")
        assert ("1 added" in outcome.out, outcome.err) == (True, "")
    assert "exists already" in barndaq("init", "sheets").err


def test_an_experiment_names_the_day_that_a_mistyped_date_leaves_bare(tmp_path):
    start(tmp_path, "", "--experiment", "oil", "--diet", "hay")
    sheet(SHEET.replace("2026-03-15", "2026-05-13"))
    told = succeed("report", "--experiment", "oil").err
    for doubt in ("Alba has no intake for 2026-03-15.", "Alba has no milk for 2026-03-15."):
        assert doubt in told
        assert doubt in Path("report.html").read_text("utf-8")
    sheet(SHEET, "--replace")
    assert "has no" not in succeed("report", "--experiment", "oil").err
