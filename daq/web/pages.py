"""The pages. Each is whole as it is sent; the browser fetches it again to keep it live."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import HTMLResponse

from daq.journal.typed import period_of
from daq.project import entries
from daq.project.calibrating import list_calibrations
from daq.project.opening import Project
from daq.project.rates import explain_at, plotted
from daq.project.recovery_tests import curve_of_test, list_tests, summarise_tests
from daq.project.reviewing import ReviewQuestion, findings_with_plots
from daq.report import plots
from daq.report.language import Language
from daq.report.markup import environment
from daq.report.rig_plots import control_charts
from daq.results.animals.rows import by_day
from daq.results.cells import as_json
from daq.results.explanation import budget
from daq.results.rows import Per
from daq.site.alerts import RULE_TITLES
from daq.store.journal import AnyEntry, Batch, Happening, RecoveryTest, Trial, What
from daq.store.schema import DAY_S
from daq.web.backend import Back, From, InTurn, To
from daq.web.language import preferred

_MOST_LISTED, _MOST_PLOTTED = 200, 8

_templates = environment("daq.web")
_templates.filters["iso"] = as_json
routes = APIRouter(include_in_schema=False, default_response_class=HTMLResponse)


@dataclass(frozen=True)
class Renderer:
    request: Request

    @property
    def language(self) -> Language:
        return preferred(self.request.headers.get("accept-language", ""))

    def __call__(self, template: str, **values: Any) -> str:
        return _templates.get_template(f"{template}.html").render(
            _=self.language.say,
            language=self.language.tag,
            page=template,
            site=self.request.app.state.backend.site,
            is_read_only=self.request.app.state.backend.is_read_only,
            rule_titles=RULE_TITLES,
            **values,
        )


Render = Annotated[Renderer, Depends()]


@routes.get("/")
def overview(back: Back, render: Render) -> str:
    rig, (sources, warnings) = back.state(), back.overview()
    return render("overview", rig=rig, sources=sources, warnings=warnings)


@routes.get("/sources/{name:path}")
def source(
    back: Back,
    project: InTurn,
    render: Render,
    name: str,
    gas: str = "",
    start: From = None,
    end: To = None,
    per: Per | None = None,
    hours: Annotated[float, Query(gt=0, le=1e6)] = 24,
) -> str:
    site, say = back.site, render.language.say
    gases = site.gases(site.source(name))
    gas, asked = gas or gases[0], period_of(site, start or None, end or None)
    reply = plotted(project, name, gas, asked, None if start else hours, per)
    common = {"name": name, "gases": gases, "gas": gas, "hours": hours, "per": per}
    common |= {"start": start or "", "end": end or "", "rig": back.state()}
    if reply.value is None:
        return render("source", shown=None, warnings=reply.warnings, **common)
    shown = reply.value.history
    return render(
        "source",
        shown=shown,
        warnings=reply.warnings,
        listed=reply.value.listed[::-1][:_MOST_LISTED],
        listed_per=reply.value.listed_per,
        rate_plot=plots.rate_plot(site, shown, say),
        readings_plot=plots.readings_plot(site, shown, say),
        exclusions=[each for each in shown.happenings if each.what is What.EXCLUDE],
        **common,
    )


@routes.get("/explanation")
def explanation(project: InTurn, render: Render, source: str, gas: str, per: Per, at: str) -> str:
    found = explain_at(project, source, gas, per, at)
    return render("explanation", found=found, budget=budget(found.rate))


@routes.get("/journal")
def journal(back: Back, project: InTurn, render: Render, trial: int | None = None) -> str:
    trials = _newest(entries.latest(project, Trial))
    events = _newest(entries.latest(project, Happening))
    return render(
        "journal",
        rig=back.state(),
        trials=trials,
        events=events,
        doubts=entries.doubts_of(project, [*trials, *events]),
        corrected=None if trial is None else entries.entry(project, Trial, trial),
    )


@routes.get("/trials/{number}")
def trial_results(back: Back, project: InTurn, render: Render, number: int) -> str:
    trial, answer = entries.entry(project, Trial, number), entries.animal_days(project, [number])
    days = by_day(answer.rows)[::-1][:_MOST_LISTED]
    return render("trial", rig=back.state(), trial=trial, days=days, warnings=answer.warnings)


@routes.get("/recovery")
def recovery(back: Back, project: InTurn, render: Render, test: int | None = None) -> str:
    rig, numbers = back.state(), [each.number for each in _in_force(project, RecoveryTest)]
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
def review(
    back: Back, project: InTurn, render: Render, days: Annotated[int, Query(gt=0, le=3660)] = 14
) -> str:
    site = back.site
    with project.snapshot() as data:
        _, last_s = data.extent(data.channel_names) or (0, project.now_s())
    start = site.local(last_s - days * DAY_S).isoformat()
    rows = list(list_calibrations(project, start).rows)
    return render(
        "review",
        rig=back.state(),
        days=days,
        findings=findings_with_plots(project, ReviewQuestion(start=start), _MOST_PLOTTED),
        charts=control_charts(rows, render.language.say),
        entered=[row for row in rows if row.calibration][::-1],
        analysers={name: [*own] for name in site.devices if (own := site.gas_channels(name))},
    )


@routes.get("/alarms")
def alarms(back: Back, project: InTurn, render: Render) -> str:
    cleared = [alarm for alarm in entries.list_alarms(project).rows if alarm.end]
    return render("alarms", rig=back.state(), cleared=cleared[::-1][:_MOST_LISTED])


@routes.get("/reports")
def reports(back: Back, project: InTurn, render: Render) -> str:
    trials, tests = _in_force(project, Trial), _in_force(project, RecoveryTest)
    experiments = sorted({each.experiment for each in trials} - {""})
    studies = {"experiments": experiments, "batches": _in_force(project, Batch)}
    return render("reports", rig=back.state(), trials=trials, tests=tests, **studies)


def _in_force(project: Project, kind: type[AnyEntry]) -> list[AnyEntry]:
    return _newest([each for each in entries.latest(project, kind) if not each.withdrawn])


def _newest(listed: list[AnyEntry]) -> list[AnyEntry]:
    return sorted(listed, key=lambda each: (-each.start_s, each.number))[:_MOST_LISTED]
