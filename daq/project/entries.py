"""Trials and events: entering and listing them, and each animal's days."""

from collections.abc import Sequence

from daq.checks.slips import doubts
from daq.errors import UserError
from daq.journal.forms import EventForm, TrialForm
from daq.journal.rows import AlarmRow, EventRow, TrialRow, alarm_row, event_row, trial_row
from daq.journal.rules import doubts_about, record
from daq.journal.typed import period_of, with_days_from
from daq.project.answers import Answer, Reply
from daq.project.opening import Project
from daq.results.animals.rows import AnimalFigure, animal_figures, doubts_about_figures
from daq.results.cells import columns_of
from daq.results.days import nothing_in_the_period
from daq.store.journal import Alarm, AnyEntry, Entry, Happening, Trial
from daq.store.snapshot import snapshot

_BRIEF_FIGURES = (
    "animal",
    "chamber",
    "start",
    "quantity",
    "value",
    "u",
    "unit",
    "coverage",
    "largest_uncertainty",
    "intake_from",
    "flags",
)


def start_trial(project: Project, form: TrialForm) -> Reply[TrialRow]:
    if form.chamber is not None:
        project.site.chamber(form.chamber)  # before a database is made for it
    project.database(create=True)
    return _trial(project, form.new(project.site, round(project.now_s())))


def end_trial_in(project: Project, chamber: str, form: TrialForm) -> Reply[TrialRow]:
    project.site.chamber(chamber)
    with snapshot(project.database()) as data:
        unended = [trial for trial in data.entries(Trial, chamber) if trial.end_s is None]
    if not unended:
        raise UserError(f"no trial is going on in {chamber}; see `barndaq trial list`")
    return _trial(project, form.applied_to(project.site, unended[0].ended(round(project.now_s()))))


def end_trial_now(project: Project, number: int) -> Reply[TrialRow]:
    trial, now_s = entry(project, Trial, number), round(project.now_s())
    if trial.until_s <= now_s:
        raise UserError(f"trial {number} has ended already")
    return _trial(project, trial.ended(now_s))


def correct_trial(project: Project, number: int, form: TrialForm) -> Reply[TrialRow]:
    return _trial(project, form.applied_to(project.site, entry(project, Trial, number)))


def record_event(project: Project, form: EventForm) -> Reply[EventRow]:
    project.database(create=True)
    return _event(project, form.new(project.site, round(project.now_s())))


def correct_event(project: Project, number: int, form: EventForm) -> Reply[EventRow]:
    return _event(project, form.applied_to(project.site, entry(project, Happening, number)))


def list_trials(project: Project, *, history: bool = False) -> Answer[TrialRow]:
    with project.snapshot() as data:
        trials = (data.history if history else data.entries)(Trial)
    columns = columns_of(TrialRow)
    rows = [trial_row(project.site, each) for each in trials]
    return Answer(columns, rows, brief=() if history else [*columns[:8], "note"])


def list_events(
    project: Project, source: str | None = None, *, history: bool = False
) -> Answer[EventRow]:
    with project.snapshot() as data:
        events = (data.history if history else data.entries)(Happening)
    columns = columns_of(EventRow)
    rows = [event_row(project.site, each) for each in events if source in (None, each.source)]
    return Answer(columns, rows, brief=() if history else columns[:7])


def list_alarms(project: Project) -> Answer[AlarmRow]:
    with project.snapshot() as data:
        return Answer(
            columns_of(AlarmRow), [alarm_row(project.site, a) for a in data.entries(Alarm)]
        )


def animal_days(
    project: Project,
    numbers: Sequence[int] = (),
    start: str | None = None,
    end: str | None = None,
    day_starts: str | None = None,
) -> Answer[AnimalFigure]:
    """Of the trials with these numbers, or else of all."""
    site = with_days_from(project.site, day_starts)
    with project.enquiry(site) as enquiry:
        data = enquiry.data
        if not (trials := [data.entry(Trial, n) for n in numbers] or data.entries(Trial)):
            raise UserError(
                "no trial is recorded; `barndaq trial start` does that, for the past too"
            )
        figures = animal_figures(enquiry, trials, period_of(site, start, end))
        warnings = [*doubts(site, data), *doubts_about_figures(figures)]
        if not figures:
            warnings.append(
                nothing_in_the_period(site, data, "no trial has readings in this period")
            )
    return Answer(columns_of(AnimalFigure), figures, warnings, _BRIEF_FIGURES)


def entry(project: Project, kind: type[AnyEntry], number: int) -> AnyEntry:
    with snapshot(project.database()) as data:
        return data.entry(kind, number)


def latest(project: Project, kind: type[AnyEntry]) -> list[AnyEntry]:
    """With those that are withdrawn."""
    with snapshot(project.database()) as data:
        return list(data.latest(kind).values())


def doubts_of(project: Project, listed: Sequence[Trial | Happening]) -> dict[Entry, list[str]]:
    now_s = project.now_s()
    with snapshot(project.database()) as data:
        trials = data.entries(Trial)
    return {each: list(doubts_about(each, trials, project.site.zone, now_s)) for each in listed}


def _trial(project: Project, trial: Trial) -> Reply[TrialRow]:
    saved = record(project.site, project.database(), trial)
    return Reply(trial_row(project.site, saved), doubts_of(project, [saved])[saved])


def _event(project: Project, event: Happening) -> Reply[EventRow]:
    saved = record(project.site, project.database(), event)
    return Reply(event_row(project.site, saved), doubts_of(project, [saved])[saved])
