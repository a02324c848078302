"""Telling whether a source's results for a day can have changed, without working them out."""

from collections.abc import Hashable

import numpy as np

from daq.results.inputs.channels import window_of
from daq.results.recovery import Recoveries
from daq.site.model import Site
from daq.store.journal import Entry, Happening, HeadCount, Trial
from daq.store.schema import DAY_MS
from daq.store.snapshot import Period, Snapshot

_DAY_S = DAY_MS / 1000


class Fingerprints:
    """They can be compared only under one site file."""

    def __init__(self, site: Site, data: Snapshot, recoveries: Recoveries, name: str) -> None:
        self._max_gap_s = site.source(name).max_gap_s
        self._longest_average_s = max((each.average_s for each in data.channels), default=0.0)
        self._marks = data.change_marks()
        factors = [
            (a, repr(recoveries.factor(a))) for a in recoveries.acceptances if a.source == name
        ]
        self._of_all_days = hash((*data.channels, *data.entries(HeadCount, name), *factors))
        tests = (test for test in recoveries.tests.values() if test.source == name)
        entries: list[Entry] = [*data.entries(Trial, name), *data.entries(Happening, name), *tests]
        self._hashes = np.array([hash(each) for each in entries], np.int64)
        self._start_s = np.array([each.start_s for each in entries])
        self._until_s = np.array([each.until_s for each in entries])

    def of(self, part: Period) -> Hashable:
        # A row of the whole day reaches past its part, and a door or a test tells on what follows.
        start_s, end_s = window_of(
            Period(part.start_s - _DAY_S, part.end_s + _DAY_S), self._max_gap_s
        )
        days = range(int(start_s // _DAY_S), int((end_s + self._longest_average_s) // _DAY_S) + 1)
        is_near = (self._start_s < end_s) & (self._until_s >= start_s)
        return self._of_all_days, hash(self._hashes[is_near].tobytes()), *map(self._marks.get, days)
