"""Every driver, by the name that a site file gives it."""

import pkgutil
from collections.abc import Mapping
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any

from drivers import analysers
from drivers.campbell.logger import LoggerSettings
from drivers.campbell.valves import LoggerValvesSettings
from drivers.device import DeviceSettings
from drivers.files.following import FollowSettings
from drivers.files.settings import FileSettings
from drivers.flow.alicat import AlicatSettings
from drivers.flow.alicat_modbus import AlicatModbusSettings
from drivers.flow.bronkhorst import BronkhorstSettings
from drivers.flow.bronkhorst_propar import ProparSettings
from drivers.innova.monitor import MonitorSettings
from drivers.innova.sampler import SamplerSettings
from drivers.modbus.meter import MeterSettings
from drivers.modbus.relays import RelaySettings
from drivers.modbus.shutoff import ShutoffSettings
from drivers.mqtt.sensors import SensorSettings
from drivers.settings import SettingError, suggest

_ENTRY_POINTS = "barndaq.drivers"

DRIVERS: dict[str, type[DeviceSettings]] = {
    "alicat": AlicatSettings,
    "alicat_modbus": AlicatModbusSettings,
    "bronkhorst": BronkhorstSettings,
    "bronkhorst_propar": ProparSettings,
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
DRIVERS |= {
    module.name: import_module(f"{analysers.__name__}.{module.name}").SETTINGS
    for module in pkgutil.iter_modules(analysers.__path__)
}


def settings_class(table: Mapping[str, Any]) -> type[DeviceSettings]:
    """For a device's table: one of ours, or one that another package has registered."""
    driver = str(table.get("driver", ""))
    if driver in DRIVERS:
        return FollowSettings if driver == "file" and "follow" in table else DRIVERS[driver]
    others = entry_points(group=_ENTRY_POINTS)
    if driver not in others.names:
        cause = f'there is no driver "{driver}"' if driver else "is missing"
        raise SettingError("driver", f"{cause}; {suggest(driver, [*DRIVERS, *others.names])}")
    try:
        loaded = others[driver].load()
    except Exception as error:  # it is someone else's code
        raise SettingError("driver", f"{others[driver].value} does not load: {error!r}") from error
    if not (isinstance(loaded, type) and issubclass(loaded, DeviceSettings)):
        raise SettingError("driver", f"{others[driver].value} is no class of settings")
    return loaded
