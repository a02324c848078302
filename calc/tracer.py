"""A barn without measured ventilation: E = P_tracer · ΔC_gas / ΔC_tracer · M_gas / M_tracer."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from calc.arrays import Floats, Ints
from calc.averaging import Values
from calc.balance import SECONDS_PER_HOUR, Air, Balance
from calc.gases import Gas
from calc.notes import Note
from calc.signal import Signal
from calc.units import Amount

SMALL_CO2_DIFFERENCE = 200e-6  # Pedersen et al. 1998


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

    small: float
    """Below this excess a rate is flagged."""


@dataclass(frozen=True)
class TracedBarn(Balance):
    indoors: Sequence[Air]
    tracer: Tracer

    @property
    def exhausts(self) -> Sequence[Air]:
        return self.indoors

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
        return np.where(excess > self.tracer.noise, excess, np.nan)

    def _required(self) -> Iterator[tuple[Signal, Note]]:
        sampled = (air.gas for air in (self.tracer.inlet, *self.tracer.exhausts))
        return ((signal, Note.NO_FLOW) for signal in (*sampled, *self.tracer.inputs))

    def _optional(self) -> Iterator[Signal]:
        return (s for air in (self.tracer.inlet, *self.tracer.exhausts) for s in air.signals())

    def _doubts(self, values: Values) -> Ints:
        excess = self._excess(self.tracer.inlet, self.tracer.exhausts, values)
        is_small = excess <= max(self.tracer.small, self.tracer.noise)
        is_off = np.isnan(self._release_g_per_h(values))
        doubts: Ints = is_small * int(Note.SMALL_DIFFERENCE) | is_off * int(Note.NO_FLOW)
        return doubts
