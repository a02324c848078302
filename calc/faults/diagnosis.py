"""All the rules about lines, in an order in which one fault is not found again as another."""

from collections.abc import Iterable, Sequence

from calc.faults.evidence import Fault, Kind, Line, Outlet
from calc.faults.leaks import leaks
from calc.faults.meters import drifting, wrong_unit
from calc.faults.swaps import swaps
from calc.faults.tubes import exhaust_in_inlet, lost_lines

_FEWEST_VISITS = 3


def diagnose(
    outlets: Sequence[Outlet], lines: Sequence[Line], start_s: float, end_s: float
) -> list[Fault]:
    """`lines` are all that there are. Units are judged between the two times alone."""
    outlets = _usable(outlets)
    inlets = [line for line in lines if any(line.name in each.inlets for each in outlets)]
    lost = list(lost_lines(outlets, lines))
    faults = [each for each in lost if each.kind is Kind.STUCK_VALVE]
    faults += _unexplained(swaps(outlets, inlets), faults, outlets)
    faults += _unexplained(lost, faults, outlets)
    for inlet in inlets:
        own = [each for each in outlets if inlet.name in each.inlets]
        faults += _unexplained(exhaust_in_inlet(inlet, own), faults, outlets)
    sound = _usable([each.apart_from(faults) for each in outlets])
    faults += leaks(sound)
    for outlet in sound:
        faults += drifting(outlet)
        faults += wrong_unit(outlet, (start_s <= outlet.time_s) & (outlet.time_s < end_s))
    return faults


def _usable(outlets: Sequence[Outlet]) -> list[Outlet]:
    return [each for each in outlets if each.marker and len(each.time_s) >= _FEWEST_VISITS]


def _unexplained(
    found: Iterable[Fault], known: Sequence[Fault], outlets: Sequence[Outlet]
) -> list[Fault]:
    def is_explained(fault: Fault, by: Fault) -> bool:
        inlets = (name for each in outlets if each.name in fault.places for name in each.inlets)
        ours, theirs = fault.extent, by.extent
        shared_s = min(ours.end_s, theirs.end_s) - max(ours.start_s, theirs.start_s)
        is_related = not {*fault.places, *inlets}.isdisjoint(by.places)
        return is_related and shared_s > (ours.end_s - ours.start_s) / 2

    return [each for each in found if not any(is_explained(each, other) for other in known)]
