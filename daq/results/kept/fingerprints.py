"""Telling whether a source's day can have changed, without working it out.

Anything new that a result comes to rest on must be added here.
"""

import hashlib
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from daq.results.enquiry import Enquiry, extent_s
from daq.results.inputs.analyser.standards import LEAD_S, can_bear, days_within, reach_s
from daq.results.inputs.channels import window_of
from daq.site.model import Site
from daq.store.journal import (
    Calibration,
    Entry,
    Happening,
    HeadCount,
    How,
    RecoveryTest,
    Trial,
    What,
)
from daq.store.schema import DAY_S
from daq.store.snapshot import Period

# Tables of the site file.
_NO_BEARING = {"alarms", "animals", "backups", "disturbances", "mqtt", "simulation", "yearly"}
_OF_A_YEAR = {"places", "empty", "growth"}
_NO_BEARING_OF_ENTRIES = {"start_s", "end_s", "revision", "entered_s", "by_import", "note"}
_ALL_THAT_BEARS: dict[type[Entry], set[str]] = {Trial: {"animal", "mass_kg"}, Happening: {"what"}}


def digest(*facts: object) -> str:
    return hashlib.blake2b(repr(facts).encode(errors="replace"), digest_size=16).hexdigest()


def _digest_of_code() -> str:
    """Of its very text, since a mended formula need not come with a new version number."""
    root, text = Path(__file__).parents[3], hashlib.blake2b()
    for package in ("calc", "daq", "drivers"):
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            text.update(path.read_bytes().replace(b"\r", b""))
    return digest(text.digest(), np.__version__, version("scipy"))


_CODE = _digest_of_code()  # at once, since an upgrade may change the files under a service


def rig_digest(site: Site) -> str:
    """Of the code and the site file."""
    tables = {key: table for key, table in site.document.items() if key not in _NO_BEARING}
    tables["site"] = {key: value for key, value in tables["site"].items() if key != "database"}
    tables["barns"] = {
        name: {key: value for key, value in barn.items() if key not in _OF_A_YEAR}
        for name, barn in tables.get("barns", {}).items()
    }
    return digest(_CODE, tables)


def settings_digest(site: Site) -> str:
    """Of those, and what a question has changed."""
    switched_off = [sorted(source.without) for source in site.sources.values()]
    return digest(rig_digest(site), switched_off, site.day_starts, site.day_ends)


class Fingerprints:
    """Of one source, at one moment."""

    def __init__(self, enquiry: Enquiry, name: str) -> None:
        site, data = enquiry.site, enquiry.data
        self._name, self._source = name, site.sources[name]
        self._gases = site.gases(self._source)
        self._recoveries, self._extent_s = enquiry.recoveries, enquiry.once(extent_s, name)
        self._channels, self._marks = digest(data.channels), data.change_marks()
        self._longest_average_s = data.longest_average_s
        self._longest_delay_s = max(map(site.delay_s, site.places.values()))
        devices = {site.places[n].device for n in (*self._source.inlets, *self._source.exhausts)}
        self._calibrations = [each for each in data.entries(Calibration) if each.source in devices]
        self._checks_reach_s = max(reach_s(site, device) for device in devices)
        self._checks_reach_s += DAY_S * bool(self._checks_reach_s)  # each day's have a margin
        self._counts = data.entries(HeadCount, name)
        told = (e for e in data.entries(Happening, name) if e.what in (What.DOOR, What.EXCLUDE))
        self._spans = [*data.entries(Trial, name), *told, *data.entries(RecoveryTest, name)]
        self._start_s = np.array([each.start_s for each in self._spans])
        self._until_s = np.array([each.until_s for each in self._spans])
        self.of = cache(self._of)
        self._of_test = cache(self._of_a_test)

    def _of(self, period: Period, aftermath_s: float, reach_s: float) -> str:
        usual = window_of(period, self._source.max_gap_s)
        window = Period(usual.start_s - reach_s, usual.end_s + reach_s)
        factors = [
            (gas, each.start_s, each.is_running, [self._of_test(number) for number in each.tests])
            for gas in self._gases
            for each in self._recoveries.accepted(self._name, gas, window)
        ]
        # Hours before the record's start, or after its end, have no rows.
        ends_s = [min(max(each, window.start_s), window.end_s) for each in self._extent_s]
        stock = list(self._stock(window))
        return digest(period, ends_s, stock, factors, self._within(window, aftermath_s))

    def _of_a_test(self, number: int) -> str | None:
        if (test := self._recoveries.tests.get(number)) is None:
            return None
        period = Period(test.release_start_s or test.start_s, test.washout_end_s or test.start_s)
        window = window_of(period, self._source.max_gap_s)
        return digest(_facts(test), test.source, self._within(window, 0.0))

    def _within(self, window: Period, aftermath_s: float) -> object:
        """The readings, and the entries as far as they lie in it."""
        start_s = window.start_s - aftermath_s - self._longest_delay_s - self._longest_average_s
        end_s = window.end_s + self._longest_average_s
        days = days_within(Period(window.start_s, end_s), self._checks_reach_s)
        calibrations = [
            (each.start_s, each.end_s, _facts(each), self._marks_of(each))
            for each in self._calibrations
            if can_bear(each, window)
        ]
        near = np.flatnonzero((self._start_s < end_s) & (self._until_s >= start_s))
        entries = [
            (max(each.start_s, start_s), min(each.until_s, end_s), _facts(each))
            for each in map(self._spans.__getitem__, near)
        ]
        return self._channels, [self._marks.get(day) for day in days], entries, calibrations

    def _marks_of(self, entry: Calibration) -> list[int | None]:
        if entry.how is How.GAIN or entry.end_s is None:
            return []
        days = days_within(Period(entry.start_s, entry.end_s), LEAD_S + self._longest_average_s)
        return [self._marks.get(day) for day in days]

    def _stock(self, window: Period) -> Iterator[object]:
        """A head count stands until the next, and a mass runs in a line to the next."""
        yield bool(self._counts)
        weighed = [each for each in self._counts if each.mass_kg is not None]
        for counts, later in ((self._counts, 0), (weighed, 1)):
            first, after = np.searchsorted([each.start_s for each in counts], window)
            for each in counts[max(first - 1, 0) : after + later]:
                yield each.start_s, each.animals, each.mass_kg


def _facts(entry: Entry) -> object:
    bearing = _ALL_THAT_BEARS.get(type(entry))
    return entry.model_dump(mode="json", include=bearing, exclude=_NO_BEARING_OF_ENTRIES)
