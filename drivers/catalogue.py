"""Every driver, by the name that a site file gives it."""

from drivers.campbell.logger import LoggerSettings
from drivers.campbell.valves import LoggerValvesSettings
from drivers.device import DeviceSettings
from drivers.files.settings import FileSettings
from drivers.flow.alicat import AlicatSettings
from drivers.flow.alicat_modbus import AlicatModbusSettings
from drivers.flow.bronkhorst import BronkhorstSettings
from drivers.innova.monitor import MonitorSettings
from drivers.innova.sampler import SamplerSettings
from drivers.modbus.meter import MeterSettings
from drivers.modbus.relays import RelaySettings
from drivers.modbus.shutoff import ShutoffSettings
from drivers.mqtt.sensors import SensorSettings

DRIVERS: dict[str, type[DeviceSettings]] = {
    "alicat": AlicatSettings,
    "alicat_modbus": AlicatModbusSettings,
    "bronkhorst": BronkhorstSettings,
    "cr1000": LoggerSettings,
    "cr1000_valves": LoggerValvesSettings,
    "file": FileSettings,
    "innova1309": SamplerSettings,
    "innova1312": MonitorSettings,
    "modbus": MeterSettings,
    "modbus_relays": RelaySettings,
    "modbus_shutoff": ShutoffSettings,
    "mqtt": SensorSettings,
}
