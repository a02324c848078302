"""The routes by which the running service is told what to do."""

import secrets
from importlib.metadata import version
from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Request
from fastapi.responses import JSONResponse
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel, Field

from daq.errors import UserError
from daq.service.recovery_desk import Status
from daq.service.running import Service
from daq.site.load import release_with


class RecoveryRequest(BaseModel):
    chamber: str
    point: str = Field("", max_length=200)
    settings: dict[str, Any] = Field({}, description="Keys of the site file's [recovery] table")


def make_app(service: Service, token: str) -> FastAPI:
    app = FastAPI(title="barndaq", version=version("barndaq"), docs_url=None, redoc_url=None)

    def require_token(
        given: Annotated[
            HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))
        ],
    ) -> None:
        if not (given and secrets.compare_digest(given.credentials.encode(), token.encode())):
            raise HTTPException(
                401, "this needs the service's token", {"WWW-Authenticate": "Bearer"}
            )

    @app.exception_handler(UserError)
    def refuse(_request: Request, error: UserError) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, 409)

    routes, desk = APIRouter(prefix="/api", dependencies=[Depends(require_token)]), service.recovery

    @routes.get("/recovery/run")
    def how_the_test_is_going() -> Status | None:
        return service.ask(lambda: desk.status)

    @routes.post("/recovery/run", status_code=202)
    def start_a_test(request: RecoveryRequest) -> Status:
        release = release_with(service.site, request.settings)
        return service.call(desk.start(request.chamber, release, request.point))

    @routes.delete("/recovery/run")
    def abort_the_test() -> Status | None:
        if not service.ask(lambda: desk.abort("an operator aborted it")):
            raise UserError("no recovery test is running")
        return service.ask(lambda: desk.status)

    app.include_router(routes)
    return app
