"""How much gas a recovery test released."""

import math
from typing import NamedTuple

import numpy as np

from calc.balances.recovery import mass_fraction
from calc.quantities.accuracy import Accuracy, Spread
from calc.quantities.estimate import Estimate
from calc.quantities.gases import GASES, STANDARD_PRESSURE_PA, molar_density_mol_per_m3
from calc.quantities.units import Kind
from calc.signals.averaging import Average, Grid
from calc.signals.signal import Signal
from daq.results.inputs.channels import ChannelSignals
from daq.site import channels
from daq.store.journal import RecoveryTest

# A controller's last reading of a release, and its first after it, lie this near its ends.
_FLOW_MARGIN_S = 15.0
_NEARLY_ALL = 0.98
_TRICKLE = 0.02
_STEADY_WITHIN = 0.1


class Released(NamedTuple):
    grams: Estimate
    """NaN if its flow was not recorded throughout."""

    end_s: float | None
    is_steady: bool = True


def released_in(test: RecoveryTest, signals: ChannelSignals, purity: Spread | None) -> Released:
    if test.released_g is not None:
        shift = test.released_tolerance_g / 3**0.5
        return Released(Estimate(test.released_g, {"amount released": shift}), test.release_end_s)
    assert test.release_start_s is not None
    channel = test.released_channel or test.flow_channel or ""
    if math.isnan(scale := g_per_si(test, signals)):
        return Released(Estimate(math.nan), test.release_end_s)
    flow = signals.of_input(channel, channels.RELEASE if test.released_channel else channels.FLOW)
    start_s, end_s = test.release_start_s, test.release_end_s or _last_flowing_s(flow, test)
    margin_s = _FLOW_MARGIN_S * bool(test.flow_channel)
    bounds_s = np.array([start_s - margin_s, end_s + margin_s])
    if end_s <= start_s:
        return Released(Estimate(math.nan), None)
    average = Average(Grid.of_periods(bounds_s, [flow]), [flow], lambda values: values[flow])
    if average.coverage[0] < _NEARLY_ALL:
        return Released(Estimate(math.nan), end_s)
    (mean,) = average.estimates(lambda values: values[flow])
    shifts = Accuracy("purity", purity).biases_of(np.array(1.0))
    pure = Estimate(1.0, {name: float(shift) for name, shift in shifts.items()})
    grams = mean * pure * (scale * float(np.ptp(bounds_s)))
    unevenness = average.of(np.abs(average.values[flow] - mean.value))[0]
    return Released(
        grams, end_s, bool(test.flow_channel or unevenness < _STEADY_WITHIN * mean.value)
    )


def g_per_si(test: RecoveryTest, signals: ChannelSignals) -> float:
    """Of the gas itself, in a m3 or a kg of what its meter counts."""
    meaning, gas = (
        signals.meaning(test.released_channel or test.flow_channel or ""),
        GASES[test.gas],
    )
    is_logged = test.released_channel and meaning.unit
    if is_logged and meaning.unit_as(channels.RELEASE).kind is Kind.MASS_FLOW:
        return 1000 * mass_fraction(gas, test.purity)
    mol_per_m3 = molar_density_mol_per_m3(meaning.reference_k or math.nan, STANDARD_PRESSURE_PA)
    return mol_per_m3 * gas.molar_mass_g * test.purity


def _last_flowing_s(flow: Signal, test: RecoveryTest) -> float:
    """The first reading after the flow has stopped, or else the test's end."""
    inside = np.flatnonzero((flow.time_s >= test.start_s) & (flow.time_s <= test.until_s))
    value = flow.value[inside]
    flowing = inside[value > _TRICKLE * value.max(initial=0)]
    if not len(flowing) or flowing[-1] == inside[-1]:
        return test.until_s
    return float(flow.time_s[flowing[-1] + 1])
