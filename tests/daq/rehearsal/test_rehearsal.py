"""From simulated bytes to results, against the simulated truth."""

import pytest

from daq.rehearsal.rehearse import simulate_hours
from daq.rehearsal.scenarios import scenario_text
from tests.support.commands import barndaq, succeed, table
from tests.support.site_files import make_site
from tests.support.times import START_S
from tests.support.truth import hourly_rms, keyed, read_truth

HOME_BUILT = """
[devices.analyser]
driver = "modbus"
port = "/dev/ttyUSB0"
every = "10 s"
channels.methane = { address = 0, type = "float32", unit = "ppm", gas = "CH4", basis = "wet" }
channels.H2O = { address = 2, type = "uint16", scale = 0.01, unit = "mmol/mol", basis = "dry" }

[devices.meter]
driver = "modbus"
port = "/dev/ttyUSB0"
unit_id = 2
channels.east = { address = 0, type = "int32", order = "CDAB", unit = "slpm", reference = "0 °C" }
channels.volts = { address = 8, type = "float32", table = "input", unit = "V" }

[devices.logger]
driver = "cr1000"
port = "COM3"
tables = ["Min5"]
address = 7
security_code = 42
timezone = "-05:00"
clock_offset = "3 min"

[devices.valves]
driver = "cr1000_valves"
via = "logger"
valves = 4

[formulas.west]
expression = "900 * sqrt(meter.volts) * (logger.T(1) + 273.15) / 293.15"
unit = "m3/h"

[cycles.main]
analyser = "analyser"
multiplexer = "valves"
lines = { outside = 4, east = 1, west = 2 }
purge = "30 s"
readings = 6
skip = "20 s"

[barns.sows]
inlet = "outside"
exhausts = ["east", "west"]
flow = { east = "meter.east", west = "formulas.west" }
temperature = "logger.T(1)"
pressure = "logger.BP"
animals = { 2026-01-01 = 40 }
mass = "200 kg"
"""


def test_the_barn_demo_recovers_the_truth_and_the_first_reading_does_worse(tmp_path):
    succeed("demo", "barn", "--hours", 12, "--dir", tmp_path)
    site, truth = tmp_path / "site.toml", read_truth(tmp_path)
    assert len(truth) == 12 * 4
    last = {gas: hourly_rms(site, truth, gas) for gas in ("CH4", "CO2", "NH3")}
    assert max(last.values()) < 0.05
    # The same stored readings, with the second and third of each visit trimmed away.
    site.write_text(site.read_text("utf-8").replace("keep = 1", "keep = 1\ntrim = 2"), "utf-8")
    assert hourly_rms(site, truth, "CH4") > 2 * last["CH4"]


@pytest.mark.parametrize("route", ['port = "/dev/serial/by-id/usb1"', 'via = "innova"'])
def test_the_pit_recovers_the_truth_by_either_route_to_the_sampler(tmp_path, route):
    site = make_site(
        tmp_path, scenario_text("pit").replace('port = "/dev/serial/by-id/usb1"', route), ""
    )
    truth = keyed(simulate_hours(site, 3, START_S))
    assert hourly_rms(site.path, truth, "NH3") < 0.03
    assert hourly_rms(site.path, truth, "CH4") < 0.02
    renamed = site.path.read_text("utf-8").replace("inlet = 1", "in = 1").replace('"inlet"', '"in"')
    site.path.write_text(renamed, "utf-8")
    assert hourly_rms(site.path, truth, "CH4") < 0.02


def test_a_users_own_site_file_can_be_rehearsed(tmp_path):
    site = make_site(tmp_path, HOME_BUILT)
    truth = keyed(simulate_hours(site, 3, START_S))
    assert hourly_rms(site.path, truth, "CH4") < 0.004
    assert {row["kind"] for row in table("export", "events", "--site", site.path)} == {
        "started",
        "connected",
        "stopped",
    }


def test_a_demo_starts_afresh_but_never_overwrites_other_work(tmp_path):
    for _ in range(2):
        succeed("demo", "pit", "--hours", 1, "--dir", tmp_path)
    assert len(table("export", "visits", "--site", tmp_path / "site.toml")) <= 11
    before = (tmp_path / "site.toml").read_bytes()
    assert "choose another --dir" in barndaq("demo", "barn", "--dir", tmp_path).err
    assert (tmp_path / "site.toml").read_bytes() == before
