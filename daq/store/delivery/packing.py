"""Records as the spool holds them. Later releases must read this: add to it, never change it."""

import json
import zlib
from collections.abc import Iterable
from dataclasses import astuple
from typing import Any

from daq.store.records import (
    ClockMend,
    Event,
    Readings,
    Record,
    SiteFileUsed,
    ValveVisit,
    VisitState,
)
from drivers.readings import Batch, Channel, EventKind, Flag, Origin, Sample, Step


def pack(records: Iterable[Record]) -> bytes:
    return zlib.compress(json.dumps([_listed(each) for each in records], default=repr).encode(), 1)


def unpack(data: bytes) -> list[Record]:
    """Raises ValueError."""
    try:
        return [_record(each) for each in json.loads(zlib.decompress(data))]
    except (zlib.error, TypeError) as error:
        raise ValueError(error) from error


def _listed(record: Record) -> list[Any]:
    match record:
        case Readings(device, batch):
            origin = [batch.origin] if batch.origin else []
            return ["readings", device, batch.samples, dict(batch.positions), *origin]
        case Event(time_s, source, kind, message, data):
            return ["event", time_s, source, kind, message, data.hex()]
        case ValveVisit():
            return ["visit", *astuple(record)]
        case ClockMend():
            return ["clock mend", *astuple(record)]
        case SiteFileUsed():
            return ["site file", *astuple(record)]


def _record(listed: list[Any]) -> Record:
    match listed:
        case ["readings", device, samples, positions, *origins]:
            own = [Sample(Channel(*c), t, value, Flag(flags)) for c, t, value, flags in samples]
            origin = next(
                (Origin(key, path, terms, Step(step)) for key, path, terms, step in origins), None
            )
            return Readings(device, Batch(own, positions, origin=origin))
        case ["event", time_s, source, kind, message, data]:
            return Event(time_s, source, EventKind(kind), message, bytes.fromhex(data))
        case ["visit", cycle, line, valve, start_s, end_s, state, cause]:
            return ValveVisit(cycle, line, valve, start_s, end_s, VisitState(state), cause)
        case ["clock mend", *fields]:
            return ClockMend(*fields)
        case ["site file", *fields]:
            return SiteFileUsed(*fields)
    raise ValueError(f"it is of an unknown kind, {listed[0]}")
