"""The note that lies beside the site file for as long as gas may be flowing.

It is a site file in itself, with nothing but what shuts the gas. So it works after a kill,
whatever has become of the real one or of the database.
"""

import os
from contextlib import suppress
from pathlib import Path

import tomli_w

from daq.errors import UserError
from daq.site.load import load_site
from daq.site.model import Site
from daq.site.side_files import SideFiles

_SUFFIX = "gas"
_HEADING = "# Gas may be flowing. `barndaq recovery abort` shuts it, and removes this note.\n"


def leave_note(site: Site) -> None:
    """It is on disk on return."""
    if site.simulated:  # the site file's ports are those of real instruments
        return
    policy = site.recovery.model_dump(include={"controller", "shutoff"}, exclude_none=True)
    names = [*policy.values(), *(site.live_devices[name].host for name in policy.values())]
    document = {
        "site": {key: site.document["site"][key] for key in ("name", "timezone")},
        "devices": {name: site.document["devices"][name] for name in names if name},
        "recovery": policy,
    }
    path = _path(site.path)
    draft = Path(f"{path}.draft")
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.write(_HEADING + tomli_w.dumps(document))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise UserError(
            f"cannot write {path} ({error.strerror}), so a restart might not find the gas"
        ) from None
    with suppress(OSError):  # Windows cannot open a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def remove_note(site: Site) -> None:
    """Once the site's gas is shut. A note about other devices stays."""
    path = _path(site.path)
    with suppress(OSError, UserError):
        noted = set(map(site.former_names.device, load_site(path).devices))
        if not site.simulated and noted <= site.devices.keys():
            path.unlink()


def notes_for(site_file: Path) -> list[Path]:
    """Its own, and those of its neighbours that have been renamed or deleted."""
    own = _path(site_file)
    return [
        note
        for note in sorted(own.parent.glob(f"*.{_SUFFIX}"))
        if note == own or (not note.with_suffix("").exists() and _is_a_note(note))
    ]


def _path(site_file: Path) -> Path:
    return SideFiles.beside(site_file).paths(_SUFFIX)[0]


def _is_a_note(path: Path) -> bool:
    with suppress(OSError), path.open(encoding="utf-8", errors="replace") as file:
        return file.read(len(_HEADING)) == _HEADING
    return False
