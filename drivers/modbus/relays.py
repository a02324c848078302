"""A Modbus relay board as a multiplexer: one relay for each valve."""

from collections.abc import AsyncIterator

from pydantic import Field

from drivers.device import Context, Multiplexer, MultiplexerSettings
from drivers.errors import RefusedError
from drivers.modbus.unit import Unit, UnitSettings


class RelaySettings(UnitSettings, MultiplexerSettings):
    first_coil: int = Field(0, ge=0, le=0xFF00)
    inverted: bool = False
    """Whether a valve is open when its relay is off."""

    def build(self, context: Context) -> "RelayBoard":
        return RelayBoard(self, context)


class RelayBoard(Multiplexer):
    def __init__(self, settings: RelaySettings, context: Context) -> None:
        self._settings = settings
        self._unit = Unit(settings, context.port)

    async def connect(self) -> str:
        return f"open valves: {await self._open_valves() or 'none'}"

    async def select(self, valve: int, *, to_analyser: bool = True) -> None:
        settings = self._settings
        if not 1 <= valve <= settings.valves:
            raise ValueError(f"the board has no valve {valve}")
        # One write sets every relay, so two lines are never open together and a repeat is harmless.
        states = [(each == valve) != settings.inverted for each in range(1, settings.valves + 1)]
        await self._unit.write_coils(settings.first_coil, states)
        await self.confirm(valve)

    async def confirm(self, valve: int) -> None:
        if (opened := await self._open_valves()) != [valve]:
            raise RefusedError(f"on valve {valve}, the board has open valves: {opened or 'none'}")

    async def probe(self) -> AsyncIterator[str]:
        yield f"The board answers; {await self.connect()}."

    async def _open_valves(self) -> list[int]:
        settings = self._settings
        states = await self._unit.read("coil", settings.first_coil, settings.valves)
        return [valve for valve, on in enumerate(states, 1) if on != settings.inverted]
