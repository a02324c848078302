"""Showing readings and rates as they come, from a thread that acquisition never waits for."""

import math
import queue
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Protocol

from daq.acquire.records import TIME_STEP_S, Readings, Record, ValveVisit, VisitState
from daq.results.assumptions import absent_channels
from daq.results.query import results
from daq.results.rows import Per, Row
from daq.site.model import Site
from daq.store.database import Database
from daq.store.reading import Period, snapshot

_MAX_WAITING = 100
_DIRECT_RATE_EVERY_S = 10.0
_LATELY_S = 180.0
_FAREWELL_S = 3.0


class View(Protocol):
    def record(self, record: Record) -> None: ...

    def rates(self, rows: Sequence[Row]) -> None:
        """One visit's rows."""

    def warning(self, message: str) -> None: ...


class Watcher:
    """Use it in a `with` block. If the views cannot keep up, they miss some of what is stored."""

    def __init__(self, site: Site, database: Database, views: Sequence[View]) -> None:
        self._site = site
        self._database = database
        self._views = views
        self._waiting: queue.Queue[Sequence[Record] | str | None] = queue.Queue(_MAX_WAITING)
        self._thread = threading.Thread(target=self._run, name="watcher", daemon=True)
        self._devices_seen: set[str] = set()
        self._last_rate_s: dict[str, float] = {}
        self._last_rows: dict[tuple[str, str], list[Row]] = {}
        self._last_failure = ""

    def __enter__(self) -> "Watcher":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.tell(None)
        self._thread.join(_FAREWELL_S)

    def tell(self, news: Sequence[Record] | str | None) -> None:
        """Takes records that are now on disk, or a warning."""
        with suppress(queue.Full):
            if self._views or news is None:
                self._waiting.put_nowait(news)

    def _run(self) -> None:
        while (news := self._waiting.get()) is not None:
            for item in [news] if isinstance(news, str) else news:
                try:
                    self._show(item)
                except Exception as error:  # a failed calculation or a closed pipe stops nothing
                    if str(error) != self._last_failure:
                        self._warn(f"no live rates: {error}")
                    self._last_failure = str(error)

    def _show(self, item: Record | str) -> None:
        if isinstance(item, str):
            self._warn(item)
            return
        self._to_all(lambda view: view.record(item))
        if isinstance(item, ValveVisit) and item.state is VisitState.COMPLETE:
            self._show_rates(item.line, item.end_s)
        elif isinstance(item, Readings) and item.batch.samples:
            self._check_channels(item.device)
            time_s = item.batch.samples[-1].time_s
            if abs(time_s - self._last_rate_s.get(item.device, -math.inf)) >= _DIRECT_RATE_EVERY_S:
                self._last_rate_s[item.device] = time_s
                for place in self._site.places.values():
                    cycle = self._site.cycles.get(place.cycle or "")
                    if place.device == item.device and not (cycle and cycle.multiplexer):
                        self._show_rates(place.name, time_s)

    def _show_rates(self, exhaust: str, end_s: float) -> None:
        cycles = self._site.cycles.values()
        delay_s = max((cycle.delay_of_s(exhaust) for cycle in cycles), default=0)
        for name, source in self._site.sources.items():
            if exhaust in source.exhausts:
                # A chamber's row ends when the visit's air left it, which is a little earlier.
                lately = Period(end_s - delay_s - _LATELY_S, end_s + TIME_STEP_S)
                with snapshot(self._database) as data:
                    rows = list(results(self._site, data, Per.VISIT, lately, [name]))
                newest = list({row.gas: row for row in rows if row.line == exhaust}.values())
                if newest and newest != self._last_rows.get((name, exhaust)):
                    self._last_rows[name, exhaust] = newest
                    self._to_all(partial(_show_rows, newest))

    def _check_channels(self, device: str) -> None:
        if device not in self._devices_seen:
            self._devices_seen.add(device)
            with snapshot(self._database) as data:
                stored = [name for name in data.channel_names if name.startswith(f"{device}.")]
            for warning in absent_channels(self._site, stored):
                self._warn(warning)

    def _warn(self, message: str) -> None:
        self._to_all(lambda view: view.warning(message))

    def _to_all(self, tell: Callable[[View], None]) -> None:
        for view in self._views:
            with suppress(OSError):  # a closed terminal must not cost the others theirs
                tell(view)


def _show_rows(rows: Sequence[Row], view: View) -> None:
    view.rates(rows)
