"""Shutting the gas without a service, by the note that one has left."""

from contextlib import ExitStack
from pathlib import Path

from daq.acquire.acquisition import Acquisition
from daq.acquire.timekeeping import run_in_real_time
from daq.errors import UserError
from daq.release.gas_line import GasLine
from daq.release.gas_note import notes_for
from daq.site.load import load_site
from daq.site.model import Site
from daq.site.side_files import RunningError, SideFiles
from drivers.clock import Clock

_TRIES = 3


async def shut_gas(site: Site) -> list[str]:
    """One try, for when there is no service. Returns the devices that have not confirmed it."""
    acquisition = Acquisition(site, Clock(), lambda _record: None, {})
    gas_line = GasLine(site, acquisition)
    await gas_line.try_to_shut()
    await acquisition.close()
    return gas_line.unconfirmed


def shut_by_note(site_file: Path, *, despite_a_service: bool = False) -> bool:
    """Returns whether gas had been left on. Raises UserError if it may still be."""
    return any([_shut(note, despite_a_service) for note in notes_for(site_file)])  # noqa: C419


def _shut(note: Path, despite_a_service: bool) -> bool:
    with ExitStack() as stack:
        is_ours = True
        try:
            stack.enter_context(SideFiles.beside(note.with_suffix("")).sole_use())
        except RunningError:
            if not despite_a_service:
                return False
            is_ours = False
        except OSError:  # a user who may not write here may still shut the gas
            is_ours = False
        try:
            _insist(note)
        except UserError as error:
            raise UserError(
                f"gas may be flowing, and cannot be shut ({error}). Close the cylinder by hand; "
                f"if the device is gone for good, delete {note}"
            ) from None
        if is_ours:
            note.unlink(missing_ok=True)
    return True


def _insist(note: Path) -> None:
    site = load_site(note)
    for _ in range(_TRIES):
        if not (unconfirmed := run_in_real_time(shut_gas(site))):
            return
    raise UserError(f"no answer from {' or '.join(unconfirmed)}")
