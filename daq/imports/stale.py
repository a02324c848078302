"""Naming imports that the site file has left behind, and those that were cut short."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from daq.site.model import Site
from daq.store.imported.records import ImportRecord, Kind, State
from daq.store.snapshot import Snapshot
from drivers.files.settings import FileSettings
from drivers.files.terms import Terms, changed_terms, terms_of
from drivers.readings import Position
from drivers.settings import parse_zone

_KEYS_OF_FILES = {field.alias or name for name, field in FileSettings.model_fields.items()}
_MOST_NAMED = 3

_Changes = Iterator[tuple[str, list[str], str]]
"""Each is a device, the keys that have changed, and a file that was read before."""


def file_settings(site: Site, device: str, dialect: Mapping[str, object] = {}) -> FileSettings:
    """How the files of a file device, or of a logger, are read."""
    own = {k: v for k, v in site.document["devices"][device].items() if k in _KEYS_OF_FILES}
    return FileSettings.model_validate(own | dict(dialect))


def sheet_terms(site: Site) -> Terms:
    return {"timezone": str(site.zone), "channels": {}}


def present_terms(site: Site, record: ImportRecord) -> Terms:
    if not record.device:
        return sheet_terms(site)
    if record.device not in site.devices:
        return record.terms
    return terms_of(file_settings(site, record.device), site.zone)


def unrecorded_terms(used: Position) -> Terms:
    """From what was noted of a file before imports were recorded."""
    return terms_of(FileSettings.model_validate(used["device"]), parse_zone(used["zone"]))


def stale_imports(site: Site, data: Snapshot) -> Iterator[str]:
    records = data.imports()
    for record in records:
        if record.state is State.UNFINISHED:
            yield f"{record} was cut short; import it again, or withdraw it"
    stale: dict[str, list[str]] = defaultdict(list)
    for device, keys, file in (*_recorded(site, records), *_unrecorded(site, data, records)):
        if keys:
            stale[f"the {', '.join(keys)} of {device or 'the site'}"].append(file)
    for changed, files in stale.items():
        more = f" and {len(files) - _MOST_NAMED} more" * (len(files) > _MOST_NAMED)
        yield (
            f"{changed} changed after {', '.join(files[:_MOST_NAMED])}{more}, and what was stored "
            "stays as it was read. Import again with --replace; or see `barndaq imports`, to "
            "withdraw it or to keep it"
        )


def _recorded(site: Site, records: list[ImportRecord]) -> _Changes:
    for record in records:
        if record.counts and record.kind is not Kind.EARLIER:
            now = present_terms(site, record)
            keys = changed_terms(record.terms, now)
            if not record.kept_under or changed_terms(record.kept_under, now):
                yield record.device, keys, str(record)


def _unrecorded(site: Site, data: Snapshot, records: list[ImportRecord]) -> _Changes:
    """The files that a device's one import from earlier times is made of."""
    done = {(record.device, name) for record in records for name in record.names}
    settled = {
        r.device for r in records if r.kind is Kind.EARLIER and (r.kept_under or not r.counts)
    }
    for device, marks in data.positions().items():
        for mark, position in marks.items() if device in site.devices.keys() - settled else ():
            kind, _, name = mark.partition(", sheet ")[0].partition(" ")
            if kind == "name" and (device, name) not in done:
                now = terms_of(file_settings(site, device), site.zone)
                yield device, changed_terms(unrecorded_terms(position), now), name
            elif kind == "follow" and position.get("unrecorded_terms") not in (
                None,
                position.get("terms"),
            ):
                yield device, ["settings"], f"the first rows of {name}"
