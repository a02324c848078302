"""Instruments that are not as they left the factory, and a serial line that has parity."""

import asyncio
from dataclasses import astuple

from drivers.clock import Clock
from drivers.port import Port
from simulators.air import OUTDOORS
from simulators.alicat import Alicat, alicat_on_modbus
from simulators.analysers.gasera_one import GaseraOne
from simulators.analysers.licor import Licor
from simulators.analysers.lines import LineAnalyser
from simulators.bronkhorst import Bronkhorst
from simulators.cr1000 import Cr1000, Manner
from simulators.innova1309 import GpibAdapter, Innova1309
from simulators.innova1312 import Innova1312
from simulators.logger_memory import LoggedField, LoggedTable, LoggerMemory
from simulators.mass_flow import MassFlow
from simulators.modbus import ModbusLine, ModbusUnit, Point
from simulators.propar import ProparNode
from simulators.sampling import Manifold
from simulators.wire import Framing, carried
from tests.support.times import START_S

MONITOR = 'driver = "innova1312"\nreference = "20 degC"\nfilters = { A = "CH4", C = "CO2" }\n'
ALICAT = 'driver = "alicat"\nunit = "SCCM"\nreference = "25 degC"\ngas = "CH4"\n'
METER = 'driver = "modbus"\nchannels.x = { address = 0, type = "float32" }\n'


class HastyClock(Clock):
    """For a line in memory, on which no real bytes need be waited for."""

    def now_s(self):
        return START_S + self.monotonic_s()


now_s = HastyClock().now_s


def monitor(terminator=b"\n", lacks=()):
    made = Innova1312({"A": "CH4", "C": "CO2"}, 293.15, lambda: OUTDOORS, now_s)
    made.terminator, made.lacks = terminator, lacks
    return made


def adapter(*addresses):
    return GpibAdapter({address: Innova1309(Manifold({}, now_s)) for address in addresses})


def logger(**manner):
    table = LoggedTable("Min1", 60, [LoggedField("X", lambda: 18.625)])
    return Cr1000(LoggerMemory([table], now_s), Manner(**manner))


def flow():
    model = MassFlow("CH4", 50, 1 / 60, now_s)
    model.metered = lambda: 18.625
    return model


def alicat(unit_id="A"):
    return Alicat(flow(), unit_id=unit_id)


def meter():
    return ModbusUnit([Point(0, lambda: 18.625)])


def relays():
    return ModbusUnit(relays=dict.fromkeys(range(8), False))


def registers(add):
    add(flow(), unit := ModbusUnit())
    return unit


def bronkhorst():
    return registers(Bronkhorst)


def modbus_alicat():
    return registers(alicat_on_modbus)


def bus(units, is_rtu=True):
    return ModbusLine(units, is_rtu)


def propar():
    return ProparNode(bronkhorst())


def gasera():
    return GaseraOne({}, {"CH4": lambda: 2.5, "NH3": lambda: 0.5})


def licor(model="li820"):
    return Licor({"model": model}, {"CO2": lambda: 457.0})


def streamer():
    table = {"fields": 3, "separator": ";", "channels": {"CH4": {"position": 1}}}
    return LineAnalyser(table, {"CH4": lambda: 2.5})


class Cable(asyncio.WriteTransport):
    """Every port leads to `instrument`, bit by bit. A pty cannot do that: it has no parity."""

    def __init__(self, monkeypatch, instrument, *framing, echoes=False):
        self.sent = []
        self._own, self._echoes, self._connection = Framing(*framing), echoes, None
        self._receive = instrument.attach(self._reply) if instrument else lambda _data: None

        async def connect(port, connection):
            self._connection, self._computers = connection, Framing(*astuple(port._line)[:4])
            self._is_held = port._line.handshake == "rtscts"  # it has no such wires
            return self

        monkeypatch.setattr(Port, "_connect", connect)

    def write(self, data):
        if self._is_held:
            return
        self.sent.append(data)
        if self._echoes:
            self._deliver(data)
        self._receive(carried(data, self._computers, self._own, drops_faulty=True))

    def _reply(self, data):
        if self._connection:
            self._deliver(carried(data, self._own, self._computers, drops_faulty=False))

    def _deliver(self, data):
        if data:
            asyncio.get_running_loop().call_later(0.02, self._connection.data_received, data)

    def is_closing(self):
        return self._connection is None

    def abort(self):
        self._connection, closed = None, self._connection
        closed.connection_lost(None)
