"""A Bronkhorst mass flow meter or controller, over Modbus (manual 9.17.035)."""

import math
import re
import struct
from typing import Self

from pydantic import Field, model_validator

from drivers.device import Context
from drivers.errors import RefusedError
from drivers.flow.controller import FLOW, SETPOINT, FlowController, FlowSettings, Frame
from drivers.modbus.unit import Unit, UnitSettings
from drivers.port import Parity
from drivers.readings import NO_FLAGS, Flag
from drivers.settings import SettingError

_CONTROL_MODE, _ALARMS, _RESET = 0x0024, 0x0034, 0x0E68
_CAPACITY, _MEASURE, _SETPOINT = 0x8168, 0xA100, 0xA118
_COUNTER_SETPOINT_MODE, _COUNTER_NEW_SETPOINT, _COUNTER_MODE = 0x0D05, 0x0D06, 0x0D08
_COUNTER_VALUE, _COUNTER_LIMIT = 0xE808, 0xE818
# Texts, with their lengths. The counter's unit is where the map's pattern puts it.
_FLUID, _UNIT, _SERIAL, _COUNTER_UNIT = (0x8188, 5), (0x81F8, 4), (0xF118, 8), (0xE838, 2)

_MODE_BUS, _MODE_VALVE_SHUT = 0, 3
_CLEAR_COUNTER, _RESTART_BATCH = 1, 3
_CEILING = 1.3106  # of its capacity
_ALARM_NAMES = (
    *("error", "warning", "low alarm", "high alarm", "counter limit"),
    *("setpoint not reached", "master lost", "hardware fault"),
)
_ERROR_BITS, _WARNING_BITS = 0b1000_0001, 0b0110_1110
_VOLUME = re.compile(r"(ml|l|m3)([ns])(?:/\w+)?")
_PER_LITRE = {"ml": 1e3, "l": 1.0, "m3": 1e-3}


def reference_celsius(unit: str) -> float | None:
    """The maker's rule: ln/min is at 0 °C, ls/min at 20 °C, and sccm and slm at 0 °C."""
    if match := _VOLUME.fullmatch(unit.lower()):
        return 0.0 if match[2] == "n" else 20.0
    return 0.0 if unit.lower() in ("sccm", "slm") else None


class BronkhorstSettings(UnitSettings, FlowSettings):
    baud: int = Field(19_200, gt=0)
    parity: Parity = "even"

    @model_validator(mode="after")
    def _check_reference(self) -> Self:
        if (celsius := reference_celsius(self.unit)) not in (None, self.reference_celsius):
            raise SettingError(
                "reference", f"at Bronkhorst, {self.unit} refers to {celsius:g} degC"
            )
        return self

    def build(self, context: Context) -> "Bronkhorst":
        return Bronkhorst(self, context)


class Bronkhorst(FlowController):
    """Each value is read by itself, since a read across a hole in the map is refused."""

    def __init__(self, settings: BronkhorstSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._settings = settings
        self._unit = Unit(settings, context.port)
        self._capacity = math.inf
        self._fluid = settings.gas

    async def _identify(self) -> str:
        return f"Bronkhorst {await self._text(_SERIAL)}, Modbus unit {self._settings.unit_id}"

    async def _find_doubts(self) -> list[str]:
        self._capacity = await self._unit.read_float(_CAPACITY)
        self._fluid = await self._text(_FLUID)
        self._units |= dict.fromkeys((FLOW, SETPOINT), await self._text(_UNIT))
        wrong_fluid = f'it is calibrated for "{self._fluid}", and not for "{self._settings.gas}"'
        return self._unit_doubts() + [wrong_fluid] * self._is_wrong_fluid

    @property
    def _is_wrong_fluid(self) -> bool:
        return self._fluid.casefold() != self._settings.gas.casefold()

    async def _read(self) -> Frame:
        values = {FLOW: await self._unit.read_float(_MEASURE)}
        alarms = await self._byte(_ALARMS)
        status = [name for bit, name in enumerate(_ALARM_NAMES) if alarms >> bit & 1]
        causes = {
            Flag.DEVICE_ERROR: alarms & _ERROR_BITS,
            Flag.DEVICE_WARNING: alarms & _WARNING_BITS,
            Flag.OVER_RANGE: values[FLOW] >= _CEILING * self._capacity,
            Flag.WRONG_GAS: self._is_wrong_fluid,
        }
        flags = {FLOW: Flag(sum(flag for flag, is_raised in causes.items() if is_raised))}
        if self._settings.full_scale:
            values[SETPOINT] = await self._unit.read_float(_SETPOINT)
            mode = await self._byte(_CONTROL_MODE)
            flags[SETPOINT] = NO_FLAGS if mode == _MODE_BUS else Flag.NOT_CONTROLLING
            status += [f"control mode {mode}"] * (mode != _MODE_BUS)
        return Frame(values, flags, ", ".join(status))

    async def _take_control(self) -> None:
        # Each power-up restores the mode that it was ordered with, which may be analogue.
        await self._write_setpoint(0)
        await self._unit.write_register(_CONTROL_MODE, _MODE_BUS)
        if (mode := await self._byte(_CONTROL_MODE)) != _MODE_BUS:
            raise RefusedError(f"it stays in control mode {mode}, and would ignore a setpoint")

    async def _write_setpoint(self, flow: float) -> None:
        await self._unit.write_bytes(_SETPOINT, struct.pack(">f", flow))

    async def _has_setpoint(self, flow: float) -> bool:
        setpoint = await self._unit.read_float(_SETPOINT)
        is_near = math.isclose(setpoint, flow, rel_tol=1e-6, abs_tol=self._capacity / 32_000)
        return is_near and await self._byte(_CONTROL_MODE) == _MODE_BUS

    async def _close_valve(self) -> None:
        await self._unit.write_register(_CONTROL_MODE, _MODE_VALVE_SHUT)
        await self._write_setpoint(0)

    async def limit_volume(self, litres: float) -> bool:
        at_limit_go_to_zero = {
            _COUNTER_NEW_SETPOINT: 0,
            _COUNTER_SETPOINT_MODE: 1,
            _COUNTER_MODE: 2,
        }
        try:
            label = await self._text(_COUNTER_UNIT)
            match = _VOLUME.fullmatch(label.lower())
            if not match or reference_celsius(label) != self._settings.reference_celsius:
                return False
            limit = litres * _PER_LITRE[match[1]]
            await self._unit.write_bytes(_COUNTER_LIMIT, struct.pack(">f", limit))
            for address, value in at_limit_go_to_zero.items():
                await self._unit.write_register(address, value)
            for reset in (_CLEAR_COUNTER, _RESTART_BATCH):
                await self._unit.write_register(_RESET, reset)
            return (
                {address: await self._byte(address) for address in at_limit_go_to_zero}
                == at_limit_go_to_zero
                and math.isclose(await self._unit.read_float(_COUNTER_LIMIT), limit, rel_tol=1e-3)
                and await self._unit.read_float(_COUNTER_VALUE) < 0.01 * limit
            )
        except RefusedError:
            return False  # not every model has the counter

    async def _byte(self, address: int) -> int:
        return (await self._unit.read("holding", address, 1))[0]

    async def _text(self, place: tuple[int, int]) -> str:
        return (await self._unit.read_bytes(*place)).partition(b"\0")[0].decode("latin-1").strip()
