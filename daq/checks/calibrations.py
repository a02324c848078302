"""All that is known of the analysers, as rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum

from calc.analyser.zero_and_span import Judged, Part
from daq.results.cells import figure
from daq.results.enquiry import Enquiry
from daq.results.inputs.analyser.standards import Sampling, days_within
from daq.site.in_words import duration
from daq.site.model import Site
from daq.store.journal import Calibration, How
from daq.store.schema import DAY_S
from daq.store.snapshot import Period


class Use(StrEnum):
    APPLIED = "applied"
    SHOWN = "shown only"
    OUT_OF_BOUNDS = "out of bounds"
    FAILED = "failed"


@dataclass(frozen=True, kw_only=True)
class CalibrationRow:
    """The fields are the columns of `barndaq calibration list`."""

    calibration: int | None = None
    analyser: str
    gas: str
    what: str
    line: str = ""
    start: datetime
    end: datetime | None
    holds_ppm: float | None = None
    read_ppm: float | None = None
    error_ppm: float | None = None
    error_percent: float | None = None
    bounds: float | None = None
    """Of whichever error it has."""

    use: Use
    remark: str = ""


def calibration_rows(enquiry: Enquiry, period: Period) -> list[CalibrationRow]:
    site, data = enquiry.site, enquiry.data
    rows = [
        row
        for entry in data.entries(Calibration)
        if entry.start_s < period.end_s
        and (entry.how is not How.CHECK or entry.start_s >= period.start_s)
        for row in rows_of_entry(enquiry, entry)
    ]
    marked = data.change_marks()
    for device in filter(site.standards, site.devices):
        for day in sorted(filter(days_within(period).__contains__, marked)):
            whole = Period(day * DAY_S, (day + 1) * DAY_S)
            for gas, judged, sampling in _judged(enquiry, device, whole):
                start_s = sampling.period.start_s
                is_asked = period.start_s <= start_s < period.end_s
                if is_asked and start_s // DAY_S == day and not sampling.entry:
                    rows.append(_of_a_check(site, device, gas, judged, sampling))
    return sorted(rows, key=lambda row: row.start.timestamp())


def rows_of_entry(enquiry: Enquiry, entry: Calibration) -> Iterator[CalibrationRow]:
    site = enquiry.site
    row = CalibrationRow(
        calibration=entry.number,
        analyser=entry.source,
        gas=entry.gas,
        what=entry.how,
        start=site.local(entry.start_s),
        end=site.local(entry.end_s),
        use=Use.FAILED,
    )
    if entry.gas not in site.gas_channels(entry.source):
        row = replace(row, remark="the site file no longer has its analyser or gas")
    elif entry.how is How.GAIN:
        sums = f"{entry.gain or 1:g} times the reading" + f", {1e6 * entry.offset:+g} ppm" * bool(
            entry.offset
        )
        row = replace(row, use=Use.APPLIED, remark=sums)
    elif entry.how is How.STEP:
        row = _of_a_step(enquiry, entry, row)
    else:
        row = replace(row, remark="no reading is stored from its start to its end")
        for gas, judged, sampling in _judged(
            enquiry, entry.source, Period(entry.start_s, entry.start_s)
        ):
            if sampling.entry == entry:
                row = _of_a_check(site, entry.source, gas, judged, sampling)
    yield replace(row, remark="; ".join(filter(None, [row.remark, entry.note])))


def _of_a_step(enquiry: Enquiry, entry: Calibration, row: CalibrationRow) -> CalibrationRow:
    walls, cause = enquiry.analysers.steps.outcome(entry)
    if walls is None:
        return replace(row, remark=cause)
    terms = " and ".join(
        f"{share:.0%} with a time constant of {tau_s:.0f} s"
        for share, tau_s in zip(walls.shares, walls.time_constants_s, strict=True)
    )
    remark = (
        f"the walls hold back {terms}; it is undone from "
        f"{enquiry.site.local(entry.from_s):%Y-%m-%d %H:%M}; "
        f"stays of {duration(walls.settles_in_s)} would make that needless"
    )
    return replace(row, use=Use.APPLIED, remark=remark)


def _judged(
    enquiry: Enquiry, device: str, window: Period
) -> Iterator[tuple[str, Judged, Sampling]]:
    checks = enquiry.analysers.checks(device, window)
    for gas in enquiry.site.gas_channels(device):
        for each in checks.zero_and_span(gas).judged:
            yield gas, each, checks.samplings[each.check]


def _of_a_check(
    site: Site, device: str, gas: str, judged: Judged, sampling: Sampling
) -> CalibrationRow:
    is_zero, entry = judged.part is Part.ZERO, sampling.entry
    scale = 1e6 if is_zero else 100
    use = Use.SHOWN if judged.part is Part.BETWEEN else Use.APPLIED
    return CalibrationRow(
        calibration=entry.number if entry else None,
        analyser=device,
        gas=gas,
        what=judged.part,
        line=sampling.name,
        start=site.local(sampling.period.start_s),
        end=site.local(entry.end_s if entry else sampling.period.end_s),
        holds_ppm=figure(1e6 * judged.check.holds),
        read_ppm=figure(1e6 * judged.check.read),
        error_ppm=figure(scale * judged.error) if is_zero else None,
        error_percent=None if is_zero else figure(scale * judged.error),
        bounds=figure(scale * judged.limit),
        use=use if judged.is_sound else Use.OUT_OF_BOUNDS,
        remark="its CO2 shows the room's air" if judged.check.is_doubted else "",
    )
