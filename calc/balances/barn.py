"""A ventilated barn's emission rate: E = M · Σ n_dry · (x_exhaust - x_inlet), on a dry basis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from calc.balances.balance import SECONDS_PER_HOUR, Air, Balance
from calc.quantities.arrays import Floats
from calc.quantities.notes import Note
from calc.signals.averaging import Values
from calc.signals.signal import Signal


@dataclass(frozen=True)
class Outflow:
    """A stream of air leaving the barn. Its concentration is the mean of its `exhausts`."""

    flow_m3_per_s: Signal
    exhausts: Sequence[Air]
    reference_k: float | None = None
    """Set for a standard volume; otherwise the volume is at the barn's temperature and pressure."""


@dataclass(frozen=True)
class Barn(Balance):
    outflows: Sequence[Outflow]

    @property
    def exhausts(self) -> list[Air]:
        return [air for outflow in self.outflows for air in outflow.exhausts]

    def flow_m3_per_s(self, values: Values) -> Floats:
        total: Floats = np.sum([values[outflow.flow_m3_per_s] for outflow in self.outflows], axis=0)
        return total

    def g_per_h(self, values: Values) -> Floats:
        mol_per_s = np.zeros_like(values[self.inlet.gas])
        for outflow in self.outflows:
            mol_per_m3 = self.climate.mol_per_m3(values, outflow.reference_k)
            moist_mol_per_s = values[outflow.flow_m3_per_s] * mol_per_m3 / len(outflow.exhausts)
            for air in outflow.exhausts:
                inlet, exhaust = self.dry_fractions(self.inlet, air, values)
                mol_per_s += (
                    moist_mol_per_s * (1 - self.room_water(air, values)) * (exhaust - inlet)
                )
        return mol_per_s * self.gas.molar_mass_g * SECONDS_PER_HOUR

    def _required(self) -> Iterator[tuple[Signal, Note]]:
        yield from ((outflow.flow_m3_per_s, Note.NO_FLOW) for outflow in self.outflows)
        if any(outflow.reference_k is None for outflow in self.outflows):
            yield from self.climate.required()
