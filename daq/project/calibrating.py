"""Checks of the analyser: adding, listing and withdrawing them."""

from collections.abc import Callable, Sequence

from daq.checks.calibrations import CalibrationRow, Use, calibration_rows, rows_of_entry
from daq.errors import UserError
from daq.journal.calibration_entries import CalibrationForm, StepForm
from daq.journal.rules import record
from daq.journal.typed import period_of
from daq.project.answers import Answer, Reply
from daq.project.opening import Project
from daq.results.cells import columns_of
from daq.results.enquiry import Enquiry
from daq.store.journal import Calibration, How, save

_NEAR_S = 7 * 86_400.0
_BRIEF = [name for name in columns_of(CalibrationRow) if name not in ("end", "bounds")]


def add_calibration(project: Project, form: CalibrationForm) -> Reply[CalibrationRow]:
    project.database(create=True)
    with project.snapshot() as data:
        entry = form.new(project.site, data, project.now_s())
    return _entered(project, entry)


def name_step(project: Project, form: StepForm) -> Reply[CalibrationRow]:
    return _entered(project, form.named(project.site))


def start_step(
    project: Project, form: StepForm, hold: Callable[[str, float, str], None]
) -> Reply[dict[str, object]]:
    """`hold` stays on one line for a time, and then on another."""
    entry, strong, weak, stay_s = form.planned(project.site, round(project.now_s()))
    hold(strong, stay_s, weak)
    saved = record(project.site, project.database(), entry)
    return Reply({"calibration": saved.number, "end": project.site.local(saved.end_s)})


def list_calibrations(
    project: Project, start: str | None = None, end: str | None = None, gases: Sequence[str] = ()
) -> Answer[CalibrationRow]:
    with project.enquiry() as enquiry:
        rows = enquiry.one(calibration_rows, period_of(project.site, start, end))
    rows = [row for row in rows if row.gas in gases or not gases]
    return Answer(columns_of(CalibrationRow), rows, brief=_BRIEF)


def withdraw_calibration(project: Project, number: int) -> None:
    with project.snapshot() as data:
        entry = data.entry(Calibration, number)
    if entry.withdrawn:
        raise UserError(f"calibration {number} is withdrawn already")
    save(project.database(), entry.changed(withdrawn=True))


def _entered(project: Project, entry: Calibration) -> Reply[CalibrationRow]:
    """One that cannot be used yet is kept, since its readings may be still to be imported."""
    with project.snapshot() as data:
        fields = set(Calibration.model_fields) - {"number", "revision", "entered_s", "note"}
        for each in data.entries(Calibration):
            if each.model_dump(include=fields) == entry.model_dump(include=fields):
                raise UserError(f"that is calibration {each.number} already")
    saved = record(project.site, project.database(), entry)
    with project.enquiry() as enquiry:
        row, warnings = enquiry.one(_row, saved.number)
    if row.use in (Use.FAILED, Use.OUT_OF_BOUNDS):
        why = row.remark if row.use is Use.FAILED else "it is too far off; check the units"
        warnings.append(
            f"it is not applied: {why}. `barndaq calibration withdraw {saved.number}` takes it out"
        )
    return Reply(row, warnings)


def _row(enquiry: Enquiry, number: int) -> tuple[CalibrationRow, list[str]]:
    entry, warnings = enquiry.data.entry(Calibration, number), []
    recorded_s = enquiry.data.extent([enquiry.site.gas_channels(entry.source)[entry.gas]])
    span = entry if entry.how is How.GAIN else entry.changed(end_s=entry.start_s)
    if recorded_s and not span.overlaps(recorded_s[0] - _NEAR_S, recorded_s[1] + _NEAR_S):
        warnings.append("no stored reading is from that time")
    return next(rows_of_entry(enquiry, entry)), warnings
