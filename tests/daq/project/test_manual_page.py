"""The manual's examples in Python and in R, run as they are printed."""

import re
import subprocess
import sys

import pytest
from pytest import approx

from tests.support.commands import succeed
from tests.support.machine import ROOT, needs_program
from tests.support.steady_chamber import G_PER_H, load

PAGE = (ROOT / "docs/how-to/python-and-r.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("language", "program"),
    [("python", sys.executable), pytest.param("r", "Rscript", marks=needs_program("Rscript"))],
)
def test_it_prints_the_chambers_mean(tmp_path, monkeypatch, language, program):
    monkeypatch.chdir(tmp_path)
    load(tmp_path, minutes=range(0, 3000, 20), CH4=lambda minute: 52 if minute <= 2880 else 99)
    if language == "r":
        succeed("db", "refresh")
    (script := tmp_path / "example").write_text(
        re.search(f"```{language}\n(.*?)```", PAGE, re.S)[1]
    )
    source, mean = subprocess.check_output([program, script], text=True).split()
    assert (source, float(mean)) == ("c1", approx(G_PER_H, abs=0.001))
