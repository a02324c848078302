"""An Alicat mass flow meter or controller, in its ASCII dialect."""

from contextlib import suppress
from typing import Literal

from pydantic import Field

from drivers.device import Context
from drivers.errors import BadReplyError, NoReplyError, RefusedError
from drivers.flow import alicat_protocol as protocol
from drivers.flow.alicat_protocol import GP, Column
from drivers.flow.controller import FLOW, SETPOINT, FlowController, FlowSettings, Frame
from drivers.readings import Flag
from drivers.settings import Duration

_VERSION_TRIES = 3  # so that a lost reply does not pass for GP
# Older firmware takes a newer command for another, such as "lock the buttons".
_HAS_HOLD, _HAS_LS, _HAS_BATCH, _HAS_REFERENCE = (5, 7), (9, 0), (10, 0), (10, 5)
_PER_LITRE = {"L": 1.0, "mL": 1e3, "cm3": 1e3, "m3": 1e-3}

ColumnName = Literal["pressure", "temperature", "volumetric", "flow", "setpoint", "total", "other"]


class AlicatSettings(FlowSettings):
    unit_id: str = Field("A", pattern="^[A-Z]$")
    serial_number: str | None = None
    columns: list[ColumnName] | None = None
    baud: int = Field(19_200, gt=0)
    timeout_s: Duration = Field(0.5, alias="timeout")

    bus = "Alicat"
    other_channels = protocol.OTHER_CHANNELS

    def build(self, context: Context) -> "Alicat":
        return Alicat(self, context)


class Alicat(FlowController):
    def __init__(self, settings: AlicatSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._settings = settings
        self._port = context.port
        self._version = GP
        self._columns = [Column(None if n == "other" else n) for n in settings.columns or ()]

    async def _identify(self) -> str:
        await self._ask("")
        words: list[str] = []
        for _ in range(_VERSION_TRIES):
            with suppress(NoReplyError, RefusedError):
                words = await self._ask("VE")
                break
        self._version = protocol.parse_version(words)
        return f"Alicat {self._settings.unit_id}, firmware {''.join(words[:1]) or 'GP'}"

    async def _ask_serial_number(self) -> str | None:
        if self._version == GP:  # it numbers the lines otherwise, and we do not know how
            return None
        try:
            return protocol.parse_serial_number(await self._listing("??M*"), self._settings.unit_id)
        except NoReplyError:
            return None

    async def _find_doubts(self) -> list[str]:
        settings = self._settings
        if not settings.columns:
            self._columns = protocol.parse_columns(await self._listing("??D*"))
            self._units |= {c.channel: c.unit for c in self._columns if c.channel and c.unit}
        doubts = self._unit_doubts()
        if self._version >= _HAS_REFERENCE:
            which = "N" if self._units[FLOW].upper().startswith("N") else "S"
            celsius = settings.reference_celsius
            with suppress(RefusedError):
                match await self._ask(f"DCFRT {which}"):
                    case [shown, _, "`C" | "C"] if not protocol.reads_as(shown, celsius):
                        doubts.append(f"its reference is {shown} °C, and not {settings.reference}")
        return doubts

    async def _read(self) -> Frame:
        settings = self._settings
        line = await self._exchange("")
        return protocol.parse_frame(line, settings.unit_id, self._columns, settings.gas)

    async def _take_control(self) -> None:
        gas = self._settings.gas
        frame = await self._read()
        if SETPOINT not in frame.values:
            raise RefusedError("it is a meter, and has no setpoint")
        if Flag.WRONG_GAS in frame.flags[FLOW] and gas.casefold() in protocol.GAS_NUMBERS:
            await self._write(f"G{protocol.GAS_NUMBERS[gas.casefold()]}")
        if (await self._ask("R122"))[-1:] != [str(protocol.MASS_FLOW_CONTROL)]:
            raise RefusedError("it does not control mass flow; set that on its panel")
        await self._write_setpoint(0)
        if not await self._settles(lambda: self._has_setpoint(0)):
            raise RefusedError("it ignores setpoints; set its setpoint source to serial")
        if Flag.NOT_CONTROLLING in frame.flags[SETPOINT]:
            await self._write("C")
        frame = await self._read()
        if frame.flags[FLOW] or frame.flags[SETPOINT]:
            raise RefusedError(f"its status is: {frame.status}")

    async def _write_setpoint(self, flow: float) -> None:
        await self._write(f"S{protocol.decimal(flow)}")

    async def _has_setpoint(self, flow: float) -> bool:
        if self._version >= _HAS_LS:  # it tells what was asked for, even while a ramp trails it
            words, position = await self._ask("LS"), 1
        else:
            words, position = (
                await self._ask(""),
                [c.channel for c in self._columns].index(SETPOINT),
            )
        return protocol.reads_as("".join(words[position : position + 1]), flow)

    async def _close_valve(self) -> None:
        # Holding it closed is immediate, and works whatever the setpoint's source and ramp.
        for command in ["HC"] * (self._version >= _HAS_HOLD) + ["S0"]:
            with suppress(RefusedError):
                await self._write(command)

    async def limit_volume(self, litres: float) -> bool:
        if self._version < _HAS_BATCH:
            return False
        try:
            label = (await self._ask("TB 1"))[-1]
            is_same_reference = label[:1] == self._units[FLOW][:1].upper()
            if not is_same_reference or label[1:] not in _PER_LITRE:
                return False
            volume = litres * _PER_LITRE[label[1:]]
            await self._write(f"TB 1 {protocol.decimal(volume)}")
            await self._write("T 1")  # a batch counts from the last reset of the total
            return protocol.reads_as((await self._ask("TB 1"))[1], volume)
        except (RefusedError, IndexError):
            return False

    async def _write(self, command: str) -> None:
        await self._exchange(f"$${command}" if self._version == GP else command)

    async def _ask(self, command: str) -> list[str]:
        return protocol.words_of(await self._exchange(command), self._settings.unit_id)

    async def _listing(self, command: str) -> bytes:
        async with self._port.turn():
            return await self._port.query_lines(self._request(command), self._settings.timeout_s)

    async def _exchange(self, command: str) -> bytes:
        async with self._port.turn():
            line = await self._port.query_line(self._request(command), self._settings.timeout_s)
        if line.strip() == b"?":
            raise RefusedError(f'it refused "{command}"')
        if line.lstrip()[:1] in b"+-":
            raise BadReplyError('a unit on this port is streaming; stop it with "@@=A"', line)
        return line

    def _request(self, command: str) -> bytes:
        return f"{self._settings.unit_id}{command}\r".encode()
