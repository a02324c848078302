"""Long tables: the rows of several houses, sensors or gases under one header."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from statistics import median

import numpy as np

from drivers.files.errors import CellError
from drivers.files.header import Names, folded
from drivers.files.numbers import is_missing, parse_number
from drivers.files.sheet import Cells, trimmed
from drivers.files.specimen import Specimen, as_key, as_toml

_MOST_LABELS_NAMED = 6
_MEASURED = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d*(?:[eE]-\d+|[eE]\+?0+)?")
_OF_THE_CLOCK = re.compile(
    r"(?i)(?<![a-z])(time|date|(week)?day|hour|min(ute)?|(nano|milli|m)?sec(ond)?|ms|ns)s?(?![a-z])"
)
_USUALLY = 0.8
_CLEARLY = 3
_LEAST_JUMP = 0.05
_DAY_S = 86_400


class Choice:
    """The rows that a device's `where` asks for."""

    def __init__(self, names: Names, where: Mapping[str, Sequence[str]]) -> None:
        self._names = names
        self._wanted = {names.position(n): set(map(_label, where[n])) for n in where}
        self._passed_over: dict[str, None] = {}

    def __bool__(self) -> bool:
        return bool(self._wanted)

    def is_by(self, at: int) -> bool:
        return at in self._wanted

    def takes(self, row: Cells) -> bool:
        return all(self.takes_at(at, row[at]) for at in self._wanted)

    def takes_at(self, at: int, cell: str) -> bool:
        is_wanted = _label(cell) in self._wanted[at]
        if not is_wanted and len(self._passed_over) < _MOST_LABELS_NAMED:
            self._passed_over[f'{self._names.names[at]} "{trimmed(cell)[:80]}"'] = None
        return is_wanted

    @property
    def passed_over(self) -> str:
        """The first few labels of the other rows."""
        return ", ".join(self._passed_over)


@dataclass(frozen=True)
class Mixture:
    """A column that tells several series apart."""

    column: str
    labels: list[str]
    is_certain: bool

    def __str__(self) -> str:
        listed = ", ".join(f'"{label[:80]}"' for label in self.labels[:_MOST_LABELS_NAMED])
        as_valve = f", or set valve = {as_toml(self.column)} if one analyser took them in turn"
        return (
            f"its rows {'are' if self.is_certain else 'may be'} several series, which "
            f'"{self.column}" tells apart ({listed}); give each a device of its own, with '
            f"where = {{ {as_key(self.column)} = {as_toml(self.labels[0])} }}"
            f"{as_valve}"
        )


def interleaved(first: Specimen, values: Collection[int], known: Collection[int]) -> Mixture | None:
    """Series whose rows take turns. `known` are the columns that the settings sort rows by."""
    shared = np.unique(first.shown_s, return_counts=True)[1]
    is_stacked = bool(2 * shared[shared > 1].sum() > shared.sum())
    found = []
    for at, labels in _label_columns(first, known):
        is_key = len(set(zip(first.shown_s, labels, strict=True))) == len(labels)
        takes_turns = _takes_turns(labels, first)
        if is_stacked and (takes_turns or (is_key and len(set(labels)) == shared.max())):
            is_certain = True
        elif takes_turns and at not in values:
            is_certain = any(
                differs_by_label(labels, [row[v] for row in first.rows]) for v in values
            )
        else:
            continue
        if list(values) != [at]:
            found.append(_mixture(first, at, labels, is_certain))
    return likeliest(found)


def stacked(turns: Specimen, values: Collection[int], known: Collection[int]) -> Mixture | None:
    """Series of which each starts again, below the last, in the time that the last one covers."""
    steps = np.sign(np.diff(turns.shown_s))
    starts = np.flatnonzero(steps * np.sign(steps.sum()) < 0) + 1
    runs = np.split(turns.shown_s, starts)
    again = {
        int(start)
        for start, (one, other) in zip(starts, pairwise(runs), strict=True)
        if max(one.min(), other.min()) < min(one.max(), other.max())
    }
    for at, labels in _label_columns(turns, known) if again else ():
        changes = {row for row in range(1, len(labels)) if labels[row] != labels[row - 1]}
        if 2 * len(changes & again) > len(changes) and list(values) != [at]:
            return _mixture(turns, at, labels, True)
    return None


def likeliest(mixtures: Iterable[Mixture | None]) -> Mixture | None:
    found = filter(None, mixtures)
    return max(found, key=lambda each: (each.is_certain, -len(each.labels)), default=None)


def _mixture(specimen: Specimen, at: int, labels: Cells, is_certain: bool) -> Mixture:
    return Mixture(specimen.names.shortest(at), list(dict.fromkeys(labels)), is_certain)


def _label_columns(specimen: Specimen, known: Collection[int]) -> Iterator[tuple[int, Cells]]:
    """Those with a few names or whole numbers, which say more than the `known` ones do."""
    sorts = [tuple(row[at] for at in known) for row in specimen.rows]
    for at, cells in specimen.others().items():
        labels = set(cells)
        if (
            2 * len(labels) <= len(cells)
            and not any(is_missing(label) or _MEASURED.fullmatch(label) for label in labels)
            and not _OF_THE_CLOCK.search(specimen.names.names[at])
            and len(set(zip(sorts, cells, strict=True))) > len(set(sorts))
        ):
            yield at, cells


def _takes_turns(labels: Cells, first: Specimen) -> bool:
    """Whether each label has its usual successor, and they are not the hours or the weekdays."""
    successors: dict[str, Counter[str]] = defaultdict(Counter)
    for one, other in pairwise(labels):
        successors[one][other] += one != other
    usual = sum(max(counts.values()) for counts in successors.values())
    step_s = abs(median(np.diff(first.shown_s).tolist()))
    is_calendar = (len(successors), step_s) in ((24, 3600), (7, _DAY_S))
    return usual >= _USUALLY * (len(labels) - 1) and not is_calendar


def differs_by_label(labels: Cells, cells: Cells) -> bool:
    """Whether the values jump from label to label far more than from a label to its next row."""
    pairs = zip(labels, map(_label, cells), strict=True)
    numbered = [(label, value) for label, value in pairs if isinstance(value, float)]
    within = [
        abs(after - before)
        for (one, before), (other, after) in pairwise(sorted(numbered, key=lambda pair: pair[0]))
        if one == other
    ]
    between = [abs(after - before) for (_, before), (_, after) in pairwise(numbered)]
    if not within:
        return False
    level = np.mean([abs(value) for _, value in numbered])
    return bool(np.mean(between) > max(_CLEARLY * np.mean(within), _LEAST_JUMP * level))


@lru_cache(maxsize=1024)
def _label(cell: str) -> str | float:
    """The same for "North" and "north ", and for "11", "011" and "11.0"."""
    for mark in () if is_missing(trimmed(cell)) else ".,":
        with suppress(CellError):
            return parse_number(cell, mark)
    return folded(cell)
