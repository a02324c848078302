"""The routes that only read."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from daq.project import entries, reports
from daq.project.answers import Reply
from daq.project.barn_studies import list_batches
from daq.project.calibrating import list_calibrations
from daq.project.past_imports import list_imports
from daq.project.rates import RatesQuestion, rates
from daq.project.recovery_tests import list_tests
from daq.project.reviewing import ReviewQuestion, list_findings
from daq.release.desk import Status
from daq.results.cells import as_json
from daq.results.rows import Per
from daq.web.answers import as_response, warning_header
from daq.web.backend import Back, From, InTurn, Names, To

routes = APIRouter()


@routes.get("/healthz", responses={503: {"description": "Acquisition has stalled"}})
def health(back: Back) -> Response:
    """It needs no token."""
    is_well = back.state().stalled is None
    return as_response(Reply({"ok": is_well}), 200 if is_well else 503)


@routes.get("/api/status")
def status(back: Back) -> Response:
    """What the overview shows."""
    state, (sources, warnings) = back.state(), back.overview()
    return as_response(Reply({**as_json(state), "sources": sources}, back.notices() + warnings))


@routes.get("/api/results")
def results(
    project: InTurn,
    per: Per = Per.HOUR,
    source: Names = None,
    gas: Names = None,
    start: From = None,
    end: To = None,
) -> Response:
    """The rows of `barndaq results --format json`."""
    question = RatesQuestion(per, source or (), gas or (), start, end)
    return as_response(rates(project, question, is_bounded=True))


@routes.get("/api/trials")
def trials(project: InTurn) -> Response:
    """The rows of `barndaq trial list`."""
    return as_response(entries.list_trials(project))


@routes.get("/api/trials/{number}/results")
def trial_results(project: InTurn, number: int) -> Response:
    """The rows of `barndaq trial results`."""
    return as_response(entries.animal_days(project, [number]))


@routes.get("/api/events")
def events(project: InTurn) -> Response:
    """The rows of `barndaq event`."""
    return as_response(entries.list_events(project))


@routes.get("/api/alarms")
def alarms(project: InTurn) -> Response:
    """Open and cleared."""
    return as_response(entries.list_alarms(project))


@routes.get("/api/findings")
def findings(project: InTurn, source: Names = None, start: From = None, end: To = None) -> Response:
    """The rows of `barndaq review`."""
    return as_response(list_findings(project, ReviewQuestion(source or (), start, end)))


@routes.get("/api/calibrations")
def calibrations(
    project: InTurn, gas: Names = None, start: From = None, end: To = None
) -> Response:
    """The rows of `barndaq calibration list`."""
    return as_response(list_calibrations(project, start, end, gas or ()))


@routes.get("/api/batches")
def batches(project: InTurn) -> Response:
    """The rows of `barndaq batch list`."""
    return as_response(list_batches(project))


@routes.get("/api/imports")
def imports(project: InTurn) -> Response:
    """The rows of `barndaq imports list`."""
    return as_response(list_imports(project, full_paths=False))


@routes.get("/api/recovery/tests")
def recovery_tests(project: InTurn) -> Response:
    """The rows of `barndaq recovery list`."""
    return as_response(list_tests(project))


@routes.get("/api/recovery/run")
def how_the_test_is_going(back: Back) -> Status | None:
    """The present test, or else the last one since the service started."""
    return None if back.is_read_only else back.service.ask(lambda: back.service.recovery.status)


@routes.get("/api/report", response_class=Response)
def report(
    project: InTurn,
    kind: Annotated[Literal["html", "xlsx", "csv"], Query(alias="format")] = "html",
    start: From = None,
    end: To = None,
    trial: int | None = None,
    test: int | None = None,
    experiment: str | None = None,
    control: str | None = None,
    batch: str | None = None,
    language: Literal["en", "zh"] = "en",
) -> Response:
    """The file of `barndaq report`."""
    study = experiment, control or None, batch, language
    question = reports.ReportQuestion(start or None, end or None, None, trial, test, *study)
    reply = reports.report(project, kind, question)
    headers = {"Content-Disposition": f'attachment; filename="{reply.value.name}"'}
    headers |= warning_header(reply.warnings)
    return Response(reply.value.contents, headers=headers, media_type=reply.value.media_type)
