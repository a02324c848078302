"""Each module in drivers/analysers, as the example on its page sets it up; and their protocols."""

import asyncio
import pkgutil
import re
import sys
from contextlib import asynccontextmanager, suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from daq.rehearsal.rehearse import simulate_hours
from drivers import analysers
from drivers.analysers import gasera_one, licor, lines
from drivers.errors import BadReplyError, DeviceError, RefusedError
from drivers.readings import Flag
from simulators.analysers import maker_for
from simulators.serving import serve_pty, serve_tcp
from tests.support.benches import Script, bench, polled
from tests.support.commands import barndaq, succeed, table
from tests.support.files import damaged
from tests.support.machine import ROOT, needs_pty
from tests.support.site_files import make_site, write_site

DOCS = ROOT / "docs/reference"
every_analyser = pytest.mark.parametrize(
    "driver", [m.name for m in pkgutil.iter_modules(analysers.__path__)]
)
CYCLE = """
[devices.valves]
driver = "modbus_relays"
port = "COM9"
valves = 2

[cycles.main]
analyser = "analyser"
multiplexer = "valves"
lines = {{ outside = 1, inside = 2 }}
readings = {readings}

[barns.house]
inlet = "outside"
exhausts = "inside"
flow = "6000 m3/h"
temperature = "20 degC"
pressure = "100 kPa"
humidity = "45 %"
"""
# As the reference documents print them.
ACON = (
    b" ACON 0 1511865967 74-82-8 0.919439 1511865967 124-38-9 435.765 1511865967 7732-18-5 7125.4 "
    b"1511865967 630-08-0 0 1511865967 10024-97-2 0 1511865967 7664-41-7 0.0044561"
)
LI820 = (
    b"<li820><data><celltemp>5.1464400e1</celltemp><cellpres>9.8119945e1</cellpres><co2>4.5745673e2"
    b"</co2><co2abs>7.0640377e-2</co2abs><ivolt>1.7046508e1</ivolt><raw>3265640,3115406</raw></data>"
    b"</li820>"
)
LGR = b"2020/08/22 14:22:55.041, 2.516521e+00, 1.765319e-02, 6.421611e+03, 3, 0, 1 meters"
LGR_SETTINGS = {
    "fields": 7,
    "channels": {"CH4": {"position": 1}},
    "status": {"position": 4, "good": 3},
}
LGR_LINES = lines.LinesSettings.model_validate({"driver": "lines", **LGR_SETTINGS})


def example(page, language="toml"):
    return re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S)[0]


@asynccontextmanager
async def analyser_on(folder, driver, serve=serve_tcp):
    site = make_site(folder, example(f"drivers/{driver}.md"))
    given_table = site.document["devices"]["analyser"]
    sensors = dict.fromkeys(site.devices["analyser"].declared_channels(), lambda: 431.25)
    async with bench(maker_for(driver)(given_table, sensors), serve=serve) as rig:
        yield rig.build(**{k: v for k, v in given_table.items() if k != "port"}), rig


async def co2_for(device, duration_s):
    """As the service would: it connects again after any fault."""
    found, errors = [], []
    for _ in range(int(duration_s / device.every_s)):
        await asyncio.sleep(device.every_s)
        try:
            async for batch in device.poll():
                found += [s.value for s in batch.samples if s.channel.name == "CO2"]
        except DeviceError as error:
            errors.append(error)
            with suppress(DeviceError):
                await device.connect()
    return found, errors


@every_analyser
@pytest.mark.parametrize("serve", [serve_tcp, pytest.param(serve_pty, marks=needs_pty)])
@pytest.mark.parametrize("fault", ["split", "late", "garbled", "dropped", "silent"])
async def test_a_fault_gives_no_wrong_value_and_it_recovers(tmp_path, driver, serve, fault):
    async with analyser_on(tmp_path, driver, serve) as (device, rig):
        assert [finding async for finding in device.probe()]
        await device.connect()
        setattr(rig.faults, fault, 1)
        during, errors = await co2_for(device, 4 if fault == "split" else 44)
        setattr(rig.faults, fault, 0)
        after, later_errors = await co2_for(device, 90)
        assert errors + later_errors or fault not in ("garbled", "silent")
        assert after
        assert set(during + after) == {431.25}


def assert_measures_a_barn(folder, device, readings):
    site = make_site(folder, device + CYCLE.format(readings=readings)).as_simulated()
    truth = [each for each in simulate_hours(site, 1) if each.gas == "CO2"]
    (row, *_) = table("results", "--gas", "CO2", "--simulated", "--site", site.path)
    assert float(row["g_per_h"]) == approx(truth[0].g_per_h, rel=0.02)


@every_analyser
def test_it_can_be_a_cycles_analyser(tmp_path, driver):
    assert_measures_a_barn(
        tmp_path, example(f"drivers/{driver}.md"), 3 if "gasera" in driver else 60
    )


def test_the_manuals_driver_registers_from_another_package(tmp_path, monkeypatch):
    page = "drivers/your-own.md"
    site = write_site(tmp_path, example(page, "toml site"))
    assert 'there is no driver "acme"' in barndaq("check", "--site", site).err
    (tmp_path / "acme.py").write_text(example(page, "python"))
    (info := tmp_path / "acme-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: acme\nVersion: 1.0\n")
    points = example(page, "toml package").replace("project.entry-points.", "").replace('"', "")
    (info / "entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)
    assert "ppm" in succeed("probe", "--simulate", "--site", site).out
    assert_measures_a_barn(tmp_path, example(page, "toml site"), 12)
    del sys.modules["acme"]


async def test_gasera_bytes():
    state, acon = (b"\x02 ASTS K0 \x03", b"\x02 ASTS 0 5\x03"), b"\x02 ACON K0 \x03"
    old, new = (b"\x02" + each + b"\x03" for each in (ACON, ACON.replace(b"5967", b"6027")))
    start = [(state[0], b"\x02 ASTS 0 2\x03"), (b"\x02 STAM K0 11\x03", b"\x02 STAM 0\x03"), state]
    script = Script(*start, *[(acon, old)] * 3, *[(acon, new)] * 3)
    async with bench(script) as rig:
        device = rig.build("gasera_one", gases=["NH3", "CH4", "SF6"], task=11)
        await device.connect()
        polls = [await polled(device) for _ in range(4)]
    script.assert_played()
    assert [len(samples) for samples in polls] == [0, 0, 3, 0]
    assert [(s.value, s.flags) for s in polls[2]] == [
        (0.0044561, 0),
        (0.919439, 0),
        (None, Flag.NOT_MEASURED),
    ]


async def test_an_idle_gasera_is_left_idle_without_a_task():
    async with bench(Script((b"\x02 ASTS K0 \x03", b"\x02 ASTS 0 2\x03"))) as rig:
        with pytest.raises(RefusedError, match="is idle"):
            await rig.build("gasera_one", gases=["CH4"]).connect()


async def test_a_quiet_licor_is_asked_and_its_counts_are_no_concentration():
    reply = b"<LI850><DATA><raw><co2>3265640</co2></raw><co2>4.1e2</co2></DATA></LI850>\n"
    script = Script(*[(b"<li850><data>?</data></li850>\n", reply)] * 3)
    async with bench(script) as rig:
        device = rig.build("licor", model="li850")
        await device.connect()
        assert [(s.channel.name, s.value) for s in await polled(device)] == [("CO2", 410)]


def test_licor_bytes():
    assert licor.parse_document(LI820, "li820") == {
        "CO2": (457.45673, 0),
        "celltemp": (51.4644, 0),
        "cellpres": (98.119945, 0),
    }
    assert licor.parse_document(b"<li820><ack>true</ack></li820>", "li820") == {}
    for line, cause in ((LI820, "an li820 answers"), (b"51.4 98.1 457.4", "strip option")):
        with pytest.raises(BadReplyError, match=cause):
            licor.parse_document(line, "li850")


def test_a_line_that_is_marked_bad_or_has_lost_a_field():
    assert lines.parse_line(LGR, LGR_LINES) == {"CH4": (2.516521, 0)}
    assert lines.parse_line(LGR.replace(b" 3,", b" 1,"), LGR_LINES)["CH4"][1] == Flag.DEVICE_ERROR
    with pytest.raises(BadReplyError, match="6 fields"):
        lines.parse_line(LGR.replace(b",", b"", 1), LGR_LINES)


@pytest.mark.parametrize(
    ("data", "parse"),
    [
        (ACON, lambda data: gasera_one.parse_result(gasera_one.parse_reply(data, "ACON"))),
        (LI820, lambda data: licor.parse_document(data, "li820")),
        (LGR, lambda data: lines.parse_line(data, LGR_LINES)),
    ],
    ids=["gasera", "licor", "lines"],
)
@given(st.data())
def test_any_bytes_give_values_or_our_own_error(data, parse, choices):
    with suppress(DeviceError):
        assert "nan" not in repr(parse(choices.draw(damaged(data))))
