"""Findings about the rig: listing them, showing one, and dismissing them."""

from collections.abc import Sequence
from dataclasses import dataclass

from calc.faults.evidence import Kind
from daq.checks.alarm_rules import Check
from daq.checks.finding_words import FindingRow, evidence_of, finding_row
from daq.checks.review import STANDING, open_findings, review
from daq.checks.slips import doubts
from daq.errors import InputError, UserError
from daq.journal.typed import period_of
from daq.project.answers import Answer, Reply
from daq.project.opening import Project
from daq.report.plots import Json
from daq.report.rig_plots import finding_plot
from daq.results.cells import columns_of
from daq.results.days import nothing_in_the_period, on_record
from daq.results.soundness.findings import Finding
from daq.store.journal import Dismissal, save
from drivers.settings import suggest


@dataclass(frozen=True)
class ReviewQuestion:
    """As it was typed."""

    sources: Sequence[str] = ()
    start: str | None = None
    end: str | None = None
    dismissed: bool = False
    """Those that are, in place of those that stand."""


def list_findings(project: Project, question: ReviewQuestion) -> Answer[FindingRow]:
    found, warnings = _found(project, question)
    return Answer(columns_of(FindingRow), [finding_row(project.site, e) for e in found], warnings)


def findings_with_plots(
    project: Project, question: ReviewQuestion, most: int
) -> Reply[list[tuple[FindingRow, Json | None]]]:
    """The newest first."""
    found, warnings = _found(project, question)
    with project.enquiry() as enquiry:
        plotted = [
            (finding_row(project.site, each), finding_plot(enquiry, each) if index < most else None)
            for index, each in enumerate(found[::-1])
        ]
    return Reply(plotted, warnings)


def dismiss(project: Project, question: ReviewQuestion, kind: str, note: str) -> list[FindingRow]:
    if not note.strip():
        raise InputError("note", "is missing; say why it is no fault")
    found = _of_kind(project, question, kind)
    for source, fault, _ in found:
        is_for_good = fault.kind in STANDING and fault.extent.is_open
        end_s = None if is_for_good else fault.extent.end_s
        entry = Dismissal(
            source=source, start_s=fault.extent.start_s, end_s=end_s, finding=kind, note=note
        )
        save(project.database(), entry)
    return [finding_row(project.site, each) for each in found]


def restore(project: Project, question: ReviewQuestion, kind: str) -> list[FindingRow]:
    found = _of_kind(
        project, ReviewQuestion(question.sources, question.start, question.end, True), kind
    )
    for entry in {each.dismissal for each in found if each.dismissal}:
        save(project.database(), entry.changed(withdrawn=True))
    return [finding_row(project.site, each._replace(dismissal=None)) for each in found]


def present_alarms(project: Project) -> list[Check]:
    with project.enquiry() as enquiry:
        found = enquiry.one(open_findings, project.now_s())
    return [
        Check(f.kind.value, name, True, evidence_of(f), is_certain=True) for name, f, _ in found
    ]


def _of_kind(project: Project, question: ReviewQuestion, kind: str) -> list[Finding]:
    if kind not in list(Kind):
        raise UserError(f'no finding is "{kind}"; {suggest(kind, Kind)}')
    if not (found := [each for each in _found(project, question)[0] if each.fault.kind == kind]):
        raise UserError(
            f"no {kind} {'is dismissed' if question.dismissed else 'stands'} there and then"
        )
    return found


def _found(project: Project, question: ReviewQuestion) -> tuple[list[Finding], list[str]]:
    site, period = project.site, period_of(project.site, question.start, question.end)
    for name in set(question.sources) - site.cycles.keys():
        site.source(name)
    with project.enquiry() as enquiry:
        found, warnings = review(enquiry, period), list(doubts(site, enquiry.data))
        if not site.ventilated:
            warnings.append(
                "the site has no barn or open chamber, so only its standards are reviewed"
            )
        elif on_record(site, enquiry.data, site.ventilated, period) is None:
            warnings.append(nothing_in_the_period(site, enquiry.data))
    wanted = (each for each in found if each.source in question.sources or not question.sources)
    return [each for each in wanted if bool(each.dismissal) == question.dismissed], warnings
