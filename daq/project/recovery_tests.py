"""Recovery tests: adding, listing and accepting them, and what came of a series."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from daq.errors import UserError
from daq.journal.recovery_entries import HandTestForm, accept, withdraw
from daq.journal.rules import record
from daq.journal.typed import unix_s
from daq.project.answers import Answer
from daq.project.opening import Project
from daq.results.cells import columns_of
from daq.results.enquiry import Enquiry
from daq.results.sources.chamber.factors import by_occasion
from daq.results.sources.chamber.recovery import Curve, Outcome, Verdict, mean_recovery
from daq.results.sources.chamber.recovery_rows import (
    OutcomeRow,
    SummaryRow,
    outcome_rows,
    summary_rows,
)
from daq.store.journal import Acceptance, RecoveryTest

_BRIEF = (
    *("test", "chamber", "gas", "point", "start", "recovery_percent", "u_percent", "verdict"),
    *("area_percent", "plateau_percent", "tau_min", "v_over_q_min", "in_force_for"),
    *("in_force_from", "cause"),
)


class InForce(NamedTuple):
    acceptance: Acceptance
    factors: list[float]
    """One, or those that it runs through."""


def list_tests(project: Project, numbers: Sequence[int] | None = None) -> Answer[OutcomeRow]:
    """By default, all that are not withdrawn."""
    with project.enquiry() as enquiry:
        rows = enquiry.one(_outcomes, numbers)
    brief = [*_BRIEF[:-1], *["rq"] * any(row.rq for row in rows), _BRIEF[-1]]
    return Answer(columns_of(OutcomeRow), rows, brief=brief)


def summarise_tests(project: Project, numbers: Sequence[int] | None = None) -> Answer[SummaryRow]:
    with project.enquiry() as enquiry:
        return Answer(columns_of(SummaryRow), enquiry.one(_summary, numbers))


def curve_of_test(project: Project, number: int) -> Curve | None:
    with project.enquiry() as enquiry:
        return enquiry.one(_curve, number, project.now_s())


def add_test(project: Project, form: HandTestForm) -> tuple[list[Outcome], float]:
    """With the RQ of a burn, or else NaN."""
    tests = [record(project.site, project.database(), each) for each in form.new(project.site)]
    with project.enquiry() as enquiry:
        stored = [enquiry.data.entry(RecoveryTest, each.number) for each in tests]
        return [*map(enquiry.recoveries.outcome, stored)], enquiry.recoveries.rq(stored[0])


def accept_tests(
    project: Project,
    numbers: Sequence[int],
    gases: Sequence[str],
    start: str | None,
    *,
    between: bool = False,
) -> InForce:
    from_s = unix_s(project.site, start)
    acceptance = accept(
        project.site, project.database(), numbers, gases, from_s, is_running=between
    )
    with project.enquiry() as enquiry:
        recoveries = enquiry.recoveries
        outcomes = [recoveries.outcome(recoveries.tests[number]) for number in acceptance.tests]
    groups = by_occasion(outcomes) if between else [outcomes]
    return InForce(acceptance, [mean_recovery(each).value for each in groups])


def withdraw_test(project: Project, number: int) -> bool:
    """Returns whether it was in force, and so only its factor is withdrawn."""
    return withdraw(project.database(), number)


def plan_series(
    project: Project, chambers: Sequence[str], points: Sequence[str]
) -> list[tuple[str, str]]:
    """Each test's chamber and point. A wrong name is refused before any gas flows."""
    for chamber in chambers:
        project.site.chamber(chamber)
    return list(product(chambers, points))


def finished_test(project: Project, number: int) -> Outcome:
    """Raises UserError if it did not run to its end."""
    if (outcome := _outcome(project, number)).verdict in (Verdict.ABORTED, Verdict.RUNNING):
        raise UserError(f"the gas is shut, and test {number} was {outcome}")
    return outcome


def _outcome(project: Project, number: int) -> Outcome:
    with project.enquiry() as enquiry:
        return enquiry.recoveries.outcome(enquiry.data.entry(RecoveryTest, number))


def _tests(enquiry: Enquiry, numbers: Sequence[int] | None) -> list[RecoveryTest]:
    if numbers is None:
        return enquiry.data.entries(RecoveryTest)
    return [enquiry.data.entry(RecoveryTest, number) for number in numbers]


def _outcomes(enquiry: Enquiry, numbers: Sequence[int] | None) -> list[OutcomeRow]:
    return list(outcome_rows(enquiry.site, enquiry.recoveries, _tests(enquiry, numbers)))


def _summary(enquiry: Enquiry, numbers: Sequence[int] | None) -> list[SummaryRow]:
    return list(summary_rows(enquiry.recoveries, _tests(enquiry, numbers)))


def _curve(enquiry: Enquiry, number: int, now_s: float) -> Curve | None:
    return enquiry.recoveries.curve(enquiry.data.entry(RecoveryTest, number), now_s)
