"""Plots, as the JSON that plotly.js draws."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from html import escape
from importlib.metadata import distribution
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from calc.quantities.notes import Note
from calc.signals.signal import Span
from daq.results.cells import as_json, figure
from daq.results.inputs.places import KEPT
from daq.results.plotted import History
from daq.results.rows import Per
from daq.results.sources.chamber.recovery import Curve
from daq.site.model import Site
from daq.store.journal import Happening, What
from daq.store.snapshot import Period

Json = dict[str, Any]
Say = Callable[[str], str]
"""Puts English into the reader's language."""

_INK, _BAND, GREY, _RULE = "#0b6e58", "rgba(11,110,88,0.16)", "#6b7480", "#e6e9ec"
COLOURS = (
    *("#0b6e58", "#1f5fbf", "#b4541b", "#8144a8", "#a3203f", "#c79a00"),
    *("#17a5c4", "#e2699f", "#6aa82d", "#1c2430", "#8b8f96", "#f08a24"),
)
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "star")
_EVENT_SYMBOLS = {What.MEAL: "triangle-down", What.NOTE: "diamond-open", What.DOOR: "square-open"}
_MOST_MARKS = 300
TIME_AXIS = {
    "type": "date",
    "tickangle": 0,
    "tickformatstops": [
        {"dtickrange": [None, 86_399_000], "value": "%H:%M\n%Y-%m-%d"},
        {"dtickrange": [86_399_000, None], "value": "%m-%d\n%Y"},
    ],
}
_CLOCK_CHARACTERS = len("2026-03-14T08:05:00")
# By the first note that a gap has: its name, its colour and its hatching.
_GAPS = {
    Note.EXCLUDED: ("excluded", "#d9a6b2", "x"),
    Note.RECOVERY_TEST: ("recovery test", "#cdb4dc", "\\"),
    Note.DOOR: ("door", "#c9814f", "."),
    Note(0): ("gap", "#c4c7cc", "/"),
}


def plotly_script() -> Path:
    return Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))


def rate_plot(site: Site, shown: History, say: Say = str) -> Json:
    start_s, end_s, g_per_h, u_g_per_h = shown.thinned_rates().T
    unit, scale = site.rate_unit(shown.source)
    middles = [clock_text(site.local(time_s)) for time_s in ((start_s + end_s) / 2).tolist()]
    rates, spreads = (scale * g_per_h).tolist(), (2 * scale * np.nan_to_num(u_g_per_h)).tolist()
    outline: list[tuple[str | None, float | None]] = []
    for is_blank, run in groupby(
        zip(middles, rates, spreads, strict=True), lambda p: math.isnan(p[1])
    ):
        if not is_blank:
            points = list(run)
            outline += [(x, rate + spread) for x, rate, spread in points]
            outline += [(x, rate - spread) for x, rate, spread in points[::-1]]
            outline.append((None, None))
    band = {
        "name": say("95 % band"),
        "x": [x for x, _ in outline],
        "y": [y for _, y in outline],
        "mode": "none",
        "fill": "toself",
        "fillcolor": _BAND,
        "hoverinfo": "skip",
    }
    line = {
        "name": say({Per.VISIT: "by visit", Per.HOUR: "by hour", Per.DAY: "by day"}[shown.per]),
        "x": middles,
        "y": [None if math.isnan(rate) else rate for rate in rates],
        "customdata": [as_json(site.local(time_s)) for time_s in start_s.tolist()],
        "meta": {"u": list(map(figure, scale * u_g_per_h))},
        "mode": "lines+markers",
        "line": {"color": _INK, "width": 1.8},
        "marker": {"size": 5 if len(rates) < _MOST_MARKS else 2},
        "hovertemplate": "%{x|%Y-%m-%d %H:%M}<br>%{y:.4~g} " + unit + "<extra></extra>",
    }
    return over_time(site, shown.period, [band, line, *_marks(site, shown, say)], unit)


def readings_plot(site: Site, shown: History, say: Say = str) -> Json:
    traces = []
    units = dict.fromkeys(shown.units.values())
    for number, (place, readings) in enumerate(shown.readings.items()):
        colour, shape = look_of(number).values()
        name = place if len(units) == 1 else f"{place} ({shown.units[place]})"
        for is_kept, word, symbol in ((True, KEPT, shape), (False, "dropped", "x-thin-open")):
            alike = readings[readings["is_kept"] == is_kept]
            times = [as_json(site.local(time_s)) for time_s in alike["time_s"].tolist()]
            trace = {
                "name": escape(f"{name}, {say(word)}"),
                "x": [time[:_CLOCK_CHARACTERS] for time in times],
                "y": alike["value"].tolist(),
                "text": [say(fate) for fate in alike["fate"]],
                "customdata": times,
                "mode": "markers",
                "marker": {"color": colour, "symbol": symbol, "size": 6},
                "opacity": 1 if is_kept else 0.75,
                "hovertemplate": "%{x|%Y-%m-%d %H:%M:%S}<br>%{y:.5~g}<br>%{text}<extra></extra>",
            }
            traces += [trace] * bool(times)
    unit = escape(", ".join(units))
    traces += [{**mark, "showlegend": False} for mark in _marks(site, shown, say)]
    return over_time(site, shown.period, traces, unit)


def recovery_plot(curve: Curve, say: Say = str) -> Json:
    expected = {
        "name": say("expected at 100 %"),
        "x": (curve.expected_elapsed_s / 60).tolist(),
        "y": [figure(each) for each in curve.expected_g_per_h],
        "mode": "lines",
        "line": {"color": GREY, "dash": "dash", "width": 1.6},
    }
    measured = {
        "name": say("measured"),
        "x": (curve.elapsed_s / 60).tolist(),
        "y": curve.g_per_h.tolist(),
        "mode": "markers",
        "marker": {"color": _INK, "size": 6},
    }
    layout = plain_layout(say("g/h in the outlet air"))
    layout["xaxis"]["title"] = {"text": say("minutes since the release began")}
    return {"data": [expected, measured], "layout": layout}


def _marks(site: Site, shown: History, say: Say) -> Iterator[Json]:
    """On an axis of their own, from 0 to 1. Each kind differs by shape as well as colour."""
    # A plain gap at the very end is only the wait for the next visit.
    drawn = (g for g in shown.gaps if g.end_s < shown.period.end_s or _kind_of(g))
    longest = sorted(drawn, key=lambda gap: gap.start_s - gap.end_s)[:_MOST_MARKS]
    for note, (name, colour, hatching) in _GAPS.items():
        gaps = [gap for gap in longest if _kind_of(gap) is note]
        ends = [
            (clock_text(site.local(gap.start_s)), clock_text(site.local(gap.end_s))) for gap in gaps
        ]
        if ends:
            yield {
                "name": say(name),
                "x": [x for start, end in ends for x in (start, start, end, end, None)],
                "y": [0, 1, 1, 0, None] * len(ends),
                "yaxis": "y2",
                "mode": "none",
                "fill": "toself",
                "fillcolor": "rgba(0,0,0,0)",
                "fillpattern": {"shape": hatching, "fgcolor": colour, "solidity": 0.2, "size": 6},
                "hoverinfo": "skip",
            }
    yield from event_marks(site, shown.happenings, (What.MEAL, What.NOTE), say)


def look_of(number: int) -> Json:
    """No two of the first sixty are alike."""
    return {"color": COLOURS[number % len(COLOURS)], "symbol": _SYMBOLS[number % len(_SYMBOLS)]}


def event_marks(
    site: Site, happenings: Sequence[Happening], kinds: Sequence[What], say: Say
) -> Iterator[Json]:
    for row, what in enumerate(kinds):
        if events := [each for each in happenings if each.what is what][-_MOST_MARKS:]:
            yield {
                "name": say(what),
                "x": [clock_text(site.local(each.start_s)) for each in events],
                "y": [0.96 - 0.06 * row] * len(events),
                "text": [escape(f"{each.source}: {each.note or say(what)}") for each in events],
                "yaxis": "y2",
                "mode": "markers",
                "marker": {"symbol": _EVENT_SYMBOLS[what], "size": 10, "color": "#1c2430"},
                "hovertemplate": "%{x|%H:%M} %{text}<extra></extra>",
            }


def _kind_of(gap: Span) -> Note:
    return next(note for note in _GAPS if note in gap.note)


def over_time(site: Site, period: Period, traces: list[Json], unit: str) -> Json:
    layout = plain_layout(unit)
    layout["xaxis"] |= TIME_AXIS | {"range": [clock_text(site.local(t_s)) for t_s in period]}
    layout["yaxis2"] = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    return {"data": traces, "layout": layout}


def plain_layout(unit: str) -> Json:
    axis = {"gridcolor": _RULE, "zerolinecolor": GREY, "automargin": True}
    return {
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1c2430"},
        "margin": {"l": 56, "r": 10, "t": 8, "b": 40},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "xaxis": {**axis, "zeroline": False},
        "yaxis": {**axis, "title": {"text": unit}, "fixedrange": True},
    }


def clock_text(time: datetime) -> str:
    """plotly.js knows no zones, so it is given what the site's clock showed."""
    return time.isoformat()[:_CLOCK_CHARACTERS]
