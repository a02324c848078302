"""A barn without measured ventilation: E = P_tracer · ΔC_gas / ΔC_tracer · M_gas / M_tracer."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calc.balances.balance import SECONDS_PER_HOUR, Air, Balance, Rates
from calc.quantities.arrays import Bools, Floats, Ints
from calc.quantities.gases import Gas
from calc.quantities.notes import Note
from calc.quantities.units import Amount
from calc.signals.averaging import Grid, Values
from calc.signals.signal import Signal

SMALL_CO2_DIFFERENCE = 200e-6  # Pedersen et al. 1998
LEAST_CO2_DIFFERENCE = 50e-6  # outdoor air alone differs from place to place by tens of ppm


def by_ratio(
    tracer_rate: Amount, excess: Amount, tracer_excess: Amount, gas: Gas, tracer: Gas
) -> Amount:
    """Both rates are in mass per time, and both excesses in the same mole fraction."""
    return tracer_rate * excess / tracer_excess * (gas.molar_mass_g / tracer.molar_mass_g)


@dataclass(frozen=True)
class Tracer:
    gas: Gas
    inlet: Air
    exhausts: Sequence[Air]
    inputs: Sequence[Signal]
    g_per_h: Callable[..., Floats]
    """Its release, from the values of `inputs`."""

    noise: float
    """At or below this excess there is no rate."""

    least: float
    """At or below this excess a rate counts in no mean, since it can be many times too high."""

    small: float
    """Below this excess a rate is flagged."""


@dataclass(frozen=True)
class TracedBarn(Balance):
    indoors: Sequence[Air]
    tracer: Tracer
    is_averaged: bool = False

    @property
    def exhausts(self) -> Sequence[Air]:
        return self.indoors

    def rates(self, grid: Grid) -> Rates:
        return Balance.rates(replace(self, is_averaged=grid.is_of_periods), grid)

    def g_per_h(self, values: Values) -> Floats:
        excess = self._excess(self.inlet, self.indoors, values)
        return by_ratio(
            self._release_g_per_h(values),
            excess,
            self._usable_excess(values),
            self.gas,
            self.tracer.gas,
        )

    def flow_m3_per_s(self, values: Values) -> Floats:
        mol_per_s = self._release_g_per_h(values) / self.tracer.gas.molar_mass_g / SECONDS_PER_HOUR
        dry_mol_per_m3 = self.climate.mol_per_m3(values) * (
            1 - self.room_water(self.indoors[0], values)
        )
        return mol_per_s / self._usable_excess(values) / dry_mol_per_m3

    def _release_g_per_h(self, values: Values) -> Floats:
        released = self.tracer.g_per_h(*(values[signal] for signal in self.tracer.inputs))
        return np.where(released > 0, released, np.nan)

    def _excess(self, inlet: Air, indoors: Sequence[Air], values: Values) -> Floats:
        outside, inside = np.mean(
            [self.dry_fractions(inlet, air, values) for air in indoors], axis=0
        )
        excess: Floats = inside - outside
        return excess

    def _usable_excess(self, values: Values) -> Floats:
        excess = self._excess(self.tracer.inlet, self.tracer.exhausts, values)
        return np.where(self._is_too_weak(excess, values), np.nan, excess)

    def _is_too_weak(self, excess: Floats, values: Values) -> Bools:
        tracer = self.tracer
        if not self.is_averaged:
            return excess <= tracer.noise
        # A weak reading takes its whole share of the time with it, or the line to it would count.
        as_read = {air.gas: values[air.gas.nearest] for air in (tracer.inlet, *tracer.exhausts)}
        nearest = self._excess(tracer.inlet, tracer.exhausts, {**values, **as_read})
        is_too_weak: Bools = np.minimum(excess, nearest) <= tracer.least
        return is_too_weak

    def _required(self) -> Iterator[tuple[Signal, Note]]:
        sampled = (air.gas for air in (self.tracer.inlet, *self.tracer.exhausts))
        return ((signal, Note.NO_FLOW) for signal in (*sampled, *self.tracer.inputs))

    def _optional(self) -> Iterator[Signal]:
        for air in (self.tracer.inlet, *self.tracer.exhausts):
            yield from (*air.signals(), air.gas.nearest)

    def _doubts(self, values: Values) -> Ints:
        excess = self._excess(self.tracer.inlet, self.tracer.exhausts, values)
        is_small = (excess <= self.tracer.small) | self._is_too_weak(excess, values)
        is_off = np.isnan(self._release_g_per_h(values))
        doubts: Ints = is_small * int(Note.SMALL_DIFFERENCE) | is_off * int(Note.NO_FLOW)
        return doubts
