"""The INNOVA 1312 photoacoustic gas monitor."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from typing import Annotated, Literal, NamedTuple, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from drivers.device import Context, Source, SourceSettings
from drivers.errors import BadReplyError, NoReplyError, RefusedError
from drivers.innova import monitor_protocol as protocol
from drivers.innova import resending
from drivers.innova.abilities import Abilities, gas_named, is_that_temperature, parse_number
from drivers.innova.monitor_protocol import SampleLine
from drivers.port import Parity
from drivers.readings import Batch, Channel, EventKind, Flag, Sample
from drivers.settings import ChannelSettings, Duration, SettingError, Settings, suggest

UNIT = "mg/m3"
_REPEATABILITY = "1 %"  # from the 1314i's data sheet
TERMINATORS = {"LF": b"\n", "CR": b"\r", "CRLF": b"\r\n"}
_STATE_CHECK_S = 30.0
_MAX_UNWATCHED_S = 60.0
_LONGEST_FILLING_S = 160.0  # the slowest cycle in the 1314i's data sheet takes 150 s
_START_CHECKS = 10
_UNREADABLE = "a sample line has an unreadable concentration"

_T = TypeVar("_T")
Command = Annotated[str, AfterValidator(protocol.check_command)]


class Commands(Settings):
    """Every string sent to the monitor. `unlock`, `start` and `identify` are in no page we saw."""

    state: Command = "EX_S?"
    sample: Command = "O_SP_C? SA_DA,AL"
    is_synchronised: Command = "SY?"
    synchronise: Command = "SY Y"
    free_run: Command = "SY N"
    draw: Command = "SY"
    unlock: Command = "E_C 59"
    start: Command = "STA_M"
    identify: Command = "*IDN?"
    normalisation: Command = "O_M? N_T"
    gas_name: Command = "O_M? G_N,F_{filter}"


class MonitorSettings(SourceSettings):
    reference: str
    filters: dict[Literal["A", "B", "C", "D", "E"], str] = Field(min_length=1)
    mode: Literal["free", "synchronised"] = "free"
    channels: dict[str, ChannelSettings] = Field(default_factory=dict)
    commands: Commands = Commands()
    terminator: Literal["LF", "CR", "CRLF"] = "LF"
    every_s: Duration = Field(2.0, alias="every")
    data_bits: Literal[7, 8] = 7
    parity: Parity = "even"

    @model_validator(mode="after")
    def _check_channels(self) -> Self:
        gases = list(self.gases.values())
        if len(set(gases)) < len(gases):
            raise SettingError("filters", "names a gas twice (H2O is always there, as filter W)")
        for name, channel in self.channels.items():
            if name not in gases:
                raise SettingError(f"channels.{name}", f"no filter has it; {suggest(name, gases)}")
            if channel.unit not in (None, UNIT):
                raise SettingError(
                    f"channels.{name}.unit", f"the monitor sends {UNIT}, whatever its display shows"
                )
        return self

    @property
    def gases(self) -> dict[str, str]:
        return {str(name): gas for name, gas in self.filters.items()} | {"W": "H2O"}

    @property
    def waits_for_start(self) -> bool:
        return self.mode == "synchronised"

    @property
    def mixed_readings(self) -> int:
        return 0 if self.waits_for_start else 1

    def declared_channels(self) -> Mapping[str, ChannelSettings]:
        usual = ChannelSettings(
            unit=UNIT, basis="wet", reference=self.reference, noise=_REPEATABILITY
        )
        stated = {name: c.model_dump(exclude_none=True) for name, c in self.channels.items()}
        return {gas: usual.model_copy(update=stated.get(gas)) for gas in self.gases.values()}

    def build(self, context: Context) -> "Monitor":
        return Monitor(self, context)


class _Seen(NamedTuple):
    sample: SampleLine
    line: bytes
    time_s: float


class Monitor(Source):
    """Learns of a new sample by watching the sample line's time stamp change."""

    def __init__(self, settings: MonitorSettings, context: Context) -> None:
        self.every_s = settings.every_s
        self._settings = settings
        self._commands = settings.commands
        self._context = context
        self._clock = context.clock
        self._last: SampleLine | None = None
        self._unchanged_at_s = -math.inf  # when `_last` was last seen to be the newest sample
        self._next_drawn_after_s = -math.inf
        self._state_checked_s = -math.inf
        self._we_synchronised = False
        self._may_be_mid_sample = False
        self._is_sample_owed = False
        self._abilities = Abilities(self._require_an_answer, context.report)
        self._filled_in_at = ""  # the last stamp under which values were seen to change
        self._filling: _Seen | None = None
        self._doubts: set[str] = set()

    async def connect(self) -> str:
        if not self._settings.waits_for_start:
            await self._require_measuring()
            await self._compare_set_up()
            return "measuring, free-running"
        state = await self._state()
        if state not in (protocol.IDLE, protocol.MEASURING):
            raise RefusedError(f"the monitor is {protocol.describe_state(state)}")
        if state == protocol.MEASURING and not (
            self._we_synchronised and await self._is_synchronised()
        ):
            self._may_be_mid_sample = True
        self._we_synchronised = True
        await self._set_synchronised(True)
        if state == protocol.IDLE:
            await self._start_measuring()
        await self._compare_set_up()
        return "measuring, synchronised"

    async def release(self) -> None:
        # Left synchronised, the monitor would wait for ever for a word that does not come.
        if self._we_synchronised:
            await self._set_synchronised(False)

    async def start_sample(self) -> None:
        if await self._is_synchronised() is False:
            raise RefusedError("the monitor has left synchronised mode; it may have been reset")
        self._may_be_mid_sample |= self._is_sample_owed
        self._is_sample_owed, self._next_drawn_after_s = True, self._clock.now_s()
        # Sent once: nothing acknowledges it, and a repeat could start a second sample.
        await self.send(self._commands.unlock, self._commands.draw)

    async def poll(self) -> AsyncIterator[Batch]:
        if self._clock.monotonic_s() - self._state_checked_s > _STATE_CHECK_S:
            await self._require_measuring()
        asked_s = self._clock.now_s()
        line = await self._sample_line()
        if line is None:
            self._unchanged_at_s = asked_s
            return
        sample = protocol.parse_sample(line)
        is_old = bool(self._last and sample.stamp == self._last.stamp)
        if self._last and is_old:
            self._unchanged_at_s = asked_s
            if sample.is_damaged and sample != self._last:
                raise BadReplyError(_UNREADABLE, line)
            if sample.values_mg_per_m3 == self._last.values_mg_per_m3:
                return
        # There is no checksum, and a line read as it changes may be half old: two must agree.
        if (again := await self.query(self._commands.sample)) != line:
            raise BadReplyError("two reads of one sample differ", line + b"\n" + again)
        if sample.is_damaged and not (self._last and self._last.is_damaged):
            self._context.report(EventKind.BAD_BYTES, _UNREADABLE, line)
        if is_old:
            message = "values changed after they were read; from now on, it is given time to finish"
            if self._filled_in_at != sample.stamp:
                self._context.report(EventKind.RECORDS_LOST, message, line)
            self._last, self._filled_in_at = sample, sample.stamp
            return
        for seen in self._finished(_Seen(sample, line, asked_s)):
            if batch := self._accept(*seen):
                yield batch
            self._unchanged_at_s = asked_s

    def _finished(self, now: _Seen) -> Iterator[_Seen]:
        """A sample that fills in is whole once each gas has a new value, or the next has begun."""
        earlier, self._filling = self._filling, None
        if earlier and earlier.sample.stamp != now.sample.stamp:
            yield earlier
        first_s = (
            earlier.time_s if earlier and earlier.sample.stamp == now.sample.stamp else now.time_s
        )
        before = self._last.values_mg_per_m3 if self._last else {}
        values = {name: now.sample.values_mg_per_m3[name] for name in self._settings.gases}
        is_whole = all(v[0] is not None and v != before.get(name) for name, v in values.items())
        if not self._filled_in_at or is_whole or now.time_s - first_s > _LONGEST_FILLING_S:
            yield now._replace(time_s=first_s)
        else:
            self._filling = now._replace(time_s=first_s)

    def _accept(self, sample: SampleLine, line: bytes, time_s: float) -> Batch | None:
        last, self._last, self._is_sample_owed = self._last, sample, False
        appeared_after_s, self._unchanged_at_s = self._unchanged_at_s, time_s
        drawn_after_s = self._next_drawn_after_s
        if not self._settings.waits_for_start:
            self._next_drawn_after_s = appeared_after_s
        before = (last.flags, last.event_number) if last else (0, None)
        if (sample.flags, sample.event_number) != before:
            marks = ", ".join(str(flag.name).lower() for flag in sample.flags) or "none"
            self._context.report(EventKind.DEVICE_STATUS, f"flags: {marks}", line)
        if time_s - appeared_after_s > _MAX_UNWATCHED_S + self.every_s:
            if last:
                message = "a sample appeared while unwatched, so its time is unknown; not stored"
                self._context.report(EventKind.RECORDS_LOST, message, line)
            return None
        if self._may_be_mid_sample:  # it may not be the sample that we asked for
            self._may_be_mid_sample, drawn_after_s = False, -math.inf
        samples = []
        for name, gas in self._settings.gases.items():
            value, flags = sample.values_mg_per_m3[name]
            samples.append(Sample(Channel(gas, UNIT), time_s, value, flags | sample.flags))
        return Batch(samples, drawn_after_s=drawn_after_s)

    async def _sample_line(self) -> bytes | None:
        """None while a monitor that has not yet been told to sample stays silent about it."""
        try:
            return await self.query(self._commands.sample)
        except NoReplyError:
            # What it says before its first sample is unknown. Silence must not count as a fault
            # here, or the first sample would never be started.
            if self._last or not self._settings.waits_for_start:
                raise
            if not self._abilities.has(self._commands.state):
                raise
            await self._require_measuring()
            return None

    async def probe(self) -> AsyncIterator[str]:
        commands = self._commands
        for purpose, command in (
            ("State", commands.state),
            ("Identity", commands.identify),
            ("Synchronised", commands.is_synchronised),
            ("Normalisation temperature (compare with `reference`)", commands.normalisation),
            *(
                (f"Name of filter {name}", commands.gas_name.replace("{filter}", name))
                for name in self._settings.filters
            ),
        ):
            try:
                line = await self.query(command)
                if command == commands.state:
                    yield f"The monitor is {protocol.describe_state(protocol.parse_state(line))}."
                else:
                    yield f"{purpose}: {line.decode('ascii', 'replace')}"
            except NoReplyError:
                yield f"{purpose}: no answer to {command}, which a 1312 may not have."
            except BadReplyError as error:
                yield f"{purpose}: {error}."
        sample = protocol.parse_sample(await self.query(self._commands.sample))
        yield f"Last sample: day {sample.stamp} on the monitor's clock."
        for name, (value, flags) in sample.values_mg_per_m3.items():
            if name in self._settings.gases or Flag.NOT_MEASURED not in flags:
                gas = self._settings.gases.get(name, "not in `filters`")
                marks = "".join(f", {str(flag.name).lower()}" for flag in flags | sample.flags)
                amount = "no value" if value is None else f"{value:g} {UNIT}"
                yield f"Filter {name} ({gas}): {amount}{marks}"

    async def send(self, *commands: str) -> None:
        async with self._context.port.turn():
            self._context.port.send(self._encode(commands))

    async def query(self, *commands: str) -> bytes:
        """Sends `commands` with nothing between them, and returns the answer to the last."""
        # Silence is a loss only where it is known to answer.
        is_known = commands[-1] == self._commands.sample or self._abilities.has(commands[-1])
        tries = resending.TRIES if self._last and is_known else 1
        port, request = self._context.port, self._encode(commands)
        return await resending.query_line(port, request, self._settings.timeout_s, tries)

    def _encode(self, commands: tuple[str, ...]) -> bytes:
        terminator = TERMINATORS[self._settings.terminator]
        return b"".join(command.encode("ascii") + terminator for command in commands)

    async def _state(self) -> int:
        loss = "it is taken to be measuring, and a stop shows only by samples not coming"
        state = await self._ask(self._commands.state, protocol.parse_state, loss)
        return protocol.MEASURING if state is None else state

    async def _ask(
        self, command: str, parse: Callable[[bytes], _T], loss: str, name: str = ""
    ) -> _T | None:
        """Of a query that it may not have. `name` is a filter's."""

        async def query() -> _T:
            return parse(await self.query(command.replace("{filter}", name)))

        return await self._abilities.ask(command, query, loss)

    async def _require_an_answer(self) -> None:
        if self._abilities.has(self._commands.state):
            await self._state()
        else:
            protocol.parse_sample(await self.query(self._commands.sample))

    async def _compare_set_up(self) -> None:
        """Only events, since these commands and their units are guessed."""
        commands, reference, doubts = self._commands, self._settings.reference, set()
        found = await self._ask(commands.normalisation, parse_number, "`reference` is not checked")
        if found is not None and not is_that_temperature(found, reference):
            doubts.add(f'its normalisation temperature is {found:g}, and `reference` "{reference}"')
        for name, gas in self._settings.filters.items():
            own = await self._ask(commands.gas_name, gas_named, "`filters` is not checked", name)
            if own not in (None, gas):
                doubts.add(f"it calls filter {name} {own}, and `filters` calls it {gas}")
        for doubt in sorted(doubts - self._doubts):
            self._context.report(EventKind.DEVICE_STATUS, doubt)
        self._doubts = doubts

    async def _require_measuring(self) -> None:
        state = await self._state()
        if state != protocol.MEASURING:
            raise RefusedError(
                f"the monitor is {protocol.describe_state(state)}; start continuous sampling on it"
            )
        self._state_checked_s = self._clock.monotonic_s()

    async def _start_measuring(self) -> None:
        await self.send(self._commands.start)
        for _ in range(_START_CHECKS):
            await asyncio.sleep(1)
            if await self._state() == protocol.MEASURING:
                return
        raise RefusedError(
            f'"{self._commands.start}" did not start the monitor; '
            "start it at its panel, or mend commands.start"
        )

    async def _is_synchronised(self) -> bool | None:
        loss = "it is taken on trust that it samples only when it is told to"
        return await self._ask(self._commands.is_synchronised, protocol.parse_yes_no, loss)

    async def _set_synchronised(self, wanted: bool) -> None:
        command = self._commands.synchronise if wanted else self._commands.free_run
        await self.send(self._commands.unlock, command)
        if await self._is_synchronised() not in (wanted, None):
            raise RefusedError(
                f'the monitor ignored "{command}"; mend commands.unlock, or use mode = "free"'
            )
