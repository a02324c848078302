"""A device that sends lines unasked. Each is stamped as it arrives."""

import asyncio
import math
import re
from abc import abstractmethod
from collections import deque
from collections.abc import AsyncIterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from drivers.device import Context, Source, SourceSettings
from drivers.errors import BadReplyError, LinkError, NoReplyError, RefusedError
from drivers.readings import NO_FLAGS, Batch, Channel, Flag, Sample

_MAX_LINE_BYTES = 4096
_MAX_WAITING = 10_000
_STEP_S = 0.002  # keeps lines that arrive together apart, at the database's milliseconds
_LOOK_EVERY_S = 1.0


class _Line(NamedTuple):
    data: bytes
    time_s: float
    after_s: float
    """When the line before it arrived."""

    flags: Flag


class LineSource(Source):
    def __init__(self, settings: SourceSettings, context: Context) -> None:
        self.every_s = settings.every_s
        self._timeout_s = settings.timeout_s
        self._channels = {
            n: Channel(n, c.unit or "") for n, c in settings.declared_channels().items()
        }
        self._port, self._clock = context.port, context.clock
        self._port.listener = self._take
        self._lines: deque[_Line] = deque(maxlen=_MAX_WAITING)
        self._arrived = asyncio.Event()
        self._pending: bytes | None = None
        """None until a line has ended, since the first may have begun before the port opened."""

        self._last_s = self._heard_s = -math.inf
        self._is_prompting = False
        self._chatter = b""

    @abstractmethod
    def parse(self, line: bytes) -> Mapping[str, tuple[float | None, Flag]]:
        """By channel, and empty for a line that is no reading. Raises BadReplyError."""

    def is_chatter(self, line: bytes) -> bool:
        """Whether it is such as an acknowledgement, which is no sign that readings come."""
        return False

    def prompt(self) -> bytes:
        """What asks for a line, if anything does."""
        return b""

    async def connect(self) -> str:
        await self._port.close()
        self._pending, self._heard_s = None, self._clock.monotonic_s()
        async with self._port.turn():
            self._lines.clear()
        self._is_prompting = False
        while not self._lines:
            self._keep_alive()
            self._arrived.clear()
            with suppress(TimeoutError):
                async with self._clock.awaiting_io(self._clock.monotonic_s() + _LOOK_EVERY_S):
                    await self._arrived.wait()
        return "sending lines"

    async def poll(self) -> AsyncIterator[Batch]:
        failure = None
        while self._lines:
            line = self._lines.popleft()
            try:
                values = self.parse(line.data)
            except BadReplyError as error:
                failure = error
                continue
            samples = [
                Sample(self._channels[name], line.time_s, value, flags | line.flags)
                for name, (value, flags) in values.items()
            ]
            if samples:
                yield Batch(samples, drawn_after_s=line.after_s)
        self._keep_alive()
        if failure:
            raise failure

    async def probe(self) -> AsyncIterator[str]:
        await self.connect()
        line = self._lines[-1].data
        yield f"It sends {line.decode('ascii', 'replace')!r}."
        for name, (value, _) in self.parse(line).items():
            shown = "no value" if value is None else value
            yield f"Channel {name}: {shown} {self._channels[name].unit}"

    def _keep_alive(self) -> None:
        if not self._port.is_open:
            raise LinkError(f"lost {self._port.address}")
        silent_s = self._clock.monotonic_s() - self._heard_s
        if silent_s > self._timeout_s + self.every_s:
            if chatter := self._chatter[:_MAX_LINE_BYTES]:
                self._chatter = b""
                raise RefusedError("it answers, but gives no reading; check its model", chatter)
            raise NoReplyError(f"no line on {self._port.address}", self._pending or b"")
        self._is_prompting |= silent_s > 2 * min(self.every_s, _LOOK_EVERY_S)
        if self._is_prompting and (prompt := self.prompt()):
            self._port.send(prompt)

    def _take(self, data: bytes) -> None:
        *lines, rest = re.split(rb"[\r\n]", (self._pending or b"") + data)
        if self._pending is None:
            if not lines:
                return
            del lines[0]
        self._pending = rest[: _MAX_LINE_BYTES + 1]
        self._chatter = next(filter(self.is_chatter, lines), self._chatter)
        lines = [line for line in lines if line.strip() and not self.is_chatter(line)]
        now_s = self._clock.now_s()
        for later, line in zip(reversed(range(len(lines))), lines, strict=True):
            # Of lines that were held up and came together, only the last has a time to trust.
            flags = Flag.CLOCK if later else NO_FLAGS
            self._lines.append(_Line(line, now_s - later * _STEP_S, self._last_s, flags))
        if lines:
            self._chatter = b""
            self._last_s, self._heard_s = now_s, self._clock.monotonic_s()
            self._arrived.set()


def parse_value(text: str, line: bytes) -> tuple[float | None, Flag]:
    try:
        number = float(text.strip() or "nan")
    except ValueError:
        raise BadReplyError(f"{text.strip()[:40]!r} is no number", line) from None
    return (number, NO_FLAGS) if math.isfinite(number) else (None, Flag.MISSING)


def text_of(line: bytes) -> str:
    if len(line) > _MAX_LINE_BYTES or not line.isascii():
        raise BadReplyError("a line is garbled, or has no end", line)
    return line.decode()
