"""All that one question has at hand: the site, its data at one moment, and workers."""

import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Concatenate, ParamSpec, TypeVar, cast
from weakref import proxy

from calc.faults.evidence import Fault
from daq.results.courses import Courses
from daq.results.days import exhaust_channels
from daq.results.inputs.channels import Hold
from daq.results.inputs.corrections import Analysers, analyser_corrections
from daq.results.inputs.places import Signals
from daq.results.progress import Progress, no_progress
from daq.results.rows import Per
from daq.results.sources.chamber.recovery import Recoveries
from daq.results.sources.day import SourceDay, Suspicion
from daq.results.sources.kinds import KINDS
from daq.results.workers.pool import Workers
from daq.site.model import Site
from daq.store.database import Database
from daq.store.kept import KeptDay
from daq.store.snapshot import Period, Snapshot

_ITEMS_IN_A_BATCH, _MANY_ITEMS = 4, 100
_ENOUGH_TO_JUDGE_S = 0.2
_WORTH_SHARING_S = 3.0  # a worker takes about a second to start
USUAL_PATIENCE_S = 300.0
_T = TypeVar("_T")
_P = ParamSpec("_P")


@dataclass
class Enquiry:
    """A job is a function that takes an enquiry first. A worker gives it one of its own."""

    site: Site
    database: Database
    data: Snapshot
    workers: Workers | None = None
    progress: Progress = no_progress
    patience_s: float = USUAL_PATIENCE_S
    """After this long, a worker is taken to hang."""

    worked_out: list[KeptDay] = field(default_factory=list)
    """The whole days that were not kept, or not up to date."""

    digests: dict[int, str] = field(default_factory=dict)
    faults: dict[int, list[Fault]] = field(default_factory=dict)
    """What the review has found so far, by day."""

    _period: Period | None = None
    _signals: dict[Hashable, Signals] = field(default_factory=dict)
    _days: dict[tuple[str, Per, Hashable], SourceDay[Any]] = field(default_factory=dict)
    _made: dict[object, object] = field(default_factory=dict)

    @cached_property
    def recoveries(self) -> Recoveries:
        return Recoveries(self.site, self.data, self.analysers)

    @cached_property
    def analysers(self) -> Analysers:
        return Analysers(self.site, self.data)

    @cached_property
    def _courses(self) -> Courses:
        own = proxy(self)  # so that a worker frees each enquiry at once
        return Courses(self.site, lambda name, period: own._new_day(name, period, Per.DAY, {}))

    def once(self, make: Callable[["Enquiry", str], _T], name: str) -> _T:
        """Something about a source that each of its days needs."""
        if (make, name) not in self._made:
            self._made[make, name] = make(self, name)
        return cast(_T, self._made[make, name])

    def source_day(
        self, name: str, period: Period, per: Per, suspect: Sequence[Suspicion] = ()
    ) -> SourceDay[Any]:
        """Sources share their analyser's signals, so it pays to take all of one period together."""
        if period != self._period:
            self._period, self._signals, self._days = period, {}, {}
        if (key := (name, per, tuple(suspect))) not in self._days:
            self._days = {key: day for key, day in self._days.items() if key[0] == name}
            self._days[key] = self._new_day(name, period, per, self._signals)
            self._days[key].suspect = suspect
        return self._days[key]

    def _new_day(
        self, name: str, period: Period, per: Per, signals: dict[Hashable, Signals]
    ) -> SourceDay[Any]:
        source = self.site.sources[name]
        hold = Hold.AT_ENDS_OF_RECORD if per is Per.VISIT else Hold.NOWHERE
        if (how := (source.max_gap_s, hold, analyser_corrections(source.without))) not in signals:
            signals[how] = Signals(self.analysers, self.data, period, *how)
        method, day = KINDS[type(source)]
        shared = self.data, self.recoveries, Period(*self.once(extent_s, name)), self._courses.near
        return day(name, method(self.site, source), period, per, signals[how], *shared)

    def one(
        self, job: Callable[Concatenate["Enquiry", _P], _T], *arguments: _P.args, **_: _P.kwargs
    ) -> _T:
        """In a worker if this process is a service's, and otherwise here."""
        if self.workers and self.workers.is_for_service:
            return self.workers.run(self.site, job, [arguments], self.patience_s)[0]
        return job(self, *arguments)  # type: ignore[call-arg]

    def each(self, job: Callable[..., _T], items: Sequence[tuple[Any, ...]]) -> Iterator[_T]:
        """The job's answer for each item's arguments, in their order."""
        for done, answer in enumerate(self._answers(job, items), 1):
            self.progress("Working out results", done / len(items))
            yield answer

    def _answers(self, job: Callable[..., _T], items: Sequence[tuple[Any, ...]]) -> Iterator[_T]:
        spent_s = 0.0
        for done, item in enumerate(items):
            left_s = spent_s / done * (len(items) - done) if spent_s > _ENOUGH_TO_JUDGE_S else 0
            if (workers := self.workers) and (
                workers.is_for_service or (workers.count > 1 and left_s > _WORTH_SHARING_S)
            ):
                yield from self._shared(workers, job, items[done:])
                return
            started_s = time.monotonic()
            answer = job(self, *item)
            spent_s += time.monotonic() - started_s
            yield answer

    def _shared(
        self, workers: Workers, job: Callable[..., _T], items: Sequence[tuple[Any, ...]]
    ) -> Iterator[_T]:
        """Few batches wait at a time, so that other questions get their turns."""
        waiting: deque[Future[list[_T]]] = deque()
        # A longer run of days reads less twice, but a service's other questions must wait for it.
        is_long = len(items) > _MANY_ITEMS and not workers.is_for_service
        size = _ITEMS_IN_A_BATCH * (3 if is_long else 1)
        for at in range(0, len(items), size):
            batch = items[at : at + size]
            waiting.append(workers.submit(self.site, job, batch, self.patience_s))
            if len(waiting) > workers.count:
                yield from waiting.popleft().result()
        while waiting:
            yield from waiting.popleft().result()


def extent_s(enquiry: Enquiry, name: str) -> tuple[float, float]:
    """From a source's first reading to its last."""
    site, source = enquiry.site, enquiry.site.sources[name]
    return enquiry.data.extent(exhaust_channels(site, source, site.gases(source))) or (0.0, 0.0)
