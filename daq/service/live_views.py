"""Showing readings and rates as they come. Nothing waits for a view or for a calculation."""

import math
import queue
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Protocol

from daq.checks.slips import absent_channels
from daq.project.opening import Project
from daq.project.present import recent_rates
from daq.results.rows import Per, Row
from daq.site.model import Site
from daq.store.records import TIME_STEP_S, Readings, Record, ValveVisit, VisitState
from daq.store.snapshot import Period

_MAX_WAITING = 100
_DIRECT_RATE_EVERY_S = 10.0
_LATELY_S = 180.0
_FAREWELL_S = 3.0


class View(Protocol):
    def record(self, record: Record) -> None: ...

    def rates(self, rows: Sequence[Row]) -> None:
        """One visit's rows."""

    def warning(self, message: str) -> None: ...


class _Lane:
    """Does jobs in turn, in a thread of its own. If it cannot keep up, it misses some."""

    def __init__(self, on_failure: Callable[[Exception], None]) -> None:
        self._jobs: queue.Queue[Callable[[], None] | None] = queue.Queue(_MAX_WAITING)
        self._on_failure = on_failure
        self._thread = threading.Thread(target=self._run, name="watcher", daemon=True)
        self._thread.start()

    def do(self, job: Callable[[], None] | None) -> None:
        with suppress(queue.Full):
            self._jobs.put_nowait(job)

    def finish(self, by_s: float) -> None:
        self.do(None)
        self._thread.join(max(by_s - time.monotonic(), 0))

    def _run(self) -> None:
        while job := self._jobs.get():
            try:
                job()
            except Exception as error:  # a failed calculation or a closed terminal stops nothing
                self._on_failure(error)


class Watcher:
    """Use it in a `with` block."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._calculator = _Lane(self._failed)
        # A view may calculate when it is given rates, which must not hold up its readings.
        self._views: list[tuple[View, _Lane, _Lane]] = []
        self._devices_seen: set[str] = set()
        self._last_rate_s: dict[str, float] = {}
        self._last_rows: dict[tuple[str, str], list[Row]] = {}
        self._is_over = False
        self._failures: set[type] = set()

    @property
    def _site(self) -> Site:
        return self._project.site

    def __enter__(self) -> "Watcher":
        return self

    def __exit__(self, *_: object) -> None:
        by_s = time.monotonic() + _FAREWELL_S
        for lane in (self._calculator, *(each for _, *own in self._views for each in own)):
            lane.finish(by_s)
        self._is_over = True

    def add(self, view: View) -> None:
        self._views.append((view, _Lane(self._failed), _Lane(self._failed)))

    def show(self, records: Sequence[Record]) -> None:
        for view, lane, _ in self._views:
            lane.do(partial(_show_records, view, records))

    def calculate(self, stored: Sequence[Record]) -> None:
        """Only the newest rate of each line, since a backlog may hold days of them."""
        if not self._views:
            return
        site, ends_s, heard_s = self._site, {}, {}
        switched = {name for name, cycle in site.cycles.items() if cycle.multiplexer}
        direct = [place for place in site.places.values() if place.cycle not in switched]
        for record in stored:
            if isinstance(record, ValveVisit) and record.state is VisitState.COMPLETE:
                ends_s[record.line] = record.end_s
            elif isinstance(record, Readings) and record.batch.samples:
                heard_s[record.device] = record.batch.samples[-1].time_s
        if new := heard_s.keys() - self._devices_seen:
            self._devices_seen |= new
            self._calculator.do(partial(self._check_channels, new))
        for device, time_s in heard_s.items():
            if abs(time_s - self._last_rate_s.get(device, -math.inf)) >= _DIRECT_RATE_EVERY_S:
                self._last_rate_s[device] = time_s
                ends_s |= {place.name: time_s for place in direct if place.device == device}
        for name, source in site.sources.items():
            for exhaust in filter(ends_s.__contains__, source.exhausts):
                self._calculator.do(partial(self._show_rates, name, exhaust, ends_s[exhaust]))

    def _show_rates(self, name: str, exhaust: str, end_s: float) -> None:
        # A chamber's row ends when the visit's air left it, which is a little earlier.
        delay_s = self._site.delay_s(self._site.places[exhaust])
        lately = Period(end_s - delay_s - _LATELY_S, end_s + TIME_STEP_S)
        rows = recent_rates(self._project, name, Per.VISIT, lately)
        newest = list({row.gas: row for row in rows if row.line == exhaust}.values())
        if newest and newest != self._last_rows.get((name, exhaust)):
            self._last_rows[name, exhaust] = newest
            for view, _, lane in self._views:
                lane.do(partial(view.rates, newest))

    def _check_channels(self, devices: set[str]) -> None:
        with self._project.snapshot() as data:
            stored = [name for name in data.channel_names if name.partition(".")[0] in devices]
        for warning in absent_channels(self._site, stored):
            self._warn(warning)

    def _failed(self, error: Exception) -> None:
        if not (self._is_over or isinstance(error, OSError) or type(error) in self._failures):
            self._failures.add(type(error))
            self._warn(f"no live rates: {error}")

    def _warn(self, message: str) -> None:
        for view, lane, _ in self._views:
            lane.do(partial(view.warning, message))


def _show_records(view: View, records: Sequence[Record]) -> None:
    for record in records:
        view.record(record)
