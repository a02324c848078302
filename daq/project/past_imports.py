"""What has been imported: listing it, taking it back, and letting it count again."""

from contextlib import suppress

from daq.imports.unrecorded import record_earlier_imports
from daq.imports.withdrawing import find_imports, keep_as_read, put_in_state
from daq.project.answers import Answer, Reply
from daq.project.opening import Project
from daq.results.cells import Cell
from daq.site.model import Site
from daq.store.database import Database
from daq.store.engines.engine import StoreError
from daq.store.imported.records import Extent, ImportRecord, Kind, State
from daq.store.snapshot import snapshot

_COLUMNS = ("import", "into", "file", "first", "last", "size", "state", "imported")
_CAVEATS_OF_RESTORING = {
    State.REPLACED: ["the version that replaced it counts too, until you withdraw that"],
    State.UNFINISHED: [
        "if it was cut short while being stored, import the file again for the rest"
    ],
}


def list_imports(project: Project, *, full_paths: bool) -> Answer[dict[str, Cell]]:
    with snapshot(_with_all_recorded(project)) as data:
        records, extents = data.imports(), data.import_extents()
    rows = [_row(project.site, each, extents.get(each.number), full_paths) for each in records]
    return Answer(_COLUMNS, rows)


def numbered_imports(project: Project, numbers: list[int]) -> list[ImportRecord]:
    """Raises UserError unless all exist."""
    return find_imports(_with_all_recorded(project), numbers)


def withdraw_import(project: Project, record: ImportRecord) -> Reply[bool]:
    """Gives whether that changed anything."""
    if not record.counts:
        return Reply(False)
    put_in_state(project.database(), record, State.WITHDRAWN)
    if record.kind is Kind.FOLLOWED:
        return Reply(True, ["while `follow` matches the file, its new rows are still stored"])
    return Reply(True)


def restore_import(project: Project, record: ImportRecord) -> Reply[bool]:
    """Gives whether that changed anything."""
    if record.state is State.IN_FORCE:
        return Reply(False)
    put_in_state(project.database(), record, State.IN_FORCE)
    return Reply(True, list(_CAVEATS_OF_RESTORING.get(record.state, ())))


def keep_import(project: Project, record: ImportRecord) -> None:
    keep_as_read(project.site, project.database(), record)


def _with_all_recorded(project: Project) -> Database:
    database = project.database()
    with suppress(StoreError):  # a reader need not be allowed to write
        record_earlier_imports(project.site, database)
    return database


def _row(
    site: Site, record: ImportRecord, extent: Extent | None, full_paths: bool
) -> dict[str, Cell]:
    files = record.paths if full_paths else record.names
    file = "; ".join(dict.fromkeys(files)) or "(all before imports were recorded)"
    is_followed = record.kind is Kind.FOLLOWED and record.state is State.IN_FORCE
    return {
        "import": record.number,
        "into": record.device or record.kind.value,
        "file": file + f", sheet {record.sheet}" * bool(record.sheet),
        "first": site.local(extent.first_s if extent else None),
        "last": site.local(extent.last_s if extent else None),
        "size": extent.size if extent else 0,
        "state": "followed" if is_followed else record.state.value,
        "imported": site.local(round(record.imported_s)),
    }
