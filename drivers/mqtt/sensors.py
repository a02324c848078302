"""Sensors that publish their readings to a broker by themselves."""

import asyncio
import json
import math
from collections import deque
from collections.abc import AsyncIterator, Mapping
from contextlib import suppress
from typing import Annotated, Any

import aiomqtt
from pydantic import AfterValidator, Field

from drivers.device import Context, Source, SourceSettings
from drivers.errors import LinkError
from drivers.mqtt.broker import Credentials, check_address
from drivers.readings import NO_FLAGS, Batch, Channel, EventKind, Flag, Sample
from drivers.settings import ChannelSettings, Duration

_MAX_PAYLOAD_BYTES = 1 << 16
_MAX_WAITING = 100_000
_MAX_BYTES_KEPT = 256


class TopicChannel(ChannelSettings):
    topic: str = Field(min_length=1, pattern=r"^[^#+\x00]+$")
    field: str | None = None
    """A dotted path into a JSON object. Without it, the whole message is the number."""

    def decode(self, payload: bytes) -> float | None:
        """Raises ValueError unless the message holds a number, or a null, where it should."""
        if len(payload) > _MAX_PAYLOAD_BYTES:
            raise ValueError
        try:
            value: Any = json.loads(payload) if self.field else payload.decode()
            for key in self.field.split(".") if self.field else ():
                value = value[int(key) if isinstance(value, list) else key]
            number = math.nan if value is None else float(value)
        except (LookupError, TypeError, OverflowError, RecursionError) as error:
            raise ValueError from error
        return number if math.isfinite(number) else None


class SensorSettings(Credentials, SourceSettings):
    port: Annotated[str, AfterValidator(check_address)]
    channels: dict[str, TopicChannel] = Field(min_length=1)
    every_s: Duration = Field(0.5, alias="every")

    bus = "MQTT"

    def declared_channels(self) -> Mapping[str, ChannelSettings]:
        return self.channels

    def build(self, context: Context) -> "Sensors":
        return Sensors(self, context)


class Sensors(Source):
    """It keeps a connection of its own, and stamps each message as it arrives."""

    uses_port = False

    def __init__(self, settings: SensorSettings, context: Context) -> None:
        self.every_s = settings.every_s
        self._settings = settings
        self._context = context
        self._listener: asyncio.Task[None] | None = None
        self._waiting: deque[Sample] = deque(maxlen=_MAX_WAITING)
        self._unreadable: set[str] = set()

    async def connect(self) -> str:
        await self.release()
        subscribed = asyncio.get_running_loop().create_future()
        self._listener = asyncio.create_task(self._listen(subscribed))
        await asyncio.wait([subscribed, self._listener], return_when=asyncio.FIRST_COMPLETED)
        self._check_listener()
        return f"subscribed at {self._settings.port}"

    async def release(self) -> None:
        if self._listener:
            self._listener.cancel()
            await asyncio.gather(self._listener, return_exceptions=True)

    async def poll(self) -> AsyncIterator[Batch]:
        if self._waiting:
            yield Batch([self._waiting.popleft() for _ in range(len(self._waiting))])
        self._check_listener()

    async def probe(self) -> AsyncIterator[str]:
        try:
            yield f"It has {await self.connect()}."
            await asyncio.sleep(self._settings.timeout_s)
        finally:
            await self.release()
        heard = {sample.channel.name: sample.value for sample in self._waiting}
        for name in self._settings.channels:
            yield f"Channel {name}: {heard.get(name, f'nothing in {self._settings.timeout_s:g} s')}"

    def _check_listener(self) -> None:
        if self._listener is None or self._listener.done():
            cause = self._listener.exception() if self._listener else None
            raise LinkError(f"no link to the broker at {self._settings.port}: {cause}")

    async def _listen(self, subscribed: asyncio.Future[None]) -> None:
        async with self._settings.client(self._settings.port) as client:
            for topic in {channel.topic for channel in self._settings.channels.values()}:
                await client.subscribe(topic, qos=1)
            subscribed.set_result(None)
            async for message in client.messages:
                if not message.retain:  # a retained one is of unknown age
                    self._take(message)

    def _take(self, message: aiomqtt.Message) -> None:
        time_s, payload = self._context.clock.now_s(), message.payload
        for name, channel in self._settings.channels.items():
            if channel.topic != message.topic.value:
                continue
            with suppress(ValueError):
                value = channel.decode(payload)
                flags = Flag.MISSING if value is None else NO_FLAGS
                self._waiting.append(
                    Sample(Channel(name, channel.unit or ""), time_s, value, flags)
                )
                self._unreadable.discard(name)
                continue
            if name not in self._unreadable:
                self._unreadable.add(name)
                cause = f"a message has no number for {name}"
                self._context.report(EventKind.BAD_BYTES, cause, payload[:_MAX_BYTES_KEPT])
