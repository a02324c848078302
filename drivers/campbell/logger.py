"""A CR1000 logger, whose tables' fields become channels."""

import math
from collections.abc import AsyncIterator, Mapping
from dataclasses import asdict

from pydantic import Field

from drivers.campbell.client import SNAPSHOT_TABLES, Client
from drivers.campbell.collection import Bookmark, Collector
from drivers.campbell.datatypes import LEGACY_TYPES, covers_interval, wall_time
from drivers.campbell.link import Link, Route
from drivers.campbell.messages import TABLE_CHANGED, Mode, ResponseError
from drivers.campbell.naming import EARLIEST_CREDIBLE_S, Naming, is_secret
from drivers.campbell.tables import Record, Table
from drivers.device import Context, Source, SourceSettings
from drivers.errors import BadReplyError, DeviceError, RefusedError
from drivers.probing import in_turn
from drivers.readings import NO_FLAGS, Batch, Channel, EventKind, Flag, Sample
from drivers.settings import ChannelSettings, Duration, Offset, Zone, suggest

_PROGRAM, _LAST = ".program", ".last"  # names of positions that no table can have
_CLOCK_CHECK_S = 600.0

_Channels = dict[int, Channel]
"""By their places among a record's values."""


class LoggerSettings(SourceSettings):
    tables: list[str] = Field(default_factory=list)
    timezone: Zone | None = None
    clock_offset_s: Offset = Field(0.0, alias="clock_offset")
    clock_tolerance_s: Duration = Field(60.0, alias="clock_tolerance")
    address: int = Field(1, ge=1, le=4094)
    router: int | None = Field(None, ge=1, le=4094)
    own_address: int = Field(4094, ge=1, le=4094)
    security_code: int = Field(0, ge=0, le=0xFFFF, repr=False)
    serial_number: str | None = None
    channels: dict[str, ChannelSettings] = Field(default_factory=dict)
    baud: int = Field(38_400, gt=0)
    timeout_s: Duration = Field(5.0, alias="timeout")

    bus = "PakBus"

    @property
    def names_its_own_channels(self) -> bool:
        return True

    def declared_channels(self) -> Mapping[str, ChannelSettings]:
        return self.channels

    def build(self, context: Context) -> "Logger":
        return Logger(self, context)


class Logger(Source):
    keeps_records = True

    def __init__(self, settings: LoggerSettings, context: Context) -> None:
        self.every_s = settings.every_s
        self._settings = settings
        self._clock = context.clock
        self._report = context.report
        self._zone = settings.timezone or context.site_zone
        route = Route(settings.own_address, settings.router or settings.address, settings.address)
        link = Link(context.port, route, settings.timeout_s, context.report)
        self.client = Client(link, settings.security_code)
        saved = context.positions
        self._collectors = {
            name: Collector(
                self.client, context.report, Bookmark(**saved[name]) if name in saved else None
            )
            for name in settings.tables
        }
        self._program = saved.get(_PROGRAM)
        self._last_s: dict[str, float] = dict(saved.get(_LAST, {}))
        self._naming = Naming(saved)
        self._tables: list[tuple[Table, _Channels]] = []
        self._absent_tables: list[str] = []
        self._checked_s = -math.inf
        self._clock_is_wrong = False

    async def connect(self) -> str:
        await self.client.link.greet()
        program = await self.client.program()
        self.serial_number = program.serial
        if self._settings.serial_number not in (None, program.serial):
            raise RefusedError(f"logger {program.serial} answers, not the one in serial_number")
        await self._read_definitions()
        self._checked_s = -math.inf
        return str(program)

    async def release(self) -> None:
        await self.client.link.part()

    async def poll(self) -> AsyncIterator[Batch]:
        if self._clock.monotonic_s() - self._checked_s > _CLOCK_CHECK_S:
            await self._check_clock()
            await self._check_program()
            if self._absent_tables:
                await self._read_definitions()
            yield Batch([], {_PROGRAM: self._program or {}, **self._naming.positions()})
            self._checked_s = self._clock.monotonic_s()
        failure = None
        for table, channels in self._tables:
            try:
                async for batch in self._collect(table, channels):
                    yield batch
            except (BadReplyError, RefusedError) as error:
                failure = error  # one table's trouble must not hold up the others
        if isinstance(failure, ResponseError) and failure.code == TABLE_CHANGED:
            await self._read_definitions()
            self._checked_s = -math.inf
        elif failure:
            raise failure

    async def _collect(self, table: Table, channels: _Channels) -> AsyncIterator[Batch]:
        if table.name in SNAPSHOT_TABLES:
            for record in (await self.client.collect(table, Mode.NEWEST, 1)).records:
                time_s = self._clock.now_s()
                yield Batch(_samples(channels, record, time_s, NO_FLAGS), drawn_after_s=time_s)
            return
        collector = self._collectors[table.name]
        async for records in collector.new_records(table):
            samples = []
            for record in records:
                previous_s = self._last_s.get(table.name, -math.inf)
                times_s = self._unix_s(record.logger_s)
                time_s = self._last_s[table.name] = min(times_s, key=lambda t: t <= previous_s)
                if time_s < previous_s:
                    self._report(
                        EventKind.CLOCK,
                        f"record {record.number} of {table.name} is stamped before the one "
                        "ahead of it; the rows on one side have wrong times",
                    )
                doubtful = (
                    self._clock_is_wrong
                    or time_s <= previous_s
                    or time_s > self._clock.now_s() + self._settings.clock_tolerance_s
                    or time_s < EARLIEST_CREDIBLE_S
                )
                samples += _samples(channels, record, time_s, Flag.CLOCK if doubtful else NO_FLAGS)
            assert collector.bookmark is not None
            yield Batch(
                samples, {table.name: asdict(collector.bookmark), _LAST: dict(self._last_s)}
            )

    async def _read_definitions(self) -> None:
        found = {table.name: table for table in await self.client.tables()}
        absent = [name for name in self._settings.tables if name not in found]
        problems = [f'there is no table "{name}"; {suggest(name, found)}' for name in absent]
        if absent and absent == self._settings.tables:
            raise RefusedError(problems[0])
        present = [found[name] for name in self._settings.tables if name in found]
        self._tables = [(table, _name_channels(table, self._naming)) for table in present]
        problems += [
            f"{table.name}.{field.name} is of the old type {LEGACY_TYPES[field.type][0]}, "
            "which cannot be read"
            for table, _ in self._tables
            for field in table.fields
            if field.type in LEGACY_TYPES
        ]
        if not absent or absent != self._absent_tables:
            for problem in problems:
                self._report(EventKind.DEVICE_STATUS, problem)
        self._absent_tables = absent

    async def _check_program(self) -> None:
        program = await self.client.program()
        if program.serial != self.serial_number:
            raise DeviceError(
                f"logger {program.serial} has taken the place of {self.serial_number}"
            )
        seen = {"description": str(program), "compiled_s": program.compiled_s}
        if self._program and seen != self._program:
            compiled = wall_time(program.compiled_s).isoformat(" ", "seconds")
            self._report(EventKind.PROGRAM_CHANGED, f"{program}, compiled at {compiled}")
        self._program = seen

    async def _check_clock(self) -> None:
        ahead_s = await self._clock_ahead_s()
        is_wrong = abs(ahead_s) > self._settings.clock_tolerance_s
        if is_wrong != self._clock_is_wrong:
            outcome = "check timezone and clock_offset" if is_wrong else "it is right again"
            self._report(EventKind.CLOCK, f"{_describe_clock(ahead_s)}; {outcome}")
        self._clock_is_wrong = is_wrong

    async def _clock_ahead_s(self) -> float:
        logger_s = await self.client.clock_s()
        return min((each - self._clock.now_s() for each in self._unix_s(logger_s)), key=abs)

    def _unix_s(self, logger_s: float) -> tuple[float, float]:
        """The two differ in the hour that comes twice when clocks go back."""
        shown, offset_s = (
            wall_time(logger_s).replace(tzinfo=self._zone),
            self._settings.clock_offset_s,
        )
        first_s = shown.timestamp()
        return first_s - offset_s, max(first_s, shown.replace(fold=1).timestamp()) - offset_s

    async def probe(self) -> AsyncIterator[str]:
        async def program() -> str:
            return f"{await self.client.program()}."

        async def clock() -> str:
            return f"Read in the zone {self._zone}, {_describe_clock(await self._clock_ahead_s())}."

        async def tables() -> str:
            return "\n".join([finding async for finding in self._probe_tables()])

        await self.client.link.greet()
        async for finding in in_turn({"Program": program, "Clock": clock, "Tables": tables}):
            yield finding

    async def _probe_tables(self) -> AsyncIterator[str]:
        for table in await self.client.tables():
            pace = f"every {table.interval_s:g} s" if table.interval_s else "on events"
            yield f"Table {table.name}: {len(table.columns)} values {pace}, {table.size} records."
        await self._read_definitions()
        for table, channels in self._tables:
            newest = (await self.client.collect(table, Mode.NEWEST, 1)).records
            for at, channel in channels.items():
                value = newest[0].values[at][0] if newest else None
                shown = f"{value:g}" if isinstance(value, float) else value or "no value"
                yield f"Channel {channel.name}: {shown} {channel.unit}"
            if table.has_secrets:
                yield f"The codes and passwords in {table.name} are left out."


def _name_channels(table: Table, naming: Naming) -> _Channels:
    interval_s = naming.interval_s(table.name, table.interval_s)
    return {
        at: Channel(
            naming.of(table.name, name), field.units, interval_s * covers_interval(field.processing)
        )
        for at, (name, field) in enumerate(table.columns)
        if not is_secret(table.name, field.name)
    }


def _samples(channels: _Channels, record: Record, time_s: float, flags: Flag) -> list[Sample]:
    return [
        Sample(channels[at], time_s, value, own_flags | flags)
        for at, (value, own_flags) in enumerate(record.values)
        if at in channels
    ]


def _describe_clock(ahead_s: float) -> str:
    side = "ahead of" if ahead_s >= 0 else "behind"
    return f"the logger's clock is {abs(ahead_s):.0f} s {side} this computer's"
