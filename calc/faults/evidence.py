"""What the rules look at, and what they find."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from calc.quantities.arrays import Bools, Floats, Ints

OUTDOORS = {"CO2": 420e-6, "CH4": 2e-6, "NH3": 0.3e-6}
"""The gases that show an animal's air, the best first, and about what clean air has of each."""

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
_LONGEST_STEP_S = 2 * HOUR_S
_RAISED = 0.15  # of the inlet's level
_RICH_SHARE_OF_HIGH = 0.2
_FEWEST_FOR_USUAL = 4


class Kind(StrEnum):
    FALLEN_TUBE = "fallen_tube"
    STUCK_VALVE = "stuck_valve"
    SWAPPED_LINES = "swapped_lines"
    LEAK = "leak"
    FROZEN_METER = "frozen_meter"
    DRIFTING_METER = "drifting_meter"
    EXHAUST_IN_INLET = "exhaust_in_inlet"
    SHORT_STAYS = "short_stays"
    WRONG_UNIT = "wrong_unit"
    BAD_STANDARD = "bad_standard"


class Extent(NamedTuple):
    start_s: float
    end_s: float
    """As near as they can be told."""

    first_s: float
    last_s: float
    """Of the readings that show it."""

    is_open: bool
    """No later reading shows that it is over."""

    def overlaps(self, other: "Extent") -> bool:
        return self.start_s < other.end_s and other.start_s < self.end_s

    def holds(self, time_s: Floats) -> Bools:
        return (self.start_s <= time_s) & (time_s <= self.end_s)

    @property
    def reach_s(self) -> tuple[float, float]:
        """To the sound readings on either side, since a line is drawn to them."""
        return 2 * self.start_s - self.first_s, 2 * self.end_s - self.last_s


class Fault(NamedTuple):
    kind: Kind
    places: tuple[str, ...]
    """The lines, or the channel, that it is in."""

    extent: Extent
    gas: str = ""
    seen: float = 0.0
    expected: float = 0.0


@dataclass(frozen=True)
class Line:
    name: str
    analyser: str
    time_s: Floats
    gases: Mapping[str, Floats]

    def at(self, gas: str, time_s: Floats) -> Floats:
        return between(self.time_s, self.gases[gas], time_s)


@dataclass(frozen=True)
class Outlet(Line):
    """A line out of a source. Each array has an element for each visit; NaN is not known."""

    source: str
    inlets: tuple[str, ...]
    background: Mapping[str, Floats]
    probe_water: Floats
    flow_m3_per_s: Floats
    volume_m3: Floats
    metabolic_kg: Floats
    """The sum of the animals' masses to the power 0.75."""

    occupied: Floats
    stay: Ints
    """It changes when animals come or go."""

    is_chamber: bool

    def only(self, which: Bools) -> "Outlet":
        arrays = {n: each[which] for n, each in vars(self).items() if isinstance(each, np.ndarray)}
        arrays = {n: each for n, each in arrays.items() if n in self.__dataclass_fields__}
        gases, background = (
            {gas: level[which] for gas, level in each.items()}
            for each in (self.gases, self.background)
        )
        return replace(self, gases=gases, background=background, **arrays)  # type: ignore[arg-type]

    def apart_from(self, faults: list[Fault]) -> "Outlet":
        """Without the visits that those spoil."""
        is_spoiled = np.zeros(len(self.time_s), np.bool_)
        for fault in faults:
            if {self.name, *self.inlets}.intersection(fault.places):
                start_s, end_s = fault.extent.reach_s
                is_spoiled |= (start_s <= self.time_s) & (self.time_s <= end_s)
        return self.only(~is_spoiled) if is_spoiled.any() else self

    @cached_property
    def marker(self) -> str:
        return next((gas for gas in OUTDOORS if gas in self.gases and gas in self.background), "")

    def excess(self, gas: str) -> Floats:
        return self.gases[gas] - self.background[gas]

    @cached_property
    def is_raised(self) -> Bools:
        """Whether it is further above its inlet than a room's air would be."""
        clean = np.fmax(self.background[self.marker], OUTDOORS[self.marker])
        return self.excess(self.marker) > _RAISED * clean

    @cached_property
    def is_rich(self) -> Bools:
        """Whether it clearly holds an animal's air. A few such visits set the scale for a stay."""
        excess, is_rich = self.excess(self.marker), self.is_raised.copy()
        for stay in np.unique(self.stay[is_rich]):
            highest = np.sort(excess[is_rich & (self.stay == stay)])[-_FEWEST_FOR_USUAL:]
            is_rich &= (self.stay != stay) | (excess > _RICH_SHARE_OF_HIGH * highest[0])
        return is_rich

    def by_stay(self, value: Floats, counts: Bools, quantile: float) -> Floats:
        """For each visit, a quantile of the values in its stay that count."""
        found, counts = np.full_like(value, np.nan), counts & np.isfinite(value)
        for stay in np.unique(self.stay[counts]):
            if len(own := value[counts & (self.stay == stay)]) >= _FEWEST_FOR_USUAL:
                found[self.stay == stay] = quantile_of(own, quantile)
        return found


def quantile_of(value: Floats, quantile: float = 0.5) -> float:
    """Of the values that are known, and NaN if none is. NumPy's own is slow on so few."""
    known = np.sort(value[np.isfinite(value)])
    return float(known[round(quantile * (len(known) - 1))]) if len(known) else np.nan


def deviation_of(value: Floats) -> float:
    """The standard deviation of a value about its neighbours, whatever a few of them do."""
    return 1.05 * quantile_of(np.abs(np.diff(value)))


def between(known_s: Floats, value: Floats, time_s: Floats) -> Floats:
    """NaN far from any that is known."""
    is_known = np.isfinite(value)
    if not len(known_s := known_s[is_known]):
        return np.full_like(time_s, np.nan)
    after = np.searchsorted(known_s, time_s).clip(max=len(known_s) - 1)
    away_s = np.minimum(np.abs(known_s[after] - time_s), np.abs(known_s[after - 1] - time_s))
    return np.where(away_s <= HOUR_S, np.interp(time_s, known_s, value[is_known]), np.nan)


def running_median(time_s: Floats, value: Floats, length_s: float) -> tuple[Floats, int]:
    """Of each value and those before it, and how many that is."""
    count = max(round(length_s / quantile_of(np.diff(time_s))), 5)
    if len(value) < count:
        return np.full_like(value, np.nan), count
    ordered = np.sort(sliding_window_view(value, count), axis=1)
    middle = (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2
    return np.append(np.full(count - 1, np.nan), middle), count


def runs_of(is_bad: Bools, time_s: Floats, least_s: float = 0.0) -> Iterator[slice]:
    """Of two or more in a row. One visit that looks sound does not part two such runs."""
    edges = np.flatnonzero(np.diff(is_bad, prepend=False, append=False)).reshape(-1, 2)
    joined: list[slice] = []
    for first, after in edges[edges[:, 1] - edges[:, 0] > 1].tolist():
        goes_on = joined and first - joined[-1].stop < 2
        joined.append(slice(joined.pop().start if goes_on else first, after))
    return (run for run in joined if time_s[run.stop - 1] - time_s[run.start] >= least_s)


def extent_of(time_s: Floats, run: slice) -> Extent:
    """From halfway between the last sound visit and the first that is not."""
    first_s, last_s = time_s[[run.start, run.stop - 1]].tolist()
    usual_s = float(np.nan_to_num(quantile_of(np.diff(time_s)), nan=1.0))
    before_s = first_s - time_s[run.start - 1] if run.start else np.inf
    after_s = time_s[run.stop] - last_s if run.stop < len(time_s) else np.inf
    before_s, after_s = (s if s < _LONGEST_STEP_S else usual_s for s in (before_s, after_s))
    is_open = bool(run.stop == len(time_s))
    return Extent(
        float(first_s - before_s / 2), float(last_s + after_s / 2), first_s, last_s, is_open
    )


def growing_runs(value: Floats, smooth: Floats, limit: Floats, count: int) -> Iterator[slice]:
    """Where `smooth`, which lags `value`, passes `limit`: from where `value` began to move."""
    taken = 0
    for run in runs_of(smooth > limit / 2, np.zeros(len(value))):
        beyond = run.start + np.flatnonzero(smooth[run] > limit[run])
        if not len(beyond):
            continue
        sure = max(beyond[0] - count // 2, taken)
        bounded = value.clip(-limit, limit)
        lead = np.cumsum((bounded - limit / 3)[taken : sure + 1][::-1])
        tail = np.cumsum((bounded - limit / 3)[sure : run.stop])
        is_open = run.stop == len(value) and len(tail) - tail.argmax() <= count // 4
        taken = run.stop if is_open else sure + int(tail.argmax()) + 1
        yield slice(sure - int(lead.argmax()), taken)
