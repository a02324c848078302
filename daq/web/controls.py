"""The routes that change something. The guard lets only the token's bearer reach them."""

from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Depends, Response
from fastapi.security import HTTPBearer
from pydantic import Field

from daq.errors import UserError
from daq.journal.calibration_entries import CalibrationForm, StepForm
from daq.journal.forms import BatchForm, EventForm, Form, TrialForm
from daq.journal.rounds import RoundForm
from daq.journal.typed import parsed
from daq.project import barn_studies, calibrating, entries
from daq.project.answers import Reply
from daq.project.recovery_tests import accept_tests
from daq.project.reviewing import ReviewQuestion, dismiss
from daq.project.rounds import record_round
from daq.release.desk import Status
from daq.service.saved_traffic import save_on_request
from daq.site.load import release_with
from daq.web.answers import as_response
from daq.web.backend import Back
from drivers.settings import parse_duration_s

routes = APIRouter(prefix="/api", dependencies=[Depends(HTTPBearer())])


class RecoveryForm(Form):
    chamber: str
    point: str = Field("", max_length=200)
    settings: dict[str, Any] = Field({}, description="Keys of the site file's [recovery] table")


class AcceptanceForm(Form):
    tests: list[int] = Field(min_length=1)
    gases: list[str] = Field([], description="By default, the gas that was released")
    start: str | None = Field(None, description="By default, the start of the first test")
    between: bool = Field(False, description="The factor runs from the earlier tests to the later")


class DismissalForm(Form):
    source: str
    finding: str
    note: str
    start: str | None = None
    end: str | None = None


class HoldForm(Form):
    line: str
    lasting: str = Field(examples=["10 min"])


class TrafficForm(Form):
    device: str | None = Field(None, description="By default, every device")


@routes.post("/trials", status_code=201)
def start_a_trial(back: Back, form: TrialForm) -> Response:
    return as_response(entries.start_trial(back.project, form), 201)


@routes.patch("/trials/{number}")
def correct_a_trial(back: Back, number: int, form: TrialForm) -> Response:
    return as_response(entries.correct_trial(back.project, number, form))


@routes.post("/trials/{number}/end")
def end_a_trial_now(back: Back, number: int) -> Response:
    return as_response(entries.end_trial_now(back.project, number))


@routes.post("/events", status_code=201)
def record_an_event(back: Back, form: EventForm) -> Response:
    return as_response(entries.record_event(back.project, form), 201)


@routes.patch("/events/{number}")
def correct_an_event(back: Back, number: int, form: EventForm) -> Response:
    return as_response(entries.correct_event(back.project, number, form))


@routes.patch("/rounds/{day}")
def record_a_feeding_round(back: Back, day: date, form: RoundForm) -> Response:
    return as_response(record_round(back.project, day, form))


@routes.post("/batches", status_code=201)
def add_a_batch(back: Back, form: BatchForm) -> Response:
    return as_response(Reply(barn_studies.add_batch(back.project, form)), 201)


@routes.patch("/batches/{number}")
def correct_a_batch(back: Back, number: int, form: BatchForm) -> Response:
    return as_response(Reply(barn_studies.correct_batch(back.project, number, form)))


@routes.post("/recovery/run", status_code=202)
def start_a_test(back: Back, form: RecoveryForm) -> Status:
    release = release_with(back.site, form.settings)
    return back.service.call(back.service.start_test(form.chamber, release, form.point))


@routes.delete("/recovery/run")
def abort_the_test(back: Back) -> Status | None:
    service, desk = back.service, back.service.recovery
    if not service.ask(partial(desk.abort, "an operator aborted it")):
        raise UserError("no recovery test is running")
    return service.ask(lambda: desk.status)


@routes.post("/recovery/acceptances", status_code=204)
def put_a_recovery_in_force(back: Back, form: AcceptanceForm) -> None:
    accept_tests(back.project, form.tests, form.gases, form.start, between=form.between)


@routes.post("/calibrations", status_code=201)
def enter_a_calibration(back: Back, form: CalibrationForm) -> Response:
    return as_response(calibrating.add_calibration(back.project, form), 201)


@routes.post("/calibrations/steps", status_code=201)
def name_or_start_a_step_test(back: Back, form: StepForm) -> Response:
    def hold(*stays: Any) -> None:
        back.service.ask(partial(back.service.hold, *stays))

    if form.start or form.end:
        return as_response(calibrating.name_step(back.project, form), 201)
    return as_response(calibrating.start_step(back.project, form, hold), 201)


@routes.delete("/calibrations/{number}", status_code=204)
def withdraw_a_calibration(back: Back, number: int) -> None:
    calibrating.withdraw_calibration(back.project, number)


@routes.post("/findings/dismissals", status_code=204)
def dismiss_a_finding(back: Back, form: DismissalForm) -> None:
    dismiss(
        back.project, ReviewQuestion([form.source], form.start, form.end), form.finding, form.note
    )


@routes.put("/hold", status_code=204)
def hold_a_line(back: Back, form: HoldForm) -> None:
    duration_s = parsed("lasting", parse_duration_s, form.lasting) or 0.0
    back.service.ask(partial(back.service.hold, form.line, duration_s))


@routes.delete("/hold", status_code=204)
def resume_the_cycle(back: Back) -> None:
    back.service.ask(back.service.manual.end)


@routes.post("/traffic", status_code=201)
def save_recent_traffic(back: Back, form: TrafficForm) -> list[Path]:
    return back.service.call(
        save_on_request(back.service.site, back.service.acquisition, form.device)
    )


@routes.post("/alarms/{number}/acknowledgement", status_code=204)
def acknowledge_an_alarm(back: Back, number: int) -> None:
    back.service.call(back.service.alarms.acknowledge(number))
