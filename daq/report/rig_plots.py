"""Plots of the rig's own state: the evidence of a finding, and a control chart."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import timedelta
from html import escape
from itertools import cycle

import numpy as np

from calc.faults.evidence import Kind, Outlet
from calc.faults.probes import WATER, levelled
from calc.quantities.arrays import Floats
from daq.checks.calibrations import CalibrationRow, Use, calibration_rows
from daq.report.plots import COLOURS, GREY, TIME_AXIS, Json, Say, clock_text, plain_layout
from daq.results.cells import figure
from daq.results.enquiry import Enquiry
from daq.results.inputs.analyser.standards import days_within
from daq.results.inputs.visits import RawSignals
from daq.results.soundness.faults import scan_of
from daq.results.soundness.findings import Finding
from daq.store.snapshot import Period

_BEFORE_S, _AFTER_S, _LONGEST_SHOWN_S = 12 * 3600.0, 6 * 3600.0, 2 * 86_400.0
_OF_SETTLING_S = 3600.0
_MARGIN = timedelta(hours=3)
_RED = "#a3203f"

_Traces = list[tuple[str, Floats, Floats]]


def finding_plot(enquiry: Enquiry, found: Finding) -> Json:
    """The readings that show it, with its time shaded."""
    site, fault = enquiry.site, found.fault
    start_s, end_s = fault.extent[:2]
    shown = Period(start_s - _BEFORE_S, min(end_s, start_s + _LONGEST_SHOWN_S) + _AFTER_S)
    if fault.kind is Kind.BAD_STANDARD:
        rows = calibration_rows(enquiry, Period(start_s - _LONGEST_SHOWN_S, shown.end_s))
        device = site.places[fault.places[0]].device
        return _control_chart([r for r in rows if (r.analyser, r.gas) == (device, fault.gas)], str)
    if fault.kind is Kind.SHORT_STAYS:
        shown = Period(start_s, start_s + _OF_SETTLING_S)
        channel = site.gas_channels(site.places[fault.places[0]].device)[fault.gas]
        readings = RawSignals(site, enquiry.data, shown).as_read(channel)
        unit, traces = f"{fault.gas}, ppm", [(channel, readings.time_s, 1e6 * readings.value)]
    else:
        unit, traces = _evidence(enquiry, found, shown)
    data = []
    for (name, time_s, value), colour in zip(traces, cycle(COLOURS)):
        is_shown = (shown.start_s <= time_s) & (time_s <= shown.end_s)
        data.append(
            {
                "name": escape(name),
                "x": [clock_text(site.local(each)) for each in time_s[is_shown].tolist()],
                "y": [figure(each) for each in value[is_shown].tolist()],
                "mode": "lines+markers",
                "line": {"color": colour, "width": 1},
                "marker": {"size": 4},
            }
        )
    layout = plain_layout(unit)
    layout["xaxis"] |= TIME_AXIS
    ends = (clock_text(site.local(each)) for each in (start_s, min(end_s, shown.end_s)))
    shade = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": {"width": 0},
        "layer": "below",
    }
    layout["shapes"] = [
        shade | dict(zip(("x0", "x1"), ends, strict=True)) | {"fillcolor": "#f6e3e7"}
    ]
    return {"data": data, "layout": layout}


def _evidence(enquiry: Enquiry, found: Finding, shown: Period) -> tuple[str, _Traces]:
    scan, fault = scan_of(enquiry, days_within(shown, _BEFORE_S)), found.fault
    own = [each for each in scan.outlets if each.source == found.source]
    named = [each for each in scan.outlets if each.name in fault.places] or own
    if fault.kind in (Kind.FROZEN_METER, Kind.WRONG_UNIT):
        return "m3/h", [(found.source, own[0].time_s, 3600 * own[0].flow_m3_per_s)]
    if fault.kind is Kind.DRIFTING_METER:
        outlet = named[0]
        pairs = ("flow", outlet.flow_m3_per_s), (f"excess of {fault.gas}", outlet.excess(fault.gas))
        is_before = outlet.time_s <= max(fault.extent.start_s, outlet.time_s[0])
        return "%", [(n, outlet.time_s, 100 * v / np.nanmean(v[is_before])) for n, v in pairs]
    if fault.gas == WATER:
        return "H2O, ppm", [trace for each in named for trace in _waters(each)]
    gas = fault.gas.partition(" ")[0]
    lines = (scan.lines.get(n) for n in dict.fromkeys([*fault.places, own[0].name, *own[0].inlets]))
    return f"{gas}, ppm", [
        (e.name, e.time_s, 1e6 * e.gases[gas]) for e in lines if e and gas in e.gases
    ]


def _waters(outlet: Outlet) -> Iterator[tuple[str, Floats, Floats]]:
    probe = levelled(outlet)
    yield f"{outlet.name}, analyser", outlet.time_s, 1e6 * outlet.gases[WATER]
    yield (
        f"{outlet.name}, probe",
        outlet.time_s,
        1e6 * (outlet.probe_water if probe is None else probe),
    )


def control_charts(rows: Iterable[CalibrationRow], say: Say = str) -> list[tuple[str, Json]]:
    """One for each analyser and gas that has checks, with its caption."""
    alike = defaultdict(list)
    for row in rows:
        if row.holds_ppm is not None:
            alike[f"{row.analyser}, {row.gas}"].append(row)
    return [(caption, _control_chart(own, say)) for caption, own in alike.items()]


def _control_chart(rows: list[CalibrationRow], say: Say) -> Json:
    """Span above and zero below. A check that is out of bounds is drawn on its bound."""
    layout, data = plain_layout(say("span, %")), []
    layout["yaxis2"] = layout["yaxis"] | {"title": {"text": say("zero, ppm")}, "domain": [0, 0.42]}
    layout["yaxis"] |= {"domain": [0.52, 1]}
    ends = min(row.start for row in rows) - _MARGIN, max(row.start for row in rows) + _MARGIN
    layout["xaxis"] |= TIME_AXIS | {"anchor": "y2", "range": list(map(clock_text, ends))}
    for axis, field, name, colour in (
        ("y", "error_percent", "span", COLOURS[0]),
        ("y2", "error_ppm", "zero", COLOURS[1]),
    ):
        for use, label, mode, marker in (
            (Use.APPLIED, name, "lines+markers", {"color": colour, "size": 6}),
            (Use.SHOWN, Use.SHOWN, "markers", {"color": GREY, "symbol": "circle-open"}),
            (
                Use.OUT_OF_BOUNDS,
                Use.OUT_OF_BOUNDS,
                "markers",
                {"color": _RED, "symbol": "x", "size": 9},
            ),
        ):
            if own := [r for r in rows if r.use is use and getattr(r, field) is not None]:
                limits = (r.bounds or np.inf for r in own)
                errors = [
                    float(np.clip(getattr(r, field), -b, b))
                    for r, b in zip(own, limits, strict=True)
                ]
                data.append(
                    {
                        "name": say(label),
                        "x": [clock_text(row.start) for row in own],
                        "y": errors,
                        "text": [f"{row.read_ppm:.4g} / {row.holds_ppm:g} ppm" for row in own],
                        "yaxis": axis,
                        "mode": mode,
                        "marker": marker,
                        "line": {"width": 1},
                    }
                )
    return {"data": data, "layout": layout}
