"""Joining samples that were stored under a device's former name and under its present one."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.readings import Flag, Sample


def joined_rows(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """As within one name, a repeat counts once and a contradiction is flagged."""
    if len(parts) == 1:
        return parts[0]
    rows = np.concatenate(parts)
    rows = rows[np.lexsort((rows["value"], rows["time_ms"]))]
    time_ms, bits = rows["time_ms"], rows["value"].view(np.int64)
    rows = np.delete(rows, 1 + np.flatnonzero((np.diff(time_ms) == 0) & (np.diff(bits) == 0)))
    is_alone = rows["flags"] & int(Flag.SAME_SECOND) == 0
    clashes = np.flatnonzero((np.diff(rows["time_ms"]) == 0) & is_alone[1:] & is_alone[:-1])
    rows["flags"][np.union1d(clashes, clashes + 1)] |= int(Flag.CONFLICT)
    return rows


def joined_samples(in_time_order: Iterable[Sample]) -> Iterator[Sample]:
    for _, together in groupby(in_time_order, lambda sample: sample.time_s):
        distinct = {(sample.channel, sample.value): sample for sample in together}
        values = Counter(s.channel for s in distinct.values() if not s.flags & Flag.SAME_SECOND)
        for sample in distinct.values():
            is_clash = values[sample.channel] > 1
            yield sample._replace(flags=sample.flags | Flag.CONFLICT) if is_clash else sample
