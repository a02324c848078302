"""The guides from files to a report, and whether those reports hold what was simulated."""

import csv
import re
from collections import defaultdict
from statistics import fmean

from openpyxl import load_workbook
from pytest import approx

from tests.support.commands import barndaq
from tests.support.manual import follow


def truth(folder):
    return list(csv.DictReader((folder / "example/truth.csv").read_text("utf-8").splitlines()))


def english_in(sheet):
    return [text for (text,) in sheet.values if re.search(r"\b(the|was|were|of|and)\b", text)]


def cells(html, name):
    rows = re.search(f'<table id="{name}".*?</table>', html, re.S)[0].split("<tr>")[2:]
    found = (re.findall(r"<td[^>]*>([^<]*)", row) for row in rows)
    return {label: rest for label, *rest in found}


def test_the_dairy_experiment(tmp_path, monkeypatch):
    follow("docs/guides/dairy-experiment.md", tmp_path, monkeypatch)
    by_diet = defaultdict(list)
    for row in truth(tmp_path):
        by_diet[row["treatment"]].append(float(row["ch4_g_d"]))
    html = (tmp_path / "example/report.html").read_text("utf-8")
    results = cells(html, "results")
    true_means = sorted(map(fmean, by_diet.values()), reverse=True)
    assert list(map(float, results["CH4, g/d"][:4])) == approx(true_means, rel=0.038)  # 2u
    *yields, _, p, linear, _ = results["CH4 yield, g/kg DM"]
    assert [float(each) / float(yields[0]) for each in yields] == approx(
        [1, 0.92, 0.84, 0.76], abs=0.025
    )
    assert (p, linear) == ("&lt;0.001", "&lt;0.001")
    assert float(results["Milk, kg/d"][5]) > 0.05
    assert len(cells(html, "recovery")) == 4
    assert re.findall(r"the span of (\w+) was off", html) == ["CH4", "CO2"]
    assert "Check the dates" not in html

    book = load_workbook("oil.xlsx")
    assert [cell.value for cell in book["结果"][1]][:3] == ["项目", "control", "2 % oil"]
    assert isinstance(book["结果"]["B2"].value, float)
    assert english_in(book["说明"]) == []
    assert 'did you mean "oil"' in barndaq("report", "--experiment", "oli").err


def test_the_flock(tmp_path, monkeypatch):
    follow("docs/guides/flock.md", tmp_path, monkeypatch)
    html = (tmp_path / "example/report.html").read_text("utf-8")
    totals = cells(html, "totals")
    for row in truth(tmp_path):
        assert 1000 * float(totals[row["gas"]][0]) == approx(float(row["total_g"]), rel=0.025)
    assert "found no fault" in html  # a flock that grows into more air is no drifting meter
    assert english_in(load_workbook("spring.xlsx")["说明"]) == []
