"""The pages. Each is whole as it is sent; the browser fetches it again to keep it live."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import HTMLResponse

from daq.errors import UserError
from daq.journal.rows import alarm_row
from daq.journal.typed import period_of, unix_s
from daq.report import plots
from daq.report.markup import environment
from daq.results.animals import animal_figures, by_day
from daq.results.explanation import budget, explain
from daq.results.means import on_record
from daq.results.plotted import LONG_S, MOST_READINGS_BY_VISIT, exhaust_readings, history
from daq.results.query import results
from daq.results.recovery import Recoveries
from daq.results.recovery_rows import outcome_rows, summary_rows
from daq.results.rows import Per, as_json
from daq.site.alerts import RULE_TITLES
from daq.store.journal import Alarm, AnyEntry, Happening, RecoveryTest, Trial, What
from daq.store.records import TIME_STEP_S
from daq.store.snapshot import Period, Snapshot
from daq.web.backend import Back, Backend, Data, From, To
from daq.web.language import Language, preferred

_HOUR_S = 3600.0
_LONGEST_LISTED_BY_HOUR_S = 49 * _HOUR_S
_MOST_LISTED = 200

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
    return render("overview", rig=back.state(), sources=back.sources())


@routes.get("/sources/{name:path}")
def source(
    back: Back,
    data: Data,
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
    gas = gas or gases[0]
    asked = period_of(site, start or None, end or None)
    recorded = on_record(site, data, [name], asked)
    common = {"name": name, "gases": gases, "gas": gas, "hours": hours, "per": per}
    common |= {"start": start or "", "end": end or "", "rig": back.state()}
    if recorded is None:
        return render("source", shown=None, **common)
    if not start:
        recorded = Period(max(recorded.start_s, recorded.end_s - hours * _HOUR_S), recorded.end_s)
    if per is Per.VISIT:
        back.refuse_too_many_visits(data, name, recorded)
    fitting = per or _fitting(back, data, name, recorded)
    shown = history(site, data, name, gas, recorded, fitting, back.day_cache)
    is_short = recorded.end_s - recorded.start_s <= _LONGEST_LISTED_BY_HOUR_S
    listed_per = Per.HOUR if is_short and per is not Per.DAY else Per.DAY
    listed = shown.days
    if listed_per is Per.HOUR:
        listed = list(results(site, data, Per.HOUR, recorded, [name], [gas]))
    return render(
        "source",
        shown=shown,
        listed=listed[::-1][:_MOST_LISTED],
        listed_per=listed_per,
        rate_plot=plots.rate_plot(site, shown, say),
        readings_plot=plots.readings_plot(site, shown, say),
        exclusions=[each for each in shown.happenings if each.what is What.EXCLUDE],
        **common,
    )


def _fitting(back: Backend, data: Snapshot, name: str, period: Period) -> Per:
    if period.end_s - period.start_s > LONG_S:
        return Per.HOUR
    is_dense = exhaust_readings(back.site, data, name, period) > MOST_READINGS_BY_VISIT // 10
    return Per.HOUR if is_dense else Per.VISIT


@routes.get("/explanation")
def explanation(
    back: Back, data: Data, render: Render, source: str, gas: str, per: Per, at: str
) -> str:
    """Of the row that starts at a time, or else of the last that has begun by then."""
    site, at_s = back.site, (unix_s(back.site, at) or 0) + TIME_STEP_S
    for back_s in (TIME_STEP_S, _HOUR_S):
        if rows := list(results(site, data, per, Period(at_s - back_s, at_s), [source], [gas])):
            found = explain(site, data, rows[-1], per)
            return render("explanation", found=found, budget=budget(found.rate))
    raise UserError("no result covers that time")


@routes.get("/journal")
def journal(back: Back, data: Data, render: Render, trial: int | None = None) -> str:
    return render(
        "journal",
        rig=back.state(),
        trials=_newest(list(data.latest(Trial).values())),
        events=_newest(list(data.latest(Happening).values())),
        corrected=None if trial is None else data.entry(Trial, trial),
    )


@routes.get("/trials/{number}")
def trial_results(back: Back, data: Data, render: Render, number: int) -> str:
    trial = data.entry(Trial, number)
    days = by_day(animal_figures(back.site, data, [trial]))
    return render("trial", rig=back.state(), trial=trial, days=days[::-1][:_MOST_LISTED])


@routes.get("/recovery")
def recovery(back: Back, data: Data, render: Render, test: int | None = None) -> str:
    rig, recoveries = back.state(), Recoveries(back.site, data)
    tests = _newest(list(recoveries.tests.values()))
    chosen = next(iter(tests), None) if test is None else data.entry(RecoveryTest, test)
    curve = recoveries.curve(chosen, back.now_s()) if chosen else None
    return render(
        "recovery",
        rig=rig,
        chosen=next(outcome_rows(back.site, recoveries, [chosen])) if chosen else None,
        plot=plots.recovery_plot(curve, render.language.say) if curve else None,
        tests=list(outcome_rows(back.site, recoveries, tests)),
        summary=list(summary_rows(recoveries, tests)),
    )


@routes.get("/alarms")
def alarms(back: Back, data: Data, render: Render) -> str:
    cleared = _newest([alarm for alarm in data.entries(Alarm) if alarm.end_s])
    return render("alarms", rig=back.state(), cleared=[alarm_row(back.site, a) for a in cleared])


@routes.get("/reports")
def reports(back: Back, data: Data, render: Render) -> str:
    trials, tests = _newest(data.entries(Trial)), _newest(data.entries(RecoveryTest))
    return render("reports", rig=back.state(), trials=trials, tests=tests)


def _newest(entries: list[AnyEntry]) -> list[AnyEntry]:
    return sorted(entries, key=lambda each: (-each.start_s, each.number))[:_MOST_LISTED]
