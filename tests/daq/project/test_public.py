"""`daq.open`, beside the commands."""

import json
import pickle
import subprocess
import sys
from dataclasses import asdict
from datetime import UTC, date, datetime
from pathlib import Path

import pytest
from pytest import approx

import daq
from daq.results.cells import as_json
from tests.support.commands import succeed
from tests.support.site_files import write_site
from tests.support.steady_chamber import G_PER_H, SITE, load


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    load(tmp_path, minutes=range(0, 2881, 20))
    with daq.open("site.toml") as site:
        yield site


def test_rows_are_those_of_the_commands(site):
    succeed("trial", "start", "c1", "--animal", "A", "--at", "2026-03-14")
    succeed("trial", "end", "c1", "--at", "2026-03-15")
    times = ("--from", "2026-03-15T01:00", "--to", "2026-03-15T02:00")
    succeed("recovery", "add", "c1", *times, "--released", "2 g")
    asked = {
        "results": site.results(),
        "results --per day --gas CH4 --without storage": site.results(
            per="day", gases="CH4", without=["storage"]
        ),
        "results --per visit --to 2026-03-15": site.results("visit", end=date(2026, 3, 15)),
        "export --channel room --from 2026-03-15T12:00": site.readings(
            "room", start=datetime(2026, 3, 15, 12, tzinfo=UTC)
        ),
        "trial results 1": site.animal_days(1),
        "recovery list": site.recovery_tests(),
    }
    for command, rows in asked.items():
        printed = json.loads(succeed(*command.split(), "--format", "json").out)
        cells = [row._asdict() if isinstance(row, tuple) else asdict(row) for row in rows]
        assert as_json(cells) == printed != []
        assert rows.columns == list(printed[0])
        assert {type(cell) for row in cells for cell in row.values()} <= {
            str,
            int,
            float,
            datetime,
            type(None),
        }
        assert pickle.loads(pickle.dumps(list(rows))) == rows


def test_it_imports_warns_and_follows_the_site_file(site, tmp_path, monkeypatch):
    Path("m.csv").write_text("source,time,what,eaten_kg\nc1,2026-03-14 09:00,meal,\n")
    (file,) = imported = site.import_files("events", "m.csv")
    assert (file.added, "the meal has no amount" in imported.warnings[0]) == (1, True)
    assert site.import_files("out", [Path("data.csv")], replace=True)[0].rows == 145
    write_site(tmp_path, SITE.replace('flow = "out.flow"', 'flow = "30 m3/h"'))
    monkeypatch.chdir(tmp_path.parent)
    rows = site.results("day", gases="CH4")
    assert [row.g_per_h for row in rows] == approx([G_PER_H / 2] * 2, rel=1e-3)
    assert "applies to the past too" in rows.warnings[0]


@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        (lambda _: daq.open("absent.toml"), "absent.toml"),
        (lambda site: site.results(per="week"), 'there is no "week"'),
        (lambda site: site.results(gases=["CH5"]), 'there is no gas "CH5"'),
        (lambda site: site.results(start="14/3"), "is not a time"),
        (lambda site: site.readings("fan"), 'no channel "fan"'),
        (lambda site: site.animal_days(), "no trial is recorded"),
        (lambda site: site.import_files("out", "absent.csv"), "absent.csv"),
        (lambda site: site.import_files("out", "data.csv", decimal=";"), "decimal"),
    ],
)
def test_every_refusal_is_one_exception(site, slip, cause):
    with pytest.raises(daq.Error, match=cause):
        slip(site)


def test_importing_it_loads_nothing_heavy_and_every_public_name_exists():
    code = "import sys, daq; sys.exit(any(n in sys.modules for n in ('numpy', 'pydantic')))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
    assert all(getattr(daq, name) for name in daq.__all__)
