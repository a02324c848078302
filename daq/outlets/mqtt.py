"""Publishing to a broker, from a thread and a loop of its own, so that a dead one slows nothing."""

import asyncio
import re
import threading
from collections import deque
from collections.abc import Sequence
from itertools import groupby

import aiomqtt

from daq.acquire.timekeeping import run_in_real_time
from daq.outlets import messages
from daq.project.present import recent_rates
from daq.results.rows import Per, Row
from daq.service.running import Service
from daq.site.alerts import Publishing
from daq.store.journal import Alarm
from daq.store.records import TIME_STEP_S, Event, Readings, Record
from daq.store.snapshot import Period
from drivers.mqtt.broker import BROKER_ERRORS
from drivers.readings import EventKind

SOURCE = "mqtt"
_MAX_WAITING = 10_000
_IDLE_S = 0.05
_FIRST_RETRY_S, _LAST_RETRY_S = 0.5, 30.0
_FAREWELL_S = 3.0
# A period's figure settles only once the visits after it are in.
_STILL_SETTLING_S = 3600.0


async def publish(service: Service) -> None:
    if service.site.mqtt is None:
        return
    publisher = Publisher(service, service.site.mqtt)
    service.watcher.add(publisher)
    service.watcher.add(_HoursAndDays(service, publisher))
    service.writer.hurries_visits = True
    service.alarms.listeners.append(publisher.alarm)
    thread = threading.Thread(target=publisher.run, name=SOURCE, daemon=True)
    thread.start()
    try:
        await asyncio.Event().wait()
    finally:
        publisher.is_stopping = True
        await asyncio.to_thread(thread.join, _FAREWELL_S)


def topic_level(name: str) -> str:
    """A name as one level of a topic, whatever it holds."""
    return re.sub(
        r"[/+#%$\x00-\x20\x7f-\x9f]", lambda m: "".join(f"%{b:02X}" for b in m[0].encode()), name
    )


class Publisher:
    """While the broker is away, the newest messages wait. The database has them all."""

    def __init__(self, service: Service, settings: Publishing) -> None:
        site = self._site = service.site
        self.is_stopping = False
        self._service = service
        self._settings = settings
        self._root = f"{settings.prefix}/{topic_level(site.name)}{'.simulated' * site.simulated}"
        self._waiting: deque[tuple[str, bytes]] = deque(maxlen=_MAX_WAITING)
        self._state: dict[str, bytes] = {}
        self._put({"online": True}, "status", is_state=True)

    def record(self, record: Record) -> None:
        if isinstance(record, Readings):
            for time_s, samples in groupby(record.batch.samples, lambda sample: sample.time_s):
                readings = {
                    s.channel.name: {"value": s.value, "unit": s.channel.unit, "flags": s.flags}
                    for s in samples
                }
                message = {"time": self._site.local(time_s), "channels": readings}
                self._put(message, "readings", record.device)
        elif isinstance(record, Event) and record.source in self._site.devices:
            self._device_event(record)

    def _device_event(self, event: Event) -> None:
        if event.kind in (EventKind.CONNECTED, EventKind.FAULT):
            state = {
                "ok": event.kind is EventKind.CONNECTED,
                "time": self._site.local(event.time_s),
                "message": event.message,
            }
            self._put(state, "devices", event.source, is_state=True)

    def rates(self, rows: Sequence[Row], per: Per = Per.VISIT) -> None:
        for row in rows:
            self._put(row, "results", row.source, row.gas, per, is_state=True)

    def warning(self, message: str) -> None:
        pass

    def alarm(self, alarm: Alarm) -> None:
        self._put(messages.of_alarm(self._site, alarm), "alarms", "changes")
        others = (
            a for a in self._service.alarms.open if (a.rule, a.source) != (alarm.rule, alarm.source)
        )
        self._put_open([*others, *[alarm] * (alarm.end_s is None)])

    def _put_open(self, alarms: list[Alarm]) -> None:
        self._put(
            [messages.of_alarm(self._site, a) for a in alarms], "alarms", "open", is_state=True
        )

    def _put(self, message: object, *levels: str, is_state: bool = False) -> None:
        topic, payload = "/".join([self._root, *map(topic_level, levels)]), messages.encode(message)
        if is_state:
            self._state[topic] = payload
        self._waiting.append((topic, payload))

    def run(self) -> None:
        run_in_real_time(self._keep_connected())

    async def _keep_connected(self) -> None:
        report = self._service.acquisition.report
        status, offline = f"{self._root}/status", messages.encode({"online": False})
        wait_s = 0.0
        while not self.is_stopping:
            try:
                will = aiomqtt.Will(status, offline, qos=1, retain=True)
                async with self._settings.client(self._settings.broker, will) as client:
                    report(SOURCE, EventKind.CONNECTED, f"publishing under {self._root}")
                    wait_s = 0.0
                    await self._send_until_stopped(client)
                    await client.publish(status, offline, qos=1, retain=True)
            except BROKER_ERRORS as error:
                if not wait_s:
                    report(SOURCE, EventKind.FAULT, f"no link to {self._settings.broker}: {error}")
                wait_s = min(2 * wait_s or _FIRST_RETRY_S, _LAST_RETRY_S)
                await asyncio.sleep(wait_s)

    async def _send_until_stopped(self, client: aiomqtt.Client) -> None:
        # A broker that was restarted may have forgotten the state.
        self._put_open(self._service.alarms.open)
        self._waiting.extend(list(self._state.items()))
        lost = asyncio.ensure_future(anext(client.messages))
        try:
            while self._waiting or not self.is_stopping:
                if not self._waiting:
                    await asyncio.wait([lost], timeout=_IDLE_S)
                    if lost.done():
                        lost.result()
                    continue
                topic, payload = self._waiting.popleft()
                try:
                    await client.publish(topic, payload, qos=1, retain=topic in self._state)
                except BROKER_ERRORS:
                    self._waiting.appendleft((topic, payload))
                    raise
        finally:
            lost.cancel()
            await asyncio.gather(lost, return_exceptions=True)


class _HoursAndDays:
    """A view of its own, so that no visit's rate waits while these are worked out."""

    def __init__(self, service: Service, publisher: Publisher) -> None:
        self._project, self._publisher = service.project, publisher

    def rates(self, rows: Sequence[Row]) -> None:
        end_s = rows[0].end.timestamp()
        lately = Period(end_s - _STILL_SETTLING_S, end_s + TIME_STEP_S)
        for per in (Per.HOUR, Per.DAY):
            self._publisher.rates(recent_rates(self._project, rows[0].source, per, lately), per)

    def record(self, record: Record) -> None:
        pass

    def warning(self, message: str) -> None:
        pass
