"""Reports: of a period, a stay or a recovery test, and of an experiment or a batch."""

from pathlib import Path
from typing import NamedTuple

from daq.checks.slips import doubts
from daq.errors import InputError, UserError
from daq.journal.typed import period_of, with_days_from
from daq.project.answers import Reply
from daq.project.opening import Project
from daq.report.contents import Report
from daq.report.files import KINDS
from daq.report.study.batch import batch_report
from daq.report.study.experiment import experiment_report
from daq.report.study.files import STUDY_FILES, STUDY_LANGUAGES
from daq.results.enquiry import Enquiry
from daq.store.journal import Batch, Trial
from daq.store.snapshot import Period, Snapshot
from daq.studies.experiments import Experiment
from daq.studies.frame import spelling_of

_PATIENCE_S = 3600.0  # a year's has every animal's every day


class ReportQuestion(NamedTuple):
    """As it was typed."""

    start: str | None = None
    end: str | None = None
    day_starts: str | None = None
    trial: int | None = None
    test: int | None = None
    experiment: str | None = None
    control: str | None = None
    batch: str | None = None
    language: str = "en"


class ReportFile(NamedTuple):
    name: str
    media_type: str
    contents: bytes


def report(project: Project, kind: str, question: ReportQuestion) -> Reply[ReportFile]:
    _check(question)
    site = with_days_from(project.site, question.day_starts)
    period = period_of(site, question.start, question.end)
    make = _of_a_period if (question.experiment, question.batch) == (None, None) else _of_a_study
    with project.enquiry(site, _PATIENCE_S) as enquiry:
        file, warnings = enquiry.one(make, kind, period, question)
        return Reply(file, [*doubts(site, enquiry.data), *warnings])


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


def _check(question: ReportQuestion) -> None:
    studies = [each for each in (question.experiment, question.batch) if each is not None]
    if studies and (studies[1:] or question.trial or question.test):
        raise UserError("a report is of one stay, test, experiment or batch")
    if question.control and question.experiment is None:
        raise InputError("control", "is for the report of an experiment")
    if question.language != "en" and not studies:
        raise InputError("language", "is for the report of an experiment or a batch")
    if question.batch is not None and (question.start or question.end):
        raise UserError("a batch has its own dates")


def _of_a_period(
    enquiry: Enquiry, kind: str, period: Period, question: ReportQuestion
) -> tuple[ReportFile, list[str]]:
    trial, test = question.trial, question.test
    made = Report(enquiry, period, trial, test)
    subject = f"trial-{trial}" if trial else f"test-{test}" if test else "report"
    name = f"{subject}-{enquiry.site.local(made.period.start_s):%Y-%m-%d}.{kind}"
    stays = [] if trial or test else enquiry.data.entries(Trial)
    experiments = dict.fromkeys(s.experiment for s in stays if s.experiment and s.overlaps(*period))
    hints = [
        f'its means pool all diets; --experiment "{each}" compares them' for each in experiments
    ]
    return ReportFile(name, KINDS[kind].media_type, KINDS[kind].make(made)), hints


def _of_a_study(
    enquiry: Enquiry, kind: str, period: Period, question: ReportQuestion
) -> tuple[ReportFile, list[str]]:
    if kind not in STUDY_FILES:
        raise UserError("this report is .html or .xlsx; `analyse` and `batch results` print CSV")
    language = STUDY_LANGUAGES[question.language]
    if question.experiment is not None:
        experiment = Experiment(enquiry, question.experiment, period, question.control)
        made, name = experiment_report(enquiry, experiment, language.say), "experiment"
        warnings = list(dict.fromkeys(experiment.warnings))
    else:
        batch = _batch(enquiry.data, question.batch or "")
        made, name, warnings = (
            batch_report(enquiry, batch, language.say),
            f"batch-{batch.number}",
            [],
        )
    contents = STUDY_FILES[kind](made, language)
    return ReportFile(f"{name}.{kind}", KINDS[kind].media_type, contents), warnings


def _batch(data: Snapshot, given: str) -> Batch:
    """A number is the one that `batch list` shows, whatever the batches are called."""
    if given.isdecimal() and int(given) in data.latest(Batch):
        return data.entry(Batch, int(given))
    named = [each for each in data.entries(Batch) if spelling_of(each.name) == spelling_of(given)]
    if len(named) != 1:
        raise InputError(
            "batch", f'"{given}" is not one batch; `barndaq batch list` has the numbers'
        )
    return named[0]
