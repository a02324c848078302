"""Mass flow meters and controllers."""

from calc.quantities.units import find_unit
from daq.rehearsal.instruments.rack import Rack
from drivers.flow.alicat import AlicatSettings
from drivers.flow.alicat_modbus import AlicatModbusSettings
from drivers.flow.bronkhorst import BronkhorstFlowSettings, BronkhorstSettings
from drivers.flow.bronkhorst_propar import ProparSettings
from drivers.flow.controller import FLOW, FlowSettings
from simulators.alicat import Alicat, alicat_on_modbus
from simulators.bronkhorst import Bronkhorst
from simulators.mass_flow import MassFlow
from simulators.modbus import ModbusUnit
from simulators.propar import ProparNode


def alicat(name: str, settings: AlicatSettings, rack: Rack) -> Alicat:
    model = _mass_flow(name, settings, rack)
    device = Alicat(model, settings.unit, settings.unit_id, settings.reference_celsius)
    device.has_totalizer = "total" in (settings.columns or ["total"])
    device.serial = settings.serial_number or device.serial
    rack.plug_in(settings, device)
    return device


def alicat_modbus(name: str, settings: AlicatModbusSettings, rack: Rack) -> ModbusUnit:
    unit = rack.modbus_unit(settings)
    alicat_on_modbus(_mass_flow(name, settings, rack), unit)
    return unit


def bronkhorst(name: str, settings: BronkhorstSettings, rack: Rack) -> Bronkhorst:
    return _bronkhorst(name, settings, rack, rack.modbus_unit(settings))


def bronkhorst_propar(name: str, settings: ProparSettings, rack: Rack) -> Bronkhorst:
    registers = ModbusUnit()
    rack.plug_in(settings, ProparNode(registers, settings.node))
    return _bronkhorst(name, settings, rack, registers)


def _bronkhorst(
    name: str, settings: BronkhorstFlowSettings, rack: Rack, registers: ModbusUnit
) -> Bronkhorst:
    model = _mass_flow(name, settings, rack)
    return Bronkhorst(model, registers, settings.unit, serial=settings.serial_number or "SIM1")


def _mass_flow(name: str, settings: FlowSettings, rack: Rack) -> MassFlow:
    unit = find_unit(settings.unit)
    litres_per_unit_s = 1000 * unit.scale if unit else 1.0
    model = MassFlow(settings.gas, settings.full_scale or 1e4, litres_per_unit_s, rack.world.now_s)
    if name != rack.site.recovery.controller:
        model.metered = rack.world.sensors[f"{name}.{FLOW}"]
    rack.flows[name] = model
    return model
