"""Reports, and the totals that they hold."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from calc.animals.factors import co2_equivalent
from daq.checks.slips import doubts
from daq.errors import InputError
from daq.journal.typed import period_of, with_days_from
from daq.project.answers import Answer, Reply
from daq.project.opening import Project
from daq.report.contents import EmptyPeriodError, MeanRow, Report
from daq.report.files import KINDS
from daq.results.cells import Cell, cells_of, columns_of, figure
from daq.results.enquiry import Enquiry
from daq.results.rates import require_known
from daq.store.snapshot import Period

_PATIENCE_S = 3600.0  # a year's has every animal's every day
_NEARLY_WHOLE = 0.99
_WARMING = ["co2e_kg", "gwp"]
_BRIEF_TOTALS = [
    "source",
    "gas",
    "total_g",
    "u_total_g",
    "total_g_per_m2",
    *_WARMING,
    "total_covers_h",
    "coverage",
    "flags",
]


class ReportQuestion(NamedTuple):
    """As it was typed."""

    start: str | None = None
    end: str | None = None
    day_starts: str | None = None
    trial: int | None = None
    test: int | None = None


class ReportFile(NamedTuple):
    name: str
    media_type: str
    contents: bytes


def report(project: Project, kind: str, question: ReportQuestion) -> Reply[ReportFile]:
    site = with_days_from(project.site, question.day_starts)
    period = period_of(site, question.start, question.end)
    with project.enquiry(site, _PATIENCE_S) as enquiry:
        file = enquiry.one(_made, kind, period, question.trial, question.test)
        return Reply(file, list(doubts(site, enquiry.data)))


def write_report(project: Project, path: Path, question: ReportQuestion) -> Reply[Path]:
    if (kind := path.suffix.lower().removeprefix(".")) not in KINDS:
        raise InputError("output", f"the file's name must end in one of .{', .'.join(KINDS)}")
    if not path.parent.is_dir():
        raise InputError("output", f"there is no folder {path.parent}")
    if path.exists() and path.stat().st_size and not KINDS[kind].is_a_report(path):
        raise InputError("output", f"{path} is no report, and would be lost; give another name")
    reply = report(project, kind, question)
    path.write_bytes(reply.value.contents)
    return Reply(path, reply.warnings)


def totals(
    project: Project,
    ends: tuple[str | None, str | None],
    sources: Sequence[str],
    gases: Sequence[str],
    gwp: str,
) -> Answer[dict[str, Cell]]:
    site = project.site
    require_known(site, sources, gases)
    with project.enquiry() as enquiry:
        means, warnings = [], list(doubts(site, enquiry.data))
        try:
            means = [
                mean
                for mean in Report(enquiry, period_of(site, *ends)).mean_rows()
                if mean.source in (sources or site.sources) and (mean.gas in gases or not gases)
            ]
        except EmptyPeriodError as error:
            warnings.append(str(error))
    warnings += dict.fromkeys(filter(None, map(_shortfall, means)))
    rows = [cells_of(each) | _warming(each, gwp) for each in means]
    return Answer([*columns_of(MeanRow), *_WARMING], rows, warnings, _BRIEF_TOTALS)


def _made(
    enquiry: Enquiry, kind: str, period: Period, trial: int | None, test: int | None
) -> ReportFile:
    made = Report(enquiry, period, trial, test)
    subject = f"trial-{trial}" if trial else f"test-{test}" if test else "report"
    name = f"{subject}-{enquiry.site.local(made.period.start_s):%Y-%m-%d}.{kind}"
    return ReportFile(name, KINDS[kind].media_type, KINDS[kind].make(made))


def _shortfall(mean: MeanRow) -> str | None:
    whole_h, covered_h = (mean.end.timestamp() - mean.start.timestamp()) / 3600, mean.total_covers_h
    if not covered_h or covered_h >= _NEARLY_WHOLE * whole_h:
        return None
    return f"the total of {mean.source} covers {covered_h:.1f} of {whole_h:.1f} h, and no more"


def _warming(mean: MeanRow, gwp: str) -> dict[str, Cell]:
    co2e_kg = mean.total_g and figure(co2_equivalent(mean.total_g / 1000, mean.gas, gwp))
    return dict(zip(_WARMING, (co2e_kg, gwp), strict=True))
