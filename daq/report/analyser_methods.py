"""What a methods section says of the analysers' corrections."""

from collections.abc import Collection, Iterator, Sequence

from daq.checks.calibrations import CalibrationRow, Use
from daq.results.inputs.corrections import Analysers
from daq.site.enclosure import Correction
from daq.site.in_words import duration, listed
from daq.store.journal import How
from daq.store.snapshot import Period


def on_the_analyser(
    analysers: Analysers,
    device: str,
    period: Period,
    rows: Sequence[CalibrationRow],
    without: Collection[Correction],
) -> Iterator[str]:
    """`rows` are the period's."""
    site, checks = analysers.site, analysers.checks(device, period, without)
    for gas, channel in site.gas_channels(device).items():
        fitted = analysers.steps.in_force(device, gas, period.end_s)
        if fitted and Correction.CARRY_OVER not in without:
            times = listed([f"{each:.0f} s" for each in fitted[-1][1].time_constants_s])
            yield (
                f"Carry-over of {gas} was undone reading by reading, with time constants of "
                f"{times} from a step test."
            )
        if checks.disturbers(gas) and (found := checks.responses(gas)):
            pairs = zip(site.disturbers(channel), found.coefficients, strict=True)
            terms = listed([f"{name} ({each:.2g} ppm per ppm)" for name, each in pairs])
            origin = ", as fitted to the standards" * bool(found.shifts.size)
            yield f"The response of {gas} to {terms} was subtracted{origin}."
    if Correction.CALIBRATION not in without:
        yield from _on_zero_and_span(
            analysers, device, period, [r for r in rows if r.analyser == device]
        )


def _on_zero_and_span(
    analysers: Analysers, device: str, period: Period, rows: Sequence[CalibrationRow]
) -> Iterator[str]:
    site, checks = analysers.site, analysers.checks(device, period)
    for row in rows:
        if row.what == How.GAIN and row.use is Use.APPLIED:
            yield (
                f"From {row.start:%Y-%m-%d}, {row.gas} was taken as {row.remark.partition(';')[0]}."
            )
    for gas in site.gas_channels(device):
        if sound := [each.check for each in checks.zero_and_span(gas).judged if each.is_sound]:
            bottles = dict.fromkeys(
                f"{1e6 * each.holds:g} ppm"
                + f" ± {100 * (each.tolerance or 0):g} %" * bool(each.tolerance)
                for each in sorted(sound, key=lambda check: check.holds)
            )
            yield (
                f"{gas} was corrected to standards of {listed(list(bottles))}, interpolated from "
                "check to check."
            )
    if paces := {each.every_s for each in site.standards(device).values() if each.every_s}:
        yield (
            "The standards were sampled every "
            f"{listed([duration(each) for each in sorted(paces)])}."
        )
    for gas in site.gas_channels(device):
        applied = (row for row in rows if row.gas == gas and row.use is Use.APPLIED)
        if errors := [row.error_percent for row in applied if row.error_percent is not None]:
            off = f"{min(errors):+.1f} to {max(errors):+.1f}"
            yield f"Before correction, the span of {gas} was off by {off} %."
    if rejected := len({row.start for row in rows if row.use is Use.OUT_OF_BOUNDS}):
        yield f"Checks that were out of bounds ({rejected}) were not used."
