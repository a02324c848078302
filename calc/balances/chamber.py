"""An open-circuit respiration chamber, on dry moles.

    E        = n_out x_out - n_in x_in + N dx_out/dt      production; negative for oxygen
    n_in y_in = n_out y_out + N dy_out/dt                  nitrogen (Haldane) balance

n is a flow, N is what the chamber holds, and y = 1 - x_O2 - x_CO2 - x_CH4.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from calc.balances.balance import SECONDS_PER_HOUR, Air, Balance, Climate, first_known
from calc.quantities.arrays import Floats, Ints
from calc.quantities.gases import OXYGEN
from calc.quantities.notes import Note
from calc.signals.averaging import Values
from calc.signals.signal import Signal


@dataclass(frozen=True)
class Meter:
    flow_m3_per_s: Signal
    climate: Climate
    """Of the air in it."""

    reference_k: float | None = None
    is_on_inlet: bool = False


@dataclass(frozen=True)
class Chamber(Balance):
    outlet: Air
    meter: Meter
    volume_m3: Signal | None = None
    """Of its air. Without it there is no storage term."""

    exchanged: Sequence[tuple[Air, Air]] = ()
    """The inlet and outlet of O2, then CO2 and any CH4, for the nitrogen balance; or nothing."""

    recovery: Signal | None = None

    @property
    def exhausts(self) -> list[Air]:
        return [self.outlet]

    def flow_m3_per_s(self, values: Values) -> Floats:
        return values[self.meter.flow_m3_per_s]

    def actual_flow_m3_per_s(self, values: Values) -> Floats:
        """At the chamber's temperature and pressure."""
        return self._moist_mol_per_s(values) / self.climate.mol_per_m3(values)

    def g_per_h(self, values: Values) -> Floats:
        uncorrected = self.uncorrected_g_per_h(values)
        return uncorrected / values[self.recovery] if self.recovery else uncorrected

    def uncorrected_g_per_h(self, values: Values) -> Floats:
        x_in, x_out = self.dry_fractions(self.inlet, self.outlet, values)
        n_in, n_out = self._dry_mol_per_s(values)
        if self.gas != OXYGEN:  # only oxygen is ruined by taking the two flows as equal
            metered = n_in if self.meter.is_on_inlet else n_out
            n_in, n_out = (np.where(np.isnan(n), metered, n) for n in (n_in, n_out))
        mol_per_s = n_out * x_out - n_in * x_in + self._gathering_mol_per_s(self.outlet, values)
        return mol_per_s * self.gas.molar_mass_g * SECONDS_PER_HOUR

    def _moist_mol_per_s(self, values: Values) -> Floats:
        meter = self.meter
        return values[meter.flow_m3_per_s] * meter.climate.mol_per_m3(values, meter.reference_k)

    def _dry_mol_per_s(self, values: Values) -> tuple[Floats, Floats]:
        """In and out."""
        meter = self.meter
        waters = [meter.climate.water_fraction(values), self.room_water(self.outlet, values)]
        if meter.is_on_inlet:
            waters.insert(1, self.inlet.water_fraction(values))
        metered = self._moist_mol_per_s(values) * (1 - first_known(*waters))
        if not self.exchanged:
            return metered, metered
        fractions = [self.dry_fractions(inlet, outlet, values) for inlet, outlet in self.exchanged]
        is_guessed = self.undriable(*self.exchanged[0], values)
        y_in, y_out = np.where(is_guessed, np.nan, 1 - np.sum(fractions, axis=0))
        inert_gathering = -sum(self._gathering_mol_per_s(out, values) for _, out in self.exchanged)
        if meter.is_on_inlet:
            return metered, (metered * y_in - inert_gathering) / y_out
        return (metered * y_out + inert_gathering) / y_in, metered

    def _gathering_mol_per_s(self, outlet: Air, values: Values) -> Floats:
        """N dx/dt. Its integral between two readings is exactly what gathered between them."""
        if self.volume_m3 is None:
            return np.zeros_like(values[outlet.gas])
        per_s = values[outlet.gas.slope]
        if not outlet.is_dry:
            water = self.sample_water(outlet, values)
            wetting_per_s = first_known(values[outlet.water.slope]) if outlet.water else 0
            wet = outlet.wetness(values)
            per_s = (per_s + outlet.dried(water, values) * wetting_per_s * wet) / (1 - water * wet)
        moist_mol = values[self.volume_m3] * self.climate.mol_per_m3(values)
        return moist_mol * (1 - self.room_water(outlet, values)) * per_s

    def _required(self) -> Iterator[tuple[Signal, Note]]:
        yield self.meter.flow_m3_per_s, Note.NO_FLOW
        if self.meter.reference_k is None:
            yield from self.meter.climate.required()
        if self.volume_m3:
            yield from self.climate.required()
        for inlet, outlet in self.exchanged if self.gas == OXYGEN else ():
            yield from ((inlet.gas, Note.NO_INLET), (outlet.gas, Note.NO_EXHAUST))

    def _optional(self) -> Iterator[Signal]:
        yield from self.meter.climate.signals()
        yield from filter(None, (self.volume_m3, self.recovery))
        for inlet, outlet in [(self.inlet, self.outlet), *self.exchanged]:
            yield from (*inlet.signals(), *outlet.signals())
            yield from (signal.slope for signal in outlet.signals() if self.volume_m3)

    def _notes(self, values: Values) -> Ints:
        notes = super()._notes(values)
        is_unbalanced = np.isnan(np.add(*self._dry_mol_per_s(values)))
        notes |= (is_unbalanced | (self.gas == OXYGEN and not self.exchanged)) * int(
            Note.NITROGEN_OFF
        )
        if self.meter.is_on_inlet:
            known = [self.inlet.water_fraction(values), self.meter.climate.water_fraction(values)]
            is_borrowed = np.isnan(known).all(axis=0) & (notes & Note.DRY_AIR_ASSUMED == 0)
            notes |= is_borrowed * int(Note.INLET_WATER_ASSUMED)
        return notes
