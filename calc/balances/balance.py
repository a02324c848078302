"""What the mass balances of barns and chambers share: moist air, and the notes on a result."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from calc.quantities.arrays import Floats, Ints
from calc.quantities.estimate import Estimate
from calc.quantities.gases import (
    OXYGEN,
    STANDARD_PRESSURE_PA,
    Gas,
    molar_density_mol_per_m3,
    water_fraction,
)
from calc.quantities.notes import Note
from calc.signals.averaging import Average, Grid, Values
from calc.signals.signal import Signal, Span

SECONDS_PER_HOUR = 3600.0
ENOUGH_COVERAGE = 0.75
_WATER_UNKNOWN_BY = 0.01  # between two airs, as a mole fraction
_TOLERABLE_SHARE = 0.1
_DELIBERATE = Note.DOOR | Note.RECOVERY_TEST | Note.EXCLUDED


@dataclass(frozen=True)
class Air:
    """What is measured at one sampling point, as mole fractions."""

    gas: Signal
    is_dry: bool | None = True
    """None where that is not stated, which is taken as wet."""

    is_dry_when: Signal | None = None
    """For one that is wet, but dry where this is 1."""

    water: Signal | None = None
    water_is_dry: bool = False
    """Whether the water, too, is given per mole of dry air."""

    def signals(self) -> Iterator[Signal]:
        return filter(None, (self.gas, self.is_dry_when, self.water))

    def water_fraction(self, values: Values) -> Floats:
        """NaN where it is not known."""
        if self.water is None:
            return np.full_like(values[self.gas], np.nan)
        water = values[self.water]
        return water / (1 + water) if self.water_is_dry else water

    def dried(self, water: Floats, values: Values) -> Floats:
        if self.is_dry:
            return values[self.gas]
        return values[self.gas] / (1 - water * self.wetness(values))

    def wetness(self, values: Values) -> Floats | float:
        return 1 - values[self.is_dry_when] if self.is_dry_when else 1.0


@dataclass(frozen=True)
class Climate:
    temperature_k: Signal
    pressure_pa: Signal
    relative_humidity: Signal | None = None
    _waters: dict[tuple[int, ...], tuple[object, Floats]] = field(default_factory=dict, init=False)
    """A balance asks for the same again and again, and the exponential is slow."""

    def signals(self) -> Iterator[Signal]:
        return filter(None, (self.temperature_k, self.pressure_pa, self.relative_humidity))

    def required(self) -> Iterator[tuple[Signal, Note]]:
        yield self.temperature_k, Note.NO_TEMPERATURE
        yield self.pressure_pa, Note.NO_PRESSURE

    def mol_per_m3(self, values: Values, reference_k: float | None = None) -> Floats | float:
        """Of moist air: here, or else in a standard volume at `reference_k`."""
        if reference_k is not None:
            return molar_density_mol_per_m3(reference_k, STANDARD_PRESSURE_PA)
        return molar_density_mol_per_m3(values[self.temperature_k], values[self.pressure_pa])

    def water_fraction(self, values: Values) -> Floats:
        """NaN where it is not known."""
        temperature_k, pressure_pa = values[self.temperature_k], values[self.pressure_pa]
        if self.relative_humidity is None:
            return np.full_like(temperature_k, np.nan)
        inputs = values[self.relative_humidity], temperature_k, pressure_pa
        if (key := tuple(map(id, inputs))) not in self._waters:
            self._waters[key] = inputs, water_fraction(*inputs)  # held, so that no id comes twice
        return self._waters[key][1]


@dataclass(frozen=True)
class Rates:
    """One element per row. NaN stands for a figure that cannot be given."""

    g_per_h: Sequence[Estimate]
    notes: Ints
    flow_m3_per_h: Floats
    inlet_ppm: Floats
    exhaust_ppm: Floats
    average: Average
    """For the mean of anything else over the same times."""

    causes: Ints
    """For each point of the average's grid, why it may have no rate."""

    rated_share: Floats
    """How much of each row its rate stands on: measured, bridged or filled."""

    def gaps(self) -> Iterator[Span]:
        """The times without a measured rate, in a grid of periods."""
        grid = self.average.grid
        time_s, causes = grid.points.time_s[grid.is_own], self.causes[grid.is_own]
        edges = np.diff(~self.average.measured[grid.is_own], prepend=False, append=False)
        for first, after in np.flatnonzero(edges).reshape(-1, 2):
            note = Note(int(np.bitwise_or.reduce(causes[first:after])))
            yield Span(float(time_s[first]), float(time_s[after - 1]), note)


@dataclass(frozen=True)
class Balance(ABC):
    """Everything that one gas's emission rate depends on."""

    gas: Gas
    inlet: Air
    climate: Climate

    _WITHOUT_INLET: ClassVar[Note] = Note.NO_INLET

    @property
    @abstractmethod
    def exhausts(self) -> Sequence[Air]: ...

    @abstractmethod
    def g_per_h(self, values: Values) -> Floats: ...

    @abstractmethod
    def flow_m3_per_s(self, values: Values) -> Floats: ...

    @abstractmethod
    def _required(self) -> Iterator[tuple[Signal, Note]]:
        """Beside the gas, each signal that a rate needs, and the note that says it is absent."""

    def _optional(self) -> Iterator[Signal]:
        return iter(())

    def _doubts(self, values: Values) -> Ints | int:
        """For each point, the notes that hold whether or not it has a rate."""
        return 0

    def signals(self) -> list[Signal]:
        sampled = (signal for air in (self.inlet, *self.exhausts) for signal in air.signals())
        required = (signal for signal, _ in self._required())
        return list(
            dict.fromkeys([*sampled, *self.climate.signals(), *required, *self._optional()])
        )

    def rates(self, grid: Grid) -> Rates:
        """Flow and concentration are multiplied at each point of `grid`, and then averaged."""
        average = Average(grid, self.signals(), self._sound_g_per_h)
        values, covered = average.values, average.covered
        g_per_h = average.estimates(self.g_per_h)
        dry = [self.dry_fractions(self.inlet, exhaust, values) for exhaust in self.exhausts]
        inlet_ppm, exhaust_ppm = np.mean(dry, axis=0) * 1e6

        low_ppm, high_ppm = self.gas.plausible_ppm
        used = self._notes(values) | ~grid.is_own * int(Note.FILLED)
        used |= ((exhaust_ppm < low_ppm) | (exhaust_ppm > high_ppm)) * int(Note.IMPLAUSIBLE)
        left_out, absent = np.zeros_like(used), np.zeros_like(used)
        for trace in average.traces.values():
            used |= trace.notes
            left_out |= (trace.left_out & ~int(Note.BRIDGED)) * (grid.is_of_periods | ~covered)
            left_out |= (trace.is_bridged & covered) * int(Note.BRIDGED)
        gases = [
            (self.inlet.gas, self._WITHOUT_INLET),
            *((a.gas, Note.NO_EXHAUST) for a in self.exhausts),
        ]
        for signal, absence in (*gases, *self._required()):
            absent |= np.isnan(values[signal]) * int(absence)
        absent |= self._doubts(values) | self._wants(values)
        absent *= left_out & _DELIBERATE == 0
        notes = grid.any_of(used * covered | (left_out | absent) * grid.is_own)
        notes |= (average.coverage < ENOUGH_COVERAGE - 1e-9) * int(Note.INCOMPLETE)
        is_negative = np.array(
            [rate.value < 0 and self.gas != OXYGEN for rate in g_per_h], np.bool_
        )
        inlet_ppm, exhaust_ppm = average.of(inlet_ppm), average.of(exhaust_ppm)
        # A guess at the water moves the whole background, which may dwarf the excess.
        is_guessed = grid.any_of(self._guessed_water(values) * covered) != 0
        doubt_ppm = is_guessed * _WATER_UNKNOWN_BY * inlet_ppm
        is_small = doubt_ppm > _TOLERABLE_SHARE * np.abs(exhaust_ppm - inlet_ppm)
        notes |= is_small * int(Note.SMALL_DIFFERENCE)
        return Rates(
            g_per_h=g_per_h,
            notes=notes | is_negative * int(Note.NEGATIVE),
            flow_m3_per_h=average.of(self.flow_m3_per_s(values)) * SECONDS_PER_HOUR,
            inlet_ppm=inlet_ppm,
            exhaust_ppm=exhaust_ppm,
            average=average,
            causes=(left_out | absent).astype(np.int64),
            rated_share=grid.total(grid.weight * covered),
        )

    def sample_water(self, exhaust: Air, values: Values) -> Floats:
        """The water in an exhaust's sample: the analyser's figure, or the room's, or none."""
        return first_known(exhaust.water_fraction(values), self.climate.water_fraction(values))

    def room_water(self, exhaust: Air, values: Values) -> Floats:
        return first_known(self.climate.water_fraction(values), exhaust.water_fraction(values))

    def dry_fractions(self, inlet: Air, exhaust: Air, values: Values) -> tuple[Floats, Floats]:
        exhaust_water = self.sample_water(exhaust, values)
        inlet_water = first_known(inlet.water_fraction(values), exhaust_water)
        return inlet.dried(inlet_water, values), exhaust.dried(exhaust_water, values)

    def undriable(self, inlet: Air, exhaust: Air, values: Values) -> Ints:
        """For each point, why the two cannot be dried without a guess. Dry air needs no drying."""
        if inlet.is_dry and exhaust.is_dry:
            return np.zeros(len(values[inlet.gas]), np.int64)
        sampled, room = exhaust.water_fraction(values), self.climate.water_fraction(values)
        is_unknown = np.isnan(sampled) & np.isnan(room)
        lacks = np.isnan(inlet.water_fraction(values)) & (not inlet.is_dry)
        lacks |= is_unknown & (not exhaust.is_dry)
        is_unstated = None in (inlet.is_dry, exhaust.is_dry)
        why = lacks * int(Note.NO_WATER) | is_unstated * int(Note.NO_BASIS)
        causes: Ints = why * (is_unknown | (first_known(sampled, room) != 0))
        return causes

    def _guessed_water(self, values: Values) -> Ints:
        causes = [self.undriable(self.inlet, exhaust, values) for exhaust in self.exhausts]
        guessed: Ints = np.bitwise_or.reduce(causes)
        return guessed

    def _wants(self, values: Values) -> Ints | int:
        """Water dilutes oxygen by as much as an animal takes up, so for it no guess will do."""
        return self._guessed_water(values) if self.gas == OXYGEN else 0

    def _sound_g_per_h(self, values: Values) -> Floats:
        return np.where(self._wants(values), np.nan, self.g_per_h(values))

    def _notes(self, values: Values) -> Ints:
        """For each point, what stands in for an absent input."""
        unsampled = np.isnan([air.water_fraction(values) for air in self.exhausts]).any(axis=0)
        unknown = unsampled & np.isnan(self.climate.water_fraction(values))
        borrowed = ~unknown & np.isnan(self.inlet.water_fraction(values)) & (not self.inlet.is_dry)
        notes: Ints = unknown * int(Note.DRY_AIR_ASSUMED) | borrowed * int(Note.INLET_WATER_ASSUMED)
        return notes


def first_known(*choices: Floats) -> Floats:
    """At each point, the first that is not NaN; zero where none is."""
    known = choices[0]
    for choice in (*choices[1:], np.zeros(1)):
        if not (is_unknown := np.isnan(known)).any():
            break
        known = np.where(is_unknown, choice, known)
    return known
