"""The pages of experiments, batches and reports."""

from daq.project import entries
from daq.project.barn_studies import batch_totals
from daq.project.studies import experiment_table
from daq.store.journal import Batch, RecoveryTest, Trial
from daq.web.backend import Back, InTurn
from daq.web.pages.entries import in_force, newest
from daq.web.pages.rendering import Render, page_routes

routes = page_routes()


@routes.get("/studies")
def studies(
    back: Back,
    project: InTurn,
    render: Render,
    experiment: str = "",
    batch: int | None = None,
    correct: int | None = None,
) -> str:
    experiments: dict[str, list[Trial]] = {}
    for stay in entries.latest(project, Trial)[::-1]:
        if stay.experiment and not stay.withdrawn:
            experiments.setdefault(stay.experiment, []).append(stay)
    return render(
        "studies",
        rig=back.state(),
        experiments=experiments,
        batches=newest(entries.latest(project, Batch)),
        table=experiment_table(project, experiment) if experiment else None,
        totals=batch_totals(project, [batch], (), None) if batch else None,
        chosen={"experiment": experiment, "batch": batch},
        corrected=None if correct is None else entries.entry(project, Batch, correct),
    )


@routes.get("/reports")
def reports(back: Back, project: InTurn, render: Render) -> str:
    trials, tests = in_force(project, Trial), in_force(project, RecoveryTest)
    experiments = sorted({each.experiment for each in trials} - {""})
    studies = {"experiments": experiments, "batches": in_force(project, Batch)}
    return render("reports", rig=back.state(), trials=trials, tests=tests, **studies)
