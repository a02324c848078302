"""Whose results the database keeps. A look at an old site file must not displace the site's."""

import os
from contextlib import suppress
from pathlib import Path

from daq.errors import UserError
from daq.results.kept.fingerprints import settings_digest
from daq.site.load import load_site
from daq.site.model import Site
from daq.store.database import Database
from daq.store.kept import Keeper, read_keeper
from daq.store.schema import storable
from daq.store.snapshot import snapshot

_USUAL_NAME = "site.toml"


def as_keeper(site: Site) -> Keeper:
    place = site.path.resolve()
    with suppress(ValueError):  # on Windows, they may be on two drives
        if not site.server:  # so that it holds when their folder is copied
            place = Path(os.path.relpath(place, site.database.resolve().parent))
    return Keeper(settings_digest(site), storable(str(place)))


def rightful_keeper(site: Site, database: Database) -> Keeper | None:
    """Under whose name a command may keep what it has worked out, if it may."""
    ours = as_keeper(site)
    with snapshot(database) as data:
        present = read_keeper(data.connection, data.site_id)
        is_served = bool(data.running_on()) if site.server else site.side_files.are_in_use()
    if present and present.settings == ours.settings:
        return present
    if is_served:  # the service keeps those of its own site file
        return None
    if site.path.name == _USUAL_NAME and _is_at_home(site):
        return ours
    rival = site.path.with_name(_USUAL_NAME)
    if present:
        rival = site.database.resolve().parent / present.site_file
    return None if _is_a_rival(site, rival) else ours


def _is_at_home(site: Site) -> bool:
    return not site.server and site.path.resolve().parent == site.database.resolve().parent


def _is_a_rival(site: Site, path: Path) -> bool:
    """Whether it is another file of the same site."""
    with suppress(UserError):
        other = load_site(path)
        other = other.as_simulated() if site.simulated else other
        is_same_site = _identity(other) == _identity(site)
        return is_same_site and path.resolve() != site.path.resolve()
    return False


def _identity(site: Site) -> object:
    return site.name, site.server.url if site.server else site.database.resolve()
