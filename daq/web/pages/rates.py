"""The pages that plot."""

from typing import Annotated

from fastapi import Query

from daq.journal.typed import period_of
from daq.project.plotting import PlotQuestion, channel_names, curves
from daq.project.rates import explain_at, plotted
from daq.report import overlays, plots
from daq.results.curves import Measure
from daq.results.explanation import budget
from daq.results.rows import Per
from daq.store.journal import What
from daq.web.backend import Back, From, InTurn, Names, To
from daq.web.pages.rendering import Render, page_routes

routes = page_routes()
Hours = Annotated[float, Query(gt=0, le=1e6)]


@routes.get("/plots")
def several(
    back: Back,
    project: InTurn,
    render: Render,
    source: Names = None,
    channel: Names = None,
    gas: str = "",
    measure: Measure = Measure.HOURLY,
    start: From = None,
    end: To = None,
    hours: Hours = 168,
    by_hour: bool = False,
) -> str:
    site, say = project.site, render.language.say
    gases = [*dict.fromkeys(gas for each in site.sources.values() for gas in site.gases(each))]
    gas = "CH4" if measure is Measure.YIELD else gas or next(iter(gases), "")
    sources = source or ([] if channel else list(site.sources))
    question = PlotQuestion(
        sources, gas, measure, channel or (), start or None, end or None, hours, by_hour
    )
    reply, figures = curves(project, question), []
    if found := reply.value:
        for own, prefix in ((found.rates, f"{gas}: "), (found.channels, "")):
            if by_hour:
                made = [overlays.by_hour(site, each, found.happenings, say) for each in own]
            else:
                made = list(overlays.by_unit(site, own, found.happenings, found.period, say))
            figures += [(prefix + title, figure) for title, figure in made]
    choices = {"gases": gases, "channels": channel_names(project), "asked": question}
    return render("plots", rig=back.state(), figures=figures, warnings=reply.warnings, **choices)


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
    hours: Hours = 24,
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
        listed=reply.value.listed[::-1],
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
