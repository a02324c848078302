"""Every kind of device that can be simulated, by the class of its settings."""

from collections.abc import Callable
from typing import Any

from daq.rehearsal.instruments import analysers, campbell, flow, innova, modbus, mqtt
from daq.rehearsal.instruments.rack import Rack
from daq.rehearsal.world.model import World
from daq.site.model import Site
from drivers.campbell.logger import LoggerSettings
from drivers.campbell.valves import LoggerValvesSettings
from drivers.device import LiveSettings
from drivers.files.following import FollowSettings
from drivers.flow.alicat import AlicatSettings
from drivers.flow.alicat_modbus import AlicatModbusSettings
from drivers.flow.bronkhorst import BronkhorstSettings
from drivers.flow.bronkhorst_propar import ProparSettings
from drivers.innova.monitor import MonitorSettings
from drivers.innova.sampler import SamplerSettings
from drivers.modbus.meter import MeterSettings
from drivers.modbus.relays import RelaySettings
from drivers.modbus.shutoff import ShutoffSettings
from drivers.modbus.unit import UnitSettings
from drivers.mqtt.sensors import SensorSettings

# Each is given a device's name and settings, plugs its simulator into the rack, and returns it.
_BUILDERS: dict[type, Callable[[str, Any, Rack], object]] = {
    AlicatModbusSettings: flow.alicat_modbus,
    AlicatSettings: flow.alicat,
    BronkhorstSettings: flow.bronkhorst,
    FollowSettings: lambda *_: None,  # files are not simulated
    LoggerSettings: campbell.logger,
    LoggerValvesSettings: campbell.valves,
    MeterSettings: modbus.meter,
    MonitorSettings: innova.monitor,
    ProparSettings: flow.bronkhorst_propar,
    RelaySettings: modbus.relays,
    SamplerSettings: innova.sampler,
    SensorSettings: mqtt.sensors,
    ShutoffSettings: modbus.shutoff,
}


def build_rack(site: Site, world: World, seed: int) -> Rack:
    rack = Rack(site, world, seed)
    # One that is reached through another device comes after it.
    for name, settings in sorted(site.live_devices.items(), key=lambda each: bool(each[1].host)):
        known = (_BUILDERS[kind] for kind in type(settings).__mro__ if kind in _BUILDERS)
        rack.devices[name] = next(known, analysers.by_driver)(name, settings, rack)
    return rack


def moved_to(address: str, settings: LiveSettings) -> LiveSettings:
    """The settings by which a driver reaches its simulator at `address`."""
    changes: dict[str, object] = {"port": address}
    if isinstance(settings, SensorSettings):
        changes |= {"tls": False, "ca_file": None, "password": None}
    if isinstance(settings, UnitSettings):
        changes["framing"] = "rtu" if settings.is_rtu else "tcp"
    return settings.model_copy(update=changes)
