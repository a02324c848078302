"""A closed chamber's day: a row for each closure, and lines between them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from calc.balances import closed_chamber
from calc.balances.balance import Rates
from calc.balances.closure_fit import Closure
from calc.quantities.arrays import Floats
from calc.quantities.notes import Note
from calc.signals.averaging import Grid
from daq.results.cells import figure
from daq.results.rows import Row
from daq.results.sources.closed_chamber.closures import Closures
from daq.results.sources.day import SourceDay
from daq.site.closed_chambers import ClosedChamber
from daq.store.snapshot import Period


class ClosedChamberDay(SourceDay[ClosedChamber]):
    ends = "at closing", "at opening"

    @cached_property
    def _closures(self) -> Closures:
        return Closures(self.site, self.settings, self.signals, self.left_out)

    def _model(self, gas: str) -> closed_chamber.ClosedChamber:
        return self._closures.model(gas, self.surroundings.climate())

    def _figures(self, gas: str, rates: Rates) -> Mapping[str, Floats]:
        g_per_h = np.array([rate.value for rate in rates.g_per_h])
        return {"g_per_h_per_m2": g_per_h / self.settings.area_m2}

    def _instants_s(self, row: Row) -> tuple[Floats, Floats]:
        starts_s = np.array([each.visit.start_s for each in self._closures.closings(row.gas)])
        return starts_s, starts_s

    def _rows_by_visit(self, gas: str, wanted: Period) -> Iterator[Row]:
        model = cast(closed_chamber.ClosedChamber, self.model(gas))
        closings = self._closures.closings(gas)
        bounds_s = np.array([(each.visit.start_s, each.visit.end_s) for each in closings])
        start_s, end_s = bounds_s.reshape(-1, 2).T
        mine = self._today(start_s, end_s, wanted)
        closings = [closings[index] for index in mine]
        is_blank = np.array([each.closure is None for each in closings], np.bool_)
        rates = self._rates(gas, Grid.of_instants(np.where(is_blank, np.nan, start_s[mine])))
        rates.notes[is_blank] = [c.notes | Note.INCOMPLETE for c in closings if c.closure is None]
        scales = model.g_per_h_at_unit_growth(rates.average.values) / self.settings.area_m2
        rows = self._rows(gas, rates, start_s[mine], end_s[mine], self.settings.line)
        for row, closing, scale in zip(rows, closings, scales.tolist(), strict=True):
            yield _with_fits(row, closing.closure, scale) if closing.closure else row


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
