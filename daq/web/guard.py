"""Who may ask what. Every request passes here before any of its body is read.

A write needs the token in a header, which another site cannot make a browser send. The cookie
that a login leaves allows only reading: browsers show it to every port of the host.
"""

import hmac
import socket
from http import HTTPStatus
from ipaddress import ip_address

from fastapi import HTTPException, Request

LONGEST_URL = 2000
LARGEST_BODY_BYTES = 65_536
LARGEST_FILE_MB = 100
UPLOADS = "/api/files"

_READS = ("GET", "HEAD")
_OPEN_TO_ALL = ("/healthz", "/static/", "/plotly.min.js")


class Guard:
    def __init__(self, token: str, host: str, is_loopback: bool) -> None:
        """`host` is the name or address that the service was told to listen on."""
        self._token = token
        self._is_loopback = is_loopback
        own_name = socket.gethostname().lower()
        self._names = {"localhost", host.lower()}
        self._names |= set() if is_loopback else {own_name, f"{own_name}.local"}
        self.reading_key = hmac.new(token.encode(), b"reading", "sha256").hexdigest()
        # Two sites on one computer must not log each other out.
        self.cookie = f"barndaq-{hmac.new(token.encode(), b'cookie', 'sha256').hexdigest()[:8]}"

    def check(self, request: Request) -> None:
        """Raises HTTPException."""
        _check_size(request)
        if not self._is_own(request.headers.get("host", "")):
            raise HTTPException(
                HTTPStatus.MISDIRECTED_REQUEST,
                "the service does not answer to that name; use its address, or give it as --host",
            )
        if _is_from_another_site(request):
            raise HTTPException(HTTPStatus.FORBIDDEN, "requests from other sites are refused")
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and _is_same(given, self._token):
            return
        if request.method in _READS and (
            self._is_loopback
            or request.scope["path"].startswith(_OPEN_TO_ALL)
            or _is_same(request.cookies.get(self.cookie, ""), self.reading_key)
        ):
            return
        raise HTTPException(
            HTTPStatus.UNAUTHORIZED,
            "this needs the service's token",
            {"WWW-Authenticate": "Bearer"},
        )

    def _is_own(self, host: str) -> bool:
        """A name that someone else controls can be pointed at this computer; an address cannot."""
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        try:
            return ip_address(name).is_loopback or not self._is_loopback
        except ValueError:
            return name.lower() in self._names


def _check_size(request: Request) -> None:
    if len(request.scope["raw_path"]) + len(request.scope["query_string"]) > LONGEST_URL:
        raise HTTPException(414, f"an address is limited to {LONGEST_URL} characters")
    largest_bytes, limit = LARGEST_BODY_BYTES, f"a request is limited to {LARGEST_BODY_BYTES} bytes"
    if request.method == "POST" and request.scope["path"].startswith(UPLOADS):
        largest_bytes, limit = LARGEST_FILE_MB * 10**6, f"a file is limited to {LARGEST_FILE_MB} MB"
    if "transfer-encoding" in request.headers:
        raise HTTPException(HTTPStatus.LENGTH_REQUIRED, f"{limit}, and must state its length")
    if int(request.headers.get("content-length", 0)) > largest_bytes:
        raise HTTPException(413, limit)


def _is_from_another_site(request: Request) -> bool:
    headers = request.headers
    if request.method in _READS and headers.get("sec-fetch-dest") == "document":
        return False  # a link
    if origin := headers.get("origin"):
        return origin.partition("://")[2] != headers["host"]
    return headers.get("sec-fetch-site") in ("cross-site", "same-site")


def _is_same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(), secret.encode())
