"""Finding readings that wait under a name which the site no longer has."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from daq.errors import UserError
from daq.site.load import load_site
from daq.site.model import Site
from daq.site.side_files import SIMULATED, SideFiles, digest_of
from daq.store.delivery.spool import Spool
from daq.store.engines.engine import StoreError

_BESIDE_A_DATABASE = re.compile(r"(?P<database>.+)\.(?P<digest>[0-9a-f]{8})\.spool")


def gather_strays(site: Site, own: Spool) -> Iterator[str]:
    """Moves into `own` those that are this site's, and tells of any that are nobody's."""
    folders = {path.parent for path in site.side_files.paths("spool")}
    for path in sorted(
        {each for folder in folders for each in folder.glob("*.spool")} - {own.path}
    ):
        try:
            is_ours = path == site.side_files.paths("spool")[-1]
            if not is_ours and _is_claimed(site, path):
                continue
            if is_ours or _was_ours(site, path):
                own.absorb(path)
            elif Spool(path).has_parcels() and (SIMULATED in path.name) == site.simulated:
                yield (
                    f"readings wait in {path}, which belongs to no site file here; if they are "
                    f"this site's, rename it to {site.side_files.paths('spool')[-1]}"
                )
        except StoreError as error:
            yield str(error)


def _is_claimed(site: Site, spool: Path) -> bool:
    if not _BESIDE_A_DATABASE.fullmatch(spool.name):
        return Path(str(spool).removesuffix(".spool").removesuffix(SIMULATED)).exists()
    for site_file in site.path.parent.glob("*.toml"):
        with suppress(UserError):
            other = load_site(site_file)
            if any(spool in s.side_files.paths("spool") for s in (other, other.as_simulated())):
                return True
    return SideFiles((spool.with_suffix(""),)).are_in_use()


def _was_ours(site: Site, spool: Path) -> bool:
    """A change of the site's name or of its database leaves the other to go by."""
    if (SIMULATED in spool.name) != site.simulated:
        return False
    if not (match := _BESIDE_A_DATABASE.fullmatch(spool.name)):
        memo = Spool(spool).open()
        return memo.site == site.name or memo.database in (site.database_name, site.database.name)
    # Sites whose files are elsewhere may share a database that is elsewhere.
    is_at_home = spool.parent == site.path.resolve().parent
    is_same_database = is_at_home and not site.server and match["database"] == site.database.name
    return is_same_database or match["digest"] == digest_of(site.name)
