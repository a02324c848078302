"""How a command reaches the running service."""

import http.client
import json
from contextlib import closing
from typing import Any
from urllib.parse import urlsplit

from daq.errors import UserError
from daq.site.side_files import SideFiles
from daq.web.access import read_access

_TIMEOUT_S = 90.0


def request(
    files: SideFiles, method: str, path: str, body: object = None, timeout_s: float = _TIMEOUT_S
) -> Any:
    """The answer's JSON. A refusal is a UserError in the service's own words."""
    if not files.are_in_use():
        raise UserError("the service is not running; start it with `barndaq run`")
    access = read_access(files)
    headers = {"Authorization": f"Bearer {access.token}", "Content-Type": "application/json"}
    # Not urllib, which would hand the token to a proxy named in the environment.
    with closing(
        http.client.HTTPConnection(urlsplit(access.url).netloc, timeout=timeout_s)
    ) as link:
        try:
            link.request(method, path, None if body is None else json.dumps(body), headers)
            response = link.getresponse()
            answer = json.load(response)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise UserError(f"the service at {access.url} does not answer: {error}") from None
    if response.status >= http.HTTPStatus.BAD_REQUEST:
        raise UserError(str(answer["detail"]))
    return answer
