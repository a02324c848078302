"""Taking hold of a site's instruments, to record from them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from daq.acquire.timekeeping import run_in_real_time
from daq.checks.slips import likely_slips
from daq.errors import UserError
from daq.project.answers import Reply, gathering
from daq.release.gas_left_on import shut_by_note, shut_gas
from daq.site.load import load_site
from daq.site.model import Site
from daq.store.database import Database


def ready_to_run(path: Path) -> Reply[Site]:
    """Gas that the last run left on is shut first, whatever has become of the site file."""
    with gathering() as warnings:
        try:
            if shut_by_note(path):
                warnings.append("the last run had left the gas on; it is now shut")
        except UserError as error:  # the service goes on trying, and the readings are wanted
            warnings.append(str(error))
        site = load_site(path)
    return Reply(site, [*warnings, *likely_slips(site)])


@contextmanager
def recording(site: Site) -> Iterator[Database]:
    """The database of the site's one service. If that fails, the gas is shut."""
    with site.side_files.sole_use():
        try:
            with Database(site, create=True, may_be_down=True) as database:
                yield database
        except Exception:
            run_in_real_time(shut_gas(site))
            raise


def with_devices(path: Path) -> Site:
    site = load_site(path)
    if not site.live_devices:
        raise UserError(f"{path} has no device with a port or with `follow`; use `barndaq import`")
    return site
