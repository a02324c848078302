"""Answers as JSON. Their warnings go in a header, so that a body holds only its rows."""

import json
from collections.abc import Sequence
from typing import Any

from fastapi import Response
from fastapi.responses import JSONResponse

from daq.project.answers import Answer, Reply
from daq.results.cells import as_json

WARNINGS = "Barndaq-Warnings"
_LONGEST_HEADER = 3000  # proxies refuse much more


def as_response(answer: Answer[Any] | Reply[Any], status: int = 200) -> Response:
    body = list(answer.rows) if isinstance(answer, Answer) else answer.value
    return JSONResponse(as_json(body), status, warning_header(answer.warnings))


def warning_header(warnings: Sequence[str]) -> dict[str, str]:
    while len(text := json.dumps(warnings)) > _LONGEST_HEADER:
        warnings = warnings[:-1]
    return {WARNINGS: text} if warnings else {}
