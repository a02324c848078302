"""The file through which a command finds the running service, and the token that lets it write."""

import json
import os
import secrets
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from daq.errors import UserError
from daq.site.model import Site


@dataclass(frozen=True)
class Access:
    url: str
    token: str


def access_path(site: Site) -> Path:
    return site.companion_file("token")


def read_access(site: Site) -> Access:
    path = access_path(site)
    try:
        return Access(**json.loads(path.read_text(encoding="utf-8")))
    except PermissionError:
        raise UserError(f"only the user who runs the service can read {path}") from None
    except FileNotFoundError:
        raise UserError("there is no token until the service has started") from None


def publish_access(site: Site, url: str | None) -> Access:
    """The token outlasts a restart, and without `url` so does the service's address.

    Only the service's own user can read the file.
    """
    path, access = access_path(site), Access("", secrets.token_urlsafe(32))
    with suppress(OSError, UserError, ValueError, TypeError):
        # One that others could have read is no secret. Windows has no such bits.
        if os.name == "nt" or not path.stat().st_mode & 0o077:
            access = read_access(site)
    access = Access(url or access.url, access.token)
    draft = path.with_suffix(".draft")
    draft.unlink(missing_ok=True)
    with open(
        draft, "x", encoding="utf-8", opener=lambda p, flags: os.open(p, flags, 0o600)
    ) as file:
        json.dump(asdict(access), file)
    draft.replace(path)
    return access
