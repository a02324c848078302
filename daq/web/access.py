"""The file through which a command finds the running service, and the token that lets it write."""

import json
import os
import secrets
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial

from daq.errors import UserError
from daq.site.side_files import SideFiles


@dataclass(frozen=True)
class Access:
    url: str
    token: str


def read_access(files: SideFiles) -> Access:
    for path in files.paths("token"):
        try:
            return Access(**json.loads(path.read_text(encoding="utf-8")))
        except PermissionError:
            raise UserError(f"only the user who runs the service can read {path}") from None
        except FileNotFoundError:
            continue
    raise UserError("there is no token until the service has started")


def publish_access(files: SideFiles, url: str | None) -> Access:
    """The token outlasts a restart, and without `url` so does the service's address.

    Only the service's own user can read the file.
    """
    access = Access("", secrets.token_urlsafe(32))
    with suppress(OSError, UserError, ValueError, TypeError):
        # One that others could have read is no secret. Windows has no such bits.
        modes = [path.stat().st_mode for path in files.paths("token") if path.exists()]
        if os.name == "nt" or not any(mode & 0o077 for mode in modes):
            access = read_access(files)
    access = Access(url or access.url, access.token)
    for path in files.writable("token"):
        draft = path.with_suffix(".draft")
        draft.unlink(missing_ok=True)
        with open(draft, "x", encoding="utf-8", opener=partial(os.open, mode=0o600)) as file:
            json.dump(asdict(access), file)
        draft.replace(path)
    return access
