"""The outcome of recovery tests, and the factors that they put in force."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import stdev
from typing import NamedTuple

import numpy as np

from calc.balances.fuels import FUELS
from calc.balances.recovery import Recovery, evaluate
from calc.balances.step_response import response
from calc.quantities.arrays import Floats
from calc.quantities.estimate import Estimate
from calc.quantities.notes import Note
from calc.signals.series import NEVER_BRIDGED_S
from calc.signals.signal import Signal
from daq.results.inputs.channels import Hold
from daq.results.inputs.corrections import Analysers
from daq.results.inputs.places import Signals
from daq.results.sources.chamber.method import ChamberMethod
from daq.results.sources.chamber.released import Released, g_per_si, released_in
from daq.site import channels
from daq.site.model import Site
from daq.store.journal import Acceptance, Happening, Progress, RecoveryTest, Trial, What
from daq.store.snapshot import Period, Snapshot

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
    has_span: bool = False
    """Whether its readings were corrected for the analyser's span."""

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

    def __init__(self, site: Site, data: Snapshot, analysers: Analysers | None = None) -> None:
        self._analysers = analysers or Analysers(site, data)
        self.tests = {test.number: test for test in data.entries(RecoveryTest)}
        self.acceptances = data.entries(Acceptance)
        self._site = site
        self._data = data
        self._outcomes: dict[RecoveryTest, Outcome] = {}

    def outcome(self, test: RecoveryTest) -> Outcome:
        if test not in self._outcomes:
            self._outcomes[test] = self._evaluate(test)
        return self._outcomes[test]

    def rq(self, test: RecoveryTest) -> float:
        """Of a burn, as its two tests found it; NaN for any other."""
        found = {
            each.gas: recovery.whole.value
            for each in self.tests.values()
            if each.is_of_one_burn_with(test) and (recovery := self.outcome(each).recovery)
        }
        return (
            FUELS[test.fuel or ""].rq * found["CO2"] / (found["O2"] or math.nan)
            if len(found) > 1
            else math.nan
        )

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
        released = released_in(test, signals, site.recovery.purity_accuracy)
        if not released.grams.value > 0:
            meter = test.released_channel or "the controller's flow"
            return Outcome(test, Verdict.FAIL, f"{meter} was not recorded throughout")
        found = self._follow(test, signals, released, period)
        if not released.is_steady:
            found = found.of_an_uneven_release()
        spans = signals.span_multipliers(site.places[settings.outlet], test.gas)
        is_inside = (period.start_s <= spans.time_s) & (spans.time_s <= period.end_s)
        has_span = bool(np.isfinite(spans.value[is_inside]).all())
        notes = found.notes | ChamberMethod(site, settings).standing_notes(test.gas)
        if settings.volumes_m3:
            notes &= ~Note.STORAGE_OFF
        verdict, cause = self._judge(found)
        cause = "; ".join(filter(None, [cause, *found.remarks]))
        return Outcome(test, verdict, cause, released.grams.value, found, notes, has_span)

    def curve(self, test: RecoveryTest, now_s: float) -> Curve | None:
        """Of any test that released gas, finished or not."""
        settings, start_s = self._site.chambers.get(test.source), test.release_start_s
        if settings is None or test.gas not in self._site.gases(settings) or start_s is None:
            return None
        period = Period(start_s, max(test.washout_end_s or test.end_s or now_s, start_s + 1))
        signals = self._signals(test, period)
        found = self._follow(
            test, signals, Released(Estimate(math.nan), test.release_end_s), period
        )
        if test.release_end_s:
            release_s = test.release_end_s - start_s
        elif test.flow_channel and test.end_s:  # it was cut short
            release_s = test.end_s - start_s
        else:
            release_s = test.planned_s or found.release_s
        g_per_s = (self.outcome(test).released_g or math.nan) / release_s
        if math.isnan(g_per_s) and test.planned_m3_per_s:
            g_per_s = test.planned_m3_per_s * g_per_si(test, signals)
        planned_s = 2 * release_s if test.end_s is None else 0
        elapsed_s = np.linspace(0, max(period.end_s - start_s, planned_s), _POINTS_OF_A_CURVE)
        shape = response(elapsed_s, release_s, found.expected_time_constant_s)
        return Curve(found.elapsed_s, found.leaving_g_per_h, elapsed_s, 3600 * g_per_s * shape)

    def _signals(self, test: RecoveryTest, period: Period) -> Signals:
        """With every hole bridged. Whether one matters is judged by the gas that left in it."""
        settings = self._site.chambers[test.source]
        how = (
            max(settings.max_gap_s or 0, NEVER_BRIDGED_S),
            Hold.AT_ENDS_OF_WINDOW,
            settings.without,
        )
        return Signals(self._analysers, self._data, period, *how)

    def _follow(
        self, test: RecoveryTest, signals: Signals, released: Released, period: Period
    ) -> Recovery:
        settings = self._site.chambers[test.source]
        volume_m3 = settings.volume_m3(self._site.local(period.start_s))
        chamber = ChamberMethod(self._site, settings).balance(
            signals, test.gas, Signal.constant(volume_m3) if volume_m3 else None, is_dwelt_on=True
        )
        analyser = signals.of_analyser(self._site.places[settings.outlet], test.gas)
        start_s, end_s = period
        return evaluate(chamber, released.grams, start_s, released.end_s, end_s, analyser)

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


def mean_recovery(outcomes: Sequence[Outcome]) -> Estimate:
    """Biases that the tests share stay whole. Their noise, or their scatter if greater, shrinks."""
    found = [outcome.recovery.whole for outcome in outcomes if outcome.recovery]
    mean = sum(found, Estimate(0.0)) / len(found)
    scatter = stdev(each.value for each in found) if len(found) > 1 else 0.0
    u_random = max(mean.u_noise, scatter) / math.sqrt(len(found))
    return Estimate(mean.value, {**mean.biases, "recovery test": u_random})
