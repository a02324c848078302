"""An automatic closed chamber's emission: E = M · P V (1 - w) / (R T) · dx_dry/dt."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from calc.balances.balance import SECONDS_PER_HOUR, Air, Balance
from calc.quantities.arrays import Floats, Ints
from calc.quantities.notes import Note
from calc.signals.averaging import Values
from calc.signals.signal import Signal


@dataclass(frozen=True)
class ClosedChamber(Balance):
    """Its signals have a node for each closure. `inlet` is the air at the closing."""

    end: Air
    growth_per_s: Signal
    """Of the mole fraction, on the basis of `inlet`."""

    volume_m3: float

    _WITHOUT_INLET = Note.NO_EXHAUST

    @property
    def exhausts(self) -> list[Air]:
        return [self.end]

    def flow_m3_per_s(self, values: Values) -> Floats:
        return np.full_like(values[self.growth_per_s], np.nan)

    def g_per_h(self, values: Values) -> Floats:
        return values[self.growth_per_s] * self.g_per_h_at_unit_growth(values)

    def g_per_h_at_unit_growth(self, values: Values) -> Floats:
        water = self.room_water(self.inlet, values)
        counted = 1 - water if self.inlet.is_dry else np.ones_like(water)
        mol = self.climate.mol_per_m3(values) * self.volume_m3 * counted
        return mol * self.gas.molar_mass_g * SECONDS_PER_HOUR

    def _required(self) -> Iterator[tuple[Signal, Note]]:
        yield self.growth_per_s, Note.NO_EXHAUST
        yield from self.climate.required()

    def _notes(self, values: Values) -> Ints:
        return super()._notes(values) & ~int(Note.INLET_WATER_ASSUMED)
