"""A report as one HTML file that needs nothing else."""

from datetime import datetime
from itertools import zip_longest

from markupsafe import Markup

from daq.report.contents import Report
from daq.report.markup import environment
from daq.report.plots import Json, plotly_script, rate_plot, recovery_plot
from daq.report.rig_plots import control_charts
from daq.results.animals.rows import by_day, doubts_about_figures
from daq.results.explanation import budget
from daq.results.plotted import History, rates_of
from daq.results.rows import Per
from daq.store.journal import Happening


def document(report: Report) -> bytes:
    site, test = report.site, report.test
    animals = report.animals()
    outcome = report.recoveries.outcome(test) if test else None
    text = (
        environment("daq.report")
        .get_template("report.html")
        .render(
            report=report,
            site=site,
            made=datetime.now(site.zone),
            days=report.measured_rows(Per.DAY),
            animal_days=by_day(animals),
            doubts=list(doubts_about_figures(animals)),
            outcome=outcome,
            test_budget=budget(outcome.recovery.whole * 100)
            if outcome and outcome.recovery
            else [],
            plots=_plots(report),
            findings=list(zip_longest(report.finding_rows(), report.finding_plots())),
            charts=control_charts(report.calibrations),
            plotly=Markup(plotly_script().read_text(encoding="utf-8")),
        )
    )
    return text.encode()


def _plots(report: Report) -> list[tuple[str, Json]]:
    """Each with its caption."""
    if test := report.test:
        curve = report.recoveries.curve(test, report.period.end_s)
        return [(f"{test.gas} leaving {test.source}", recovery_plot(curve))] if curve else []
    hours, plots = report.rows(Per.HOUR), []
    for (name, gas), mean in report.means.items():
        rows = [row for row in hours if (row.source, row.gas) == (name, gas)]
        happenings = report.data.entries(Happening, name)
        shown = History(
            name, report.period, Per.HOUR, rates_of(rows), {}, {}, mean.gaps, happenings, []
        )
        plots.append((f"{name}, {gas}", rate_plot(report.site, shown)))
    return plots
