"""Raising, clearing and acknowledging alarms."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from calc.faults.evidence import Kind
from daq.acquire.acquisition import Acquisition
from daq.checks.alarm_rules import Check, Ledger, Rules
from daq.errors import UserError
from daq.site.model import Site
from daq.store.database import Database
from daq.store.delivery.writer import Writer
from daq.store.journal import Alarm, save
from daq.store.snapshot import snapshot
from drivers.readings import EventKind

_CHECK_EVERY_S = 15.0
_LEDGER_EVERY_S = 120.0

_Key = tuple[str, str]


class AlarmBoard:
    """An alarm rises when its cause has lasted the delay, and clears when it is gone as long."""

    def __init__(
        self,
        site: Site,
        database: Database,
        acquisition: Acquisition,
        writer: Writer,
        backup_trouble: Callable[[], str | None],
    ) -> None:
        self.listeners: list[Callable[[Alarm], None]] = []
        """Each is told of every change, and must return at once."""

        self.reviewed: list[Check] | None = None
        """What the review last found. Until it has run, its earlier alarms stand."""

        self._database = database
        self._acquisition = acquisition
        self._writer = writer
        self._hurry = asyncio.Event()
        self._clock = acquisition.clock
        self._open: dict[_Key, Alarm] = {}
        self._unsaved: dict[tuple[_Key, float], Alarm] = {}
        self._knows_the_last_runs = False
        self._changing_since_s: dict[_Key, float] = {}
        self._turn = asyncio.Lock()
        self._site = site
        self._rules = Rules(site, acquisition, writer, backup_trouble)

    @property
    def open(self) -> list[Alarm]:
        return list(self._open.values())

    def adopt(self, site: Site) -> None:
        self._site = site
        self._rules.adopt(site)

    async def watch(self) -> None:
        ledger = Ledger(frozenset(), {})
        while True:
            # A database that is down is just when an alarm must still go out.
            with suppress(UserError):
                ledger = ledger if self._writer.trouble else await self._catch_up()
            for _ in range(int(_LEDGER_EVERY_S / _CHECK_EVERY_S)):
                checks: dict[_Key, Check] = {
                    (c.rule, c.source): c
                    for c in (*self._rules.checks(ledger), *(self.reviewed or ()))
                }
                for key in [*checks, *self._open.keys() - checks.keys()]:
                    if self.reviewed is None and key[0] in list(Kind):
                        continue
                    is_on = key in checks and key[0] not in self._site.alarms.off
                    await self._weigh(key, checks[key] if is_on else None)
                with suppress(TimeoutError):
                    async with asyncio.timeout(_CHECK_EVERY_S):
                        await self._hurry.wait()
                self._hurry.clear()

    def check_now(self) -> None:
        self._hurry.set()

    async def acknowledge(self, number: int) -> None:
        async with self._turn:
            for key, alarm in self._open.items():
                if alarm.number == number:
                    self._open[key] = await self._publish(
                        alarm.changed(acknowledged_s=self._clock.now_s())
                    )
                    return
        raise UserError(f"alarm {number} is not open")

    async def _weigh(self, key: _Key, check: Check | None) -> None:
        """Without a check, its rule is off or what it watched is gone, and that counts as well."""
        is_bad = check.is_bad if check else False
        if is_bad is None or is_bad == (key in self._open):
            self._changing_since_s.pop(key, None)
            return
        now_s = self._clock.monotonic_s()
        delay_s = 0 if check and check.is_certain else self._site.alarms.delay_s
        if now_s - self._changing_since_s.setdefault(key, now_s) < delay_s:
            return
        del self._changing_since_s[key]
        async with self._turn:
            if check and is_bad:
                alarm = Alarm(
                    rule=check.rule,
                    source=check.source,
                    start_s=self._clock.now_s(),
                    message=check.message,
                )
                self._open[key] = await self._publish(alarm)
            else:
                await self._publish(self._open.pop(key).changed(end_s=self._clock.now_s()))

    async def _publish(self, alarm: Alarm) -> Alarm:
        alarm = await self._save(alarm)
        self._acquisition.report(
            alarm.source, EventKind.ALARM, f"{alarm.rule} {alarm.state}: {alarm.message}"
        )
        for listener in self.listeners:
            listener(alarm)
        return alarm

    async def _save(self, alarm: Alarm) -> Alarm:
        """Now, or else when the database is back."""
        which = (alarm.rule, alarm.source), alarm.start_s
        self._unsaved[which] = alarm
        with suppress(UserError):
            if not self._writer.trouble:
                alarm = await asyncio.to_thread(save, self._database, alarm)
                del self._unsaved[which]
        return alarm

    async def _catch_up(self) -> Ledger:
        ledger, earlier = await asyncio.to_thread(self._read)
        async with self._turn:
            for alarm in earlier:
                if (key := (alarm.rule, alarm.source)) in self._open:  # raised again meanwhile
                    await self._save(alarm.ended(self._open[key].start_s))
                self._open.setdefault(key, alarm)
            self._knows_the_last_runs = True
            for (key, _), alarm in list(self._unsaved.items()):
                saved = await self._save(alarm)
                if self._open.get(key) is alarm:
                    self._open[key] = saved
        return ledger

    def _read(self) -> tuple[Ledger, list[Alarm]]:
        """With the alarms that earlier runs left open, the first time."""
        with snapshot(self._database) as data:
            stored = [] if self._knows_the_last_runs else data.entries(Alarm)
            own = {alarm.number for alarm in self.open}
            earlier = [alarm for alarm in stored if not (alarm.end_s or alarm.number in own)]
            return Ledger.read(self._site, data, self._clock.now_s()), earlier
