"""Cycles and durations, in plain words."""

from collections.abc import Iterator
from datetime import datetime

from calc.quantities.units import Kind, find_unit
from calc.signals.visits import Selection, Stretch
from daq.site.channels import gas_of
from daq.site.cycles import Cycle
from daq.site.model import Site


def describe_cycle(site: Site, cycle: Cycle) -> Iterator[str]:
    lines = ", ".join(f"{line} (valve {cycle.lines[line]})" for line in cycle.round)
    pace = f", every {duration(cycle.period_s)}" if cycle.period_s else ""
    yield f"{cycle.analyser} visits {lines}{pace}."
    for line, standard in cycle.standards.items():
        held = ", ".join(f"{1e6 * x.latest:g} ppm of {gas}" for gas, x in standard.holds.items())
        pace = f", and is visited every {duration(standard.every_s)}" if standard.every_s else ""
        yield f"{line} (valve {cycle.lines[line]}) is a standard of {held}{pace}."
    for swap in cycle.swapped:
        until = f" to {swap.end:%Y-%m-%d %H:%M}" if swap.end < datetime.max else " on"
        yield f"{' and '.join(swap.lines)} were swapped from {swap.start:%Y-%m-%d %H:%M}{until}."
    by_rule: dict[Selection, list[str]] = {}
    for gas in site.gas_channels(cycle.analyser):
        by_rule.setdefault(cycle.selection(gas), []).append(gas)
    is_all_lids = set(cycle.round) <= {each.line for each in site.closed_chambers.values()}
    for selection, gases in () if is_all_lids else by_rule.items():
        yield f"{', '.join(gases)}: {describe_selection(selection)}."
    for name, channel in site.devices[cycle.analyser].declared_channels().items():
        if channel.reference and gas_of(name, channel) is None:
            yield f"{name} is stored, but is no known gas and gives no result."
        unit = find_unit(channel.unit or "")
        if gas_of(name, channel) and unit and unit.kind is Kind.TEMPERATURE:
            pressure = site.barometer_of(f"{cycle.analyser}.{name}") or "101.325 kPa"
            yield f"{name} is a dew point, of air at {pressure}."


def describe_selection(selection: Selection) -> str:
    kept = "the rest" if selection.skip else "the later half"
    if selection.keep:
        kept = f"the last {_stretch(selection.keep)}"
    steps = [f"drops the last {_stretch(selection.trim)}"] if selection.trim != Stretch() else []
    steps += [f"skips the first {_stretch(selection.skip)}"] if selection.skip else []
    return f"each visit {', '.join([*steps, f'keeps {kept}'])}"


def _stretch(stretch: Stretch) -> str:
    if stretch.readings is None:
        return duration(stretch.duration_s)
    return "reading" if stretch.readings == 1 else f"{stretch.readings} readings"


def duration(duration_s: float) -> str:
    for unit, unit_s in (("h", 3600), ("min", 60)):
        if duration_s and duration_s % unit_s == 0:
            return f"{duration_s / unit_s:g} {unit}"
    return f"{duration_s:g} s"


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
