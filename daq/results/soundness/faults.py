"""Each day's faults, as they are kept or else found anew. Days are those of UTC, since 1970."""

import json
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache

from calc.faults.evidence import Extent, Fault, Kind
from daq.results.enquiry import Enquiry
from daq.results.kept.fingerprints import digest, rig_digest, settings_digest
from daq.results.soundness.digest import digest_of, unpacked, watched_places
from daq.results.soundness.scan import AFTER_A_TEST_S, Scan
from daq.store.engines.engine import StoreError
from daq.store.journal import Calibration, Happening, HeadCount, How, RecoveryTest, Trial, What
from daq.store.kept import KeptDay, Slot, read_kept
from daq.store.schema import DAY_MS, DAY_S, to_ms
from daq.store.snapshot import Period

DAYS_BACK, DAYS_AHEAD = 7, 1
DIGEST, FAULTS = "digest", "faults"

_unpacked = lru_cache(maxsize=DAYS_BACK + DAYS_AHEAD + 2)(unpacked)


def faults_by_day(enquiry: Enquiry, days: Iterable[int]) -> dict[int, list[Fault]]:
    known, recorded = enquiry.faults, enquiry.once(recorded_days, "")
    days = [day for day in sorted(set(days)) if day in recorded]
    if new := [day for day in days if day not in known]:
        found = _kept_or_made(enquiry, FAULTS, _fingerprints(enquiry, new), _scan_all)
        for day, text in found.items():
            known[day] = [
                Fault(Kind(kind), tuple(places), Extent(*extent), *rest)
                for kind, places, extent, *rest in json.loads(text)
            ]
    return {day: known[day] for day in days}


def scan_of(enquiry: Enquiry, days: range) -> Scan:
    found = _digests(enquiry, days)
    span = Period(days.start * DAY_S, days.stop * DAY_S)
    return Scan(enquiry.site, enquiry.data, [unpacked(found[d]) for d in sorted(found)], span)


def recorded_days(enquiry: Enquiry, _name: str) -> range:
    site = enquiry.site
    devices = {site.places[name].device for name in watched_places(site)}
    extent_s = enquiry.data.extent(
        [c for each in devices for c in site.gas_channels(each).values()]
    )
    return range(int(extent_s[0] // DAY_S), int(extent_s[1] // DAY_S) + 1) if extent_s else range(0)


def _around(day: int) -> range:
    return range(day - DAYS_BACK, day + DAYS_AHEAD + 1)


def _fingerprints(enquiry: Enquiry, days: Sequence[int]) -> dict[int, str]:
    data, marks = enquiry.data, enquiry.data.change_marks()
    steps = [each for each in data.entries(Calibration) if each.how is How.STEP]
    always = digest(
        rig_digest(enquiry.site),
        data.channels,
        [(c.source, c.start_s, c.animals, c.mass_kg) for c in data.entries(HeadCount)],
        [
            (each, marks.get(int(each.start_s // DAY_S)), marks.get(int(each.until_s // DAY_S)))
            for each in steps
        ],
    )
    doors = (each for each in data.entries(Happening) if each.what is What.DOOR)
    told = [
        (
            each.start_s,
            each.until_s + AFTER_A_TEST_S,
            each.kind,
            each.source,
            getattr(each, "mass_kg", 0),
        )
        for each in (*data.entries(Trial), *data.entries(RecoveryTest), *doors)
    ]
    found = {}
    for day in days:
        first, after = _around(day).start - 1, _around(day).stop + 1
        near = [each for each in told if each[0] < after * DAY_S and each[1] > first * DAY_S]
        found[day] = digest(always, [marks.get(each) for each in range(first, after)], near)
    return found


def _digests(enquiry: Enquiry, days: Iterable[int]) -> dict[int, str]:
    marks, recorded = enquiry.data.change_marks(), enquiry.once(recorded_days, "")
    always = digest(rig_digest(enquiry.site), enquiry.data.channels)
    days = [day for day in days if day in recorded]
    fingerprints = {
        day: digest(always, [marks.get(day + n) for n in (-1, 0, 1)])
        for day in days
        if day not in enquiry.digests
    }
    enquiry.digests |= _kept_or_made(
        enquiry, DIGEST, fingerprints, lambda _, due: enquiry.each(_digest, [*zip(due)])
    )
    return {day: enquiry.digests[day] for day in days}


def _digest(enquiry: Enquiry, day: int) -> str:
    return digest_of(enquiry.site, enquiry.data, day)


def _scan_all(enquiry: Enquiry, days: Sequence[int]) -> Iterable[str]:
    found = _digests(enquiry, sorted({each for day in days for each in _around(day)}))
    return enquiry.each(_scan, [(d, [found[n] for n in _around(d) if n in found]) for d in days])


def _scan(enquiry: Enquiry, day: int, digests: Sequence[str]) -> str:
    span = Period(_around(day).start * DAY_S, _around(day).stop * DAY_S)
    scan = Scan(enquiry.site, enquiry.data, [*map(_unpacked, digests)], span)
    return json.dumps(scan.faults(Period(day * DAY_S, (day + 1) * DAY_S), enquiry.analysers.steps))


def _kept_or_made(
    enquiry: Enquiry,
    product: str,
    fingerprints: Mapping[int, str],
    make: Callable[[Enquiry, Sequence[int]], Iterable[str]],
) -> dict[int, str]:
    """They hold whichever corrections a question switches off, so any that is kept will do."""
    slots = {day: Slot(product, "", "", day * DAY_MS) for day in fingerprints}
    kept: dict[Slot, KeptDay] = {}
    with suppress(StoreError):  # a reader need not be allowed to see them
        kept = read_kept(enquiry.database, slots.values()) if slots else {}
    found = {
        day: kept[slot].content
        for day, slot in slots.items()
        if slot in kept and kept[slot].fingerprint == fingerprints[day]
    }
    if due := [day for day in slots if day not in found]:
        settings = settings_digest(enquiry.site)
        for day, text in zip(due, make(enquiry, due), strict=True):
            found[day] = text
            times = 0.0, 0.0, to_ms(time.time())
            enquiry.worked_out.append(
                KeptDay(slots[day], settings, fingerprints[day], *times, text)
            )
    return found
