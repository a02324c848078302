"""The outcome of recovery tests, and the factors that they put in force."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import stdev
from typing import NamedTuple

import numpy as np

from calc.balances.recovery import Recovery, evaluate
from calc.balances.step_response import response
from calc.quantities.accuracy import Accuracy
from calc.quantities.arrays import Floats
from calc.quantities.estimate import Estimate
from calc.quantities.gases import GASES, STANDARD_PRESSURE_PA, molar_density_mol_per_m3
from calc.quantities.notes import Note
from calc.signals.averaging import Average, Grid
from calc.signals.series import NEVER_BRIDGED_S
from calc.signals.signal import Signal
from daq.results.inputs.channels import Hold
from daq.results.inputs.places import Signals
from daq.results.sources.chamber.method import ChamberMethod
from daq.site import channels
from daq.site.model import Site
from daq.store.journal import Acceptance, Happening, Progress, RecoveryTest, Trial, What
from daq.store.snapshot import Period, Snapshot

# A controller's last reading of a release, and its first after it, lie this near its ends.
_FLOW_MARGIN_S = 15.0
_NEARLY_ALL = 0.98
_POINTS_OF_A_CURVE = 300


class Verdict(StrEnum):
    PASS = "pass"
    WARN = "warn"
    FAIL = "fail"
    ABORTED = "aborted"
    RUNNING = "running"


@dataclass(frozen=True)
class Outcome:
    test: RecoveryTest
    verdict: Verdict
    cause: str = ""
    released_g: float | None = None
    recovery: Recovery | None = None
    notes: Note = Note(0)  # noqa: RUF009 - a flag is immutable

    @property
    def may_be_applied(self) -> bool:
        return self.verdict in (Verdict.PASS, Verdict.WARN)

    def __str__(self) -> str:
        verdict = f"{self.verdict}: {self.cause}" if self.cause else str(self.verdict)
        if self.recovery is None or math.isnan(self.recovery.whole.value):
            return verdict
        percent = self.recovery.whole * 100
        spread = f" ± {percent.u:.1f}" if percent.u >= 0.05 else ""
        return f"{self.test.gas} recovery {percent.value:.1f}{spread} %, {verdict}"


class Curve(NamedTuple):
    """The gas that left the chamber, and what would leave a tight, well-mixed one."""

    elapsed_s: Floats
    g_per_h: Floats
    expected_elapsed_s: Floats
    expected_g_per_h: Floats


class Recoveries:
    """Each test is worked out anew from its readings, so a mended site file mends it too."""

    def __init__(self, site: Site, data: Snapshot) -> None:
        self.tests = {test.number: test for test in data.entries(RecoveryTest)}
        self.acceptances = data.entries(Acceptance)
        self._site = site
        self._data = data
        self._outcomes: dict[RecoveryTest, Outcome] = {}

    def outcome(self, test: RecoveryTest) -> Outcome:
        if test not in self._outcomes:
            self._outcomes[test] = self._evaluate(test)
        return self._outcomes[test]

    def factor(self, acceptance: Acceptance) -> Estimate | None:
        """None if one of its tests has been withdrawn, or fails by the site file as it now is."""
        outcomes = [self.outcome(self.tests[n]) for n in acceptance.tests if n in self.tests]
        if len(outcomes) < len(acceptance.tests) or not all(o.may_be_applied for o in outcomes):
            return None
        return mean_recovery(outcomes)

    def accepted(self, chamber: str, gas: str, period: Period) -> list[Acceptance]:
        """The one in force as the period starts, and each that follows within it."""
        own = [a for a in self.acceptances if a.source == chamber and gas in a.gases]
        earlier = [each for each in own if each.start_s <= period.start_s]
        return [*earlier[-1:], *(a for a in own[len(earlier) :] if a.start_s < period.end_s)]

    def in_force(self, chamber: str, gas: str, period: Period) -> Signal | None:
        """Within `period`: from each acceptance until the next, and 1 before the first."""
        if not (accepted := self.accepted(chamber, gas, period)):
            return None
        factors = [self.factor(acceptance) for acceptance in accepted]
        return Signal.of_steps(
            [acceptance.start_s for acceptance in accepted],
            [Estimate(1.0), *(factor or Estimate(1.0) for factor in factors)],
            [0, *(Note.RECOVERY_APPLIED if factor else Note.RECOVERY_FAILED for factor in factors)],
        )

    def _evaluate(self, test: RecoveryTest) -> Outcome:
        site = self._site
        if test.state is not Progress.DONE:
            return Outcome(test, Verdict(test.state), test.cause)
        settings = site.chambers.get(test.source)
        if settings is None or test.gas not in site.gases(settings):
            return Outcome(test, Verdict.FAIL, "the site file no longer has its chamber or gas")
        assert test.release_start_s is not None
        assert test.washout_end_s is not None
        period = Period(test.release_start_s, test.washout_end_s)
        signals = self._signals(test, period)
        if spoiler := self._spoiler(test, period, signals):
            return Outcome(test, Verdict.FAIL, spoiler)
        released_g = self._released_g(test, signals)
        if not released_g.value > 0:
            return Outcome(test, Verdict.FAIL, "the controller's flow was not recorded throughout")
        found = self._follow(test, signals, released_g, period)
        notes = found.notes | ChamberMethod(site, settings).standing_notes(test.gas)
        if settings.volume_m3:
            notes &= ~Note.STORAGE_OFF
        verdict, cause = self._judge(found)
        cause = "; ".join(filter(None, [cause, *found.remarks]))
        return Outcome(test, verdict, cause, released_g.value, found, notes)

    def curve(self, test: RecoveryTest, now_s: float) -> Curve | None:
        """Of any test that released gas, finished or not."""
        settings, start_s = self._site.chambers.get(test.source), test.release_start_s
        if settings is None or test.gas not in self._site.gases(settings) or start_s is None:
            return None
        period = Period(start_s, max(test.washout_end_s or test.end_s or now_s, start_s + 1))
        signals = self._signals(test, period)
        found = self._follow(test, signals, Estimate(math.nan), period)
        if test.release_end_s:
            release_s = test.release_end_s - start_s
        elif test.flow_channel and test.end_s:  # it was cut short
            release_s = test.end_s - start_s
        else:
            release_s = test.planned_s or found.release_s
        g_per_s = (self.outcome(test).released_g or math.nan) / release_s
        if math.isnan(g_per_s) and test.planned_m3_per_s:
            g_per_s = test.planned_m3_per_s * test.purity * _g_per_m3(test, signals)
        planned_s = 2 * release_s if test.end_s is None else 0
        elapsed_s = np.linspace(0, max(period.end_s - start_s, planned_s), _POINTS_OF_A_CURVE)
        shape = response(elapsed_s, release_s, found.expected_time_constant_s)
        return Curve(found.elapsed_s, found.leaving_g_per_h, elapsed_s, 3600 * g_per_s * shape)

    def _signals(self, test: RecoveryTest, period: Period) -> Signals:
        """With every hole bridged. Whether one matters is judged by the gas that left in it."""
        max_gap_s = max(self._site.chambers[test.source].max_gap_s or 0, NEVER_BRIDGED_S)
        return Signals(self._site, self._data, period, max_gap_s, Hold.AT_ENDS_OF_WINDOW)

    def _follow(
        self, test: RecoveryTest, signals: Signals, released_g: Estimate, period: Period
    ) -> Recovery:
        settings = self._site.chambers[test.source]
        volume_m3 = Signal.constant(settings.volume_m3) if settings.volume_m3 else None
        chamber = ChamberMethod(self._site, settings).balance(
            signals, test.gas, volume_m3, is_dwelt_on=True
        )
        analyser = signals.of_analyser(self._site.places[settings.outlet], test.gas)
        start_s, end_s = period
        return evaluate(chamber, released_g, start_s, test.release_end_s, end_s, analyser)

    def _spoiler(self, test: RecoveryTest, period: Period, signals: Signals) -> str | None:
        for trial in self._data.entries(Trial, test.source):
            if trial.overlaps(*period):
                return f"{trial.animal} was in the chamber"
        for event in self._data.entries(Happening, test.source):
            if event.what in (What.DOOR, What.EXCLUDE) and event.overlaps(*period):
                return f"event {event.number} ({event.what}) falls in it"
        door = self._site.chambers[test.source].door
        openings_s = signals.of_input(door, channels.SWITCH).spans_not_zero_s() if door else []
        if any(start_s < period.end_s and end_s > period.start_s for start_s, end_s in openings_s):
            return "the door was open"
        return None

    def _judge(self, found: Recovery) -> tuple[Verdict, str]:
        policy, percent = self._site.recovery, 100 * found.whole.value
        if math.isnan(percent):
            return Verdict.FAIL, ""  # its remarks say why
        for verdict, (low, high) in (
            (Verdict.FAIL, policy.fails_beyond_percent),
            (Verdict.WARN, policy.passes_percent),
        ):
            if not low <= percent <= high:
                return verdict, f"outside {low:g} to {high:g} %"
        return Verdict.PASS, ""

    def _released_g(self, test: RecoveryTest, signals: Signals) -> Estimate:
        if test.released_g is not None:
            return Estimate(
                test.released_g, {"amount released": test.released_tolerance_g / 3**0.5}
            )
        assert test.release_start_s is not None
        assert test.release_end_s is not None
        channel = test.flow_channel or ""
        if math.isnan(g_per_m3 := _g_per_m3(test, signals)):
            return Estimate(math.nan)
        flow = signals.of_input(channel, channels.FLOW)
        bounds_s = np.array(
            [test.release_start_s - _FLOW_MARGIN_S, test.release_end_s + _FLOW_MARGIN_S]
        )
        average = Average(Grid.of_periods(bounds_s, [flow]), [flow], lambda values: values[flow])
        if average.coverage[0] < _NEARLY_ALL:
            return Estimate(math.nan)
        (m3_per_s,) = average.estimates(lambda values: values[flow])
        accuracy = Accuracy("purity", self._site.recovery.purity_accuracy)
        shifts = accuracy.biases_of(np.array(test.purity))
        purity = Estimate(test.purity, {name: float(shift) for name, shift in shifts.items()})
        return m3_per_s * purity * (g_per_m3 * float(np.ptp(bounds_s)))


def _g_per_m3(test: RecoveryTest, signals: Signals) -> float:
    """Of the pure gas, as its controller counts volume."""
    reference_k = signals.meaning(test.flow_channel or "").reference_k or math.nan
    return (
        molar_density_mol_per_m3(reference_k, STANDARD_PRESSURE_PA) * GASES[test.gas].molar_mass_g
    )


def mean_recovery(outcomes: Sequence[Outcome]) -> Estimate:
    """Biases that the tests share stay whole. Their noise, or their scatter if greater, shrinks."""
    found = [outcome.recovery.whole for outcome in outcomes if outcome.recovery]
    mean = sum(found, Estimate(0.0)) / len(found)
    scatter = stdev(each.value for each in found) if len(found) > 1 else 0.0
    u_random = max(mean.u_noise, scatter) / math.sqrt(len(found))
    return Estimate(mean.value, {**mean.biases, "recovery test": u_random})
