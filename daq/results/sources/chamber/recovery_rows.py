"""Recovery tests as rows, and their means by chamber and release point."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from statistics import stdev
from typing import Generic

from calc.quantities.estimate import Estimate
from daq.results.cells import figure
from daq.results.rows import Flags
from daq.results.sources.chamber.recovery import Outcome, Recoveries, Verdict, mean_recovery
from daq.site.model import Site
from daq.store.journal import RecoveryTest

ALL_POINTS = "(all)"


@dataclass(frozen=True)
class OutcomeRow(Generic[Flags]):
    """The fields are the columns of `barndaq recovery list`."""

    test: int
    chamber: str
    gas: str
    point: str
    start: datetime
    end: datetime | None
    recovery_percent: float | None
    u_percent: float | None
    verdict: Verdict
    area_percent: float | None
    plateau_percent: float | None
    tau_min: float | None
    v_over_q_min: float | None
    released_g: float | None
    in_force_for: str
    in_force_from: datetime | None
    cause: str
    flags: Flags
    largest_uncertainty: str | None
    fuel: str | None
    rq: float | None


@dataclass(frozen=True)
class SummaryRow:
    chamber: str
    gas: str
    point: str
    tests: int
    recovery_percent: float
    u_percent: float | None
    sd_percent: float | None
    failed: int


def outcome_rows(
    site: Site, recoveries: Recoveries, tests: Iterable[RecoveryTest]
) -> Iterator[OutcomeRow]:
    for test in tests:
        outcome = recoveries.outcome(test)
        found = outcome.recovery
        percent = found.whole * 100 if found else Estimate(math.nan)
        accepted = [
            a for a in recoveries.acceptances if test.number in a.tests and recoveries.factor(a)
        ]
        gases = (gas for acceptance in accepted for gas in acceptance.gases)
        yield OutcomeRow(
            test=test.number,
            chamber=test.source,
            gas=test.gas,
            point=test.point,
            start=datetime.fromtimestamp(test.start_s, site.zone),
            end=datetime.fromtimestamp(test.end_s, site.zone) if test.end_s else None,
            recovery_percent=figure(percent.value),
            u_percent=figure(percent.u or math.nan),
            verdict=outcome.verdict,
            area_percent=figure(100 * found.area_only) if found else None,
            plateau_percent=figure(100 * found.plateau) if found else None,
            tau_min=figure(found.fitted_time_constant_s / 60) if found else None,
            v_over_q_min=figure(found.expected_time_constant_s / 60) if found else None,
            released_g=outcome.released_g,
            in_force_for=";".join(dict.fromkeys(gases)),
            in_force_from=site.local(accepted[0].start_s) if accepted else None,
            cause=outcome.cause,
            flags=outcome.notes,
            largest_uncertainty=percent.largest_source,
            fuel=test.fuel,
            rq=figure(recoveries.rq(test)),
        )


def summary_rows(recoveries: Recoveries, tests: Iterable[RecoveryTest]) -> Iterator[SummaryRow]:
    """Failed tests count too, since a bad corner is what a series is meant to find."""
    groups: dict[tuple[str, str, bool, str], list[Outcome]] = defaultdict(list)
    for outcome in map(recoveries.outcome, tests):
        if outcome.recovery and math.isfinite(outcome.recovery.whole.value):
            test = outcome.test
            groups[test.source, test.gas, False, test.point].append(outcome)
            groups[test.source, test.gas, True, ALL_POINTS].append(outcome)
    for (chamber, gas, _, point), outcomes in sorted(groups.items()):
        mean = mean_recovery(outcomes) * 100
        percents = [100 * each.recovery.whole.value for each in outcomes if each.recovery]
        sd_percent = stdev(percents) if len(percents) > 1 else None
        failed = sum(each.verdict is Verdict.FAIL for each in outcomes)
        yield SummaryRow(
            chamber, gas, point, len(outcomes), mean.value, mean.u or None, sd_percent, failed
        )
