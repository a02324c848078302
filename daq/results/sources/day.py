"""A source's rows for one day: what all kinds share, and what each must supply."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, ClassVar, Generic, NamedTuple

import numpy as np

from calc.balances.balance import Balance, Rates
from calc.quantities.arrays import Floats, Ints
from calc.quantities.notes import Note
from calc.signals.averaging import Average, Grid
from calc.signals.missing import Course
from calc.signals.signal import Span
from daq.results.cells import figure
from daq.results.days import hours_of
from daq.results.inputs.places import Fates, Signals
from daq.results.rows import Per, Row
from daq.results.sources.air import Surroundings
from daq.results.sources.chamber.recovery import Recoveries
from daq.results.sources.method import Method, Settings
from daq.results.sources.outages import Outages
from daq.site.enclosure import Ventilated
from daq.site.instruments import Instruments
from daq.store.journal import Happening, What
from daq.store.schema import DAY_S
from daq.store.snapshot import ALWAYS, Period, Snapshot

OTHER_DAYS = 3
"""On either side of a day, those that tell what its outages would have held."""


class Suspicion(NamedTuple):
    start_s: float
    end_s: float
    gas: str | None
    """None is all of them."""

    is_of_another_day: bool = False
    """Then it is moved to this one, and spoils only what was filled in."""


@dataclass
class SourceDay(ABC, Generic[Settings]):
    """Every row is worked out as part of its whole day, so it is the same whoever asks for it."""

    name: str
    method: Method[Settings]
    period: Period
    per: Per
    signals: Signals
    data: Snapshot
    recoveries: Recoveries
    recorded: Period
    other_days: Callable[[str, str, Floats, Period], Floats]
    """Is given a source and a gas, and is otherwise as `outages.OtherDays`."""

    suspect: Sequence[Suspicion] = ()
    reach_s: float = 0.0
    """How far beyond its usual window it has had to look."""

    _outages: dict[str, Outages] = field(default_factory=dict)
    _models: dict[str, Balance] = field(default_factory=dict)
    _wholes: dict[str, Rates] = field(default_factory=dict)

    ends: ClassVar[tuple[str, str]] = "inlet", "exhaust"
    """What its two concentrations are called."""

    @property
    def site(self) -> Instruments:
        return self.method.site

    @cached_property
    def settings(self) -> Settings:
        return self.method.settings

    @cached_property
    def surroundings(self) -> Surroundings:
        return Surroundings(self.site, self.settings, self.signals)

    @cached_property
    def happenings(self) -> list[Happening]:
        return self.data.entries(Happening, self.name)

    @cached_property
    def left_out(self) -> tuple[Span, ...]:
        return tuple(self.signals.near(self._spans_left_out()))

    @property
    def aftermath_s(self) -> float:
        """How long after its end an entry in the journal can still bear on a rate."""
        return 0.0

    def model(self, gas: str) -> Balance:
        if gas not in self._models:
            self._models = {gas: self._model(gas)}
        return self._models[gas]

    def rows(self, gas: str, wanted: Period = ALWAYS) -> Iterator[Row]:
        """At least the rows that overlap `wanted`."""
        if self.per is Per.VISIT:
            return self._rows_by_visit(gas, wanted)
        bounds_s = hours_of(self.period) if self.per is Per.HOUR else np.array(self.period)
        rates = self.over(gas, bounds_s) if self.per is Per.HOUR else self.whole(gas)
        return self._rows(gas, rates, bounds_s[:-1], bounds_s[1:])

    def whole(self, gas: str) -> Rates:
        """The mean rate of its whole period."""
        if gas not in self._wholes:
            self._wholes = {gas: self.over(gas, np.array(self.period))}  # each is large
        return self._wholes[gas]

    def over(self, gas: str, bounds_s: Floats) -> Rates:
        """The mean rates between `bounds_s`."""
        rates = self._rates(gas, self._grid(gas, bounds_s))
        if self.per is Per.VISIT or rates.average.measured[rates.average.grid.is_own].all():
            return rates
        if gas not in self._outages:
            is_whole = tuple(bounds_s[[0, -1]]) == self.period
            self._outages[gas] = Outages.of(
                rates if is_whole else self._rates(gas, self._grid(gas, np.array(self.period))),
                self.recorded,
                self._moves_s(),
                partial(self._other_days, gas),
                fills=isinstance(self.settings, Ventilated) and self.settings.gaps == "profile",
            )
        return self._flagged(gas, self._outages[gas].applied_to(rates, bounds_s))

    def course(self, gas: str) -> Course:
        """What was measured, and no more."""
        model = self.model(gas)
        grid = Grid.of_periods(np.array(self.period), model.signals())
        return Course.of(Average(grid, model.signals(), model.g_per_h))

    def fates(self, place: str, gas: str) -> tuple[Fates, str]:
        """What became of the readings at its inlet or an exhaust, and their unit."""
        where, is_exhaust = self.site.places[place], place not in self.settings.inlets
        unit = self.signals.meaning(self.site.gas_channels(where.device)[gas]).unit
        return self.signals.fates(where, gas, self.left_out if is_exhaust else ()), unit

    def rates_like(self, row: Row) -> Rates:
        """One row's rates again, though this day may have other corrections than that row's."""
        if self._is_of_a_span(row):
            return self.over(row.gas, np.array([row.start.timestamp(), row.end.timestamp()]))
        starts_s, times_s = self._instants_s(row)
        nearest = np.abs(starts_s - row.start.timestamp()).argmin()
        return self.model(row.gas).rates(Grid.of_instants(times_s[[nearest]]))

    @abstractmethod
    def _model(self, gas: str) -> Balance: ...

    @abstractmethod
    def _figures(self, gas: str, rates: Rates) -> Mapping[str, Floats]:
        """The columns that only its kind has."""

    def _animal(self, start_s: float, end_s: float) -> str | None:
        return None

    def _spans_left_out(self) -> Iterator[Span]:
        for each in self.happenings:
            if each.what is What.EXCLUDE:
                yield Span(each.start_s, each.until_s, Note.EXCLUDED)

    def _grid(self, gas: str, bounds_s: Floats) -> Grid:
        # Days are cut at the hours too, so that they are exactly the sum of them.
        return Grid.of_periods(bounds_s, self.model(gas).signals(), hours_of(self.period))

    def _rates(self, gas: str, grid: Grid) -> Rates:
        return self._flagged(gas, self.model(gas).rates(grid))

    def _flagged(self, gas: str, rates: Rates) -> Rates:
        has_value, grid = np.isfinite([rate.value for rate in rates.g_per_h]), rates.average.grid
        rates.notes[has_value] |= self.method.standing_notes(gas)
        at_s, is_filled = grid.points.anchor_s, np.zeros_like(grid.is_own)
        for each in self._outages[gas].filled if gas in self._outages else ():
            is_filled |= (each.start_s < at_s) & (at_s < each.end_s)
        for start_s, end_s, own, is_of_another_day in self.suspect:
            if own in (None, gas):
                is_inside = is_filled if is_of_another_day else rates.average.covered
                is_inside = is_inside & (start_s <= at_s) & (at_s <= end_s)
                rates.notes[:] |= grid.any_of(is_inside * int(Note.SUSPECT))
        return rates

    def _moves_s(self) -> list[float]:
        """When animals come and go."""
        return []

    def _other_days(self, gas: str, edges_s: Floats, stay: Period) -> Floats:
        self.reach_s = (OTHER_DAYS + 2) * DAY_S  # they are worked out as whole days of UTC
        return self.other_days(self.name, gas, edges_s, stay)

    def _is_of_a_span(self, row: Row) -> bool:
        return self.per is not Per.VISIT

    def _instants_s(self, row: Row) -> tuple[Floats, Floats]:
        """Of each visit to the row's line: its start, and the time at which its rate holds."""
        seen = self.signals.sightings(self.site.places[row.line or ""], row.gas, row.gas)
        return seen.start_s, seen.series.at_middles().time_s

    def _rows_by_visit(self, gas: str, wanted: Period) -> Iterator[Row]:
        for exhaust in self.settings.exhausts:
            seen = self.signals.sightings(self.site.places[exhaust], gas, gas, self.left_out)
            mine = self._today(seen.start_s, seen.end_s, wanted)
            own = seen.series.take(mine).at_middles()
            # A visit with no reading has no rate, though its neighbours bridge it in an hour's.
            is_blank = np.isnan(own.value)
            rates = self._rates(gas, Grid.of_instants(np.where(is_blank, np.nan, own.time_s)))
            rates.notes[is_blank] = own.notes[is_blank] | Note.NO_EXHAUST | Note.INCOMPLETE
            yield from self._rows(gas, rates, seen.start_s[mine], seen.end_s[mine], exhaust)

    def _today(self, start_s: Floats, end_s: Floats, wanted: Period) -> Ints:
        is_today = (self.period.start_s <= start_s) & (start_s < self.period.end_s)
        return np.flatnonzero(is_today & (start_s <= wanted.end_s) & (end_s >= wanted.start_s))

    def _rows(
        self, gas: str, rates: Rates, start_s: Floats, end_s: Floats, line: str | None = None
    ) -> Iterator[Row]:
        more = self._figures(gas, rates)
        for index, rate in enumerate(rates.g_per_h):
            notes = Note(int(rates.notes[index]))
            u_noise, u_bias, u_sampling = rate.u_noise, rate.u_bias, rate.u_sampling
            # Zero would claim an exact result.
            if math.isnan(rate.value) or (Note.ACCURACY_UNSTATED in notes and not rate.u):
                u_noise = u_bias = u_sampling = math.nan
            others: dict[str, Any] = {name: figure(each[index]) for name, each in more.items()}
            yield Row(
                source=self.name,
                gas=gas,
                start=self.site.local(start_s[index]),
                end=self.site.local(end_s[index]),
                g_per_h=figure(rate.value),
                u_g_per_h=figure(math.hypot(u_noise, u_bias, u_sampling)),
                coverage=round(float(rates.average.coverage[index]), 9),
                flags=notes,
                u_noise_g_per_h=figure(u_noise),
                u_bias_g_per_h=figure(u_bias),
                u_sampling_g_per_h=figure(u_sampling),
                flow_m3_per_h=figure(rates.flow_m3_per_h[index]),
                inlet_ppm=figure(rates.inlet_ppm[index]),
                exhaust_ppm=figure(rates.exhaust_ppm[index]),
                line=line,
                largest_uncertainty=None if math.isnan(u_noise) else rate.largest_source,
                animal=self._animal(start_s[index], end_s[index]),
                **others,
            )
