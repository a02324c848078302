"""Cables that are swapped, and instruments that are replaced, with the service running."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager

import pytest

import daq
from daq.acquire.acquisition import Acquisition
from daq.checks.port_names import unstable_ports
from daq.rehearsal.scenarios import scenario_text
from daq.release.gas_line import GasLine
from daq.store.records import Event, Readings
from drivers.errors import RefusedError
from drivers.readings import Flag
from simulators.alicat import Alicat
from simulators.cr1000 import Cr1000, Manner
from simulators.logger_memory import LoggedField, LoggedTable, LoggerMemory
from simulators.mass_flow import MassFlow
from simulators.serving import serve_tcp
from tests.support.laboratory import ALICAT as CHAMBER
from tests.support.laboratory import laboratory
from tests.support.machine import ROOT, needs_pty
from tests.support.site_files import make_site
from tests.support.times import new_clock

ALICAT = 'driver = "alicat"\ngas = "CH4"\nunit = "SCCM"\nreference = "25 degC"\nfull_scale = 500\n'
LOGGER = 'driver = "cr1000"\ntables = ["Min1"]\n'


class Shed:
    """Two devices, a and b, and what is stored of them from run to run."""

    def __init__(self, folder, table):
        self.folder, self.table, self.clock = folder, table, new_clock()
        self.positions, self.samples, self.messages = {}, {}, []

    def alicat(self, serial):
        model = MassFlow("CH4", 500, 1e-3 / 60, self.clock.now_s)
        model.ask(serial)
        return Alicat(model, serial=str(serial))

    def logger(self, serial):
        table = LoggedTable("Min1", 60, [LoggedField("flow", lambda: serial)])
        return Cr1000(LoggerMemory([table], self.clock.now_s, 0), Manner(serial=str(serial)))

    def keep(self, record):
        if isinstance(record, Event):
            self.messages.append(record.message)
        elif isinstance(record, Readings):
            self.positions.setdefault(record.device, {}).update(record.batch.positions)
            self.samples[record.device] += [
                s for s in record.batch.samples if s.channel.name == "flow"
            ]

    @asynccontextmanager
    async def running(self, a, b, more_of_a=""):
        self.samples, stop = {"a": [], "b": []}, asyncio.Event()
        async with AsyncExitStack() as stack:
            text = ""
            for name, instrument in (("b", b), ("a", a)):
                port = await stack.enter_async_context(serve_tcp(instrument))
                text += f'[devices.{name}]\n{self.table}port = "{port}"\nevery = "1 min"\n'
            self.site = make_site(self.folder, text + more_of_a)
            acquisition = Acquisition(self.site, self.clock, self.keep, self.positions)
            service = asyncio.create_task(acquisition.run(stop))
            await asyncio.sleep(130)
            try:
                yield acquisition
            finally:
                stop.set()
                await service

    async def run(self, *wiring):
        async with self.running(*wiring):
            return self.seen()

    def seen(self):
        return [{(s.value, s.flags) for s in self.samples[name]} for name in "ab"]


async def test_swapped_cables_are_flagged_until_they_are_swapped_back(tmp_path):
    shed = Shed(tmp_path, ALICAT)
    one, two = shed.alicat(11), shed.alicat(22)
    assert await shed.run(one, two) == [{(11, 0)}, {(22, 0)}]
    for _ in range(2):
        assert await shed.run(two, one) == [{(22, Flag.SWAPPED)}, {(11, Flag.SWAPPED)}]
    told = "22 answers in place of 11; it is that of b, so their cables are swapped"
    assert any(told in message for message in shed.messages)
    assert await shed.run(one, two) == [{(11, 0)}, {(22, 0)}]


async def test_a_replaced_unit_is_flagged_until_it_is_meant_and_is_known_at_a_wrong_port(tmp_path):
    shed = Shed(tmp_path, ALICAT)
    one, two, new = shed.alicat(11), shed.alicat(22), shed.alicat(33)
    await shed.run(one, two)
    assert await shed.run(new, two) == [{(33, Flag.REPLACED)}, {(22, 0)}]
    assert await shed.run(two, new) == [{(22, Flag.SWAPPED)}, {(33, Flag.SWAPPED)}]
    assert await shed.run(new, two, 'serial_number = "33"') == [{(33, 0)}, {(22, 0)}]
    assert await shed.run(new, two) == [{(33, 0)}, {(22, 0)}]


async def test_a_spare_that_moves_on_counts_whichever_device_connects_first(tmp_path):
    shed = Shed(tmp_path, ALICAT)
    one, two, spare = shed.alicat(11), shed.alicat(22), shed.alicat(33)
    await shed.run(one, two)
    for wiring, name in (((spare, two), "a"), ((one, spare), "b"), ((spare, two), "a")):
        await shed.run(*wiring)
        assert shed.samples[name][-1].flags == Flag.REPLACED


@pytest.mark.parametrize("wait_s", [0, 1000])
async def test_a_controller_that_is_swapped_between_polls_is_not_commanded(tmp_path, wait_s):
    shed = Shed(tmp_path, ALICAT)
    one, two = shed.alicat(11), shed.alicat(22)
    async with shed.running(one, two, '[recovery]\ncontroller = "a"') as acquisition:
        one.__dict__, two.__dict__ = two.__dict__, one.__dict__
        await asyncio.sleep(wait_s)
        assert bool(acquisition.identities.swap("a")) == bool(wait_s)
        gas_line = GasLine(shed.site, acquisition)
        with pytest.raises(RefusedError, match="cables are swapped"):
            await gas_line.check()
        await gas_line.try_to_shut()
    assert (one.model.flow, two.model.flow, gas_line.unconfirmed) == (22, 11, ["a"])


async def test_swapped_loggers_keep_their_records_until_the_mend(tmp_path):
    shed = Shed(tmp_path, LOGGER)
    one, two = shed.logger(11), shed.logger(22)
    await shed.run(one, two)
    before = shed.samples["a"]
    assert await shed.run(two, one) == [set(), set()]
    assert await shed.run(one, two) == [{(11, 0)}, {(22, 0)}]
    minutes = [round((s.time_s - before[0].time_s) / 60) for s in before + shed.samples["a"]]
    assert minutes == [0, 1, 2, 3, 4, 5]


async def test_a_replaced_loggers_readings_reach_the_results_flagged(tmp_path):
    async with laboratory(tmp_path, CHAMBER) as lab:
        lab.rig.devices["logger"].manner.serial = "2"
        await asyncio.sleep(3000)
    with daq.open(tmp_path / "site.toml") as site:
        rows = [row for row in site.results(gases=["CH4"]) if row.g_per_h is not None]
    assert rows
    assert all("device_warning" in row.flags for row in rows)


@needs_pty
def test_a_port_that_is_numbered_as_it_is_found_gets_its_stable_name(tmp_path):
    link = tmp_path / "by-id" / "usb-FTDI_A1-port0"
    link.parent.mkdir()
    link.symlink_to("../../ttyUSB1")
    ports = {"a": "/dev/ttyUSB1", "b": "/dev/ttyACM0", "c": "COM3", "d": "/dev/ttyS0"}
    text = "".join(f'[devices.{name}]\n{LOGGER}port = "{port}"\n' for name, port in ports.items())
    first, second = unstable_ports(make_site(tmp_path, text), link.parent)
    assert first.startswith("a is on /dev/ttyUSB1")
    assert first.endswith(f'use port = "{link}"')
    assert second.endswith(f"use its name in {link.parent}")


def test_no_scenario_has_such_a_port(tmp_path):
    names = [path.stem for path in (ROOT / "daq/rehearsal/scenarios").glob("*.toml")]
    sites = [make_site(tmp_path, scenario_text(name), "") for name in names]
    assert {len([*unstable_ports(site)]) for site in sites} == {0}
