"""How good a study's measurements were."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from calc.quantities.notes import Note
from daq.checks.calibrations import Use
from daq.checks.finding_words import finding_row
from daq.report.contents import Report
from daq.report.plots import Say
from daq.report.rig_plots import control_charts
from daq.report.study.parts import Caution, Figure, Number, Part, Row, Table, with_u
from daq.results.cells import flag_names
from daq.results.soundness.findings import Finding
from daq.results.sources.chamber.recovery_rows import outcome_rows
from daq.store.journal import Entry, Happening, What

_TESTS_WITHIN_S = 90 * 86_400.0
_CAUSES = (Note.EXCLUDED, Note.RECOVERY_TEST, Note.DOOR, Note.ANALYSER_CHECK)


def cautions(report: Report, subjects: Sequence[Entry], say: Say) -> Iterator[Part]:
    """For the head of a report. `subjects` are its stays, or its batch."""
    if report.site.simulated:
        yield Caution(say("These data are simulated."))
    if any(not each.dismissal for each in _findings(report, subjects)):
        yield Caution(say("The rig had faults that are in these figures; see the findings below."))


def quality(report: Report, subjects: Sequence[Entry], gas: str, say: Say) -> Iterator[Part]:
    """`gas` is the one that matters most."""
    if any(name in report.site.chambers for name in report.sources):
        yield from _recoveries(report, say)
    yield from _calibrations(report, gas, say)
    yield from _found(report, subjects, say)
    yield from _left_out(report, subjects, gas, say)


def _recoveries(report: Report, say: Say) -> Iterator[Part]:
    near = report.period.start_s - _TESTS_WITHIN_S, report.period.end_s + _TESTS_WITHIN_S
    used = {int(number) for row in report.factors for number in row.tests.split(", ")}
    tests = [
        each
        for each in report.recoveries.tests.values()
        if each.source in report.sources and (each.overlaps(*near) or each.number in used)
    ]
    rows = [
        (
            row.chamber,
            row.gas,
            row.start,
            *with_u(row.recovery_percent, row.u_percent),
            say(row.verdict),
            row.in_force_for.replace(";", ", "),
        )
        for row in outcome_rows(report.site, report.recoveries, tests)
    ]
    headings = "Chamber", "Gas", "Tested", "Recovery (%)", "u", "Verdict", "Corrects"
    if rows:
        yield Table("Recovery", list(map(say, headings)), rows)
    else:
        yield say("No recovery test is recorded.")


def _calibrations(report: Report, gas: str, say: Say) -> Iterator[Part]:
    alike = defaultdict(list)
    for row in report.calibrations:
        if row.holds_ppm is not None:
            alike[row.analyser, row.gas].append(row)
    rows = []
    for key, own in alike.items():
        uses = [row.use for row in own]
        errors = [r.error_percent for r in own if r.use is Use.APPLIED and r.error_percent]
        ends = [Number(pick(errors), 1) if errors else None for pick in (min, max)]
        rows.append((*key, uses.count(Use.APPLIED), uses.count(Use.OUT_OF_BOUNDS), *ends))
    if not rows:
        yield say("No check of the analyser is recorded.")
        return
    headings = "Analyser", "Gas", "Checks used", "Out of bounds", "Span off from (%)", "to (%)"
    yield Table("Calibration", list(map(say, headings)), rows)
    for caption, plot in control_charts((r for r in report.calibrations if r.gas == gas), say):
        yield Figure(say(f"Checks of zero and span: {caption}"), plot)


def _findings(report: Report, subjects: Sequence[Entry]) -> list[Finding]:
    return [
        each
        for each in report.findings
        for extent in [each.fault.extent]
        if any(
            each.source in (s.source, *report.site.cycles) and s.overlaps(*extent[:2])
            for s in subjects
        )
    ]


def _found(report: Report, subjects: Sequence[Entry], say: Say) -> Iterator[Part]:
    rows = []
    for each in _findings(report, subjects):
        row = finding_row(report.site, each)
        state = say(f"Dismissed: {each.dismissal.note}" if each.dismissal else "stands")
        rows.append((row.source, say(row.finding.replace("_", " ")), row.start, row.end, state))
    if rows:
        yield Table("Findings", list(map(say, ("Source", "Finding", "From", "To", "State"))), rows)
    else:
        yield say("The review of the rig found no fault that is in these figures.")


def _left_out(report: Report, subjects: Sequence[Entry], gas: str, say: Say) -> Iterator[Part]:
    hours: dict[str, dict[Note, float]] = defaultdict(lambda: defaultdict(float))
    for each in subjects:
        mean = report.means.get((each.source, gas))
        for gap in mean.gaps if mean else ():
            inside_s = min(gap.end_s, each.until_s) - max(gap.start_s, each.start_s)
            if inside_s > 0:
                cause = next((note for note in _CAUSES if note in gap.note), Note(0))
                hours[each.source][cause] += inside_s / 3600
    if causes := [c for c in (*_CAUSES, Note(0)) if any(c in own for own in hours.values())]:
        names = (say("".join(flag_names(c)).replace("_", " ") or "no readings") for c in causes)
        headings = [say("Source"), *(f"{name} (h)" for name in names)]
        rows: list[Row] = [
            (n, *(Number(own[c], 1) for c in causes)) for n, own in sorted(hours.items())
        ]
        footnote = say("Hours without a measured rate, by their cause.")
        yield Table("Hours left out", headings, rows, footnote)
    site = report.site
    excluded = [
        (event.source, site.local(event.start_s), site.local(event.end_s), event.note)
        for event in report.data.entries(Happening)
        if event.what is What.EXCLUDE
        and any(
            s.source == event.source and s.overlaps(event.start_s, event.until_s) for s in subjects
        )
    ]
    if excluded:
        yield Table("Excluded", list(map(say, ("Excluded in", "From", "To", "Why"))), excluded)


def about(report: Report, say: Say) -> str:
    site = report.site
    first, last = (f"{site.local(time_s):%Y-%m-%d}" for time_s in report.period)
    return say(
        f"{site.name}, {first} to {last} ({site.zone}). "
        f"Made by barndaq {report.version}, with the site file {report.settings}."
    )
