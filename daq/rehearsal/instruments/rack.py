"""What simulated instruments are connected to: their ports, each other, and the world."""

from collections import defaultdict
from typing import Any

from calc.quantities.units import Kind, require_unit
from daq.rehearsal.world.model import World
from daq.rehearsal.world.sensors import Sensor
from daq.site import channels
from daq.site.model import Site
from drivers.device import LiveSettings
from drivers.modbus.unit import UnitSettings
from simulators import air
from simulators.mass_flow import MassFlow
from simulators.modbus import ModbusLine, ModbusUnit
from simulators.serving import Instrument


class Rack:
    def __init__(self, site: Site, world: World, seed: int) -> None:
        self.site = site
        self.world = world
        self.seed = seed
        self.devices: dict[str, Any] = {}
        """The simulators so far, by the name of the device."""

        self.flows: dict[str, MassFlow] = {}
        """The gas through each flow meter or controller, by the name of the device."""

        self.ports: dict[str, list[Instrument]] = defaultdict(list)
        self._units: dict[tuple[str | None, int], ModbusUnit] = {}

    def plug_in(self, settings: LiveSettings, instrument: Instrument) -> None:
        self.ports[str(settings.port)].append(instrument)

    def modbus_unit(self, settings: UnitSettings) -> ModbusUnit:
        """Plugged in already, since several devices of the site file may be one unit."""
        key = settings.port, settings.unit_id
        if key not in self._units:
            self._units[key] = ModbusUnit()
            self.plug_in(
                settings, ModbusLine({settings.unit_id: self._units[key]}, settings.is_rtu)
            )
        return self._units[key]

    def sensor(self, channel: str) -> Sensor:
        """What a channel should read. That of a gas reads the air that reaches its device."""
        device = channel.partition(".")[0]
        if channel in self.site.gas_channels(device).values():
            self.world.sensors.set(channel, self._concentration(device, channel))
        return self.world.sensors[channel]

    def _concentration(self, device: str, channel: str) -> Sensor:
        meaning = self.world.sensors.meaning(channel, "ppm")
        unit = require_unit(meaning.unit, *channels.CONCENTRATION.kinds)
        gas, reference_k = meaning.gas.name if meaning.gas else "", meaning.reference_k or 0

        def read() -> float:
            drawn = self.world.tubing.draw(device)
            fraction = drawn.get(gas, 0) if meaning.basis == "dry" else air.wet_fraction(drawn, gas)
            if unit.kind is Kind.FRACTION:
                return unit.from_si(fraction)
            return unit.from_si(air.mg_per_m3(fraction, gas, reference_k) * 1e-6)

        return read
