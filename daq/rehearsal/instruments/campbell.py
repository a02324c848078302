"""A Campbell logger that has the fields that the site file names, and the valves that it works."""

import re
from datetime import UTC, datetime

from daq.rehearsal.instruments.rack import Rack
from drivers.campbell.logger import LoggerSettings
from drivers.campbell.valves import LoggerValvesSettings
from simulators.cr1000 import Cr1000, Manner
from simulators.logger_memory import SCAN_S, LoggedField, LoggedTable, LoggerMemory

_CLOCK_DRIFT = 5e-6
_SECONDS_IN_TABLE_NAME = {"sec": 1, "min": 60, "hour": 3600}


def logger(name: str, settings: LoggerSettings, rack: Rack) -> Cr1000:
    now_s, fields = rack.world.now_s, _fields(name, rack)
    battery = [LoggedField("BattV", lambda: 13.2, "Volts")]
    tables = [
        LoggedTable(table, _interval_s(table), battery if index else fields or battery)
        for index, table in enumerate(settings.tables)
    ]
    shown = datetime.fromtimestamp(now_s(), settings.timezone or rack.world.timezone)
    ahead_s = shown.replace(tzinfo=UTC).timestamp() - now_s() + settings.clock_offset_s
    memory = LoggerMemory(tables, now_s, round(ahead_s, 3), _CLOCK_DRIFT)
    serial = settings.serial_number or Manner.serial
    device = Cr1000(
        memory, Manner(settings.address, settings.router, settings.security_code, serial)
    )
    rack.plug_in(settings, device)
    return device


def valves(name: str, settings: LoggerValvesSettings, rack: Rack) -> LoggerMemory:
    def switch() -> None:
        opened = (n if is_array else int(value) for n, value in enumerate(values, 1) if value)
        rack.world.tubing.manifolds[name].open(*opened)

    memory: LoggerMemory = rack.devices[settings.via].memory
    is_array = settings.holds == "flags"
    values = memory.public[settings.variable] = [0.0] * (settings.valves if is_array else 1)
    memory.on_set.append(switch)
    return memory


def _fields(name: str, rack: Rack) -> list[LoggedField]:
    return [
        LoggedField(
            channel.removeprefix(f"{name}."),
            rack.sensor(channel),
            rack.world.sensors.meaning(channel).unit,
            "Avg" if "_Avg" in channel else "Smp",
        )
        for channel in rack.site.channels_named()
        if channel.startswith(f"{name}.")
    ]


def _interval_s(table: str) -> float:
    """Guessed from a name like Min10, and otherwise a minute."""
    if table == "Public":
        return 0.0
    unit = re.search("|".join(_SECONDS_IN_TABLE_NAME), table.lower())
    count = re.search(r"[1-9]\d*", table)
    if unit is None:
        return 60.0
    return max(_SECONDS_IN_TABLE_NAME[unit[0]] * int(count[0] if count else 1), SCAN_S)
