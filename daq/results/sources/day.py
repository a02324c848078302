"""A source's rows for one day."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from calc.balances import closed_chamber
from calc.balances.balance import SECONDS_PER_HOUR, Balance, Rates
from calc.balances.chamber import Chamber
from calc.balances.closure_fit import Closure
from calc.quantities.arrays import Floats, Ints
from calc.quantities.estimate import Estimate
from calc.quantities.notes import Note
from calc.signals.averaging import Grid
from daq.results.inputs.places import Fates, Signals
from daq.results.recovery import Recoveries
from daq.results.rows import Per, Row, figure, hours_of
from daq.results.sources.air import Modeller, standing_notes
from daq.results.sources.chamber import ChamberModeller, excluded
from daq.results.sources.closed_chamber import ClosedModeller
from daq.site import channels
from daq.site.barns import Barn
from daq.site.closed_chambers import ClosedChamber
from daq.site.inputs import ByDate
from daq.site.model import Site, Source
from daq.store.journal import Happening, HeadCount
from daq.store.snapshot import ALWAYS, Period, Snapshot

_ANIMAL_UNIT_KG = 500.0
_LONGEST_FILL_S = 2 * 3600.0


class SourceDay:
    """Every row is worked out as part of its whole day, so it is the same whoever asks for it."""

    def __init__(
        self, site: Site, name: str, data: Snapshot, day: Period, per: Per, recoveries: Recoveries
    ) -> None:
        self._site = site
        self._name = name
        self.source = source = _stocked(site, name, data)
        self._day = day
        self._per = per
        self.signals = Signals(site, data, day, source.max_gap_s, hold=per is Per.VISIT)
        self.chamber = None
        if name in site.chambers:
            self.chamber = ChamberModeller(site, name, data, self.signals, recoveries)
        self.left_out = (
            self.chamber.left_out if self.chamber else excluded(data.entries(Happening, name))
        )
        self.closed = None
        if isinstance(source, ClosedChamber):
            self.closed = ClosedModeller(site, source, self.signals, list(self.left_out))

    def model(self, gas: str) -> Balance:
        if self.chamber:
            return self.chamber.model(gas)
        if self.closed:
            return self.closed.model(gas, Modeller(self._site, self.source, self.signals).climate())
        assert isinstance(self.source, Barn)
        return Modeller(self._site, self.source, self.signals).barn(self.source, gas, self.left_out)

    def rows(self, gas: str, wanted: Period = ALWAYS) -> Iterator[Row]:
        """At least the rows that overlap `wanted`."""
        model = self.model(gas)
        if self._per is not Per.VISIT:
            bounds_s = hours_of(self._day) if self._per is Per.HOUR else np.array(self._day)
            yield from self._rows(model, self.over(model, bounds_s), bounds_s[:-1], bounds_s[1:])
        elif self.closed:
            yield from self._rows_of_closures(model, self.closed, wanted)
        elif isinstance(model, Chamber) and model.volume_m3:
            yield from self._rows_between_visits(model, wanted)
        else:
            for exhaust in self.source.exhausts:
                yield from self._rows_at_visits(model, exhaust, wanted)

    def over(self, model: Balance, bounds_s: Floats) -> Rates:
        """The mean rates between `bounds_s`."""
        signals = model.signals()
        # Days are cut at the hours too, so that they are exactly the sum of them.
        grid = Grid.of_periods(bounds_s, signals, hours_of(self._day))
        if (
            self.chamber
            and self.chamber.settings.fill == "neighbours"
            and self._per is not Per.VISIT
        ):
            gaps_s = model.exhausts[0].gas.gaps_s(Note.DOOR, Note.RECOVERY_TEST | Note.EXCLUDED)
            short_s = [gap_s for gap_s in gaps_s if gap_s[1] - gap_s[0] <= _LONGEST_FILL_S]
            moves_s = [t for trial in self.chamber.trials for t in (trial.start_s, trial.until_s)]
            grid = grid.filling(short_s, bounds_s, signals, moves_s)
        return self._noted(model, model.rates(grid))

    def fates(self, place: str, gas: str) -> tuple[Fates, str]:
        """What became of the readings at its inlet or an exhaust, and their unit."""
        where, is_exhaust = self._site.places[place], place != self.source.inlet
        unit = self.signals.meaning(self._site.gas_channels(where.device)[gas]).unit
        return self.signals.fates(where, gas, tuple(self.left_out) if is_exhaust else ()), unit

    def rates_like(self, row: Row) -> Rates:
        """One row's rates again, though this day may have other corrections than that row's."""
        model, start_s, end_s = self.model(row.gas), row.start.timestamp(), row.end.timestamp()
        if self._per is not Per.VISIT or (self.chamber and Note.STORAGE_OFF not in row.flags):
            return self.over(model, np.array([start_s, end_s]))
        if self.closed:
            starts_s = np.array([each.visit.start_s for each in self.closed.closings(row.gas)])
            return model.rates(Grid.of_instants(starts_s[[np.abs(starts_s - start_s).argmin()]]))
        seen = self.signals.sightings(self._site.places[row.line or ""], row.gas, row.gas)
        visit = np.abs(seen.start_s - start_s).argmin()
        return model.rates(Grid.of_instants(seen.series.at_middles().time_s[[visit]]))

    def _noted(self, model: Balance, rates: Rates) -> Rates:
        average = rates.average
        has_value = np.isfinite([rate.value for rate in rates.g_per_h])
        rates.notes[has_value] |= standing_notes(self._site, self.source, model.gas.name)
        if self.chamber and self.chamber.door and self._per is not Per.VISIT:
            door = self.chamber.door.read(average.grid.points)
            is_unwatched = np.isnan(door.value) | door.is_bridged
            rates.notes[:] |= average.grid.any_of(
                (is_unwatched & average.covered) * int(Note.DOOR_ASSUMED_SHUT)
            )
        return rates

    def _rows_between_visits(self, model: Chamber, wanted: Period) -> Iterator[Row]:
        """With the storage term, a rate belongs to the interval that a visit ends."""
        time_s = np.unique(model.outlet.gas.time_s)
        mine = self._today(time_s[:-1], time_s[1:], wanted)
        if len(mine):
            bounds_s = time_s[mine[0] : mine[-1] + 2]
            rates = self.over(model, bounds_s)
            yield from self._rows(
                model, rates, bounds_s[:-1], bounds_s[1:], self.source.exhausts[0]
            )

    def _rows_at_visits(self, model: Balance, exhaust: str, wanted: Period) -> Iterator[Row]:
        place, gas = self._site.places[exhaust], model.gas.name
        seen = self.signals.sightings(place, gas, gas, tuple(self.left_out))
        mine = self._today(seen.start_s, seen.end_s, wanted)
        own = seen.series.take(mine).at_middles()
        # A visit that gave no reading has no rate, though its neighbours bridge it in an hour's.
        is_blank = np.isnan(own.value)
        rates = self._noted(
            model, model.rates(Grid.of_instants(np.where(is_blank, np.nan, own.time_s)))
        )
        rates.notes[is_blank] = own.notes[is_blank] | Note.NO_EXHAUST | Note.INCOMPLETE
        yield from self._rows(model, rates, seen.start_s[mine], seen.end_s[mine], exhaust)

    def _rows_of_closures(
        self, model: Balance, closed: ClosedModeller, wanted: Period
    ) -> Iterator[Row]:
        assert isinstance(model, closed_chamber.ClosedChamber)
        assert isinstance(self.source, ClosedChamber)
        closings = closed.closings(model.gas.name)
        start_s, end_s = (
            np.array([(c.visit.start_s, c.visit.end_s) for c in closings]).reshape(-1, 2).T
        )
        mine = self._today(start_s, end_s, wanted)
        closings = [closings[index] for index in mine]
        is_blank = np.array([each.closure is None for each in closings], np.bool_)
        rates = self._noted(
            model, model.rates(Grid.of_instants(np.where(is_blank, np.nan, start_s[mine])))
        )
        rates.notes[is_blank] = [c.notes | Note.INCOMPLETE for c in closings if c.closure is None]
        scales = model.g_per_h_at_unit_growth(rates.average.values) / self.source.area_m2
        rows = self._rows(model, rates, start_s[mine], end_s[mine], self.source.line)
        for row, closing, scale in zip(rows, closings, scales.tolist(), strict=True):
            yield _with_fits(row, closing.closure, scale) if closing.closure else row

    def _today(self, start_s: Floats, end_s: Floats, wanted: Period) -> Ints:
        is_today = (self._day.start_s <= start_s) & (start_s < self._day.end_s)
        return np.flatnonzero(is_today & (start_s <= wanted.end_s) & (end_s >= wanted.start_s))

    def _rows(
        self, model: Balance, rates: Rates, start_s: Floats, end_s: Floats, line: str | None = None
    ) -> Iterator[Row]:
        more = self._chamber_figures(model, rates) or self._barn_figures(rates)
        for index, rate in enumerate(rates.g_per_h):
            notes = Note(int(rates.notes[index]))
            u_noise, u_bias = rate.u_noise, rate.u_bias
            # Zero would claim an exact result.
            if math.isnan(rate.value) or (Note.ACCURACY_UNSTATED in notes and not rate.u):
                u_noise = u_bias = math.nan
            others: dict[str, Any] = {name: figure(each[index]) for name, each in more.items()}
            yield Row(
                source=self._name,
                gas=model.gas.name,
                start=datetime.fromtimestamp(round(start_s[index], 3), self._site.zone),
                end=datetime.fromtimestamp(round(end_s[index], 3), self._site.zone),
                g_per_h=figure(rate.value),
                u_g_per_h=figure(math.hypot(u_noise, u_bias)),
                coverage=round(float(rates.average.coverage[index]), 9),
                flags=notes,
                u_noise_g_per_h=figure(u_noise),
                u_bias_g_per_h=figure(u_bias),
                flow_m3_per_h=figure(rates.flow_m3_per_h[index]),
                inlet_ppm=figure(rates.inlet_ppm[index]),
                exhaust_ppm=figure(rates.exhaust_ppm[index]),
                line=line,
                largest_uncertainty=None if math.isnan(u_noise) else rate.largest_source,
                animal=self._animal(start_s[index], end_s[index]),
                **others,
            )

    def _barn_figures(self, rates: Rates) -> dict[str, Floats]:
        barn, average = self.source, rates.average
        g_per_h = np.array([rate.value for rate in rates.g_per_h])
        if isinstance(barn, ClosedChamber):
            return {"g_per_h_per_m2": g_per_h / barn.area_m2}
        assert isinstance(barn, Barn)
        heads = mass_kg = np.full(len(average.covered), np.nan)
        if barn.animals:
            signal = self.signals.of_input(barn.animals, channels.HEADS, stepwise=True)
            heads = signal.read(average.grid.points).value
        if barn.mass:
            mass_kg = (
                self.signals.of_input(barn.mass, channels.MASS).read(average.grid.points).value
            )

        def per(amount: Floats) -> Floats:
            mean = average.of(amount)
            share: Floats = g_per_h / np.where(mean > 0, mean, np.nan)
            return share

        return {
            "g_per_h_per_animal": per(heads),
            "g_per_h_per_500kg": per(heads * mass_kg) * _ANIMAL_UNIT_KG,
            "g_per_h_per_m2": g_per_h / (barn.area_m2 or math.nan),
        }

    def _chamber_figures(self, model: Balance, rates: Rates) -> dict[str, Floats]:
        if not isinstance(model, Chamber):
            return {}
        average = rates.average
        is_applied = rates.notes & Note.RECOVERY_APPLIED != 0
        recovery = average.of(average.values[model.recovery]) if model.recovery else np.nan
        return {
            "g_per_h_uncorrected": average.of(model.uncorrected_g_per_h(average.values)),
            "recovery_percent": np.where(is_applied, 100 * recovery, np.nan),
            "air_changes_per_h": average.of(model.actual_flow_m3_per_s(average.values))
            * self._changes_per_h_at_unit_flow(),
        }

    def air_changes(self, model: Chamber, rates: Rates) -> list[Estimate]:
        flows_m3_per_s = rates.average.estimates(model.actual_flow_m3_per_s)
        return [flow * self._changes_per_h_at_unit_flow() for flow in flows_m3_per_s]

    def _changes_per_h_at_unit_flow(self) -> float:
        return SECONDS_PER_HOUR / (self._site.chambers[self._name].volume_m3 or math.nan)

    def _animal(self, start_s: float, end_s: float) -> str | None:
        trials = self.chamber.trials if self.chamber else []
        return (
            ";".join(dict.fromkeys(t.animal for t in trials if t.overlaps(start_s, end_s))) or None
        )


def _with_fits(row: Row, closure: Closure, flux_at_unit_slope: float) -> Row:
    curve_slope = closure.exponential.slope if closure.exponential else math.nan
    return replace(
        row,
        method=closure.method.value,
        reason=closure.reason,
        linear_g_per_h_per_m2=figure(flux_at_unit_slope * closure.linear.slope),
        exponential_g_per_h_per_m2=figure(flux_at_unit_slope * curve_slope),
        detection_limit_g_per_h_per_m2=figure(flux_at_unit_slope * closure.least_slope),
    )


def _stocked(site: Site, name: str, data: Snapshot) -> Source:
    """A barn with the head counts that were imported, where the site file gives none."""
    barn = site.barns.get(name)
    if barn is None or barn.animals:
        return site.sources[name]
    counts = data.entries(HeadCount, name)

    def by_date(key: str) -> ByDate | None:
        known = (each for each in counts if getattr(each, key) is not None)
        entries = tuple((site.local(each.start_s), getattr(each, key)) for each in known)
        return ByDate(entries) if entries else None

    return barn.model_copy(
        update={"animals": by_date("animals"), "mass": barn.mass or by_date("mass_kg")}
    )
