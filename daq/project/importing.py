"""Importing files, saying what would be understood of them, and converting a logger's."""

import dataclasses
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from daq.checks.slips import animals_without_a_stay, unmatched_days
from daq.errors import InputError, UserError
from daq.imports.converting import Conversion
from daq.imports.first_site import FirstSite, first_site
from daq.imports.given_files import expanded, reading
from daq.imports.previews import Preview, preview_of, survey
from daq.imports.readings import Import
from daq.imports.sheets import TABLES, JournalImport
from daq.project.answers import Answer
from daq.project.opening import Project
from daq.results.cells import columns_of
from daq.site.model import Site
from drivers.files.opening import UnmappedError
from drivers.files.own_files import is_own
from drivers.files.settings import Dialect, FileSettings
from drivers.settings import parse_zone

NOTHING_IMPORTED = ". Nothing was imported"
SECOND_NAMES = {"trials": "stays", "days": "animal-days", "batches": "flocks"}


@dataclass(frozen=True, kw_only=True)
class ImportedFile:
    """What came of importing one file."""

    file: str
    number: int | None
    """As `barndaq imports list` gives it. None for a sheet of which nothing could be stored."""

    rows: int
    """How many could be read."""

    start: datetime | None = None
    """Of its readings. A sheet has neither this nor `end`."""

    end: datetime | None = None
    added: int
    """How many samples, or entries of a sheet, are new."""

    outcome: str
    """In words, such as "3 added, 1 corrected"."""

    replaces: tuple[str, ...] = ()
    """The earlier imports of readings that have ceased to count."""

    problems: tuple[str, ...]
    """What in it could not be read, or was not used."""

    matched: tuple[str, ...] = ()
    """What a sheet's columns were taken for, where their names differ from ours."""


def import_files(
    project: Project,
    into: str,
    paths: Sequence[Path],
    dialect: Dialect,
    columns: Sequence[str] = (),
    *,
    replace: bool,
) -> Answer[ImportedFile]:
    """`into` is a device, or a kind of sheet. Every file is read before any is stored.

    The work is done as the rows are taken, so that a refusal does not hide what came before it.
    """
    files, warnings = _users_files(project.site, paths), list[str]()
    kind = _kind_of_sheet(project.site, into, columns)

    def rows() -> Iterator[ImportedFile]:
        try:
            if kind:
                sheets = _read_sheets(project.site, kind, files, dialect, columns)
                yield from _store_sheets(sheets, replace, warnings)
                if kind in ("days", "trials"):
                    with project.snapshot() as data:
                        warnings.extend(
                            [*unmatched_days(project.site, data)] or animals_without_a_stay(data)
                        )
            else:
                yield from _store_readings(project, into, files, dialect, replace, warnings)
        except UserError as error:
            error.warnings = warnings
            raise

    return Answer(columns_of(ImportedFile), rows(), warnings)


def preview_files(
    project: Project | None,
    into: str,
    paths: Sequence[Path],
    dialect: Dialect,
    columns: Sequence[str] = (),
) -> Iterator[Preview]:
    """Stores nothing. `into` may also be the name of a new device, or the first of the files."""
    if project and (kind := _kind_of_sheet(project.site, into, columns)):
        files = _users_files(project.site, paths)
        for file, sheet in _read_sheets(project.site, kind, files, dialect, columns):
            yield Preview(file, sheet.facts, _problems(sheet))
    elif project and into in project.site.devices:
        yield from _preview_readings(project, into, _users_files(project.site, paths), dialect)
    else:
        if not paths or Path(into).is_file():
            into, paths = "NAME", [Path(into), *paths]
        zone, taken = (project.site.zone, _names(project.site)) if project else (UTC, set[str]())
        yield from survey(expanded(paths), into, dialect, zone, taken)


def propose_devices(site: Site, files: Sequence[Path], dialect: Dialect) -> Iterator[Preview]:
    """Under names of their own."""
    return survey(files, "", dialect, site.zone, _names(site))


def start_from_files(
    path: Path, files: Sequence[Path], dialect: Dialect, timezone: str | None
) -> FirstSite:
    """Writes a site file that reads them."""
    if path.exists():
        raise UserError(f"{path} exists already; move it away, or name another file with --site")
    try:
        zone = parse_zone(timezone) if timezone else None
    except ValueError as error:
        raise InputError("timezone", str(error)) from None
    if not (kept := [file for file in dict.fromkeys(expanded(files)) if not is_own(file, ())]):
        raise UserError("give the files: barndaq init --from FILE...")
    written = first_site(path, kept, dialect, zone)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(written.text, encoding="utf-8")
    return written


def _names(site: Site) -> set[str]:
    return {*site.devices, *site.cycles, *(n for each in site.cycles.values() for n in each.lines)}


def convert_file(path: Path, dialect: Dialect) -> Conversion:
    """No Answer, since its numbers keep all their digits and its columns may share a name."""
    return Conversion(path, dialect)


def _kind_of_sheet(site: Site, into: str, columns: Sequence[str]) -> str | None:
    """A device keeps its name, so each kind that was added later has a second one."""
    kind = {second: first for first, second in SECOND_NAMES.items()}.get(into, into)
    if kind in TABLES and into not in site.devices:
        return kind
    if columns:
        raise InputError("column", "is for sheets; a device's columns are named in the site file")
    return None


def _users_files(site: Site, paths: Sequence[Path]) -> list[Path]:
    """A wildcard may take in the database, and the files that go with it."""
    if not (files := expanded(paths)):
        raise UserError("give a device and its files: barndaq import DEVICE FILE...")
    if not (kept := [file for file in files if not is_own(file, site.own_files)]):
        raise UserError(f"{files[0]} is one of barndaq's own files")
    return kept


def _store_readings(
    project: Project,
    device: str,
    files: list[Path],
    dialect: Dialect,
    replace: bool,
    warnings: list[str],
) -> Iterator[ImportedFile]:
    site = project.site
    with closing(Import(site, device, dialect, project.progress)) as work:
        for file in files:
            with reading(file, NOTHING_IMPORTED, has_settings=_has_settings(site, device)):
                work.read(file)
        for each in work.store(replacing=replace):
            warnings += [f"{each.path}: {warning}" for warning in each.warnings]
            if each.contents.has_several_lines and device in site.places:
                warnings.append(
                    f"{each.path} has several lines, and no cycle tells them apart, so their air "
                    f'is mixed. Add one, with analyser = "{device}" and its lines'
                )
            if each.clashes:
                warnings.append(
                    f"{each.clashes} samples there differ from others of the same time. "
                    "All are kept and flagged. If it was the wrong file, withdraw import "
                    f"{each.record.number}; "
                    "--replace would keep only this file's"
                )
            yield ImportedFile(
                file=str(each.path),
                number=each.record.number,
                rows=each.contents.rows,
                start=site.local(each.contents.first_s),
                end=site.local(each.contents.last_s),
                added=each.new_samples,
                outcome=f"{each.new_samples} new samples",
                replaces=tuple(map(str, each.outdated)),
                problems=tuple(each.contents.table.problems.lines()),
            )


def _preview_readings(
    project: Project, device: str, files: list[Path], dialect: Dialect
) -> Iterator[Preview]:
    site = project.site
    with closing(Import(site, device, dialect, project.progress)) as work:
        for file in files:
            with reading(file, NOTHING_IMPORTED, has_settings=_has_settings(site, device)):
                try:
                    found = preview_of(file, work.read(file))
                    yield dataclasses.replace(
                        found, problems=[*work.what_it_meets(file), *found.problems]
                    )
                except UnmappedError:
                    if not _has_settings(site, device):
                        raise
                    yield from survey([file], device, dialect, site.zone, _names(site) - {device})


def _has_settings(site: Site, device: str) -> bool:
    return isinstance(site.devices[device], FileSettings)


def _store_sheets(
    sheets: list[tuple[Path, JournalImport]], replace: bool, warnings: list[str]
) -> Iterator[ImportedFile]:
    for file, sheet in sheets:
        stored = sheet.store(replacing=replace)
        warnings += [f"{file}: {warning}" for warning in stored.warnings]
        counts = ", ".join(f"{count} {fate}" for fate, count in stored.fates.items())
        yield ImportedFile(
            file=str(file),
            number=stored.record.number if stored.record else None,
            rows=int(sheet.facts["rows"]),
            added=stored.fates["added"],
            outcome=counts or "nothing was stored",
            problems=_problems(sheet),
            matched=tuple(sheet.matched),
        )


def _read_sheets(
    site: Site, kind: str, files: list[Path], dialect: Dialect, columns: Sequence[str]
) -> list[tuple[Path, JournalImport]]:
    sheets = []
    for file in files:
        with reading(file, NOTHING_IMPORTED):
            sheets.append((file, JournalImport(site, kind, file, dialect, columns)))
    return sheets


def _problems(sheet: JournalImport) -> tuple[str, ...]:
    return (*sheet.remarks, *sheet.problems.lines())
