"""Other people's clients, so that a driver and its simulator cannot agree on a mistake."""

import asyncio
import re
import subprocess
import warnings
from datetime import datetime, timedelta

import propar
import pytest
from alicat import FlowController

from simulators.alicat import Alicat
from simulators.bronkhorst import Bronkhorst
from simulators.cr1000 import Cr1000
from simulators.logger_memory import FP2, LoggedField, LoggedTable, LoggerMemory
from simulators.mass_flow import MassFlow
from simulators.modbus import ModbusLine, ModbusUnit, Point
from simulators.propar import ProparNode
from simulators.serving import serve_pty, serve_tcp
from tests.support.machine import needs_program, needs_pty
from tests.support.times import new_clock


@pytest.mark.filterwarnings("ignore::DeprecationWarning:pycampbellcr1000")
async def test_pycampbellcr1000_reads_the_clock_the_tables_and_records():
    with warnings.catch_warnings(action="ignore"):
        from pycampbellcr1000 import CR1000

    def read(address):
        client = CR1000.from_url(address.replace("//", ""), timeout=20)
        try:
            tables = client.list_tables()
            records = client.get_data("Min1", datetime(2026, 3, 14, 8, 3), datetime(2026, 3, 15))
            return client.gettime(), tables, client.getprogstat()["SerialNbr"], records
        finally:
            client.bye()
            client.pakbus.link.close()

    fields = [
        LoggedField("Temp_Avg", lambda: 21.37, "Deg C", "Avg", FP2),
        LoggedField("Flow", lambda: 18.625),
    ]
    tables = [LoggedTable("Min1", 60, fields), LoggedTable("Public", 0, fields)]
    memory = LoggerMemory(tables, new_clock().now_s, ahead_of_utc_s=8 * 3600)
    await asyncio.sleep(50 * 60 + 1)
    async with serve_tcp(Cr1000(memory)) as address:
        time, names, serial, records = await asyncio.to_thread(read, address)
    assert abs(time - datetime(2026, 3, 14, 8, 50, 1)) <= timedelta(seconds=2)
    assert (names, serial) == ([b"Min1", b"Public"], b"SIM1")
    assert [tuple(record.values()) for record in records] == [
        (datetime(2026, 3, 14, 8, minute), minute - 1, 21.37, 18.625) for minute in range(3, 51)
    ]


UNIT_POINTS = [
    Point(41216, lambda: 1.25),
    Point(0, lambda: 18.625, order="CDAB"),
    Point(4, lambda: -70_000, "int32", "input"),
    Point(9, lambda: 513, "uint16"),
]


@needs_program("mbpoll")
@pytest.mark.parametrize("serve", [serve_tcp, pytest.param(serve_pty, marks=needs_pty)])
@pytest.mark.parametrize(
    ("options", "values"),
    [
        ("-t 4:float -B -r 41216", [1.25]),
        ("-t 4:float -r 0", [18.625]),
        ("-t 3:int -B -r 4", [-70_000]),
        ("-t 4 -r 9", [513]),
        ("-t 0 -r 0 -c 10", [1, 0, 0, 1, 0, 0, 1, 0, 0, 1]),
    ],
)
async def test_mbpoll_reads_the_modbus_simulator(serve, options, values):
    unit = ModbusUnit(UNIT_POINTS, {coil: coil % 3 == 0 for coil in range(10)})
    async with serve(ModbusLine({7: unit}, is_rtu=serve is serve_pty)) as address:
        assert await mbpoll(address, f"-a 7 {options}") == values


async def mbpoll(address, options):
    is_tcp = address.startswith("tcp:")
    link = f"-p {address.rpartition(':')[2]} 127.0.0.1" if is_tcp else f"-m rtu -P none {address}"
    command = f"mbpoll -1 -0 -o 5 {options} {link}".split()
    printed = await asyncio.to_thread(subprocess.check_output, command, text=True, timeout=30)
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", printed, re.M)]


async def test_the_alicat_client_drives_the_alicat_simulator():
    model = MassFlow("N2", 500, 1e-3 / 60, new_clock().now_s)

    async def drive(address):
        async with FlowController(address.removeprefix("tcp://"), unit="A") as client:
            await client.set_gas("CH4")
            await client.set_flow_rate(78.95)
            await client.set_totalizer_batch(2.5)
            found = await client.get(), await client.get_totalizer_batch()
            await client.hw.close()
        return found

    async with serve_tcp(Alicat(model)) as address:
        state, batch = await asyncio.to_thread(asyncio.run, drive(address))
    assert (state["gas"], state["control_point"], batch) == ("CH4", "mass flow", "+2.500 SL")
    assert state["mass_flow"] == state["setpoint"] == model.flow == 78.95


@needs_program("mbpoll")
async def test_mbpoll_reads_the_bronkhorst_simulator():
    model, unit = MassFlow("CH4", 500, 1e-3 / 60, new_clock().now_s), ModbusUnit()
    model.metered = lambda: 1.25
    Bronkhorst(model, unit)
    async with serve_tcp(ModbusLine({1: unit}, is_rtu=False)) as address:
        assert await mbpoll(address, "-t 4:float -B -r 41216") == [1.25]


@needs_pty
async def test_the_makers_library_drives_the_propar_simulator():
    model, registers = MassFlow("CH4", 500, 1e-3 / 60, new_clock().now_s), ModbusUnit()
    Bronkhorst(model, registers)
    mode, fluid, serial, unit, measure, setpoint, temperature = 12, 25, 92, 129, 205, 206, 142

    def drive(address):
        client = propar.instrument(address)
        try:
            assert client.writeParameter(mode, 18)
            assert client.writeParameter(setpoint, 144.0625)  # 43 10 10 00 on the wire
            return [
                client.readParameter(n) for n in (mode, fluid, serial, unit, measure, temperature)
            ]
        finally:
            client.master.propar.run = False
            client.master.stop()

    async with serve_pty(ProparNode(registers)) as address:
        assert await asyncio.to_thread(drive, address) == [
            18,
            "CH4",
            "SIM1",
            "mln/min",
            144.0625,
            None,
        ]
    assert model.flow == 144.0625
