"""The recovery that a chamber's rates are divided by, through time."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

import numpy as np

from calc.quantities.estimate import Estimate
from calc.quantities.notes import Note
from calc.signals.series import Series, join
from calc.signals.signal import FOREVER_S, Signal, combine, spliced
from daq.results.sources.chamber.recovery import Outcome, Recoveries, mean_recovery
from daq.store.journal import Acceptance
from daq.store.snapshot import Period

_ONE_OCCASION_S = 86_400.0


def in_force(
    recoveries: Recoveries, chamber: str, gas: str, period: Period, multipliers: Series
) -> Signal | None:
    """From each acceptance until the next, and 1 before the first.

    `multipliers` are the span corrections of the chamber's readings.
    """
    if not (accepted := recoveries.accepted(chamber, gas, period)):
        return None
    factors = [_of_one(recoveries, each, gas, multipliers) for each in accepted]
    if accepted[0].start_s <= period.start_s:
        return spliced(factors, [each.start_s for each in accepted[1:]])
    return spliced([Signal.constant(1), *factors], [each.start_s for each in accepted])


def _of_one(
    recoveries: Recoveries, acceptance: Acceptance, gas: str, multipliers: Series
) -> Signal:
    if (factor := recoveries.factor(acceptance)) is None:
        return Signal.constant(1, Note.RECOVERY_FAILED)
    outcomes = [recoveries.outcome(recoveries.tests[number]) for number in acceptance.tests]
    signal = _running(outcomes) if acceptance.is_running else Signal.of_steps([], [factor])
    signal = signal.noted(Note.RECOVERY_APPLIED)
    is_corrected = np.isfinite(multipliers.value)
    if outcomes[0].test.gas != gas or all(o.has_span for o in outcomes) or not is_corrected.any():
        return signal
    # The tests saw the analyser's error, so their factor mends it. The correction is taken back.
    notes = is_corrected * int(Note.RECOVERY_HOLDS_SPAN)
    taken_back = replace(
        multipliers, value=np.where(is_corrected, multipliers.value, 1), notes=notes
    )
    return combine(np.multiply, [signal, join(taken_back.continued_both_ways(), max_gap_s=np.inf)])


def by_occasion(outcomes: Sequence[Outcome]) -> list[list[Outcome]]:
    """Those of one day go together, unless that leaves only one group."""
    outcomes = sorted(outcomes, key=lambda each: each.test.start_s)
    apart_s = np.diff([each.test.start_s for each in outcomes])
    firsts = np.flatnonzero(apart_s >= min(apart_s.max(), _ONE_OCCASION_S)) + 1
    return [outcomes[first:after] for first, after in pairwise([0, *firsts, len(outcomes)])]


def _running(outcomes: Sequence[Outcome]) -> Signal:
    """In straight lines from one occasion's mean to the next, and level beyond them."""
    occasions = by_occasion(outcomes)
    levels = [mean_recovery(each) for each in occasions]
    # The change may as well have come in one step, at any time between them.
    change = np.abs(np.diff([each.value for each in levels])).max() / math.sqrt(12)
    levels = [each + Estimate(0.0, {"recovery, from test to test": change}) for each in levels]
    nodes_s = np.repeat([fmean(each.test.start_s for each in own) for own in occasions], 2)
    nodes_s[[0, -1]] = -FOREVER_S, FOREVER_S
    return replace(Signal.of_steps(nodes_s[2::2].tolist(), levels), time_s=nodes_s)
