"""Running a transcript through its drivers, in simulated time."""

import asyncio
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from daq.acquire.identities import Identities
from daq.acquire.supervision import Supervisor
from daq.acquire.traffic.player import Player
from daq.acquire.traffic.transcript import Transcript, lines_of, read_transcript, show_bytes
from daq.acquire.wiring import Wired, wire
from daq.errors import UserError, printable
from daq.rehearsal.clock import run_in_simulated_time
from daq.site.crosscheck import Problems, crosscheck
from daq.site.load import site_of
from daq.site.model import Site
from daq.store.records import Event, Record
from drivers.clock import Clock
from drivers.device import Source
from drivers.errors import DeviceError
from drivers.port import Port, SerialLine

_LONGEST_S = 7 * 86_400.0
_LAST_POLL_S = 1.5  # for a device that streams, whose lines are taken once a second


@dataclass(frozen=True)
class Replay:
    said: list[str]
    """Readings, events and a probe's findings, in their order."""

    unrecorded: list[str]
    unasked: list[str]

    def lines(self) -> Iterator[str]:
        yield from self.said
        for title, requests in (
            ("The driver asked these, which are not in the transcript:", self.unrecorded),
            ("These are in the transcript, and the driver never asked them:", self.unasked),
        ):
            if requests:
                yield "\n  ".join([f"\n{title}", *requests])
        if not (self.unrecorded or self.unasked):
            yield "\nThe driver's requests are those of the transcript."


def replay(path: Path) -> Replay:
    """It opens no port, and stores nothing."""
    transcript = read_transcript(path)
    about = {"name": "replay", "timezone": transcript.head.timezone}
    site = site_of({"site": about, "devices": transcript.head.devices}, path, _check)
    if not any(piece.port in lines_of(site) for piece in transcript.pieces):
        raise UserError(f"{path} holds no traffic of its devices")
    lasting_s = max(piece.time_s for piece in transcript.pieces) - transcript.head.start.timestamp()
    if lasting_s > _LONGEST_S:
        raise UserError(f"the rows of {path} go on for over a week after its start")

    async def run() -> Replay:
        return await _Replayer(site, transcript).run(lasting_s + _LAST_POLL_S)

    return run_in_simulated_time(run(), math.inf, 0)


def _check(site: Site) -> Problems:
    """A transcript has no cycle, which a synchronised analyser would need."""
    yield from (problem for problem in crosscheck(site) if not problem[0].endswith(".mode"))
    for name, settings in site.live_devices.items():
        if not settings.has_port:  # or a stranger's file could have us read files, or connect
            yield f"devices.{name}", "has no serial or TCP port, so it cannot be replayed"


class _ReplayClock(Clock):
    def __init__(self, start_s: float) -> None:
        self._offset_s = start_s - self.monotonic_s()

    def now_s(self) -> float:
        return self._offset_s + self.monotonic_s()


class _Replayer:
    def __init__(self, site: Site, transcript: Transcript) -> None:
        self._site, self._transcript = site, transcript
        self._players: list[Player] = []
        self._said: list[str] = []

    async def run(self, lasting_s: float) -> Replay:
        head = self._transcript.head
        clock = _ReplayClock(head.start.timestamp())
        wired = wire(self._site, clock, self._tell, {}, make_port=self._player)
        if head.made_by == "probe":
            for name in head.devices:
                await self._probe(name, wired[name])
        else:
            with suppress(TimeoutError):
                async with asyncio.timeout(lasting_s), asyncio.TaskGroup() as group:
                    for name, each in wired.items():
                        group.create_task(self._keep_polling(name, each))
        unrecorded, unasked = (
            [
                self._stamped(p.time_s, show_bytes(p.data))
                for each in self._players
                for p in of(each)
            ]
            for of in (Player.unrecorded, Player.unasked)
        )
        return Replay(self._said, unrecorded, unasked)

    def _player(self, address: str, _line: SerialLine, clock: Clock, _tap: object) -> Port:
        first = self._site.live_devices[lines_of(self._site)[address][0]]
        self._players.append(Player(address, first, clock, self._transcript))
        return self._players[-1]

    async def _probe(self, name: str, wired: Wired) -> None:
        try:
            async for finding in wired.device.probe():
                self._said.append(printable(f"{name}: {finding}"))
        except DeviceError as error:
            self._said.append(printable(f"{name}: Failed: {error}"))

    async def _keep_polling(self, name: str, wired: Wired) -> None:
        """Valves and the like are only connected."""
        device, clock = wired.device, wired.context.clock
        identities = Identities(self._site, clock, lambda _record: None, {})
        supervisor = Supervisor(name, device, wired.context.port, wired.context.report, identities)
        while True:
            started_s = clock.monotonic_s()
            try:
                if not isinstance(device, Source):
                    return await supervisor.attempt(partial(asyncio.sleep, 0))
                await supervisor.attempt(partial(self._poll, name, device))
                await asyncio.sleep(started_s + device.every_s - clock.monotonic_s())
            except DeviceError:
                await asyncio.sleep(supervisor.backoff_s or 1)

    async def _poll(self, name: str, source: Source) -> None:
        async for batch in source.poll():
            for channel, time_s, value, flags in batch.samples:
                shown = f"{value:.7g}" if isinstance(value, float) else value
                amount = "no value" if value is None else f"{shown} {channel.unit}".strip()
                marks = "".join(f", {str(flag.name).lower()}" for flag in flags)
                self._said.append(self._stamped(time_s, f"{name}.{channel.name}: {amount}{marks}"))

    def _tell(self, record: Record) -> None:
        if isinstance(record, Event):
            text = f"{record.source}, {record.kind}: {record.message}"
            self._said.append(self._stamped(record.time_s, text))

    def _stamped(self, time_s: float, text: str) -> str:
        return f"{self._site.local(time_s):%Y-%m-%d %H:%M:%S} {printable(text)}"
