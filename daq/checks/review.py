"""What is wrong with the rig: every finding of a period, and which the site's channels allow."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from calc.faults.evidence import OUTDOORS, Extent, Fault, Kind
from daq.checks.calibrations import CalibrationRow, Use, calibration_rows
from daq.results.enquiry import Enquiry
from daq.results.inputs.analyser.standards import reach_s
from daq.results.soundness.digest import has_probe
from daq.results.soundness.findings import Finding, findings, touches, with_dismissal
from daq.site.barns import Barn
from daq.site.chambers import Chamber
from daq.site.model import Site
from daq.store.snapshot import Period

STANDING = (Kind.SHORT_STAYS, Kind.WRONG_UNIT)
"""They are judged by the day, and last until the rig or its site file is changed."""

_STANDING_FOR_S = 6 * 3600.0
_LATELY_S = 86_400.0


def review(enquiry: Enquiry, period: Period) -> list[Finding]:
    """In time order, with those that are dismissed."""
    found = [*findings(enquiry, period), *_bad_standards(enquiry, period)]
    return sorted(found, key=lambda each: (each.fault.extent.start_s, each.source))


def open_findings(enquiry: Enquiry, now_s: float) -> list[Finding]:
    def is_open(fault: Fault) -> bool:
        is_recent = now_s - fault.extent.end_s < _STANDING_FOR_S
        return fault.extent.is_open or (fault.kind in STANDING and is_recent)

    lately = review(enquiry, Period(now_s - _LATELY_S, now_s + _LATELY_S))
    return [each for each in lately if is_open(each.fault) and not each.dismissal]


def _bad_standards(enquiry: Enquiry, period: Period) -> Iterator[Finding]:
    site = enquiry.site
    if not (margin_s := max((reach_s(site, each) for each in site.devices), default=0)):
        return
    by_line: dict[str, list[CalibrationRow]] = defaultdict(list)
    for row in calibration_rows(
        enquiry, Period(period.start_s - margin_s, period.end_s + margin_s)
    ):
        by_line[row.line].append(row)
    for line in by_line.keys() - {""}:
        visits = [list(own) for _, own in groupby(by_line[line], lambda row: row.start)]
        spells = [list(own) for _, own in groupby(visits, lambda rows: bool(_bad_of(rows)))]
        for spell, after in zip(spells, [*spells[1:], None], strict=True):
            if not (bad := _bad_of(spell[0])):
                continue
            first_s, last_s = (
                bad[0].start.timestamp(),
                (spell[-1][0].end or bad[0].start).timestamp(),
            )
            end_s = after[0][0].start.timestamp() if after else last_s
            extent = Extent(first_s, end_s, first_s, last_s, after is None)
            levels = (bad[0].read_ppm or 0) / 1e6, (bad[0].holds_ppm or 0) / 1e6
            fault = Fault(Kind.BAD_STANDARD, (line,), extent, bad[0].gas, *levels)
            if touches(extent, period) or (extent.is_open and first_s < period.end_s):
                yield with_dismissal(enquiry, site.places[line].cycle or "", fault)


def _bad_of(rows: list[CalibrationRow]) -> list[CalibrationRow]:
    """The furthest out first."""
    bad = (row for row in rows if row.use is Use.OUT_OF_BOUNDS)
    return sorted(bad, key=lambda r: -abs(r.error_ppm or r.error_percent or 0) / (r.bounds or 1e30))


def what_review_can_find(site: Site, source: Barn | Chamber) -> Iterator[str]:
    """In plain words."""
    gases, is_probed = (
        [gas for gas in site.gases(source) if gas in OUTDOORS],
        has_probe(site, source),
    )
    cycles = {site.places[name].cycle for name in source.exhausts} - {None}
    has_meter = any(isinstance(flow, str) for flow, _ in source.streams())
    has_size = source.volumes_m3 if isinstance(source, Chamber) else source.mass and "CO2" in gases
    needs = {
        Kind.FALLEN_TUBE: (gases, "CO2, CH4 or NH3"),
        Kind.STUCK_VALVE: (gases and cycles, "a cycle"),
        Kind.SWAPPED_LINES: (gases and cycles, "a cycle"),
        Kind.LEAK: (
            gases and is_probed,
            "H2O on the analyser, a humidity, a temperature and a measured inlet",
        ),
        Kind.FROZEN_METER: (has_meter, "a measured flow"),
        Kind.DRIFTING_METER: (gases and has_meter, "a measured flow"),
        Kind.EXHAUST_IN_INLET: (gases and source.inlets, "a measured inlet"),
        Kind.SHORT_STAYS: (cycles, "a cycle"),
        Kind.WRONG_UNIT: (
            gases and has_size and any(source.streams()),
            "a flow, and a volume or a mass",
        ),
    }
    if found := [kind for kind, (has, _) in needs.items() if has]:
        yield f"`review` can find: {', '.join(found)}."
    for kind, (has, lacking) in needs.items():
        if not has:
            yield f"To find {kind}, it needs {lacking if gases else needs[Kind.FALLEN_TUBE][1]}."
    if isinstance(source, Barn) and gases and has_meter:
        yield "It finds a drifting meter only if it falls, where the ventilation is held steady."
    if isinstance(source, Chamber) and gases and not is_probed:
        yield (
            "It knows of an animal only from its trial, so it finds a fallen tube only during one."
        )
