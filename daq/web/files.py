"""The routes that take a file. Its bytes are the request's body."""

import asyncio
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import HTMLResponse
from fastapi.security import HTTPBearer

from daq.project import past_imports, uploads
from daq.site.load import dialect_of
from daq.web.answers import as_response
from daq.web.backend import InTurn
from daq.web.guard import UPLOADS
from daq.web.pages.rendering import Render
from drivers.files.settings import Dialect

routes = APIRouter(dependencies=[Depends(HTTPBearer())])


async def _upload(request: Request, name: str) -> AsyncIterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, uploads.plain_name(name))
        with await asyncio.to_thread(path.open, "wb") as file:
            async for chunk in request.stream():
                file.write(chunk)
        yield path


def _dialect(
    date_order: str = "", decimal: str = "", encoding: str = "", sheet: str = ""
) -> Dialect:
    options = {"date_order": date_order, "decimal": decimal, "encoding": encoding, "sheet": sheet}
    return dialect_of({key: value for key, value in options.items() if value})


Upload = Annotated[Path, Depends(_upload, scope="function")]
How = Annotated[Dialect, Depends(_dialect)]


@routes.post(f"{UPLOADS}/preview", include_in_schema=False, response_class=HTMLResponse)
def preview(path: Upload, how: How, project: InTurn, render: Render) -> str:
    return render("preview", offer=uploads.offer_for(project, path, how))


@routes.post(f"{UPLOADS}/devices", include_in_schema=False, status_code=204)
def add_devices(path: Upload, how: How, project: InTurn) -> None:
    uploads.add_devices_for(project, path, how)


@routes.post(UPLOADS, status_code=201)
def import_a_file(
    path: Upload, how: How, project: InTurn, into: str, replace: bool = False
) -> Response:
    """As `barndaq import INTO NAME` does. The body is the file, which is kept in `uploads`."""
    return as_response(uploads.import_upload(project, into, path, how, replace=replace), 201)


@routes.delete("/api/imports/{number}")
def withdraw_an_import(project: InTurn, number: int) -> Response:
    (record,) = past_imports.numbered_imports(project, [number])
    return as_response(past_imports.withdraw_import(project, record))


@routes.put("/api/imports/{number}")
def restore_an_import(project: InTurn, number: int) -> Response:
    (record,) = past_imports.numbered_imports(project, [number])
    return as_response(past_imports.restore_import(project, record))
