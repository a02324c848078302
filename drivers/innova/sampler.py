"""The INNOVA 1309 multipoint sampler, through a Prologix GPIB adapter or relayed by the monitor."""

import asyncio
from collections.abc import AsyncIterator
from typing import Literal, Protocol, Self

from pydantic import Field, model_validator

from drivers.device import Context, Multiplexer, MultiplexerSettings
from drivers.errors import RefusedError
from drivers.innova import resending
from drivers.innova import sampler_protocol as protocol
from drivers.innova.monitor import Command, Monitor
from drivers.innova.sampler_protocol import Errors, Warnings
from drivers.port import Port
from drivers.probing import in_turn
from drivers.readings import EventKind
from drivers.settings import Duration, SettingError

_STATUS_CHECKS, _SWITCH_TRIES = 4, 3
_BROKEN = Errors.RAM | Errors.PROM | Errors.SOFTWARE


class SamplerSettings(MultiplexerSettings):
    via: str | None = None
    valves: int = Field(protocol.VALVES, ge=1, le=protocol.VALVES)
    address: int = Field(15, ge=0, le=30)
    relay_send: Command = 'I_O 1,"{job}"'
    relay_fetch: Command = "I_E? 1"
    bit_order: Literal["highest first", "lowest first"] = "highest first"
    switch_time_s: Duration = Field(2.0, alias="switch_time")
    baud: int = Field(115_200, gt=0)
    timeout_s: Duration = Field(4.0, alias="timeout")  # longer than the adapter's own 3 s

    host_driver = "innova1312"
    bus = "GPIB"

    @model_validator(mode="after")
    def _check_relay(self) -> Self:
        if "{job}" not in self.relay_send:
            raise SettingError("relay_send", "must hold {job}, which stands for the sampler's job")
        return self

    @property
    def host(self) -> str | None:
        return self.via

    def build(self, context: Context) -> "Sampler":
        if isinstance(context.host, Monitor):
            return Sampler(self, context, _Relay(self, context.host))
        return Sampler(self, context, _Adapter(self, context.port))


class _Route(Protocol):
    async def prepare(self) -> None: ...

    async def send(self, job: str) -> None: ...

    async def query(self, job: str) -> bytes: ...


def adapter_set_up(read_timeout_ms: int = 3000) -> bytes:
    """savecfg goes first, to spare the adapter's EEPROM."""
    return (
        b"++savecfg 0\n++mode 1\n++auto 0\n++eos 2\n++eoi 1\n"
        b"++eot_enable 0\n++read_tmo_ms %d\n" % read_timeout_ms
    )


def adapter_job(address: object, job: str) -> bytes:
    """Every job carries the address, since two samplers can share one adapter."""
    return f"++addr {address}\n{job}\n".encode()


def adapter_query(address: object, job: str) -> bytes:
    """Reading up to the line feed works whether or not the sampler asserts EOI."""
    return adapter_job(address, job) + b"++read 10\n"


class _Adapter:
    """No job holds a character that the adapter would need escaped."""

    def __init__(self, settings: SamplerSettings, port: Port) -> None:
        self._port = port
        self._timeout_s = settings.timeout_s
        self._has_answered = False
        self._address = settings.address

    async def prepare(self) -> None:
        async with self._port.turn():
            self._port.send(adapter_set_up())

    async def send(self, job: str) -> None:
        async with self._port.turn():
            self._port.send(adapter_job(self._address, job))

    async def query(self, job: str) -> bytes:
        request = adapter_query(self._address, job)
        tries = resending.TRIES if self._has_answered else 1
        answer = await resending.query_line(self._port, request, self._timeout_s, tries)
        self._has_answered = True
        return answer


class _Relay:
    def __init__(self, settings: SamplerSettings, monitor: Monitor) -> None:
        self._settings = settings
        self._monitor = monitor

    async def prepare(self) -> None:
        pass

    async def send(self, job: str) -> None:
        await self._monitor.send(self._wrap(job))

    async def query(self, job: str) -> bytes:
        answer = await self._monitor.query(self._wrap(job), self._settings.relay_fetch)
        return answer.strip(b'" ')

    def _wrap(self, job: str) -> str:
        return self._settings.relay_send.replace("{job}", job)


def _require_working(errors: Errors) -> None:
    """The manual says that an error stops the unit, so its status word cannot be trusted."""
    if errors & _BROKEN:
        found = protocol.describe_flags(errors & _BROKEN)
        raise RefusedError(f"the sampler reports the error {found}; switch it off and on")


class Sampler(Multiplexer):
    def __init__(self, settings: SamplerSettings, context: Context, route: _Route) -> None:
        self._settings = settings
        self._report = context.report
        self._route = route
        self._flags = Warnings(0), Errors(0)

    async def connect(self) -> str:
        await self._route.prepare()
        return protocol.describe_status(await self._status())

    async def select(self, valve: int, *, to_analyser: bool = True) -> None:
        wanted = protocol.status_word(valve, to_analyser)
        # Reading the flags clears any earlier reset, so that one seen later is a new one.
        _require_working((await self._read_flags())[1])
        for _ in range(_SWITCH_TRIES):  # nothing acknowledges a job, and one may be lost
            for job in (protocol.open_job(valve), protocol.route_job(to_analyser)):
                await self._route.send(job)
                # A job that arrives before the last has finished is an error on these samplers.
                await asyncio.sleep(self._settings.switch_time_s / _STATUS_CHECKS)
            for _ in range(_STATUS_CHECKS):
                if (status := await self._status()) == wanted:
                    return
                await asyncio.sleep(self._settings.switch_time_s / _STATUS_CHECKS)
        raise RefusedError(
            f"asked for valve {valve}, the sampler reports {protocol.describe_status(status)}"
        )

    async def confirm(self, valve: int) -> None:
        status = await self._status()
        warnings, errors = await self._read_flags()
        if Warnings.RESET in warnings or Errors.CONVERTER in errors:
            raise RefusedError("the sampler was reset, which closes its valves")
        _require_working(errors)
        if status != protocol.status_word(valve, to_monitor=True):
            raise RefusedError(
                f"on valve {valve}, the sampler reports {protocol.describe_status(status)}"
            )

    def probe(self) -> AsyncIterator[str]:
        async def valves() -> str:
            return f"The sampler has {await self.connect()}."

        async def warnings() -> str:
            found = protocol.describe_flags(Warnings(await flags(protocol.WARNING)))
            return f"Warnings: {found}. Reading them clears a reset."

        async def errors() -> str:
            found = protocol.describe_flags(Errors(await flags(protocol.ERROR)))
            return f"Errors: {found}. Power-up is usual after switching on."

        async def flags(job: str) -> int:
            return self._parse_flags(await self._route.query(job))

        return in_turn({"Valves": valves, "Warnings": warnings, "Errors": errors})

    def _parse_flags(self, line: bytes) -> int:
        return protocol.parse_flags(
            line, lowest_bit_first=self._settings.bit_order == "lowest first"
        )

    async def _status(self) -> int:
        return protocol.parse_status(await self._route.query(protocol.STATUS))

    async def _read_flags(self) -> tuple[Warnings, Errors]:
        lines = [await self._route.query(job) for job in (protocol.WARNING, protocol.ERROR)]
        warnings, errors = map(self._parse_flags, lines)
        flags = Warnings(warnings), Errors(errors)
        if flags != self._flags:
            message = "warnings: {}; errors: {}".format(*map(protocol.describe_flags, flags))
            self._report(EventKind.DEVICE_STATUS, message, b"\n".join(lines))
        self._flags = flags
        return flags
