"""An Alicat mass flow meter or controller, over Modbus."""

import math
import struct

from pydantic import Field, field_validator

from drivers.device import Context
from drivers.errors import RefusedError
from drivers.flow import alicat_protocol as protocol
from drivers.flow.controller import FLOW, SETPOINT, FlowController, FlowSettings, Frame
from drivers.modbus.unit import Unit, UnitSettings
from drivers.settings import suggest

_COMMAND, _NEW_SETPOINT, _GAS_TO_FLOW, _SETPOINT = 999, 1009, 1199, 1210
_SELECT_GAS, _VALVE, _CONTROLLED_VARIABLE = 1, 6, 11
_RELEASE, _HOLD_SHUT, _MASS_FLOW = 0, 1, 0


class AlicatModbusSettings(UnitSettings, FlowSettings):
    baud: int = Field(19_200, gt=0)

    other_channels = protocol.OTHER_CHANNELS[:3]

    @field_validator("gas")
    @classmethod
    def _check_gas(cls, gas: str) -> str:
        if not gas.isdecimal() and gas.casefold() not in protocol.GAS_NUMBERS:
            raise ValueError(f"must be its number, or a name; {suggest(gas, protocol.GAS_NUMBERS)}")
        return gas

    @property
    def gas_number(self) -> int:
        return int(self.gas) if self.gas.isdecimal() else protocol.GAS_NUMBERS[self.gas.casefold()]

    def build(self, context: Context) -> "AlicatModbus":
        return AlicatModbus(self, context)


class AlicatModbus(FlowController):
    def __init__(self, settings: AlicatModbusSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._settings = settings
        self._unit = Unit(settings, context.port)

    async def _identify(self) -> str:
        await self._read()
        return f"Alicat, Modbus unit {self._settings.unit_id}"

    async def _find_doubts(self) -> list[str]:
        return []  # neither its units nor its reference can be read over Modbus

    async def _read(self) -> Frame:
        gas, status, *numbers = struct.unpack(
            ">HI4f", await self._unit.read_bytes(_GAS_TO_FLOW, 11)
        )
        values = dict(zip((*self._settings.other_channels, FLOW), numbers, strict=True))
        if self._settings.full_scale:  # a meter has something else at that address
            values[SETPOINT] = await self._unit.read_float(_SETPOINT)
        codes = [code for bit, code in enumerate(protocol.STATUS_BITS) if status >> bit & 1]
        wrong_gas = None if gas == self._settings.gas_number else f"number {gas}"
        return protocol.make_frame(values, codes, wrong_gas)

    async def _take_control(self) -> None:
        await self._write_setpoint(0)
        await self._command(_SELECT_GAS, self._settings.gas_number)
        await self._command(_CONTROLLED_VARIABLE, _MASS_FLOW)
        if not await self._settles(lambda: self._has_setpoint(0)):
            raise RefusedError("it ignores setpoints; set its setpoint source to serial")
        await self._command(_VALVE, _RELEASE)
        frame = await self._read()
        if frame.flags[FLOW] or frame.flags[SETPOINT]:
            raise RefusedError(f"its status is: {frame.status}")

    async def _write_setpoint(self, flow: float) -> None:
        await self._unit.write_bytes(_NEW_SETPOINT, struct.pack(">f", flow))

    async def _has_setpoint(self, flow: float) -> bool:
        step = (self._settings.full_scale or 0) / 64_000
        return math.isclose(
            await self._unit.read_float(_SETPOINT), flow, rel_tol=1e-6, abs_tol=step
        )

    async def _close_valve(self) -> None:
        await self._unit.write_bytes(_COMMAND, struct.pack(">HH", _VALVE, _HOLD_SHUT))
        await self._write_setpoint(0)

    async def _command(self, command: int, argument: int) -> None:
        await self._unit.write_bytes(_COMMAND, struct.pack(">HH", command, argument))
        # That the result is read from here is unconfirmed; only its known failures count.
        (result,) = await self._unit.read("holding", _COMMAND + 1, 1)
        if result > 0x8000:
            raise RefusedError(f"it refused command {command} with the code {result}")
