"""Plots of several curves together: over time, or each day over the hours of the clock."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from html import escape
from itertools import groupby

import numpy as np

from daq.report.plots import Json, Say, clock_text, event_marks, look_of, over_time, plain_layout
from daq.results.cells import figure
from daq.results.curves import Curve
from daq.site.model import Site
from daq.store.journal import Happening, What
from daq.store.snapshot import Period

_MOST_MARKERS = 100
_MOST_DAYS_NAMED = 12
_OLDEST, _NEWEST = np.array([168, 200, 224]), np.array([8, 48, 107])


def by_unit(
    site: Site, curves: Sequence[Curve], happenings: Sequence[Happening], period: Period, say: Say
) -> Iterator[tuple[str, Json]]:
    """A plot for each unit, with its title."""
    alike: dict[str, list[Curve]] = defaultdict(list)
    for curve in curves:
        alike[curve.unit].append(curve)
    for unit, own in alike.items():
        traces = []
        for number, curve in enumerate(own):
            times = [clock_text(site.local(each)) for each in curve.time_s.tolist()]
            traces.append(_trace(curve, times, slice(None), look_of(number)))
        marks = event_marks(site, happenings, (What.MEAL, What.DOOR), say)
        plot = over_time(site, period, [*traces, *marks], escape(unit))
        plot["layout"]["yaxis"]["rangemode"] = _range_mode(own[0])
        yield ", ".join(curve.name for curve in own), plot


def by_hour(
    site: Site, curve: Curve, happenings: Sequence[Happening], say: Say
) -> tuple[str, Json]:
    """Few days differ by colour. Many run from light to dark."""
    local = [site.local(each) for each in curve.time_s.tolist()]
    days = [(day, [*own]) for day, own in groupby(range(len(local)), lambda n: local[n].date())]
    traces, is_many = [], len(days) > _MOST_DAYS_NAMED
    for number, (day, own) in enumerate(days):
        look, hours = look_of(number), [local[n].hour + local[n].minute / 60 for n in own]
        if is_many:
            shade = _OLDEST + (_NEWEST - _OLDEST) * number // (len(days) - 1)
            look = {"color": "rgb({},{},{})".format(*shade), "symbol": "circle"}
        trace = _trace(curve, hours, slice(own[0], own[-1] + 1), look)
        is_named = not is_many or number in (0, len(days) - 1)
        traces.append(trace | {"name": str(day), "showlegend": is_named, "mode": "lines"})
    own_events = [each for each in happenings if each.source == curve.name]
    for mark in event_marks(site, own_events, (What.MEAL, What.DOOR), say):
        hours = [int(x[11:13]) + int(x[14:16]) / 60 for x in mark["x"]]
        traces.append(mark | {"x": hours, "hovertemplate": "%{text}<extra></extra>"})
    layout = plain_layout(escape(curve.unit))
    layout["yaxis"]["rangemode"] = _range_mode(curve)
    layout["xaxis"] |= {"range": [0, 24], "dtick": 3, "title": {"text": say("hour of the day")}}
    layout["yaxis2"] = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    return curve.name, {"data": traces, "layout": layout}


def _range_mode(curve: Curve) -> str:
    """An axis of rates starts at zero, so that noise does not look like a pattern."""
    return "normal" if curve.u is None else "tozero"


def _trace(curve: Curve, x: Sequence[object], part: slice, look: Json) -> Json:
    trace = {
        "name": escape(curve.name),
        "x": x,
        "y": list(map(figure, curve.value[part])),
        "mode": "lines+markers" if len(x) < _MOST_MARKERS else "lines",
        "line": {"color": look["color"], "width": 1.6},
        "marker": look | {"size": 6},
    }
    if curve.u is not None:
        trace["meta"] = {"u": list(map(figure, curve.u[part]))}
    return trace
