"""A Bronkhorst mass flow meter or controller, and its Modbus link (manual 9.17.035)."""

import math
import re
import struct
from typing import Protocol, Self

from pydantic import Field, model_validator

from drivers.device import Context
from drivers.errors import RefusedError
from drivers.flow.controller import FLOW, SETPOINT, FlowController, FlowSettings, Frame
from drivers.flow.propar_protocol import Parameter
from drivers.modbus.unit import Unit, UnitSettings
from drivers.port import Parity, Port
from drivers.readings import NO_FLAGS, Flag
from drivers.settings import SettingError

_CONTROL_MODE, _ALARMS = Parameter(1, 4, "B"), Parameter(1, 20, "B")
_CAPACITY, _MEASURE = Parameter(1, 13, "f"), Parameter(33, 0, "f")
_SETPOINT, _RESET = Parameter(33, 3, "f"), Parameter(115, 8, "B")
_FLUID, _UNIT = Parameter(1, 17, "s", 10), Parameter(1, 31, "s", 8)
_SERIAL, _COUNTER_UNIT = Parameter(113, 3, "s", 16), Parameter(104, 7, "s", 4)
_COUNTER_VALUE, _COUNTER_LIMIT = Parameter(104, 1, "f"), Parameter(104, 3, "f")
_COUNTER_SETPOINT_MODE, _COUNTER_NEW_SETPOINT = Parameter(104, 5, "B"), Parameter(104, 6, "H")
_COUNTER_MODE = Parameter(104, 8, "B")

MODE_BUS, _MODE_VALVE_SHUT, MODE_RS232 = 0, 3, 18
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


class BronkhorstFlowSettings(FlowSettings):
    serial_number: str | None = None

    @model_validator(mode="after")
    def _check_reference(self) -> Self:
        if (celsius := reference_celsius(self.unit)) not in (None, self.reference_celsius):
            raise SettingError(
                "reference", f"at Bronkhorst, {self.unit} refers to {celsius:g} degC"
            )
        return self


class BronkhorstSettings(UnitSettings, BronkhorstFlowSettings):
    baud: int = Field(19_200, gt=0)
    parity: Parity = "even"

    def build(self, context: Context) -> "Bronkhorst":
        return Bronkhorst(self, context, _Registers(self, context.port))


class Link(Protocol):
    """A way to an instrument's parameters. Numbers have their high byte first."""

    name: str
    control_modes: tuple[int, ...]
    """Those in which it follows a setpoint that comes this way. The first is the one to set."""

    async def read(self, parameter: Parameter) -> bytes: ...

    async def write(self, parameter: Parameter, data: bytes) -> None: ...


class _Registers:
    """Each value is read by itself, since a read across a hole in the map is refused."""

    control_modes: tuple[int, ...] = (MODE_BUS,)

    def __init__(self, settings: UnitSettings, port: Port) -> None:
        self.name = f"Modbus unit {settings.unit_id}"
        self._unit = Unit(settings, port)

    async def read(self, parameter: Parameter) -> bytes:
        size = parameter.text_bytes or struct.calcsize(f">{parameter.code}")
        return (await self._unit.read_bytes(_address(parameter), -(-size // 2)))[-size:]

    async def write(self, parameter: Parameter, data: bytes) -> None:
        if parameter.code == "f":
            await self._unit.write_bytes(_address(parameter), data)
        else:
            await self._unit.write_register(_address(parameter), int.from_bytes(data))


def _address(parameter: Parameter) -> int:
    """The pattern of the manual's map. That the counter's unit follows it is unconfirmed."""
    if parameter.code in "BH":
        return 32 * parameter.process + parameter.number
    return 0x8000 + 256 * parameter.process + 8 * parameter.number


class Bronkhorst(FlowController):
    def __init__(self, settings: FlowSettings, context: Context, link: Link) -> None:
        super().__init__(settings, context)
        self._settings = settings
        self._link = link
        self._capacity = math.inf
        self._fluid = settings.gas

    async def _identify(self) -> str:
        return f"Bronkhorst {await self._text(_SERIAL)}, {self._link.name}"

    async def _ask_serial_number(self) -> str:
        return await self._text(_SERIAL)

    async def _find_doubts(self) -> list[str]:
        self._capacity = await self._number(_CAPACITY)
        self._fluid = await self._text(_FLUID)
        self._units |= dict.fromkeys((FLOW, SETPOINT), await self._text(_UNIT))
        wrong_fluid = f'it is calibrated for "{self._fluid}", and not for "{self._settings.gas}"'
        return self._unit_doubts() + [wrong_fluid] * self._is_wrong_fluid

    @property
    def _is_wrong_fluid(self) -> bool:
        return self._fluid.casefold() != self._settings.gas.casefold()

    async def _read(self) -> Frame:
        values = {FLOW: await self._number(_MEASURE)}
        alarms = int(await self._number(_ALARMS))
        status = [name for bit, name in enumerate(_ALARM_NAMES) if alarms >> bit & 1]
        causes = {
            Flag.DEVICE_ERROR: alarms & _ERROR_BITS,
            Flag.DEVICE_WARNING: alarms & _WARNING_BITS,
            Flag.OVER_RANGE: values[FLOW] >= _CEILING * self._capacity,
            Flag.WRONG_GAS: self._is_wrong_fluid,
        }
        flags = {FLOW: Flag(sum(flag for flag, is_raised in causes.items() if is_raised))}
        if self._settings.full_scale:
            values[SETPOINT] = await self._number(_SETPOINT)
            mode = await self._number(_CONTROL_MODE)
            flags[SETPOINT] = NO_FLAGS if mode in self._link.control_modes else Flag.NOT_CONTROLLING
            status += [f"control mode {mode:g}"] * (mode not in self._link.control_modes)
        return Frame(values, flags, ", ".join(status))

    async def _take_control(self) -> None:
        # Each power-up restores the mode that it was ordered with, which may be analogue.
        await self._write_setpoint(0)
        await self._write(_CONTROL_MODE, self._link.control_modes[0])
        if (mode := await self._number(_CONTROL_MODE)) not in self._link.control_modes:
            raise RefusedError(f"it stays in control mode {mode:g}, and would ignore a setpoint")

    async def _write_setpoint(self, flow: float) -> None:
        await self._write(_SETPOINT, flow)

    async def _has_setpoint(self, flow: float) -> bool:
        setpoint = await self._number(_SETPOINT)
        is_near = math.isclose(setpoint, flow, rel_tol=1e-6, abs_tol=self._capacity / 32_000)
        return is_near and await self._number(_CONTROL_MODE) in self._link.control_modes

    async def _close_valve(self) -> None:
        await self._write(_CONTROL_MODE, _MODE_VALVE_SHUT)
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
            await self._write(_COUNTER_LIMIT, limit)
            for parameter, value in at_limit_go_to_zero.items():
                await self._write(parameter, value)
            for reset in (_CLEAR_COUNTER, _RESTART_BATCH):
                await self._write(_RESET, reset)
            return (
                {each: await self._number(each) for each in at_limit_go_to_zero}
                == at_limit_go_to_zero
                and math.isclose(await self._number(_COUNTER_LIMIT), limit, rel_tol=1e-3)
                and await self._number(_COUNTER_VALUE) < 0.01 * limit
            )
        except RefusedError:
            return False  # not every model has the counter

    async def _number(self, parameter: Parameter) -> float:
        return float(struct.unpack(f">{parameter.code}", await self._link.read(parameter))[0])

    async def _text(self, parameter: Parameter) -> str:
        return (await self._link.read(parameter)).partition(b"\0")[0].decode("latin-1").strip()

    async def _write(self, parameter: Parameter, value: float) -> None:
        await self._link.write(parameter, struct.pack(f">{parameter.code}", value))
