"""The Gasera ONE, over its AK protocol (revision h)."""

import math
import re
from collections.abc import AsyncIterator, Mapping
from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from drivers.device import Context, Source, SourceSettings, described, refuse_unknown_channels
from drivers.errors import BadReplyError, LinkError, NoReplyError, RefusedError
from drivers.probing import in_turn
from drivers.readings import NO_FLAGS, Batch, Channel, Flag, Sample
from drivers.settings import ChannelSettings, Duration
from drivers.streaming import parse_value

Gas = Literal["CH4", "CO2", "H2O", "N2O", "NH3", "H2S", "SF6"]
CAS = {"CH4": "74-82-8", "CO2": "124-38-9", "H2O": "7732-18-5", "N2O": "10024-97-2"}
CAS |= {"NH3": "7664-41-7", "H2S": "7783-06-4", "SF6": "2551-62-4"}
_STATES = ["starting", "unable to start", "idle", "testing itself", "faulty", "measuring"]
_STATES += ["calibrating", "cancelling", "scanning its laser"]
_FRAME = re.compile(rb"\x02([^\x02\x03]*)\x03")
# A time, a CAS number, ppm, and perhaps the number of the inlet.
_ENTRY = re.compile(r"([0-9]{1,12}) ([0-9]+-[0-9]{2}-[0-9]) (\S+)(?: [0-9]{1,2}(?=$| [0-9]+ ))? ?")
_MAX_REPLY_BYTES = 4096
_STATE_CHECK_S = 60.0
_WATCHED_WITHIN_POLLS = 3


class GaseraSettings(SourceSettings):
    gases: list[Gas] = Field(min_length=1)
    channels: dict[str, ChannelSettings] = Field(default_factory=dict)
    task: int | None = Field(None, ge=0)
    every_s: Duration = Field(2.0, alias="every")
    timeout_s: Duration = Field(5.0, alias="timeout")

    @model_validator(mode="after")
    def _check_channels(self) -> Self:
        refuse_unknown_channels(self.channels, self.declared_channels())
        return self

    @property
    def mixed_readings(self) -> int:
        return 1

    def declared_channels(self) -> Mapping[str, ChannelSettings]:
        return described(dict.fromkeys(self.gases, "ppm"), self.channels)

    def build(self, context: Context) -> "Gasera":
        return Gasera(self, context)


class Result(NamedTuple):
    stamp_s: int
    """On the analyser's own clock."""

    ppm: dict[str, tuple[float | None, Flag]]
    """By CAS number, since the order can change."""


def parse_reply(frame: bytes, command: str) -> list[str]:
    words = frame.decode("latin-1").split()
    if not frame.isascii() or words[:1] != [command] or words[1:2] not in (["0"], ["1"]):
        raise BadReplyError(f"the reply to {command} is garbled, or is another's", frame)
    if words[1] == "1":
        raise RefusedError(f"the analyser refuses {command}", frame)
    return words[2:]


def parse_result(words: list[str]) -> Result | None:
    """None before the first."""
    text = " ".join(words)
    if _ENTRY.sub("", text):
        raise BadReplyError("a result is not in triples of time, CAS number and ppm", text.encode())
    entries = _ENTRY.findall(text)
    ppm = {cas: parse_value(value, text.encode()) for _, cas, value in entries}
    return Result(max(int(stamp) for stamp, _, _ in entries), ppm) if entries else None


class Gasera(Source):
    """Its last result repeats until there is another, which is stamped when it is first seen."""

    def __init__(self, settings: GaseraSettings, context: Context) -> None:
        self.every_s = settings.every_s
        self._settings = settings
        self._port, self._clock = context.port, context.clock
        self._last: Result | None = None
        self._last_seen_s = self._appeared_after_s = self._checked_s = -math.inf

    async def connect(self) -> str:
        if self._settings.task is not None and await self._state() == "idle":
            await self._ask("STAM", self._settings.task)
        await self._require_measuring()
        return "measuring"

    async def poll(self) -> AsyncIterator[Batch]:
        if self._clock.monotonic_s() - self._checked_s > _STATE_CHECK_S:
            await self._require_measuring()
        asked_s = self._clock.now_s()
        result = await self._result()
        if result is None or (self._last and result.stamp_s == self._last.stamp_s):
            self._last_seen_s = asked_s
            return
        # There is no checksum, so two reads must agree.
        if await self._result() != result:
            raise BadReplyError("two reads of one result differ")
        # Its air was drawn after the result before it had appeared.
        drawn_after_s, unseen_s = self._appeared_after_s, asked_s - self._last_seen_s
        self._last, self._appeared_after_s, self._last_seen_s = result, self._last_seen_s, asked_s
        if math.isfinite(unseen_s):  # the one that is there at the start is of unknown age
            is_late = unseen_s > _WATCHED_WITHIN_POLLS * self.every_s + self._settings.timeout_s
            samples = []
            for gas in self._settings.gases:
                value, flags = result.ppm.get(CAS[gas], (None, Flag.NOT_MEASURED))
                samples.append(
                    Sample(
                        Channel(gas, "ppm"),
                        asked_s,
                        value,
                        flags | (Flag.CLOCK if is_late else NO_FLAGS),
                    )
                )
            yield Batch(samples, drawn_after_s=drawn_after_s)

    def probe(self) -> AsyncIterator[str]:
        async def state() -> str:
            return f"It is {await self._state()}."

        async def errors() -> str:
            return f"Its errors: {' '.join(await self._ask('AERR')) or 'none'}."

        async def tasks() -> str:
            return f"Its tasks: {' '.join(await self._ask('ATSK'))}."

        async def gases() -> str:
            ppm = result.ppm if (result := await self._result()) else {}
            return "\n".join(
                f"Channel {gas}: {ppm[CAS[gas]][0]} ppm"
                if CAS[gas] in ppm
                else f"It gives no {gas}."
                for gas in self._settings.gases
            )

        return in_turn({"State": state, "Errors": errors, "Tasks": tasks, "Gases": gases})

    async def _result(self) -> Result | None:
        try:
            return parse_result(await self._ask("ACON"))
        except RefusedError:
            return None  # what it says before its first result is not documented

    async def _require_measuring(self) -> None:
        if (state := await self._state()) != "measuring":
            raise RefusedError(f"the analyser is {state}; start a task on it, or set task")
        self._checked_s = self._clock.monotonic_s()

    async def _state(self) -> str:
        number = "".join((await self._ask("ASTS"))[:1])
        return {str(n): state for n, state in enumerate(_STATES)}.get(number, f"in state {number}")

    async def _ask(self, command: str, *arguments: int) -> list[str]:
        try:
            return await self._exchange(command, *arguments)
        except LinkError:  # it may hang up after each reply, and we learn of that only now
            return await self._exchange(command, *arguments)

    async def _exchange(self, command: str, *arguments: int) -> list[str]:
        port = self._port
        async with port.turn():
            port.discard_input()
            port.send(f"\x02 {command} K0 {' '.join(map(str, arguments))}\x03".encode())
            deadline_s, reply = self._clock.monotonic_s() + self._settings.timeout_s, b""
            try:
                while not (frame := _FRAME.search(reply)):
                    if len(reply) > _MAX_REPLY_BYTES:
                        raise BadReplyError("a reply has no end", reply[:_MAX_REPLY_BYTES])
                    reply += await port.receive(deadline_s, reply)
                return parse_reply(frame[1], command)
            except (NoReplyError, BadReplyError):
                await port.drain(self._settings.timeout_s)  # a late reply must not answer the next
                raise


SETTINGS = GaseraSettings
