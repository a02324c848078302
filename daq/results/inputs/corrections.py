"""The one place where an analyser's readings are corrected, before any balance sees them.

Rates, closures and recovery tests all take their gases from here. Whatever a correction reads from
outside its window must join `daq.results.kept.fingerprints`.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from calc.analyser.corrected import Corrected, Doubt
from calc.quantities.accuracy import Spread
from calc.quantities.notes import Note
from calc.signals.series import Series, join
from calc.signals.signal import Points, Span
from daq.results.inputs.analyser.checks import Checks
from daq.results.inputs.analyser.gains import with_gains
from daq.results.inputs.analyser.standards import Samplings
from daq.results.inputs.analyser.steps import StepTests
from daq.results.inputs.visits import RawSignals
from daq.site.enclosure import OF_ANALYSERS, Correction
from daq.site.instruments import Instruments
from daq.store.journal import Calibration, How
from daq.store.snapshot import Period, Snapshot


class Analysers:
    """What all days share, since a check bears on several."""

    def __init__(self, site: Instruments, data: Snapshot) -> None:
        self.site, self._data = site, data
        self.entries = data.entries(Calibration)
        self.steps = StepTests(site, data)
        self.samplings = cache(self._samplings)

    def checks(self, device: str, window: Period, without: Collection[Correction] = ()) -> Checks:
        found = self.samplings(device, frozenset(without)).bearing_on(window)
        return Checks(self.site, device, found, Correction.INTERFERENCE not in without)

    def entries_of(self, device: str, gas: str) -> list[Calibration]:
        return [each for each in self.entries if (each.source, each.gas) == (device, gas)]

    def level(
        self, device: str, without: frozenset[Correction], gas: str, readings: Series
    ) -> Corrected:
        """The corrections that a check's own readings need too."""
        corrected = Corrected(readings)
        if Correction.CARRY_OVER not in without:
            corrected = self.steps.undo(device, gas, corrected)
        if Correction.CALIBRATION not in without:
            corrected = with_gains(self.entries_of(device, gas), corrected)
        return corrected

    def _samplings(self, device: str, without: frozenset[Correction]) -> Samplings:
        return Samplings(self.site, self._data, device, partial(self.level, device, without))


@dataclass
class Analyser:
    """One of them, within the window of `raw`."""

    all: Analysers
    device: str
    raw: RawSignals
    without: frozenset[Correction]

    @cached_property
    def checks(self) -> Checks:
        return self.all.checks(self.device, self.raw.window, self.without)

    def channel(self, gas: str) -> str:
        return self.all.site.gas_channels(self.device)[gas]

    def levelled(self, gas: str) -> Corrected:
        return self.all.level(self.device, self.without, gas, self.raw.as_read(self.channel(gas)))

    def corrected(self, gas: str) -> Corrected:
        corrected = self.levelled(gas)
        for correction, apply in CORRECTIONS:
            if correction not in self.without:
                corrected = apply(self, gas, corrected)
        return _without_checks_by_hand(self, corrected)


def analyser_corrections(without: Iterable[Correction]) -> frozenset[Correction]:
    return frozenset(without).intersection(OF_ANALYSERS)


def _less_interference(analyser: Analyser, gas: str, given: Corrected) -> Corrected:
    """A disturber counts as it was read, since that is what the standards were fitted to."""
    if not (names := list(analyser.all.site.disturbers(analyser.channel(gas)))):
        return given
    if (responses := analyser.checks.responses(gas)) is None:
        return given.with_values(given.readings.value, Note.UNCHECKED)
    points = Points.at(given.readings.at_middles().time_s)
    levels = np.column_stack(
        [join(analyser.levelled(n).readings).read(points).value for n in names]
    )
    doubts = (
        Doubt(f"{analyser.channel(gas)} interference {number}", absolute=shift)
        for number, shift in enumerate(np.nan_to_num(levels @ responses.shifts).T, 1)
    )
    effect = levels @ responses.coefficients
    notes = np.where(np.isnan(effect), int(Note.UNCHECKED), int(Note.INTERFERENCE_REMOVED))
    return given.with_values(given.readings.value - effect, notes, *doubts)


def _by_zero_and_span(analyser: Analyser, gas: str, given: Corrected) -> Corrected:
    channel, standards = analyser.channel(gas), analyser.all.site.standards(analyser.device)
    levels = [each.holds[gas].latest for each in standards.values() if gas in each.holds]
    if not (levels or analyser.all.entries_of(analyser.device, gas)):
        return given
    noise = analyser.raw.meaning(channel).accuracy.noise or Spread()
    done = analyser.checks.zero_and_span(gas).correct(given, channel, noise.relative)
    assert done.multiplier is not None
    is_unchecked = np.isnan(done.multiplier) & any(levels)
    return done.with_values(done.readings.value, is_unchecked * int(Note.UNCHECKED))


def _without_checks_by_hand(analyser: Analyser, given: Corrected) -> Corrected:
    """A bottle's gas is no source's air, whichever line the valves show."""
    spans = analyser.raw.near(
        Span(each.start_s - 1e-4, each.end_s + 1e-4, Note.ANALYSER_CHECK)
        for each in analyser.all.entries
        if each.source == analyser.device and each.how is How.CHECK and each.end_s
    )
    left = given.readings.without(spans)
    return given.with_values(left.value, left.notes)


CORRECTIONS: list[tuple[Correction, Callable[[Analyser, str, Corrected], Corrected]]] = [
    (Correction.INTERFERENCE, _less_interference),
    (Correction.CALIBRATION, _by_zero_and_span),
]
"""In the order in which they apply, after carry-over is undone and any gain is applied."""
