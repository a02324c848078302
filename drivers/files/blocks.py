"""Readings by the column, and a place on disk where they wait."""

import pickle
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.files.numbers import Floats
from drivers.readings import Channel, Flag, Sample


@dataclass(frozen=True)
class Block:
    """Some samples of one channel."""

    channel: Channel
    time_s: Floats
    values: Floats | list[str]
    """NaN stands for no value."""

    flags: NDArray[np.int64]

    def listed(self) -> list[Any]:
        """The values, with None for none."""
        if isinstance(self.values, list):
            return self.values
        is_missing = np.isnan(self.values)
        values = (
            np.where(is_missing, np.array(None), self.values) if is_missing.any() else self.values
        )
        return list(values.tolist())

    def samples(self) -> list[Sample]:
        flags = {number: Flag(number) for number in np.unique(self.flags).tolist()}
        rows = zip(self.time_s.tolist(), self.listed(), self.flags.tolist(), strict=True)
        return [
            Sample(self.channel, time_s, value, flags[number]) for time_s, value, number in rows
        ]


class Spool:
    """So that a long file can be read to its end, in bounded memory, before any of it is stored."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - closed by `close`

    def close(self) -> None:
        self._file.close()

    def put(self, blocks: list[Block]) -> int:
        """Returns where they are."""
        place = self._file.seek(0, 2)
        pickle.dump(blocks, self._file, pickle.HIGHEST_PROTOCOL)
        return place

    def get(self, places: list[int]) -> Iterator[list[Block]]:
        for place in places:
            self._file.seek(place)
            yield pickle.load(self._file)
