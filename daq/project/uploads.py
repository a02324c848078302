"""Files that come through the page. A worker reads them, so that acquisition is not held up."""

import filecmp
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from daq.errors import InputError, UserError, printable
from daq.imports.previews import Preview
from daq.imports.sheets import TABLES
from daq.project.answers import Reply
from daq.project.importing import (
    NOTHING_IMPORTED,
    SECOND_NAMES,
    ImportedFile,
    import_files,
    preview_files,
    propose_devices,
)
from daq.project.opening import Project
from daq.results.enquiry import Enquiry
from daq.site.load import add_to_site_file
from daq.site.model import Site
from drivers.campbell.logger import LoggerSettings
from drivers.files.own_files import is_own
from drivers.files.settings import Dialect, FileSettings

_LONGEST_NAME_BYTES = 200


@dataclass(frozen=True)
class Offer:
    """What can be done with a file."""

    fits: dict[str, Preview] = field(default_factory=dict)
    """By the device, or the kind of sheet, that it can be imported into."""

    refusals: dict[str, str] = field(default_factory=dict)
    proposed: Sequence[Preview] = ()
    """With devices that would read it, if it fits nothing."""


def plain_name(given: str) -> str:
    """One that stays within its folder on any system."""
    name = re.sub(r'[<>:"|?*\[\]]', "_", printable(re.split(r"[/\\]", given)[-1])).strip(" .")
    if not name or len(name.encode(errors="replace")) > _LONGEST_NAME_BYTES:
        raise InputError("name", f"must have 1 to {_LONGEST_NAME_BYTES} bytes")
    if is_own(Path(name), ()):
        raise UserError(f"{name} is one of barndaq's own files")
    return name


@contextmanager
def _kept(site: Site, path: Path) -> Iterator[Path]:
    """A file takes the place of its namesake only if it is imported, and that is then set aside."""
    folder = site.database.parent / ("uploads.simulated" if site.is_rehearsal else "uploads")
    kept, earlier = folder / path.name, None
    try:
        folder.mkdir(exist_ok=True)
        if not (is_there := kept.exists() and filecmp.cmp(kept, path, shallow=False)):
            if kept.exists():
                (aside := folder / "earlier" / str(kept.stat().st_mtime_ns)).mkdir(
                    parents=True, exist_ok=True
                )
                earlier = kept.replace(aside / path.name)
            shutil.copyfile(path, kept)
    except OSError as error:
        raise UserError(f"cannot keep it in {folder}: {error.strerror}") from None
    try:
        yield kept
    except UserError:
        if earlier:
            earlier.replace(kept)
        elif not is_there:
            kept.unlink()
        raise


def offer_for(project: Project, path: Path, dialect: Dialect) -> Offer:
    with project.enquiry() as enquiry:
        return enquiry.one(_offer, path, dialect)


def import_upload(
    project: Project, into: str, path: Path, dialect: Dialect, *, replace: bool
) -> Reply[ImportedFile]:
    with _kept(project.site, path) as kept, project.enquiry() as enquiry:
        return enquiry.one(_import, into, kept, dialect, replace)


def add_devices_for(project: Project, path: Path, dialect: Dialect) -> None:
    """To the end of the site file. It takes effect as any edit does."""
    offer = offer_for(project, path, dialect)
    if not (
        lines := [line for each in offer.proposed for line in ("", *each.device) if each.device]
    ):
        raise UserError("no new device is needed for it, or none can be proposed")
    add_to_site_file(project.site.path, lines)


def _offer(enquiry: Enquiry, path: Path, dialect: Dialect) -> Offer:
    site, offer = enquiry.site, Offer()
    devices = [n for n, d in site.devices.items() if isinstance(d, FileSettings | LoggerSettings)]
    sheets = [SECOND_NAMES.get(kind, kind) if kind in site.devices else kind for kind in TABLES]
    with Project(site, enquiry.database) as project:
        for names in (devices, sheets):
            for name in () if offer.fits else names:
                try:
                    first, *_ = preview_files(project, name, [path], dialect)
                except UserError as error:
                    offer.refusals[name] = _briefly(error, path)
                else:
                    offer.fits.update({} if first.device else {name: first})
        try:
            proposed = () if offer.fits else list(propose_devices(site, [path], dialect))
        except UserError as error:
            return Offer({}, {"": _briefly(error, path)} | offer.refusals)
    return Offer(offer.fits, offer.refusals, proposed)


def _import(
    enquiry: Enquiry, into: str, path: Path, dialect: Dialect, replace: bool
) -> Reply[ImportedFile]:
    with Project(enquiry.site, enquiry.database) as project:
        answer = import_files(project, into, [path], dialect, replace=replace)
        (imported,) = answer.rows
    return Reply(imported, [each.replace(str(path), path.name) for each in answer.warnings])


def _briefly(error: UserError, path: Path) -> str:
    return str(error).removeprefix(f"{path}: ").removesuffix(NOTHING_IMPORTED)
