"""A multiplexer whose valves a CR1000's program drives from a Public variable."""

from collections.abc import AsyncIterator
from typing import Literal

from pydantic import Field

from drivers.campbell.client import Client
from drivers.campbell.logger import Logger
from drivers.device import Context, Multiplexer, MultiplexerSettings
from drivers.errors import RefusedError

_TRUE = -1.0


class LoggerValvesSettings(MultiplexerSettings):
    via: str
    valves: int = Field(ge=1, le=200)  # all are set in one packet
    variable: str = Field("Valve", pattern=r"^[A-Za-z_]\w*$")
    holds: Literal["flags", "number"] = "flags"
    """An array with an element for each valve, or the number of the open one."""

    host_driver = "cr1000"

    @property
    def host(self) -> str:
        return self.via

    def build(self, context: Context) -> "LoggerValves":
        assert isinstance(context.host, Logger)
        return LoggerValves(self, context.host.client)


class LoggerValves(Multiplexer):
    def __init__(self, settings: LoggerValvesSettings, client: Client) -> None:
        self._settings = settings
        self._client = client
        self._is_array = settings.holds == "flags"
        self._field = f"{settings.variable}(1)" if self._is_array else settings.variable

    async def connect(self) -> str:
        return f"open valves: {await self._open_valves() or 'none'}"

    async def select(self, valve: int, *, to_analyser: bool = True) -> None:
        valves = range(1, self._settings.valves + 1)
        if valve not in valves:
            raise ValueError(f"the logger has no valve {valve}")
        values = [_TRUE if each == valve else 0.0 for each in valves] if self._is_array else [valve]
        await self._client.set_numbers("Public", self._field, values)
        await self.confirm(valve)

    async def confirm(self, valve: int) -> None:
        if (opened := await self._open_valves()) != [valve]:
            raise RefusedError(f"on valve {valve}, the logger has open valves: {opened or 'none'}")

    async def probe(self) -> AsyncIterator[str]:
        yield f"Public.{self._settings.variable} answers; {await self.connect()}."

    async def _open_valves(self) -> list[float]:
        count = self._settings.valves if self._is_array else 1
        values = await self._client.get_numbers("Public", self._field, count)
        if self._is_array:
            return [valve for valve, value in enumerate(values, 1) if value]
        return [value for value in values if value]
