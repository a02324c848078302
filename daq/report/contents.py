"""What a report says, whatever kind of file it goes into."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any

from calc.balances.balance import ENOUGH_COVERAGE
from calc.quantities.notes import Note
from daq.checks.calibrations import CalibrationRow, calibration_rows
from daq.checks.finding_words import FindingRow, finding_row
from daq.checks.review import review
from daq.errors import UserError
from daq.report.analyser_methods import on_the_analyser
from daq.report.methods import methods
from daq.report.plots import Json
from daq.report.rig_plots import finding_plot
from daq.results.animals.rows import AnimalFigure, animal_figures
from daq.results.cells import figure
from daq.results.days import exhaust_readings, nothing_in_the_period, on_record
from daq.results.enquiry import Enquiry
from daq.results.explanation import budget
from daq.results.means import Mean, means
from daq.results.rates import results
from daq.results.rows import Per, Row
from daq.results.soundness.findings import Finding
from daq.results.sources.chamber.recovery_rows import OutcomeRow, outcome_rows
from daq.results.sources.outages import LONGEST_DOOR_FILL_S
from daq.site.enclosure import Correction
from daq.site.stored_copy import copy_of, fingerprint
from daq.store.journal import Happening, RecoveryTest, Trial, What
from daq.store.records import VisitState
from daq.store.snapshot import ALWAYS, Period

_MOST_FINDINGS_PLOTTED = 12


class EmptyPeriodError(UserError):
    pass


@dataclass(frozen=True)
class MeanRow:
    """A total is of `total_covers_h`, and takes nothing for the rest of the period."""

    source: str
    gas: str
    start: datetime
    end: datetime
    g_per_h: float | None
    u_g_per_h: float | None
    g_per_d: float | None
    u_g_per_d: float | None
    total_g: float | None
    u_total_g: float | None
    total_g_per_m2: float | None
    u_total_g_per_m2: float | None
    coverage: float
    flags: Note
    total_covers_h: float | None


@dataclass(frozen=True)
class GapRow:
    source: str
    gases: str
    start: datetime
    end: datetime
    duration_min: float
    why: Note
    note: str


@dataclass(frozen=True)
class BudgetRow:
    source: str
    gas: str
    cause: str
    u_g_per_h: float
    share_of_variance: float


@dataclass(frozen=True)
class FactorRow:
    chamber: str
    gas: str
    start: datetime
    tests: str
    recovery_percent: float | None
    u_percent: float | None


class Report:
    """Of a period, or of one trial or recovery test. Each part is worked out when it is wanted."""

    def __init__(
        self,
        enquiry: Enquiry,
        period: Period = ALWAYS,
        trial: int | None = None,
        test: int | None = None,
        sources: Sequence[str] = (),
    ) -> None:
        if trial is not None and test is not None:
            raise UserError("a report is of a trial or of a recovery test, and not both")
        site, data = enquiry.site, enquiry.data
        self._enquiry, self.site, self.data, self.version = enquiry, site, data, version("barndaq")
        self.settings = fingerprint(copy_of(site))
        self.recoveries, self._on_analyser = enquiry.recoveries, cache(self._sentences_on)
        self.trial = None if trial is None else data.entry(Trial, trial)
        self.test = None if test is None else data.entry(RecoveryTest, test)
        self.sources = list(sources or site.sources)
        if subject := self.trial or self.test:
            if subject.withdrawn:
                raise UserError(f"{self.title} is withdrawn")
            self.sources = [subject.source]
            period = Period(
                max(period.start_s, subject.start_s), min(period.end_s, subject.until_s)
            )
        recorded = on_record(site, data, self.sources, period)
        if recorded is None or not any(
            exhaust_readings(site, data, n, period) for n in self.sources
        ):
            raise EmptyPeriodError(nothing_in_the_period(site, data))
        # What was asked for and not measured counts against the coverage, unless it is yet to come.
        latest_s = max(time.time(), recorded.end_s)
        self.period = Period(
            recorded.start_s if period.start_s == ALWAYS.start_s else period.start_s,
            recorded.end_s if period.end_s == ALWAYS.end_s else min(period.end_s, latest_s),
        )

    @property
    def title(self) -> str:
        if trial := self.trial:
            return f"Trial {trial.number}: {trial.animal} in {trial.source}"
        if test := self.test:
            return f"Recovery test {test.number}: {test.gas} in {test.source}"
        return f"Gas emissions at {self.site.name}"

    def rows(self, per: Per) -> list[Row]:
        """A trial has its animal's days in place of the calendar's."""
        if self.test or (self.trial and per is Per.DAY):
            return []
        return list(results(self._enquiry, per, self.period, self.sources))

    def measured_rows(self, per: Per) -> list[Row]:
        return [row for row in self.rows(per) if row.coverage or row.g_per_h is not None]

    @cached_property
    def means(self) -> dict[tuple[str, str], Mean]:
        """By source and gas."""
        site, names = self.site, [] if self.test else self.sources
        return means(self._enquiry, {n: site.gases(site.sources[n]) for n in names}, self.period)

    def mean_rows(self) -> Iterator[MeanRow]:
        site = self.site
        start, end = site.local(self.period.start_s), site.local(self.period.end_s)
        for (name, gas), mean in self.means.items():
            hours = _hours_of_total(mean, self.period)
            area_m2 = getattr(site.sources[name], "area_m2", None) or math.nan
            amounts = (mean.g_per_h * each for each in (1, 24, hours, hours / area_m2))
            figures: list[Any] = [
                f for each in amounts for f in (figure(each.value), figure(each.u) or None)
            ]
            figures += [mean.coverage, mean.notes, figure(hours)]
            yield MeanRow(name, gas, start, end, *figures)

    def closures(self) -> list[Row]:
        names = [name for name in self.sources if name in self.site.closed_chambers]
        return list(results(self._enquiry, Per.VISIT, self.period, names)) if names else []

    def animals(self) -> list[AnimalFigure]:
        trials = [self.trial] if self.trial else [] if self.test else self.data.entries(Trial)
        figures = animal_figures(self._enquiry, trials, self.period)
        measured = {(e.trial, e.start) for e in figures if e.unit == "L/d" and e.value is not None}
        return [each for each in figures if (each.trial, each.start) in measured]

    def gaps(self) -> Iterator[GapRow]:
        gases: dict[tuple[str, float, float, Note], list[str]] = {}
        for (name, gas), mean in self.means.items():
            for gap in mean.gaps:
                gases.setdefault((name, *gap), []).append(gas)
        told = [e for e in self.data.entries(Happening) if e.what in (What.DOOR, What.EXCLUDE)]
        for (name, start_s, end_s, why), names in sorted(gases.items()):
            notes = (e.note for e in told if e.source == name and e.overlaps(start_s, end_s))
            start, end = self.site.local(start_s), self.site.local(end_s)
            note = "; ".join(filter(None, [*notes, *self._claims(name, Period(start_s, end_s))]))
            yield GapRow(name, ", ".join(names), start, end, (end_s - start_s) / 60, why, note)

    def _claims(self, name: str, gap: Period) -> Iterator[str]:
        """What else had the source's analyser."""
        site = self.site
        cycles = {site.places[exhaust].cycle for exhaust in site.sources[name].exhausts} - {None}
        visits = (visit for cycle in cycles for visit in self.data.visits(gap, cycle))
        if any(visit.state is VisitState.MANUAL for visit in visits):
            yield "a line was held by hand"
        for test in self.recoveries.tests.values():
            tested = site.chambers.get(test.source)
            if tested and site.places[tested.outlet].cycle in cycles and test.overlaps(*gap):
                yield f"recovery test {test.number}, of {test.source}"

    def budgets(self) -> Iterator[BudgetRow]:
        for (name, gas), mean in self.means.items():
            yield from (BudgetRow(name, gas, *entry) for entry in budget(mean.g_per_h))

    @cached_property
    def factors(self) -> list[FactorRow]:
        """The one in force as the period starts, and each that follows within it."""
        rows = []
        for name, gas in self.means:
            chamber = self.site.chambers.get(name)
            if chamber is None or Correction.RECOVERY in chamber.without:
                continue
            for acceptance in self.recoveries.accepted(name, gas, self.period):
                factor = self.recoveries.factor(acceptance)
                percent = (100 * factor.value, 100 * factor.u or None) if factor else (None, None)
                tests = ", ".join(map(str, acceptance.tests))
                rows.append(
                    FactorRow(name, gas, self.site.local(acceptance.start_s), tests, *percent)
                )
        return rows

    def tests(self) -> list[OutcomeRow]:
        within = (test for test in self.recoveries.tests.values() if test.overlaps(*self.period))
        tests = [self.test] if self.test else [t for t in within if t.source in self.sources]
        return list(outcome_rows(self.site, self.recoveries, tests))

    def methods(self) -> list[str]:
        corrected = {(row.chamber, row.gas) for row in self.factors if row.recovery_percent}
        site, sentences = self.site, list[str]()
        for name in self.sources:
            source = site.sources[name]
            for device in (site.places[n].device for n in (*source.exhausts, *source.inlets)):
                sentences += self._on_analyser(device, source.without)
        accepted = (a for key in corrected for a in self.recoveries.accepted(*key, self.period))
        running = sorted({each.source for each in accepted if each.is_running})
        about = self.test, self.version, dict.fromkeys(sentences), running
        return list(methods(site, self.sources, corrected, *about))

    @cached_property
    def calibrations(self) -> list[CalibrationRow]:
        return calibration_rows(self._enquiry, self.period)

    @cached_property
    def findings(self) -> list[Finding]:
        """With those that are dismissed, since a reader may judge otherwise."""
        found = review(self._enquiry, self.period)
        return [each for each in found if each.source in (*self.sources, *self.site.cycles)]

    def finding_rows(self) -> list[FindingRow]:
        return [finding_row(self.site, each) for each in self.findings]

    def finding_plots(self) -> Iterator[Json]:
        return (
            finding_plot(self._enquiry, each) for each in self.findings[:_MOST_FINDINGS_PLOTTED]
        )

    def _sentences_on(self, device: str, without: frozenset[Correction]) -> list[str]:
        analysers = self._enquiry.analysers
        return list(on_the_analyser(analysers, device, self.period, self.calibrations, without))


def _hours_of_total(mean: Mean, period: Period) -> float:
    """The mean stands in for a door, or the wait for a closure, as it does in a day's figure."""
    gaps_s = [gap.end_s - gap.start_s for gap in mean.gaps]
    measured_s = period.end_s - period.start_s - sum(gaps_s)
    measured_s += sum(
        s for s, gap in zip(gaps_s, mean.gaps, strict=True) if Note.FILLED in gap.note
    )
    unfilled_s = (
        s for s, gap in zip(gaps_s, mean.gaps, strict=True) if Note.FILLED not in gap.note
    )
    filled_s = measured_s + sum(each for each in unfilled_s if each <= LONGEST_DOOR_FILL_S)
    return round(filled_s if measured_s >= ENOUGH_COVERAGE * filled_s else measured_s, 3) / 3600
