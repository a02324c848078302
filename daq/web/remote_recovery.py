"""Having the running service do a recovery test, or abort it."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from daq.errors import UserError
from daq.project.answers import Reply
from daq.project.opening import service_files
from daq.release.gas_left_on import shut_by_note
from daq.release.procedure import Phase
from daq.site.side_files import SideFiles
from daq.web.client import request

_ROUTE = "/api/recovery/run"
_ASK_EVERY_S = 0.5
_TELL_EVERY_S = 300
_ABORT_PATIENCE_S = 15.0
_RECORDING_S = 5.0

TestStatus = dict[str, Any]
"""As the service's route gives it."""


def start_test(
    files: SideFiles, chamber: str, point: str, settings: dict[str, Any]
) -> Reply[TestStatus]:
    body = {"chamber": chamber, "point": point, "settings": settings}
    status = request(files, "POST", _ROUTE, body)
    return Reply(status, status["warnings"])


def follow_test(files: SideFiles, status: TestStatus, tell: Callable[[TestStatus], None]) -> int:
    """Tells of it now and then until it is over, and returns its number. Ctrl-C aborts it."""
    number, told = int(status["test"]), None
    while status["test"] == number and status["phase"] != Phase.OVER:
        try:
            if told != (told := (status["phase"], status["elapsed_s"] // _TELL_EVERY_S)):
                tell(status)
            time.sleep(_ASK_EVERY_S)
            status = request(files, "GET", _ROUTE)
        except KeyboardInterrupt:
            status = request(files, "DELETE", _ROUTE)
        except UserError as error:
            raise UserError(
                f"{error}. Gas may still be flowing: run `barndaq recovery abort`"
            ) from None
    return number


def abort_test(path: Path, simulated: bool) -> Reply[int | None]:
    """Gives the test's number, or None if the gas had to be shut without the service."""
    try:
        return Reply(_have_it_aborted(service_files(path, simulated, needs_service=True)))
    except UserError as error:
        if simulated or not shut_by_note(path, despite_a_service=True):
            raise
        return Reply(None, [str(error)])


def _have_it_aborted(files: SideFiles) -> int:
    """Returns the test's number. It waits for the gas, but not long for the database."""
    status = request(files, "DELETE", _ROUTE, timeout_s=_ABORT_PATIENCE_S)
    number, asked_s = int(status["test"]), time.monotonic()
    while status["test"] == number and not (
        status["is_gas_shut"] and status["phase"] == Phase.OVER
    ):
        waited_s = time.monotonic() - asked_s
        if status["is_gas_shut"] and waited_s > _RECORDING_S:
            break
        if waited_s > _ABORT_PATIENCE_S:
            raise UserError("the service cannot confirm that the gas is shut")
        time.sleep(_ASK_EVERY_S)
        status = request(files, "GET", _ROUTE, timeout_s=_ABORT_PATIENCE_S)
    return number
