"""A normally closed valve in the gas line, on one relay of a Modbus board."""

import math
from collections.abc import AsyncIterator

from pydantic import Field

from drivers.device import Context, Device
from drivers.errors import RefusedError
from drivers.modbus.unit import Unit, UnitSettings

_ON, _OFF = 0xFF00, 0x0000
_TIMED_ON = 0x0200  # Waveshare's: added to the coil's address, with tenths of a second as the value
MAX_TIMED_S = 0x7FFF / 10


class ShutoffSettings(UnitSettings):
    coil: int = Field(ge=0, le=0xFF)
    timed: bool = False
    """Whether the board can switch the relay off by itself, as Waveshare's can."""

    def build(self, context: Context) -> "Shutoff":
        return Shutoff(self, context)


class Shutoff(Device):
    def __init__(self, settings: ShutoffSettings, context: Context) -> None:
        self._settings = settings
        self._unit = Unit(settings, context.port)

    async def connect(self) -> str:
        return f"the gas valve is {'open' if await self._is_open() else 'shut'}"

    async def probe(self) -> AsyncIterator[str]:
        yield f"The board answers; {await self.connect()}."

    async def open(self, for_s: float) -> bool:
        """Returns whether the board will shut it by itself after `for_s`."""
        coil, is_timed = self._settings.coil, self._settings.timed
        if is_timed and for_s > MAX_TIMED_S:
            raise RefusedError(f"its timer runs for at most {MAX_TIMED_S / 60:.0f} min")
        address, value = (_TIMED_ON + coil, math.ceil(10 * for_s)) if is_timed else (coil, _ON)
        await self._unit.write_coil(address, value)
        if not await self._is_open():
            raise RefusedError("the gas valve's relay did not switch on")
        return is_timed

    async def shut(self) -> None:
        await self._unit.write_coil(self._settings.coil, _OFF)
        if await self._is_open():
            raise RefusedError("the gas valve's relay did not switch off")

    async def _is_open(self) -> bool:
        return bool((await self._unit.read("coil", self._settings.coil, 1))[0])
