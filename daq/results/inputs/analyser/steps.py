"""Step tests, and the carry-over that they undo."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from calc.analyser.corrected import Corrected, Doubt
from calc.analyser.walls import StepError, Walls, fit_walls
from calc.quantities.notes import Note
from daq.results.inputs.visits import RawSignals
from daq.site.instruments import Instruments
from daq.store.journal import Calibration, How
from daq.store.snapshot import Period, Snapshot

_DOUBTFUL_SHARE = 0.15  # of what is undone, since real walls are no two exponentials


class StepOutcome(NamedTuple):
    walls: Walls | None
    cause: str = ""


class StepTests:
    """Each is worked out anew from its readings."""

    def __init__(self, site: Instruments, data: Snapshot) -> None:
        self._site, self._data = site, data
        self._tests = [each for each in data.entries(Calibration) if each.how is How.STEP]
        self._outcomes: dict[Calibration, StepOutcome] = {}

    def outcome(self, test: Calibration) -> StepOutcome:
        if test not in self._outcomes:
            try:
                self._outcomes[test] = StepOutcome(self._fit(test))
            except StepError as error:
                self._outcomes[test] = StepOutcome(None, str(error))
        return self._outcomes[test]

    def in_force(self, device: str, gas: str, until_s: float) -> list[tuple[float, Walls]]:
        """From when each holds. One that fails leaves the earlier in force."""
        own = (t for t in self._tests if (t.source, t.gas) == (device, gas) and t.from_s < until_s)
        found = ((test.from_s, self.outcome(test).walls) for test in own)
        return sorted(((at_s, walls) for at_s, walls in found if walls), key=lambda each: each[0])

    def undo(self, device: str, gas: str, given: Corrected) -> Corrected:
        time_s, read = given.readings.time_s, given.readings.value
        if not len(time_s) or not (fitted := self.in_force(device, gas, time_s[-1])):
            return given
        value, purge_s = read, self._site.cycles[self._site.cycle_of(device) or ""].purge_s
        first = max(sum(from_s <= time_s[0] for from_s, _ in fitted) - 1, 0)
        for from_s, walls in fitted[first:]:
            value = np.where(time_s >= from_s, walls.undone(time_s, read, purge_s), value)
        size = _DOUBTFUL_SHARE * np.nan_to_num(value - read)
        doubt = Doubt(f"{self._site.gas_channels(device)[gas]} carry-over", absolute=size)
        notes = (time_s >= fitted[0][0]) * int(Note.CARRY_OVER_UNDONE)
        return given.with_values(value, notes, doubt)

    def _fit(self, test: Calibration) -> Walls:
        site, cycle = self._site, self._site.cycle_of(test.source)
        if cycle is None or (channel := site.gas_channels(test.source).get(test.gas)) is None:
            raise StepError("the site file no longer has its cycle or gas")
        raw = RawSignals(site, self._data, Period(test.start_s, test.until_s + 1))
        pairs = [pair for pair in pairwise(raw.stays(cycle)) if pair[0].valve != pair[1].valve]
        if not pairs:
            raise StepError("the record has no change of line in it")
        strong, weak = max(pairs, key=lambda pair: min(v.end_s - v.start_s for v in pair))
        readings = raw.as_read(channel)
        own = readings.take((readings.time_s > strong.start_s) & (readings.time_s <= weak.end_s))
        return fit_walls(own.time_s, own.value, strong.end_s, site.cycles[cycle].purge_s)
