"""The pages that tell how the rig is doing."""

from typing import Annotated

from fastapi import Query

from daq.project import entries
from daq.project.calibrating import list_calibrations
from daq.project.opening import Project
from daq.project.recovery_tests import curve_of_test, list_tests, summarise_tests
from daq.project.reviewing import ReviewQuestion, findings_with_plots
from daq.report import plots
from daq.report.rig_plots import control_charts
from daq.store.journal import RecoveryTest
from daq.store.schema import DAY_S
from daq.web.backend import Back, InTurn
from daq.web.pages.entries import in_force
from daq.web.pages.rendering import MOST_LISTED, Render, page_routes

_MOST_PLOTTED = 8

routes = page_routes()
Days = Annotated[int, Query(gt=0, le=3660)]


@routes.get("/")
def overview(back: Back, render: Render) -> str:
    rig, (sources, warnings) = back.state(), back.overview()
    return render("overview", rig=rig, sources=sources, warnings=warnings)


@routes.get("/recovery")
def recovery(back: Back, project: InTurn, render: Render, test: int | None = None) -> str:
    rig, numbers = back.state(), [each.number for each in in_force(project, RecoveryTest)]
    chosen = numbers[:1] if test is None else [test]
    rows = list(list_tests(project, [*chosen, *numbers]).rows)
    curve = curve_of_test(project, chosen[0]) if chosen else None
    return render(
        "recovery",
        rig=rig,
        chosen=rows[0] if chosen else None,
        plot=plots.recovery_plot(curve, render.language.say) if curve else None,
        tests=rows[1:],
        summary=summarise_tests(project, numbers).rows,
    )


@routes.get("/review")
def review(back: Back, project: InTurn, render: Render, days: Days = 14) -> str:
    question = ReviewQuestion(start=_start_of_last(days, project))
    found = findings_with_plots(project, question, _MOST_PLOTTED)
    return render(
        "review", rig=back.state(), days=days, findings=found.value, warnings=found.warnings
    )


@routes.get("/calibration")
def calibration(back: Back, project: InTurn, render: Render, days: Days = 14) -> str:
    site, rows = back.site, list(list_calibrations(project, _start_of_last(days, project)).rows)
    return render(
        "calibration",
        rig=back.state(),
        days=days,
        charts=control_charts(rows, render.language.say),
        entered=[row for row in rows if row.calibration][::-1],
        analysers={name: [*own] for name in site.devices if (own := site.gas_channels(name))},
    )


@routes.get("/alarms")
def alarms(back: Back, project: InTurn, render: Render) -> str:
    cleared = [alarm for alarm in entries.list_alarms(project).rows if alarm.end]
    return render("alarms", rig=back.state(), cleared=cleared[::-1][:MOST_LISTED])


def _start_of_last(days: int, project: Project) -> str:
    with project.snapshot() as data:
        _, last_s = data.extent(data.channel_names) or (0, project.now_s())
    return project.site.local(last_s - days * DAY_S).isoformat()
