"""A ventilated barn's emission rate: E = M · Σ n_dry · (x_exhaust - x_inlet), on a dry basis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from calc.arrays import Floats, Ints
from calc.averaging import Average, Grid, Values
from calc.gases import STANDARD_PRESSURE_PA, Gas, molar_density_mol_per_m3, water_fraction
from calc.notes import Note
from calc.signal import Signal

ANIMAL_UNIT_KG = 500.0
ENOUGH_COVERAGE = 0.75
_SECONDS_PER_HOUR = 3600.0


@dataclass(frozen=True)
class Air:
    """What is measured at one sampling point, as mole fractions."""

    gas: Signal
    is_dry: bool = True
    water: Signal | None = None
    water_is_dry: bool = False
    """Whether the water, too, is given per mole of dry air."""


@dataclass(frozen=True)
class Outflow:
    """A stream of air leaving the barn. Its concentration is the mean of its `exhausts`."""

    flow_m3_per_s: Signal
    exhausts: Sequence[Air]
    reference_k: float | None = None
    """Set for a standard volume; otherwise the volume is at the barn's temperature and pressure."""


@dataclass(frozen=True)
class Rates:
    """One element per row. NaN stands for a figure that cannot be given."""

    g_per_h: Floats
    u_noise_g_per_h: Floats
    u_bias_g_per_h: Floats
    coverage: Floats
    notes: Ints
    flow_m3_per_h: Floats
    inlet_ppm: Floats
    exhaust_ppm: Floats
    g_per_h_per_animal: Floats
    g_per_h_per_500kg: Floats


@dataclass(frozen=True)
class Barn:
    """Everything that one gas's emission rate depends on."""

    gas: Gas
    inlet: Air
    outflows: Sequence[Outflow]
    temperature_k: Signal
    pressure_pa: Signal
    relative_humidity: Signal | None = None
    animals: Signal | None = None
    mass_kg: Signal | None = None

    def signals(self) -> Iterator[Signal]:
        """The signals that the rate depends on."""
        yield from (signal for signal, _ in self._required())
        optional = [self.relative_humidity, *(air.water for air in (self.inlet, *self._exhausts))]
        yield from filter(None, optional)

    def rates(self, grid: Grid) -> Rates:
        """Flow and concentration are multiplied at each point of `grid`, and then averaged."""
        traces = {signal: signal.read(grid.points) for signal in self.signals()}
        values = {signal: trace.value for signal, trace in traces.items()}
        g_per_h = self._g_per_h(values)
        covered = np.isfinite(g_per_h)
        average = Average(grid, covered)
        mean_g_per_h = average.of(g_per_h)
        inlet_ppm, exhaust_ppm = self._dry_ppm(values)

        notes = self._water_notes(values) | self._implausible(exhaust_ppm)
        for trace in traces.values():
            notes |= trace.notes
        notes *= covered
        for trace in traces.values():
            notes |= trace.left_out * (grid.is_of_periods | ~covered)
        for signal, absence in self._required():
            notes |= np.isnan(values[signal]) * int(absence)
        row_notes = grid.any_of(notes)
        row_notes |= (average.coverage < ENOUGH_COVERAGE - 1e-9) * int(Note.INCOMPLETE)
        row_notes |= (mean_g_per_h < 0) * int(Note.NEGATIVE)

        def per(*factors: Signal | None) -> Floats:
            amount = np.ones(len(g_per_h))
            for factor in factors:
                amount *= factor.read(grid.points).value if factor else np.nan
            mean_amount = average.of(amount)
            return mean_g_per_h / np.where(mean_amount > 0, mean_amount, np.nan)

        u_noise, u_bias = average.uncertainty(self._g_per_h, traces)
        flow_m3_per_s = np.sum([values[out.flow_m3_per_s] for out in self.outflows], axis=0)
        return Rates(
            g_per_h=mean_g_per_h,
            u_noise_g_per_h=u_noise,
            u_bias_g_per_h=u_bias,
            coverage=average.coverage.clip(max=1),
            notes=row_notes,
            flow_m3_per_h=average.of(flow_m3_per_s) * _SECONDS_PER_HOUR,
            inlet_ppm=average.of(inlet_ppm),
            exhaust_ppm=average.of(exhaust_ppm),
            g_per_h_per_animal=per(self.animals),
            g_per_h_per_500kg=per(self.animals, self.mass_kg) * ANIMAL_UNIT_KG,
        )

    @property
    def _exhausts(self) -> list[Air]:
        return [air for outflow in self.outflows for air in outflow.exhausts]

    def _required(self) -> Iterator[tuple[Signal, Note]]:
        """Each signal without which there is no rate, and the note that says it is absent."""
        yield self.inlet.gas, Note.NO_INLET
        yield from ((air.gas, Note.NO_EXHAUST) for air in self._exhausts)
        yield from ((outflow.flow_m3_per_s, Note.NO_FLOW) for outflow in self.outflows)
        if any(outflow.reference_k is None for outflow in self.outflows):
            yield self.temperature_k, Note.NO_TEMPERATURE
            yield self.pressure_pa, Note.NO_PRESSURE
        elif self.relative_humidity:
            yield self.temperature_k, Note(0)
            yield self.pressure_pa, Note(0)

    def _g_per_h(self, values: Values) -> Floats:
        mol_per_s = np.zeros_like(values[self.inlet.gas])
        for outflow in self.outflows:
            if outflow.reference_k is None:
                moist_mol_per_s = values[outflow.flow_m3_per_s] * molar_density_mol_per_m3(
                    values[self.temperature_k], values[self.pressure_pa]
                )
            else:
                moist_mol_per_s = values[outflow.flow_m3_per_s] * molar_density_mol_per_m3(
                    outflow.reference_k, STANDARD_PRESSURE_PA
                )
            for air in outflow.exhausts:
                water = np.nan_to_num(_first_known(self._room_water(values), _water(air, values)))
                inlet, exhaust = self._dry_fractions(air, values)
                mol_per_s += (
                    moist_mol_per_s / len(outflow.exhausts) * (1 - water) * (exhaust - inlet)
                )
        return mol_per_s * self.gas.molar_mass_g * _SECONDS_PER_HOUR

    def _room_water(self, values: Values) -> Floats:
        if self.relative_humidity is None:
            return np.full_like(values[self.inlet.gas], np.nan)
        return water_fraction(
            values[self.relative_humidity], values[self.temperature_k], values[self.pressure_pa]
        )

    def _dry_fractions(self, exhaust: Air, values: Values) -> tuple[Floats, Floats]:
        """The gas at the inlet and at one exhaust, each dried by the best figure for its water."""
        exhaust_water = np.nan_to_num(
            _first_known(_water(exhaust, values), self._room_water(values))
        )
        inlet_water = _first_known(_water(self.inlet, values), exhaust_water)
        return _dried(self.inlet, inlet_water, values), _dried(exhaust, exhaust_water, values)

    def _dry_ppm(self, values: Values) -> tuple[Floats, Floats]:
        inlet, exhaust = np.mean([self._dry_fractions(a, values) for a in self._exhausts], axis=0)
        return inlet * 1e6, exhaust * 1e6

    def _water_notes(self, values: Values) -> Ints:
        unsampled = np.isnan([_water(air, values) for air in self._exhausts]).any(axis=0)
        unknown = unsampled & np.isnan(self._room_water(values))
        borrowed = ~unknown & np.isnan(_water(self.inlet, values)) & (not self.inlet.is_dry)
        notes: Ints = unknown * int(Note.DRY_AIR_ASSUMED) | borrowed * int(Note.INLET_WATER_ASSUMED)
        return notes

    def _implausible(self, exhaust_ppm: Floats) -> Ints:
        low, high = self.gas.plausible_ppm
        return ((exhaust_ppm < low) | (exhaust_ppm > high)) * np.int64(Note.IMPLAUSIBLE)


def _water(air: Air, values: Values) -> Floats:
    if air.water is None:
        return np.full_like(values[air.gas], np.nan)
    water = values[air.water]
    return water / (1 + water) if air.water_is_dry else water


def _dried(air: Air, water: Floats, values: Values) -> Floats:
    return values[air.gas] if air.is_dry else values[air.gas] / (1 - water)


def _first_known(preferred: Floats, fallback: Floats) -> Floats:
    return np.where(np.isnan(preferred), fallback, preferred)
