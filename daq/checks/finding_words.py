"""A finding's evidence and its mend, in plain words."""

import math
import shlex
from dataclasses import dataclass
from datetime import datetime

from calc.faults.evidence import Fault, Kind
from calc.faults.meters import AIR_CHANGES_PER_H, CO2_G_PER_H_PER_METABOLIC_KG
from calc.faults.probes import WATER
from daq.results.cells import shown
from daq.results.soundness.findings import Finding
from daq.site.model import Site

_IS_OPEN = "It had not ended by the last reading."


@dataclass(frozen=True)
class FindingRow:
    """The fields are the columns of `barndaq review`."""

    source: str
    start: datetime
    end: datetime
    finding: str
    evidence: str
    advice: str


def finding_row(site: Site, found: Finding) -> FindingRow:
    fault = found.fault
    start, end = (site.local(each) for each in _to_the_minute(fault))
    evidence = evidence_of(fault)
    if fault.extent.is_open:
        evidence = f"{evidence} {_IS_OPEN}"
    advice = _advice(site, found, f"{start:%Y-%m-%dT%H:%M}", f"{end:%Y-%m-%dT%H:%M}")
    if found.dismissal:
        advice = f"Dismissed: {found.dismissal.note}"
    return FindingRow(found.source, start, end, fault.kind.value, evidence, advice)


def evidence_of(fault: Fault) -> str:
    place, gas, seen, expected = fault.places[0], fault.gas, fault.seen, fault.expected
    match fault.kind:
        case Kind.FALLEN_TUBE:
            return _of_a_tube(place, gas, _ppm(seen), expected)
        case Kind.STUCK_VALVE:
            return f"All the lines read alike, at about {_ppm(seen)} ppm of {gas}."
        case Kind.SWAPPED_LINES:
            return _of_a_swap(fault)
        case Kind.LEAK:
            return (
                f"The analyser finds less water on {place} than its probe does, as if {seen:.0%} "
                "of the sample were room air."
            )
        case Kind.FROZEN_METER:
            return (
                f"{place} is usually noisy, and gave exactly {shown(3600 * seen)} m3/h "
                f"{expected:.0f} times in a row."
            )
        case Kind.DRIFTING_METER:
            return (
                f"The flow has moved by {seen:+.0%} since a steady day, and the excess of {gas} by "
                f"{expected:+.0%}. A true change would move them opposite ways."
            )
        case Kind.EXHAUST_IN_INLET:
            return f"{gas} on {place} are as if {seen:.0%} of its air were exhaust."
        case Kind.SHORT_STAYS:
            return (
                f"{gas} is still moving when a stay ends. At least {seen:.0%} of the step from the "
                "previous line is in what is kept."
            )
        case Kind.WRONG_UNIT:
            return _of_a_unit(fault)
        case Kind.BAD_STANDARD:
            return (
                f"{place} holds {_ppm(expected)} ppm of {gas}, and read {_ppm(seen)} ppm. Such "
                "checks are not applied."
            )


def _of_a_tube(place: str, gas: str, ppm: str, usual: float) -> str:
    if usual:
        return f"{gas} on {place} is {ppm} ppm above the inlet, where {_ppm(usual)} ppm is usual."
    return f"{gas} on {place} is {ppm} ppm above the inlet, though it has animals."


def _of_a_swap(fault: Fault) -> str:
    one, other = fault.places
    if fault.gas == WATER:
        return f"The analyser's water on {one} fits the probe at {other}, and the other way round."
    if fault.expected:
        return (
            f"{other} has {_ppm(fault.expected)} ppm of {fault.gas}, and {one} only "
            f"{_ppm(fault.seen)} ppm."
        )
    return f"{one} and {other} each stepped to the level of {fault.gas} that the other had."


def _of_a_unit(fault: Fault) -> str:
    if fault.gas:
        low, high = CO2_G_PER_H_PER_METABOLIC_KG
        return (
            f"The flow gives {shown(fault.seen)} g/h of CO2 for each kg^0.75 of animal. No animal "
            "is "
            f"outside {low:g} to {high:g}."
        )
    low, high = AIR_CHANGES_PER_H
    suspect = " The flow suits the animal, so doubt the volume." * bool(fault.expected)
    return (
        f"Flow and volume give {shown(fault.seen)} air changes an hour, and {low:g} to {high:g} is "
        "credible."
    ) + suspect


def _advice(site: Site, found: Finding, start: str, end: str) -> str:
    fault, place = found.fault, found.fault.places[0]
    cycle = site.places[place].cycle if place in site.places else None
    words = ["event", found.source, "exclude", "--from", start, "--to", end, "--note", fault.kind]
    leave_out = f"Then leave the period out: barndaq {shlex.join(words)}"
    lines, until = '", "'.join(fault.places), "" if fault.extent.is_open else f', to = "{end}"'
    swap = f'{{ lines = ["{lines}"], from = "{start}"{until} }}'
    mend = f"add this to [cycles.{cycle}]: swapped = [{swap}]"
    if cycle and site.cycles[cycle].swapped:
        mend = f"add {swap} to cycles.{cycle}.swapped; but first check the dates that are there."
    return {
        Kind.FALLEN_TUBE: f"Check the tube, and that the animals were there. {leave_out}",
        Kind.STUCK_VALVE: f"Check the multiplexer and its pump. {leave_out}",
        Kind.SWAPPED_LINES: f"Trace both tubes. If they were swapped, {mend}",
        Kind.LEAK: f"Test the line for leaks and condensation, and check the probe. {leave_out}",
        Kind.FROZEN_METER: f"Check the meter, its filter and its cable. {leave_out}",
        Kind.DRIFTING_METER: f"Check the meter against another, or by a recovery test. {leave_out}",
        Kind.EXHAUST_IN_INLET: (
            "If the air that enters is cleaner than this line's, move the line, or give the inlet "
            f"another line or a constant. Or else leave the period out: barndaq {shlex.join(words)}"
        ),
        Kind.SHORT_STAYS: (
            "Stay longer, keep later readings, or undo it with a step test: "
            f"barndaq {shlex.join(['calibration', 'step', str(cycle), '--gas', fault.gas])}"
        ),
        Kind.WRONG_UNIT: (
            "Check the units of the flow and the volume in the site file, and of the animals' mass."
        ),
        Kind.BAD_STANDARD: (
            "Check the bottle's pressure, and its certificate against `holds`. "
            "If the analyser is truly so far off, widen the standard's `bounds`."
        ),
    }[fault.kind]


def _to_the_minute(fault: Fault) -> tuple[float, float]:
    return 60 * math.floor(fault.extent.start_s / 60), 60 * math.ceil(fault.extent.end_s / 60)


def _ppm(fraction: float) -> str:
    return f"{float(f'{1e6 * fraction:.3g}'):g}"
