"""Recovery tests that the service does one after another: which, and what came of them."""

from collections.abc import Sequence
from itertools import product

from daq.errors import UserError
from daq.project.answers import Answer
from daq.project.opening import Project
from daq.results.recovery import Outcome, Recoveries, Verdict
from daq.results.recovery_rows import SummaryRow, summary_rows
from daq.results.rows import columns_of
from daq.store.snapshot import snapshot


def plan_series(
    project: Project, chambers: Sequence[str], points: Sequence[str]
) -> list[tuple[str, str]]:
    """Each test's chamber and point. A wrong name is refused before any gas flows."""
    for chamber in chambers:
        project.site.chamber(chamber)
    return list(product(chambers, points))


def finished_test(project: Project, number: int) -> Outcome:
    """Raises UserError if it did not run to its end."""
    with snapshot(project.database()) as data:
        recoveries = Recoveries(project.site, data)
        outcome = recoveries.outcome(recoveries.tests[number])
    if outcome.verdict in (Verdict.ABORTED, Verdict.RUNNING):
        raise UserError(f"the gas is shut, and test {number} was {outcome}")
    return outcome


def series_summary(project: Project, numbers: Sequence[int]) -> Answer[SummaryRow]:
    with snapshot(project.database()) as data:
        recoveries = Recoveries(project.site, data)
        rows = summary_rows(recoveries, [recoveries.tests[number] for number in numbers])
        return Answer(columns_of(SummaryRow), list(rows))
