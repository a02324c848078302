"""A chamber's day, with its doors, its tests, its animal and the recovery in force."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from calc.balances import chamber
from calc.balances.balance import SECONDS_PER_HOUR, Rates
from calc.quantities.arrays import Floats
from calc.quantities.estimate import Estimate
from calc.quantities.notes import Note
from calc.signals.averaging import Grid
from calc.signals.signal import FOREVER_S, Signal, Span
from daq.results.rows import Per, Row
from daq.results.sources.chamber.factors import in_force
from daq.results.sources.chamber.method import ChamberMethod
from daq.results.sources.day import SourceDay
from daq.results.sources.outages import LONGEST_DOOR_FILL_S
from daq.site import channels
from daq.site.chambers import Chamber
from daq.site.enclosure import Correction
from daq.store.journal import Trial, What
from daq.store.snapshot import Period

_ANIMAL_KG_PER_M3 = 1000.0
_USUAL_TIME_CONSTANT_S = 900.0
_TO_REFILL, _TO_THIN_OUT, _TO_EMPTY = 3, 4, 7  # in time constants


class ChamberDay(SourceDay[Chamber]):
    method: ChamberMethod

    @cached_property
    def trials(self) -> list[Trial]:
        return self.data.entries(Trial, self.name)

    @property
    def aftermath_s(self) -> float:
        return self.settings.mixing_s + _TO_EMPTY * self._time_constant_s

    def model(self, gas: str) -> chamber.Chamber:
        return cast(chamber.Chamber, super().model(gas))

    def openings_s(self) -> Iterator[tuple[float, float]]:
        for happening in self.happenings:
            if happening.what is What.DOOR:
                yield happening.start_s, happening.end_s or happening.start_s
        if self._door:
            yield from self._door.spans_not_zero_s()

    def air_changes(self, gas: str, rates: Rates) -> list[Estimate]:
        flow_m3_per_s, scale = self.model(gas).actual_flow_m3_per_s, self._changes_per_flow(rates)
        return rates.average.estimates(lambda values: flow_m3_per_s(values) * scale)

    def _changes_per_flow(self, rates: Rates) -> Floats | float:
        """For each point, the air changes in an hour at 1 m3/s."""
        if (volumes_m3 := self.settings.volumes_m3) is None:
            return math.nan
        volume_m3: Floats = volumes_m3.at_each(rates.average.grid.points.anchor_s, self.site.zone)
        return SECONDS_PER_HOUR / volume_m3

    @cached_property
    def _door(self) -> Signal | None:
        door = self.settings.door
        return self.signals.of_input(door, channels.SWITCH) if door else None

    @cached_property
    def _time_constant_s(self) -> float:
        flow_m3_per_s = self.signals.of_input(self.settings.flow, channels.FLOW).value
        flowing_m3_per_s = flow_m3_per_s[flow_m3_per_s > 0]
        volume_m3 = self.settings.volume_m3(self.site.local(self.period.start_s))
        if volume_m3 is None or not len(flowing_m3_per_s):
            return _USUAL_TIME_CONSTANT_S
        return volume_m3 / float(np.median(flowing_m3_per_s))

    @cached_property
    def _air_m3(self) -> Signal | None:
        """The chamber's volume, less its animal's, if what it holds is counted."""
        if (volumes_m3 := self.settings.volumes_m3) is None or not self.method.has_storage:
            return None
        trials = [each for each in self.trials if each.overlaps(*self.signals.window)]
        moves_s = (min(time_s, FOREVER_S) for t in trials for time_s in (t.start_s, t.until_s))
        changes_s = sorted([*moves_s, *volumes_m3.changes_s(self.site.zone)])
        from_s = np.array([-FOREVER_S, *changes_s])
        air_m3 = volumes_m3.at_each(from_s, self.site.zone)
        for trial in trials:
            is_inside = (trial.start_s <= from_s) & (from_s < trial.until_s)
            air_m3 -= is_inside * (trial.mass_kg or 0) / _ANIMAL_KG_PER_M3
        return Signal.of_steps(changes_s, [Estimate(each) for each in air_m3])

    def _model(self, gas: str) -> chamber.Chamber:
        model = self.method.balance(self.signals, gas, self._air_m3, self.left_out)
        if not self.method.uses(Correction.RECOVERY):
            return model
        spans = self.signals.span_multipliers(self.site.places[self.settings.outlet], gas)
        factor = in_force(self.recoveries, self.name, gas, self.signals.window, spans)
        return replace(model, recovery=factor)

    def _spans_left_out(self) -> Iterator[Span]:
        """While gas leaves unmeasured or comes from a cylinder, and until the air has mixed."""
        mixing_s, has_storage = self.settings.mixing_s, self.method.has_storage
        # Without the storage term, the chamber must also have filled up, or emptied, again.
        if self.method.uses(Correction.DOORS):
            after_s = mixing_s + (0 if has_storage else _TO_REFILL * self._time_constant_s)
            for start_s, end_s in self.openings_s():
                yield Span(start_s, end_s + after_s, Note.DOOR)
        decay_s = (_TO_THIN_OUT if has_storage else _TO_EMPTY) * self._time_constant_s
        for test in self.recoveries.tests.values():
            if test.source == self.name and test.release_start_s is not None:
                end_s = max(test.until_s + mixing_s, (test.release_end_s or test.until_s) + decay_s)
                yield Span(test.release_start_s, end_s, Note.RECOVERY_TEST)
        yield from super()._spans_left_out()

    def _grid(self, gas: str, bounds_s: Floats) -> Grid:
        grid, model = super()._grid(gas, bounds_s), self.model(gas)
        if self.settings.fill != "neighbours" or self.per is Per.VISIT:
            return grid
        gaps_s = model.outlet.gas.gaps_s(Note.DOOR, Note.RECOVERY_TEST | Note.EXCLUDED)
        short_s = [gap_s for gap_s in gaps_s if gap_s[1] - gap_s[0] <= LONGEST_DOOR_FILL_S]
        return grid.filling(short_s, bounds_s, model.signals(), self._moves_s())

    def _moves_s(self) -> list[float]:
        return [time_s for trial in self.trials for time_s in (trial.start_s, trial.until_s)]

    def _rates(self, gas: str, grid: Grid) -> Rates:
        rates = super()._rates(gas, grid)
        if self._door and self.per is not Per.VISIT:
            door = self._door.read(grid.points)
            is_unwatched = (np.isnan(door.value) | door.is_bridged) & rates.average.covered
            rates.notes[:] |= grid.any_of(is_unwatched * int(Note.DOOR_ASSUMED_SHUT))
        return rates

    def _is_of_a_span(self, row: Row) -> bool:
        return super()._is_of_a_span(row) or Note.STORAGE_OFF not in row.flags

    def _rows_by_visit(self, gas: str, wanted: Period) -> Iterator[Row]:
        """With the storage term, a rate belongs to the interval that a visit ends."""
        if not self.method.has_storage:
            yield from super()._rows_by_visit(gas, wanted)
            return
        time_s = np.unique(self.model(gas).outlet.gas.time_s)
        if len(mine := self._today(time_s[:-1], time_s[1:], wanted)):
            bounds_s = time_s[mine[0] : mine[-1] + 2]
            rates = self.over(gas, bounds_s)
            yield from self._rows(gas, rates, bounds_s[:-1], bounds_s[1:], self.settings.outlet)

    def _figures(self, gas: str, rates: Rates) -> Mapping[str, Floats]:
        model, average = self.model(gas), rates.average
        is_applied = rates.notes & Note.RECOVERY_APPLIED != 0
        recovery = average.of(average.values[model.recovery]) if model.recovery else np.nan
        uncorrected = average.of(model.uncorrected_g_per_h(average.values))
        if self.settings.gaps == "profile":
            measured = average.of(average.per_point)
            g_per_h = np.array([rate.value for rate in rates.g_per_h])
            uncorrected *= g_per_h / np.where(measured, measured, 1)
        return {
            "g_per_h_uncorrected": uncorrected,
            "recovery_percent": np.where(is_applied, 100 * recovery, np.nan),
            "air_changes_per_h": average.of(
                model.actual_flow_m3_per_s(average.values) * self._changes_per_flow(rates)
            ),
        }

    def _animal(self, start_s: float, end_s: float) -> str | None:
        inside = (trial.animal for trial in self.trials if trial.overlaps(start_s, end_s))
        return ";".join(dict.fromkeys(inside)) or None
