import pytest

from daq.errors import UserError
from daq.rehearsal.scenarios import scenario_text
from daq.site.channels import parse_spread
from daq.site.load import load_site
from tests.support.site_files import make_site

PIT = scenario_text("pit")
BARN = scenario_text("barn")
RIG = scenario_text("recovery")
METER = """
[devices.meter]
driver = "modbus"
port = "/dev/ttyUSB9"
channels.flow = { address = 0, type = "float32", unit = "m3/h" }
"""


def refusal(folder, text):
    with pytest.raises(UserError) as raised:
        make_site(folder, text, head="")
    return str(raised.value)


# fmt: off
MISTAKES = [
    (PIT, "[barns.pit]", "[barn.pit]", 'barn: unknown key; did you mean "barns"?'),
    (PIT, "readings =", "reading =", 'cycles.main.reading: unknown key; did you mean "readings"?'),
    (PIT, '"innova1309"', '"inova1309"', 'sampler.driver: there is no driver "inova1309"; did you'),
    (PIT, "Europe/Copenhagen", "Europe/Kopenhagen", 'did you mean "Europe/Copenhagen"?'),
    (PIT, 'inlet = "inlet"', 'inlet = "inlt"', 'barns.pit.inlet: no line, or device with gas'),
    (PIT, '"formulas.vent"', '"formula.vent"', 'pit.flow: there is no channel "formula.vent"; did'),
    (PIT, '"logger.Air_Avg"', '"loger.Air_Avg"', 'did you mean "logger.Air_Avg"?'),
    (PIT, '"logger.Air_Avg"', '"logger.Air_avg"', 'is spelt "logger.Air_Avg"'),
    (PIT, "[barns.pit]", "[barns.猪舍]", "goes in quotes"),
    (PIT, '"101.3 kPa"', '"101.3 degC"', 'pit.pressure: "degC" is a unit of temperature; use a'),
    (PIT, '"101.3 kPa"', '"101.3 Pa"', 'barns.pit.pressure: "101.3 Pa" is not credible'),
    (PIT, '"101.3 kPa"', "101.3", "barns.pit.pressure: it has no unit"),
    (PIT, '"15.36 m2"', '"15.36 kg"', 'barns.pit.area: "kg" is a unit of mass'),
    (PIT, 'unit = "m3/h"', 'unit = "ppm"', 'flow: formulas.vent.unit: "ppm" is a unit of fraction'),
    (PIT, 'unit = "m3/h"', 'unit = "slpm"', "formulas.vent.reference: is needed"),
    (PIT, '"formulas.vent"', '"100 Nm3/h"', "barns.pit.flow: a constant cannot state its"),
    (PIT, '"logger.Air_Avg"', '"logger.Fan_mV_Avg"', '"mV" is a unit of voltage'),
    (PIT, '"20 degC"', '"20 K"', 'devices.innova.reference: "20 K" is no reference temperature'),
    (PIT, 'reference = "20 degC"', "", "devices.innova.reference: is missing"),
    (PIT, 'A = "NH3"', 'F = "NH3"', 'devices.innova.filters.F: "F" is not possible; use one of'),
    (PIT, '"0.5 degC"', '"0.5 kPa"', 'devices.logger.channels.Air_Avg.accuracy: "kPa" is a unit'),
    (PIT, "logger.Fan_mV_Avg\"", "formulas.vent\"", "formulas.vent.expression: depends on itself"),
    (PIT, "exhaust = 2", "exhaust = 13", 'lines.exhaust: "sampler" has valves 1 to 12'),
    (PIT, "exhaust = 2", "exhaust = 1", 'cycles.main.lines.exhaust: valve 1 is also "inlet"'),
    (PIT, "readings = 6", "readings = 1", "cycles.main.readings: must be more than 1"),
    (PIT, "NH3 = 2,", "NH4 = 2,", "cycles.main.keep.NH4: the analyser has no such gas; did you"),
    (PIT, "readings = 6", 'readings = 6\norder = ["inlet"]', '"exhaust" is never visited'),
    (PIT, "readings = 6", 'readings = 6\npurge = 30', "cycles.main.purge: 30 is not a duration"),
    (PIT, 'multiplexer = "sampler"', 'multiplexer = "logger"', "must name a multiplexer"),
    (
        PIT,
        'port = "/dev/serial/by-id/usb1"',
        'via = "logger"',
        "sampler.via: must name a innova1312 device",
    ),
    (PIT, 'port = "/dev/serial/by-id/usb1"', "", "devices.sampler.port: is missing"),
    (PIT, "usb1", "usb0", 'devices.sampler.port: is also the port of "innova"'),
    (PIT, "tcp://127.0.0.1:6785", "tcp://127.0.0.1", "devices.logger.port: "),
    (PIT, 'flow = "formulas.vent"', "", "barns.pit.flow: give either a flow, fans"),
    (PIT, '"formulas.vent"', '{ exhast = "formulas.vent" }', 'flow.exhast: no exhaust is "exhast"'),
    (PIT, '"101.3 kPa"', "101.3 kPa", 'a number with a unit goes in quotes, like "5 min"'),
    (PIT, '"/dev/serial/by-id/usb1"', '"\\\\.\\COM12"', "write a Windows path with /"),
    (PIT, '"slurry-pit"', "\u201cslurry-pit\u201d", "curly quotes"),
    (BARN, "animals = 12240", "animals = { March = 5 }", "house.animals.March: is not a date"),
    (BARN, "animals = 12240", "animals = -5", 'barns.house.animals: "-5" is not credible'),
    (BARN, '"30 min"', '"7 min"', "cycles.main.period: must divide a day evenly"),
    (BARN, '"39500 m3/h"', '"39500 Pa"', "barns.house.fans.fan1.curve: "),
    (BARN, '"synchronised"  ', '"synchronized"', 'did you mean "synchronised"?'),
    (RIG, '"5.98 m3"', '"5.98 m2"', 'chambers.c1.volume: "m2" is a unit of area'),
    (RIG, 'outlet = "c1"', 'outlet = "c2"', "chambers.c1.outlet: no line"),
    (RIG, 'outlet = "c1"', 'outlet = "c1"\nwithout = "storge"', 'did you mean "storage"?'),
    (RIG, "full_scale = 1000", "", "recovery.controller: must name a flow controller"),
    (RIG, '"meter.flow1"', '"mfc.flow"', 'recovery.controller: also ventilates "c1"'),
    (RIG, '"99.5 %"', '"995 %"', "recovery.purity: must be at most 100 %"),
    (RIG, "# day_starts = \"08", "day_starts = \"28", 'site.day_starts: "28:00" is not a time'),
    (PIT + METER, '"float32"', '"float"', 'meter.channels.flow.type: "float" is not possible'),
    (PIT + METER + METER.replace("meter", "m2"), 'm2]\n', "m2]\nbaud = 19200\n", "be the same"),
]
# fmt: on


@pytest.mark.parametrize(("text", "old", "new", "message"), MISTAKES, ids=[m[3] for m in MISTAKES])
def test_a_mistake_is_named_with_its_key_and_mend(tmp_path, text, old, new, message):
    assert old in text
    found = refusal(tmp_path, text.replace(old, new))
    assert message in found
    assert found.startswith(str(tmp_path / "site.toml"))


def test_all_problems_come_in_one_message(tmp_path):
    text = PIT.replace("readings =", "reading =").replace("15.36 m2", "15.36")
    assert refusal(tmp_path, text).count("\n") == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_site_file_from_notepad_loads(tmp_path, encoding):
    path = tmp_path / "site.toml"
    path.write_bytes(PIT.replace("slurry-pit", "猪舍").replace("\n", "\r\n").encode(encoding))
    site = load_site(path)
    assert (site.name, site.database) == ("猪舍", tmp_path / "barndaq.db")


def test_a_code_page_is_refused_and_not_guessed_unless_it_touches_only_comments(tmp_path):
    (tmp_path / "site.toml").write_bytes(f"# 猪舍\n{PIT}".encode("gb18030"))
    assert load_site(tmp_path / "site.toml").name == "slurry-pit"
    (tmp_path / "site.toml").write_bytes(PIT.replace("slurry-pit", "猪舍").encode("gb18030"))
    with pytest.raises(UserError, match="save it as UTF-8"):
        load_site(tmp_path / "site.toml")


@pytest.mark.parametrize(
    ("text", "unit", "relative", "absolute"),
    [
        ("± 1 % + 400 ppb", "ppm", 0.01, 0.4),
        ("3 %", "%", 0, 3),
        ("3 % of reading", "%", 0.03, 0),
        ("0.9 degF", "Deg C", 0, 0.5),
        ("2 rpm", "rpm", 0, 2),
    ],
)
def test_accuracy_is_read_in_the_channels_unit(text, unit, relative, absolute):
    spread = parse_spread(text, unit)
    assert (spread.relative, spread.absolute) == pytest.approx((relative, absolute))
