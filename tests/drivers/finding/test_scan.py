"""Finding instruments at settings that are not the defaults."""

import asyncio
import re
import tomllib
from string import ascii_uppercase

import pytest
from serial.tools.list_ports_common import ListPortInfo

from daq.acquire.probe import Probe
from daq.errors import UserError
from daq.project.scanning import scan_ports
from drivers.serial_ports import serial_ports
from simulators.serving import SharedLine, serve_pty, serve_tcp
from tests.support import contact as make
from tests.support.commands import barndaq, succeed
from tests.support.contact import Cable, HastyClock
from tests.support.machine import needs_pty
from tests.support.site_files import make_site
from tests.support.times import new_clock

FLOW = {"gas": "CH4", "unit": "mln/min", "reference": "0 degC"}
# By driver: the instrument, its baud rate, and what else its table must say.
INSTRUMENTS = {
    "innova1312": (
        lambda: make.monitor(b"\r"),
        4800,
        {"terminator": "CR", "filters": {"A": "CH4", "C": "CO2"}},
    ),
    "innova1309": (lambda: make.adapter(3), 9600, {"address": 3}),
    "cr1000": (lambda: make.logger(address=77), 9600, {"address": 77}),
    "alicat": (lambda: make.alicat("B"), 9600, {"unit_id": "B", "gas": "CH4", "unit": "SCCM"}),
    "alicat_modbus": (lambda: make.bus({2: make.modbus_alicat()}), 9600, {"unit_id": 2}),
    "bronkhorst": (lambda: make.bus({2: make.bronkhorst()}), 9600, {"unit_id": 2, **FLOW}),
    "bronkhorst_propar": (make.propar, 9600, FLOW),
    "modbus": (lambda: make.bus({2: make.meter()}), 19_200, {"unit_id": 2}),
    "modbus_relays": (lambda: make.bus({2: make.relays()}), 19_200, {"unit_id": 2}),
    "gasera_one": (make.gasera, 19_200, {"gases": ["CH4", "NH3"]}),
    "licor": (make.licor, 19_200, {"model": "li820"}),
    "lines": (make.streamer, 9600, {"separator": ";", "fields": 3}),
}


async def scanned(address, clock, driver=None, said=None, **options):
    await asyncio.sleep(70)  # for an analyser's first sample
    say = ([] if said is None else said).append
    tables = scan_ports([address], driver, clock, say, lambda *_: None, **options)
    return "\n".join([table async for table in tables])


async def assert_ready(text, wanted, folder, clock):
    (table,) = tomllib.loads(text)["devices"].values()
    assert {key: table[key] for key in wanted} == wanted
    said = []
    probe = Probe(make_site(folder, text), clock, said.append, lambda _piece: None)
    assert await probe.examine(table["driver"]), said
    assert not any("Mend" in line for line in said)


@needs_pty
@pytest.mark.parametrize("driver", INSTRUMENTS)
async def test_each_is_found_on_a_pty_and_its_table_passes_a_probe(tmp_path, driver):
    (simulate, baud, keys), clock = INSTRUMENTS[driver], new_clock()
    async with serve_pty(simulate(), baud=baud) as address:
        text = await scanned(address, clock, driver)
        await assert_ready(text, {"driver": driver, "baud": baud, **keys}, tmp_path, clock)


@pytest.mark.parametrize("driver", INSTRUMENTS)
async def test_each_is_found_among_all_makes(tmp_path, monkeypatch, driver):
    simulate, baud, keys = INSTRUMENTS[driver]
    Cable(monkeypatch, simulate(), baud)
    text = await scanned("COM9", HastyClock())
    await assert_ready(text, {"driver": driver, "baud": baud, **keys}, tmp_path, HastyClock())


@pytest.mark.parametrize(
    ("simulate", "framing", "keys"),
    [
        (lambda: make.monitor(b"\r\n"), (300, 7, "odd"), {"terminator": "CRLF"}),
        (make.monitor, (1200, 8, "even"), {"terminator": "LF"}),
        (lambda: make.bus({9: make.bronkhorst()}), (38_400, 8, "odd"), {"unit_id": 9}),
    ],
)
async def test_parity_and_data_bits_are_found(tmp_path, monkeypatch, simulate, framing, keys):
    Cable(monkeypatch, simulate(), *framing)
    wanted = dict(zip(("baud", "data_bits", "parity"), framing, strict=True)) | keys
    await assert_ready(await scanned("COM9", HastyClock()), wanted, tmp_path, HastyClock())


@pytest.mark.parametrize("framing", ["tcp", "rtu"])
async def test_on_a_network_it_finds_the_framing_and_gives_no_baud(tmp_path, framing):
    clock = new_clock()
    async with serve_tcp(make.bus({1: make.meter()}, framing == "rtu")) as address:
        text = await scanned(address, clock)
        await assert_ready(text, {"framing": framing}, tmp_path, clock)
    assert "baud" not in text


async def test_every_unit_of_an_echoing_bus_is_found_and_far_ones_on_request(tmp_path, monkeypatch):
    units = {3: make.meter(), 7: make.meter(), 200: make.relays()}
    Cable(monkeypatch, make.bus(units), 9600, echoes=True)
    for options, found in (({}, [3, 7]), ({"all_addresses": True}, [3, 7, 200])):
        site = make_site(tmp_path, await scanned("COM9", HastyClock(), **options))
        assert [device.unit_id for device in site.devices.values()] == found


async def test_what_an_instrument_does_not_tell_is_marked_and_names_no_gas(tmp_path, monkeypatch):
    Cable(monkeypatch, make.monitor(lacks=("O_M?",)), 9600, 7, "even")
    text = await scanned("COM9", HastyClock())
    assert re.findall(r"(\S+) = .*# A GUESS", text) == ["reference", "filters.A", "filters.C"]
    assert list(make_site(tmp_path, text).gas_channels("innova1312")) == ["H2O"]


async def test_no_question_is_a_command_to_another_make_and_the_time_is_told(monkeypatch):
    cable, said, clock = Cable(monkeypatch, None, 9600), [], HastyClock()
    with pytest.raises(UserError, match="no instrument was found on COM9"):
        await scanned("COM9", clock, said=said, all_addresses=True)
    minutes = int(re.search(r"about (\d+) min", said[0])[1])
    assert minutes == pytest.approx((clock.monotonic_s() - 70) / 60, abs=1)
    assert not any(request.startswith(b"\0") for request in cable.sent)  # Modbus's broadcast
    # Each Alicat command has a letter, a digit or one of these signs after the unit's letter.
    for end in (rb"\r", rb"[\r\n]"):
        lines = re.split(end, b"".join(cable.sent))
        assert {line for line in lines if re.match(rb"\s*[A-Za-z@*][A-Za-z\d $@?=]", line)} == set()


async def test_a_bus_of_alicats_is_as_it_was_after_a_scan(monkeypatch):
    units = [make.alicat(letter) for letter in ascii_uppercase[10:]]
    for unit in units:
        unit.firmware, unit.model.metered = (7, 9), None
    Cable(monkeypatch, SharedLine(units), 9600)
    assert (await scanned("COM9", HastyClock())).count("[devices.") == len(units)
    assert {(u.model.asked, u.model.gas, len(u.codes)) for u in units} == {(0, "CH4", 0)}


@needs_pty
def test_ports_are_listed_by_id_unless_twins_share_it(tmp_path, monkeypatch):
    found, folders = [], [tmp_path / "by-id", tmp_path / "by-path"]
    for number, (serial, by_id) in enumerate([("A1", "ftdi-A1"), (None, "ch340"), (None, None)]):
        found.append(port := ListPortInfo(str(tmp_path / f"ttyUSB{number}")))
        port.vid, port.serial_number = 0x1A86, serial
        for folder, name in zip(folders, (by_id, f"usb-{number}"), strict=True):
            folder.mkdir(exist_ok=True)
            if name:
                (folder / name).symlink_to(port.device)
    monkeypatch.setattr("drivers.serial_ports.comports", lambda: [*found, ListPortInfo("COM1")])
    names = [port.name.removeprefix(f"{tmp_path}/") for port in serial_ports(folders)]
    assert names == ["by-id/ftdi-A1", "by-path/usb-1", "by-path/usb-2", "COM1"]
    assert "COM1\n" in succeed("scan").out


def test_slips_on_the_command_line_are_named(tmp_path):
    missing = tmp_path / "ttyUSB0"
    assert 'did you mean "alicat"' in barndaq("scan", missing, "--driver", "alikat").err
    assert 'written "tcp://127.0.0.1:502"' in barndaq("scan", "127.0.0.1:502").err
    outcome = barndaq("scan", missing)
    assert (outcome.code, outcome.out) == (1, "")
    assert "cannot open" in outcome.err
