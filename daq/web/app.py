"""The routes put together, behind the guard."""

import json
from collections.abc import Awaitable, Callable, Mapping
from http import HTTPStatus
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from daq.errors import InputError, UserError
from daq.report.plots import plotly_script
from daq.store.engines.engine import StoreError
from daq.web import api, controls, files
from daq.web.answers import WARNINGS, warning_header
from daq.web.backend import Backend
from daq.web.guard import Guard
from daq.web.pages import entries, rates, rig, studies
from daq.web.pages.rendering import Renderer

_YEAR_S = 365 * 86_400
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def make_app(backend: Backend, guard: Guard) -> FastAPI:
    app = FastAPI(title="barndaq", version=version("barndaq"), docs_url=None, redoc_url=None)
    app.state.backend = backend
    app.include_router(api.routes)
    for pages in (rig, rates, entries, studies):
        app.include_router(pages.routes)
    if not backend.is_read_only:
        app.include_router(controls.routes)
        app.include_router(files.routes)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for kind in (HTTPException, RequestValidationError, UserError, TimeoutError):
        app.add_exception_handler(kind, _refusal)

    @app.get("/plotly.min.js", include_in_schema=False)
    def plotly() -> Response:
        return FileResponse(plotly_script(), headers={"Cache-Control": "max-age=86400"})

    @app.post("/login", include_in_schema=False, status_code=HTTPStatus.NO_CONTENT)
    def log_in(response: Response) -> None:
        response.set_cookie(
            guard.cookie, guard.reading_key, _YEAR_S, httponly=True, samesite="strict"
        )

    @app.delete("/login", include_in_schema=False, status_code=HTTPStatus.NO_CONTENT)
    def log_out(response: Response) -> None:
        response.delete_cookie(guard.cookie)

    @app.middleware("http")
    async def guarded(
        request: Request, go_on: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        try:
            guard.check(request)
            backend.look_for_edits()
        except HTTPException as error:
            response = await _refusal(request, error)
        else:
            response = await go_on(request)
        if request.headers.get(WARNINGS) == "translated" and WARNINGS in response.headers:
            say = Renderer(request).language.say
            said = [say(each) for each in json.loads(response.headers[WARNINGS])]
            response.headers.update(warning_header(said))
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    app.add_middleware(GZipMiddleware, compresslevel=4)
    return app


async def _refusal(request: Request, error: Exception) -> Response:
    """As a page for a browser that wants one, and otherwise as JSON."""
    render = Renderer(request)
    say = render.language.say
    status, detail = 400, say(str(error))
    headers: Mapping[str, str] | None = None
    if isinstance(error, HTTPException):
        status, detail, headers = error.status_code, say(error.detail), error.headers
    elif isinstance(error, RequestValidationError):
        first = error.errors()[0]
        status, detail = 422, f"{first['loc'][-1]}: {first['msg']}"
    elif isinstance(error, TimeoutError):
        status, detail = HTTPStatus.SERVICE_UNAVAILABLE, say("acquisition has stalled")
    elif isinstance(error, StoreError):
        status = HTTPStatus.SERVICE_UNAVAILABLE
    elif isinstance(error, InputError):
        detail = f"{say(error.key.replace('_', ' '))}: {say(error.cause)}"
    elif request.method != "GET":
        status = HTTPStatus.CONFLICT
    if "text/html" in request.headers.get("accept", ""):
        return HTMLResponse(render("refusal", status=status, detail=detail), status, headers)
    return JSONResponse({"detail": detail}, status, headers)
