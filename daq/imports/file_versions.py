"""Telling a mended version of a file from the next file under the same name, by what they hold."""

import zlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from daq.store.schema import storable
from drivers.files.blocks import Block
from drivers.readings import Channel

Hashes = NDArray[np.uint64]
# So many values in a row seldom recur by chance, even from a coarse sensor.
_RUN = 6
_ODD = np.uint64(0x9E3779B97F4A7C15)


class Profile:
    """A file's samples, as hashes, in the file's order."""

    def __init__(self, blocks: Iterable[Block]) -> None:
        by_channel = defaultdict(list)
        for block in blocks:
            by_channel[block.channel].append((_times_ms(block), _values(block)))
        self.names = {channel.name for channel in by_channel}
        self._channels = list(by_channel)
        columns = []
        for number, (channel, pieces) in enumerate(by_channel.items()):
            time_ms, values = map(np.concatenate, zip(*pieces, strict=True))
            name = _text(channel.name)
            padded = np.concatenate([values, np.zeros(_RUN - 1, np.uint64)])
            runs = _mixed(name, *sliding_window_view(padded, _RUN).T)
            instants = _mixed(name, time_ms.view(np.uint64))
            exact = _exact(channel, time_ms, values)
            columns.append((np.full(len(values), number, np.int32), time_ms, instants, exact, runs))
        self._channel, self.time_ms, self._instants, self._exact, self._runs = map(
            np.concatenate, zip(*columns, strict=True)
        )
        self._sorted_exact = np.sort(self._exact)

    def lacking_from(self, block: Block) -> Block:
        """The part of `block` that this does not have."""
        exact = _exact(block.channel, _times_ms(block), _values(block))
        places = self._sorted_exact.searchsorted(exact) % len(self._sorted_exact)
        at = np.flatnonzero(self._sorted_exact[places] != exact)
        values = (
            [block.values[n] for n in at] if isinstance(block.values, list) else block.values[at]
        )
        return replace(block, time_s=block.time_s[at], values=values, flags=block.flags[at])

    def compared_with(self, later: "Profile") -> "Change":
        is_lost = ~np.isin(self._exact, later._exact)
        has_lost_its_time = ~np.isin(self._instants, later._instants)
        lost_names = {self._channels[n].name for n in np.unique(self._channel[is_lost])}
        has_moved = _mostly_in(np.unique(self._runs[has_lost_its_time]), later._runs)
        return Change(
            lost=int(is_lost.sum()),
            lost_times=int(has_lost_its_time.sum()),
            gained=int((~np.isin(later._exact, self._exact)).sum()),
            is_contradicted=not lost_names.isdisjoint(later.names),
            shares_most_times=_mostly_in(self.time_ms, later.time_ms),
            has_moved=has_moved,
            is_continued=bool(
                not has_moved
                and is_lost.any()
                and self.time_ms[is_lost].max() < later.time_ms.min()
                and self.time_ms.max() < later.time_ms.max()
            ),
        )


@dataclass(frozen=True)
class Change:
    """From an earlier file to a later one."""

    lost: int
    """How many of the earlier's samples the later does not have."""

    lost_times: int
    """How many of those it has no other value for."""

    gained: int
    is_contradicted: bool
    """Whether any that is lost is of a channel that the later has too."""

    shares_most_times: bool
    has_moved: bool
    """Whether the values at the times that it has lost are found at others."""

    is_continued: bool
    """Whether the later takes up where it leaves off, as a logger's next download does."""


def _mostly_in(some: NDArray[np.generic], others: NDArray[np.generic]) -> bool:
    return bool(len(some) and 2 * np.isin(some, others).sum() >= len(some))


def _times_ms(block: Block) -> NDArray[np.int64]:
    return np.rint(block.time_s * 1000).astype(np.int64)


def _values(block: Block) -> Hashes:
    if isinstance(block.values, list):
        return np.concatenate([_text(each) for each in block.values])
    # Adding zero makes -0.0 plain, and no stored value is infinite.
    return np.where(np.isnan(block.values), np.inf, block.values + 0.0).view(np.uint64)


def _exact(channel: Channel, time_ms: NDArray[np.int64], values: Hashes) -> Hashes:
    label = _text(f"{channel.name}\n{channel.unit}\n{channel.average_s:.3f}")
    return _mixed(label, time_ms.view(np.uint64), values)


def _text(text: str) -> Hashes:
    return np.array([zlib.crc32(storable(text).encode())], np.uint64)


def _mixed(first: Hashes, *others: Hashes) -> Hashes:
    for each in others:
        first = (first * _ODD ^ each) * _ODD
        first ^= first >> np.uint64(32)
    return first
