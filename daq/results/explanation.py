"""How one row came about."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from calc.balances.balance import Rates
from calc.quantities.estimate import Estimate
from calc.quantities.notes import Note
from calc.quantities.units import Kind
from daq.results.days import day_holding
from daq.results.enquiry import Enquiry
from daq.results.inputs.places import KEPT
from daq.results.rows import Per, Row
from daq.results.sources.day import SourceDay
from daq.site.enclosure import Correction
from daq.site.inputs import ByDate, Constant
from daq.site.model import Site
from daq.store.snapshot import Period

_LEAST_SHARE_SHOWN = 0.0005
# These act only where the user has given what they need.
_MARKS = {
    Correction.CARRY_OVER: Note.CARRY_OVER_UNDONE,
    Correction.INTERFERENCE: Note.INTERFERENCE_REMOVED,
    Correction.CALIBRATION: Note.CALIBRATED,
}
_STEPWISE = ("animals", "co2_balance.yield")
_SHOWN_IN = {
    Kind.TEMPERATURE: ("degC", 1, -273.15),
    Kind.PRESSURE: ("Pa", 1, 0),
    Kind.VOLUME_FLOW: ("m3/h", 3600, 0),
    Kind.FRACTION: ("%", 100, 0),
    Kind.MASS: ("kg", 1, 0),
    Kind.MASS_FLOW: ("g/h", 3.6e6, 0),
}


@dataclass(frozen=True)
class Run:
    """Readings that follow one another at one place, and met the same fate."""

    place: str
    first_s: float
    last_s: float
    count: int
    mean: float
    unit: str
    fate: str


@dataclass(frozen=True)
class InputMean:
    key: str
    origin: str
    mean: float
    unit: str


@dataclass(frozen=True)
class Explanation:
    row: Row
    readings: list[Run]
    inputs: list[InputMean]
    g_per_h_without: dict[Correction, float | None]
    """What the row would be with each correction switched off by itself; None if it is off."""

    rate: Estimate

    def effects(self) -> Iterator[tuple[Correction, float | None, str]]:
        """Each correction, the rate without it, and in words what it changes."""
        for correction, without in self.g_per_h_without.items():
            yield correction, without, _effect(self.rate.value, without)


def explain(enquiry: Enquiry, row: Row, per: Per) -> Explanation:
    site, source = enquiry.site, enquiry.site.sources[row.source]
    period = Period(row.start.timestamp(), row.end.timestamp())
    day = period if per is Per.DAY else day_holding(site, period.start_s, per)

    enquiries = []  # a day asks its enquiry for the days around it, and does not keep it alive

    def work_out(changed: Site) -> tuple[SourceDay[Any], Rates]:
        enquiries.append(Enquiry(changed, enquiry.database, enquiry.data))
        source_day = enquiries[-1].source_day(row.source, day, per)
        return source_day, source_day.rates_like(row)

    source_day, rates = work_out(site)
    readings = [
        run
        for name in dict.fromkeys((*source.inlets, *source.exhausts))
        for run in _runs(site, source_day, name, row.gas, period)
    ]
    return Explanation(
        row=row,
        readings=sorted(readings, key=lambda run: run.first_s),
        inputs=list(_inputs(row, source_day, rates)),
        g_per_h_without={
            each: None
            if each in source.without
            else work_out(site.without([each]))[1].g_per_h[0].value
            for each in source_day.method.corrections
            if each in source.without or each not in _MARKS or _MARKS[each] & int(rates.notes[0])
        },
        rate=rates.g_per_h[0],
    )


def _runs(
    site: Site, source_day: SourceDay[Any], name: str, gas: str, period: Period
) -> Iterator[Run]:
    """From the visit before `period` to the one after, since those bear on it too."""
    place = site.places[name]
    fates, unit = source_day.fates(name, gas)
    kept = np.flatnonzero(fates.fate == KEPT)
    before, after = (
        kept[fates.time_s[kept] <= period.start_s],
        kept[fates.time_s[kept] >= period.end_s],
    )
    first = fates.visit[before[-1]] if len(before) else -np.inf
    last = fates.visit[after[0]] if len(after) else np.inf
    shown = np.flatnonzero((first <= fates.visit) & (fates.visit <= last))
    for _, group in groupby(
        shown, key=lambda i: (bool(place.cycle) and fates.visit[i], fates.fate[i])
    ):
        run = list(group)
        times_s, mean = fates.time_s[run], float(np.mean(fates.value[run]))
        yield Run(name, times_s[0], times_s[-1], len(run), mean, unit, fates.fate[run[0]])


def _inputs(row: Row, source_day: SourceDay[Any], rates: Rates) -> Iterator[InputMean]:
    average = rates.average
    for key, given, role in source_day.settings.uses():
        if given is not None:
            signal = source_day.signals.of_input(given, role, stepwise=key in _STEPWISE)
            unit, scale, offset = ("", 1, 0) if role.is_number else _SHOWN_IN[role.kinds[0]]
            if isinstance(given, str) and len(role.kinds) > 1:
                unit, scale, offset = _SHOWN_IN[
                    source_day.signals.meaning(given).unit_as(role).kind
                ]
            mean = average.of(signal.read(average.grid.points).value)[0] * scale + offset
            origin = {Constant: "a constant", ByDate: "by date"}.get(type(given), str(given))
            yield InputMean(key, origin, float(mean), unit)
    first, last = source_day.ends
    yield InputMean(first, f"dry {row.gas}", float(rates.inlet_ppm[0]), "ppm")
    yield InputMean(last, f"dry {row.gas}", float(rates.exhaust_ppm[0]), "ppm")


def _effect(g_per_h: float, without: float | None) -> str:
    if without is None:
        return "it is off"
    if math.isclose(g_per_h, without, rel_tol=1e-9):
        return "none"
    return f"{g_per_h / without - 1:+.2%}" if without and math.isfinite(without) else ""


def budget(rate: Estimate) -> list[tuple[str, float, float]]:
    """Each source of uncertainty that matters, its size, and its share of the variance."""
    shares = (each for each in rate.budget() if each[1] >= _LEAST_SHARE_SHOWN)
    return [(name, abs(rate.shifts[name]), share) for name, share in shares]
