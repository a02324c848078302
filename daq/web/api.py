"""The routes that only read."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse

from daq.journal.rows import alarm_row, event_row, trial_row
from daq.journal.typed import period_of
from daq.release.desk import Status
from daq.report.contents import Report
from daq.report.files import KINDS
from daq.results import query
from daq.results.animals import animal_figures
from daq.results.recovery import Recoveries
from daq.results.recovery_rows import outcome_rows
from daq.results.rows import Per, as_json
from daq.store.journal import Alarm, Happening, Trial
from daq.web.backend import Back, Data, From, To

routes = APIRouter()
Names = Annotated[list[str] | None, Query()]


def answer(rows: object, status: int = 200) -> Response:
    return JSONResponse(as_json(rows), status)


@routes.get("/healthz", responses={503: {"description": "Acquisition has stalled"}})
def health(back: Back) -> Response:
    """It needs no token."""
    is_well = back.state().stalled is None
    return answer({"ok": is_well}, 200 if is_well else 503)


@routes.get("/api/status")
def status(back: Back) -> Response:
    """What the overview shows."""
    return answer({**as_json(back.state()), "sources": back.sources()})


@routes.get("/api/results")
def results(
    back: Back,
    data: Data,
    per: Per = Per.HOUR,
    source: Names = None,
    gas: Names = None,
    start: From = None,
    end: To = None,
) -> Response:
    """The rows of `barndaq results --format json`."""
    period = period_of(back.site, start, end)
    rows = query.results(back.site, data, per, period, source or (), gas or ())
    for name in (source or back.site.sources) if per is Per.VISIT else ():
        back.refuse_too_many_visits(data, name, period)
    return answer(list(rows))


@routes.get("/api/trials")
def trials(back: Back, data: Data) -> Response:
    """The rows of `barndaq trial list`."""
    return answer([trial_row(back.site, each) for each in data.entries(Trial)])


@routes.get("/api/trials/{number}/results")
def trial_results(back: Back, data: Data, number: int) -> Response:
    """The rows of `barndaq trial results`."""
    return answer(list(animal_figures(back.site, data, [data.entry(Trial, number)])))


@routes.get("/api/events")
def events(back: Back, data: Data) -> Response:
    """The rows of `barndaq event`."""
    return answer([event_row(back.site, each) for each in data.entries(Happening)])


@routes.get("/api/alarms")
def alarms(back: Back, data: Data) -> Response:
    """Open and cleared."""
    return answer([alarm_row(back.site, each) for each in data.entries(Alarm)])


@routes.get("/api/recovery/tests")
def recovery_tests(back: Back, data: Data) -> Response:
    """The rows of `barndaq recovery list`."""
    recoveries = Recoveries(back.site, data)
    return answer(list(outcome_rows(back.site, recoveries, recoveries.tests.values())))


@routes.get("/api/recovery/run")
def how_the_test_is_going(back: Back) -> Status | None:
    """The present test, or else the last one since the service started."""
    return None if back.is_read_only else back.service.ask(lambda: back.service.recovery.status)


@routes.get("/api/report", response_class=Response)
def report(
    back: Back,
    data: Data,
    kind: Annotated[Literal["html", "xlsx", "csv"], Query(alias="format")] = "html",
    start: From = None,
    end: To = None,
    trial: int | None = None,
    test: int | None = None,
) -> Response:
    """The file of `barndaq report`."""
    made = Report(back.site, data, period_of(back.site, start or None, end or None), trial, test)
    subject = f"trial-{trial}" if trial else f"test-{test}" if test else "report"
    name = f"{subject}-{back.site.local(made.period.start_s):%Y-%m-%d}.{kind}"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(KINDS[kind].make(made), headers=headers, media_type=KINDS[kind].media_type)
