"""The outlet's course through a recovery test: what was read, and what can be told of the rest."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from calc.balances.chamber import Chamber
from calc.balances.step_response import Baseline, Fit, fit
from calc.quantities.arrays import Floats
from calc.quantities.gases import OXYGEN
from calc.quantities.notes import Note
from calc.signals.averaging import Grid
from calc.signals.series import Series, join
from calc.signals.signal import FOREVER_S, Points, Signal, combine

SHORT_HOLE_S = 16 * 60.0  # so that a round of a quarter of an hour has none longer
NO_TIME_CONSTANT = "no time constant fits its rise and fall"
_TIME_CONSTANTS_UNREAD = 1.5
_FEWEST_READINGS = 4
_ENOUGH_READINGS = 10
_POINTS_FILLED = 500
_NEAR_THE_PEAK = 0.9
_NEGLIGIBLE, _LITTLE, _MUCH = 0.005, 0.02, 0.25  # shares of the release, or of the test's time
_INPUTS = {
    Note.NO_EXHAUST: "outlet",
    Note.NO_INLET: "inlet",
    Note.NO_FLOW: "flow",
    Note.NO_TEMPERATURE: "temperature",
    Note.NO_PRESSURE: "pressure",
}


class Course:
    """Its times count from the start of the release.

    `analyser` has the readings of every line that shares the outlet's analyser. It tells an outage
    from a stay on another line.
    """

    def __init__(
        self,
        chamber: Chamber,
        analyser: Signal,
        start_s: float,
        release_s: float | None,
        end_s: float,
    ) -> None:
        self._chamber, self._analyser = chamber, analyser
        self._start_s, self._release_s, self._length_s = start_s, release_s, end_s - start_s
        self.rates = chamber.rates(Grid.of_periods(np.array([start_s, end_s]), chamber.signals()))
        time_s = np.unique(chamber.outlet.gas.time_s)
        self._read_s = time_s[np.abs(time_s) < FOREVER_S] - start_s
        self.until_s, self._lacking = self._first_absence()
        self.readings_s = self._read_s[(self._read_s >= 0) & (self._read_s <= self.until_s)]
        self.sign = 1.0
        """-1 where the gas is taken up, as a flame takes oxygen."""
        if chamber.gas == OXYGEN and np.nansum(self._excess(self.readings_s)) < 0:
            self.sign = -1.0

    def obstacles(self) -> Iterator[str]:
        """Why no figure can be given."""
        is_cut_short = self.until_s < self._length_s
        cut = f"the {self._lacking} was read for only the first {self.until_s / 60:.0f} min of it"
        if is_cut_short and not self.until_s:
            yield f"the {self._lacking} has no reading at its start"
        if len(self.readings_s) < _FEWEST_READINGS:
            yield cut if is_cut_short else "the outlet has too few readings in it"
            return
        held = self.fitted.held(self.until_s)
        lost_s = self._length_s - self.until_s
        if (self._is_releasing and lost_s > _NEGLIGIBLE * self.fitted.release_s) or (
            held > _LITTLE and lost_s > _LITTLE * self._length_s
        ):
            yield cut
        for name, (start_s, end_s) in self._holes_that_matter():
            yield f"a hole of {(end_s - start_s) / 60:.0f} min in the {name} could matter"
        yield from self._too_long_unread()
        if self._chamber.volume_m3 is None and held > _LITTLE:
            yield "gas is still in the chamber at its end, and to count it needs the volume"

    def remarks(self) -> Iterator[str]:
        """What to know about the figure."""
        for name, holes_s in self._holes_s.items():
            if holes_s:
                yield f"a hole in the {name} was bridged"
        if self._baseline.age_s:
            yield "the outlet was not read just before the release, so gas left over may count"
        if Note.SPARSE in self.notes:
            yield "so few readings may be several points off"
        if not self.fitted.has_time_constant:
            yield NO_TIME_CONSTANT

    @property
    def notes(self) -> Note:
        is_sparse = len(self.readings_s) < _ENOUGH_READINGS or self._bends.sum() > _LITTLE
        return Note(Note.SPARSE * bool(is_sparse) | Note.BRIDGED * any(self._holes_s.values()))

    @property
    def coverage(self) -> float:
        """The share of its time without a hole."""
        is_measured = self.rates.average.measured.copy()
        grid = self.rates.average.grid
        elapsed_s = grid.points.anchor_s - self._start_s
        for start_s, end_s in [*self._holes_s["outlet"], (self.until_s, math.inf)]:
            is_measured &= (elapsed_s < start_s) | (elapsed_s > end_s)
        return min(float(grid.weight @ is_measured), 1.0)

    @cached_property
    def fitted(self) -> Fit:
        return fit(self._seen_s, self._excess(self._seen_s), self._release_s, self._baseline)

    def filled(self) -> Chamber:
        """With an outlet that passes through each reading, and bends between them as the fit does.

        A straight line would cut off the peak, and hold gas before the release had begun.
        """
        fitted = self.fitted
        evenly_s = np.linspace(0, self.until_s, _POINTS_FILLED)
        elapsed_s = np.unique([*self._knots_s, *evenly_s, min(fitted.release_s, self.until_s)])
        excess = fitted.level(elapsed_s) + self._misfit(elapsed_s)
        bend = Series.of_instants(
            self._start_s + elapsed_s, self.sign * (excess - self._excess(elapsed_s))
        )
        outlet = self._chamber.outlet
        gas = combine(np.add, [outlet.gas, join(bend, max_gap_s=np.inf)])
        return replace(self._chamber, outlet=replace(outlet, gas=gas))

    def _too_long_unread(self) -> Iterator[str]:
        """A real chamber follows the fit only so far from a reading."""
        fitted, knots_s = self.fitted, self._knots_s
        spans_s, shares = np.diff(knots_s), np.diff(fitted.left(knots_s))
        is_long = spans_s > SHORT_HOLE_S
        is_lost = is_long & (spans_s > _TIME_CONSTANTS_UNREAD * fitted.time_constant_s)
        is_release_unseen = is_long[0] and knots_s[1] >= fitted.release_s
        if self._bends @ is_lost > _LITTLE or self._bends.sum() > _MUCH or is_release_unseen:
            yield "the outlet went unread for too much of its rise and fall"
        # The end may be fitted just outside the span that it was in.
        ending = int(np.searchsorted(knots_s, fitted.release_s))
        around = slice(max(ending - 2, 0), ending + 1)
        is_end_fitted = not (self._release_s or self._is_releasing)
        if is_end_fitted and shares[around] @ is_long[around] > _LITTLE:
            yield "the outlet went unread around its peak, so the release's end must be given"

    def _misfit(self, elapsed_s: Floats) -> Floats:
        """Straight from reading to reading; after the release, it washes out as any gas does."""
        fitted, seen_s, tau_s = self.fitted, self._seen_s, self.fitted.time_constant_s
        misfit = np.append(0, self._excess(seen_s) - fitted.level(seen_s))
        seen_s = np.append(0, seen_s)
        last = np.searchsorted(seen_s, elapsed_s, "right") - 1
        since_s, span_s = elapsed_s - seen_s[last], np.diff(seen_s, append=FOREVER_S)[last]
        per_s = (seen_s[last] >= fitted.release_s) / tau_s
        to_make_up = np.append(misfit, 0)[last + 1] - misfit[last] * np.exp(-span_s * per_s)
        between: Floats = misfit[last] * np.exp(-since_s * per_s) + to_make_up * since_s / span_s
        return between

    def _first_absence(self) -> tuple[float, str]:
        """For how long every input was read, and which of them then lacks."""
        average = self.rates.average
        absences = [(self._length_s, ""), (self._read_s.max(initial=0), "outlet")]
        for point in np.flatnonzero(~average.covered)[:1]:
            names = (name for note, name in _INPUTS.items() if self.rates.causes[point] & note)
            absences += [(average.grid.points.time_s[point] - self._start_s, next(names, "air"))]
        return min(absences)

    def _excess(self, elapsed_s: Floats) -> Floats:
        chamber = self._chamber
        points = Points.at(self._start_s + elapsed_s)
        values = {signal: signal.read(points).value for signal in chamber.signals()}
        inlet, outlet = chamber.dry_fractions(chamber.inlet, chamber.outlet, values)
        return self.sign * (outlet - inlet)

    @cached_property
    def _baseline(self) -> Baseline:
        """A fresh one goes on as it went: level on a plateau, and falling after an earlier test."""
        before_s = self._read_s[self._read_s <= 0][-2:]
        if not len(before_s):
            return Baseline(0, FOREVER_S)
        excess, age_s = np.nan_to_num(self._excess(before_s)), -before_s[-1]
        if age_s > SHORT_HOLE_S:
            return Baseline(excess[-1], age_s)
        if 0 < excess[-1] < excess[0]:
            return Baseline(excess[1] * (excess[1] / excess[0]) ** (age_s / np.ptp(before_s)))
        return Baseline(excess[-1])

    @cached_property
    def _is_releasing(self) -> bool:
        """Whether gas may still have been flowing at the last reading."""
        if self._release_s:
            return bool(self.readings_s[-1] < self._release_s)
        excess = self._excess(self.readings_s)
        return bool(excess[-1] > _NEAR_THE_PEAK * excess.max())

    @cached_property
    def _seen_s(self) -> Floats:
        """A reading after the end may hold another source's gas, so it is a last resort."""
        next_s = self._read_s[self._read_s > self.until_s][: int(self._is_releasing)]
        is_needed = self.readings_s[-1] < self.until_s
        next_s = next_s[np.isfinite(self._excess(next_s)) & is_needed]
        return np.append(self.readings_s[self.readings_s > 0], next_s)

    @cached_property
    def _knots_s(self) -> Floats:
        return np.unique([0, *self._seen_s, max(self._seen_s[-1], self.until_s)])

    @cached_property
    def _bends(self) -> Floats:
        """From knot to knot, the share of the release by which a straight line would be off."""
        fitted, knots_s = self.fitted, self._knots_s
        level = fitted.shape(knots_s) / fitted.release_s
        straight = (level[:-1] + level[1:]) / 2 * np.diff(knots_s)
        shares = np.diff(fitted.left(knots_s))
        bends: Floats = np.minimum(np.abs(shares - straight), shares)
        return bends

    @cached_property
    def _holes_s(self) -> dict[str, list[tuple[float, float]]]:
        signals = {"flow": self._chamber.meter.flow_m3_per_s, "outlet": self._analyser}
        start_s, end_s = self._start_s, self._start_s + self.until_s
        holes_s = {
            name: [(a - start_s, b - start_s) for a, b in signal.outages_s(start_s, end_s)]
            for name, signal in signals.items()
        }
        first_s = self._analyser.time_s.min(initial=np.inf) - start_s
        holes_s["outlet"] += [(0.0, first_s)] * bool(first_s > SHORT_HOLE_S)
        return holes_s

    def _holes_that_matter(self) -> Iterator[tuple[str, tuple[float, float]]]:
        """The longest of each input's, where together they leave too much of the gas in doubt."""
        for name, holes_s in self._holes_s.items():
            ends_s = np.array(holes_s).reshape(-1, 2)
            lengths_s = np.diff(ends_s).ravel()
            shares = np.diff(self.fitted.left(ends_s.clip(0, self.until_s))).ravel()
            doubt = 0.0
            if name == "flow":  # which may have stepped at any time in the hole
                points = Points.at(self._start_s + ends_s.ravel())
                before, after = (
                    self._chamber.meter.flow_m3_per_s.read(points).value.reshape(-1, 2).T
                )
                half_steps = np.abs(after - before) / np.maximum(after + before, 1e-30)
                doubt = float(shares @ half_steps)
            if doubt > _NEGLIGIBLE or shares[lengths_s > SHORT_HOLE_S].sum() > _LITTLE:
                yield name, holes_s[lengths_s.argmax()]
