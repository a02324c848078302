"""Modbus meters, and the relay boards that work sampling valves or shut the gas off."""

from functools import partial

from daq.rehearsal.instruments.rack import Rack
from daq.rehearsal.world.sensors import Sensor
from drivers.modbus.meter import MeterSettings
from drivers.modbus.registers import RegisterChannel
from drivers.modbus.relays import RelaySettings
from drivers.modbus.shutoff import ShutoffSettings
from simulators.modbus import ModbusUnit, Point


def meter(name: str, settings: MeterSettings, rack: Rack) -> ModbusUnit:
    def raw(channel: RegisterChannel, sensor: Sensor) -> float:
        return (sensor() - channel.offset) / channel.scale

    unit = rack.modbus_unit(settings)
    for own_name, each in settings.channels.items():
        read = partial(raw, each, rack.sensor(f"{name}.{own_name}"))
        unit.points.append(Point(each.address, read, each.type, each.table, each.order))
    return unit


def relays(name: str, settings: RelaySettings, rack: Rack) -> ModbusUnit:
    def switch() -> None:
        opened = (n for n, coil in enumerate(coils, 1) if unit.relays[coil] != settings.inverted)
        rack.world.tubing.manifolds[name].open(*opened)

    unit = rack.modbus_unit(settings)
    coils = range(settings.first_coil, settings.first_coil + settings.valves)
    unit.relays |= dict.fromkeys(coils, False)
    unit.on_switch.append(switch)
    return unit


def shutoff(name: str, settings: ShutoffSettings, rack: Rack) -> ModbusUnit:
    def switch() -> None:
        policy = rack.site.recovery
        if name == policy.shutoff and policy.controller:
            rack.flows[policy.controller].supply(unit.relays[settings.coil])

    unit = rack.modbus_unit(settings)
    unit.relays[settings.coil] = False
    unit.on_switch.append(switch)
    return unit
