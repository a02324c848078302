"""The pages on which people enter things."""

from datetime import date

from daq.project import entries
from daq.project.opening import Project
from daq.project.past_imports import list_imports
from daq.project.rounds import stalls
from daq.results.animals.rows import by_day
from daq.store.journal import AnyEntry, Happening, Trial
from daq.web.backend import Back, InTurn
from daq.web.guard import LARGEST_FILE_MB
from daq.web.pages.rendering import MOST_LISTED, Render, page_routes

routes = page_routes()


@routes.get("/round")
def feeding_round(back: Back, project: InTurn, render: Render, day: date | None = None) -> str:
    rig = back.state()
    day = day or rig.time.date()
    own = stalls(project, day)
    events = [
        each
        for each in in_force(project, Happening)
        if project.site.local(each.start_s).date() == day and each.source in project.site.chambers
    ]
    before, after = (date.fromordinal(day.toordinal() + step) for step in (-1, 1))
    return render("round", rig=rig, day=day, before=before, after=after, stalls=own, events=events)


@routes.get("/journal")
def journal(
    back: Back, project: InTurn, render: Render, trial: int | None = None, event: int | None = None
) -> str:
    trials = newest(entries.latest(project, Trial))
    events = newest(entries.latest(project, Happening))
    return render(
        "journal",
        rig=back.state(),
        trials=trials,
        events=events,
        doubts=entries.doubts_of(project, [*trials, *events]),
        corrected=None if trial is None else entries.entry(project, Trial, trial),
        corrected_event=None if event is None else entries.entry(project, Happening, event),
    )


@routes.get("/trials/{number}")
def trial_results(back: Back, project: InTurn, render: Render, number: int) -> str:
    trial, answer = entries.entry(project, Trial, number), entries.animal_days(project, [number])
    days = by_day(answer.rows)[::-1][:MOST_LISTED]
    return render("trial", rig=back.state(), trial=trial, days=days, warnings=answer.warnings)


@routes.get("/files")
def files(back: Back, project: InTurn, render: Render) -> str:
    imports = list(list_imports(project, full_paths=False).rows)[::-1][:MOST_LISTED]
    return render("files", rig=back.state(), imports=imports, largest_mb=LARGEST_FILE_MB)


def in_force(project: Project, kind: type[AnyEntry]) -> list[AnyEntry]:
    return newest([each for each in entries.latest(project, kind) if not each.withdrawn])


def newest(listed: list[AnyEntry]) -> list[AnyEntry]:
    return sorted(listed, key=lambda each: (-each.start_s, each.number))[:MOST_LISTED]
