"""The record of each import."""

import hashlib
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, insert, select, update

from daq.store import schema
from daq.store.schema import storable, to_ms


class Kind(StrEnum):
    """Databases hold these names, and those of `State`: add to them, never rename."""

    READINGS = "readings"
    FOLLOWED = "followed"
    EARLIER = "earlier"
    """All that a device's files gave before imports were recorded."""

    TRIALS = "trials"
    EVENTS = "events"
    ANIMALS = "animals"
    DAYS = "days"
    BATCHES = "batches"


class State(StrEnum):
    IN_FORCE = "in force"
    UNFINISHED = "unfinished"
    """Of an import, cut short. Of a part, awaiting the end of a new reading of its file."""

    WITHDRAWN = "withdrawn"
    REPLACED = "replaced"


COUNTING = (State.IN_FORCE, State.UNFINISHED)


@dataclass(frozen=True)
class ImportRecord:
    kind: Kind
    device: str
    """Empty for a sheet."""

    digest: str
    """Of the file's bytes; for a followed file, the key that its follower gave."""

    imported_s: float
    paths: list[str] = field(default_factory=list)
    sheet: str = ""
    terms: Mapping[str, Any] = field(default_factory=dict)
    """The settings under which it was read."""

    overrides_below: int = 0
    """At its times, it displaces what came from imports with lower numbers, and from elsewhere."""

    state: State = State.IN_FORCE
    number: int = 0
    kept_under: Mapping[str, Any] = field(default_factory=dict)
    """Later settings, of which the user has said that they do not hold for it."""

    @property
    def counts(self) -> bool:
        return self.state in COUNTING

    @property
    def names(self) -> list[str]:
        """Of its files, on whichever system they were imported."""
        return [path.replace("\\", "/").rpartition("/")[2] for path in self.paths]

    def with_paths_of(self, versions: Iterable["ImportRecord"]) -> "ImportRecord":
        """A file is known again under any name that it has had. Its own comes last."""
        earlier = {path: None for each in versions for path in each.paths if path not in self.paths}
        return replace(self, paths=[*earlier, *self.paths])

    def __str__(self) -> str:
        return f"import {self.number}" + "".join(f" ({name})" for name in self.names[-1:])


def record_of(
    kind: Kind, device: str, path: Path, facts: Mapping[str, str], terms: Mapping[str, Any]
) -> ImportRecord:
    """Of a file that has just been read."""
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    place, sheet = (
        storable(str(path.parent.resolve() / path.name)),
        storable(facts.get("sheet", "")),
    )
    return ImportRecord(kind, device, digest, time.time(), [place], sheet, terms)


class Extent(NamedTuple):
    first_s: float
    last_s: float
    size: int
    """In samples, or in a sheet's rows."""


def read_imports(connection: Connection, site_id: int, **where: Any) -> list[ImportRecord]:
    query = select(schema.imports).filter_by(site_id=site_id, **where)
    return [
        ImportRecord(
            Kind(row.kind),
            row.device,
            row.digest,
            row.imported_ms / 1000,
            row.paths,
            row.sheet,
            row.terms,
            row.overrides_below,
            State(row.state),
            row.id,
            row.kept_under,
        )
        for row in connection.execute(query.order_by(schema.imports.c.id))
    ]


def read_extents(connection: Connection, site_id: int) -> dict[int, Extent]:
    """By number, of those that have brought anything."""
    part = schema.import_parts.c
    query = select(
        part.import_id, func.min(part.first_ms), func.max(part.last_ms), func.sum(part.size)
    )
    rows = connection.execute(query.filter_by(site_id=site_id).group_by(part.import_id))
    return {n: Extent(first / 1000, last / 1000, int(size)) for n, first, last, size in rows}


def save_import(connection: Connection, site_id: int, record: ImportRecord) -> ImportRecord:
    """One without a number is given the next."""
    table = schema.imports
    values = {
        "kind": record.kind.value,
        "device": record.device,
        "digest": record.digest,
        "sheet": storable(record.sheet),
        "paths": list(map(storable, record.paths)),
        "terms": dict(record.terms),
        "kept_under": dict(record.kept_under),
        "imported_ms": to_ms(record.imported_s),
        "overrides_below": record.overrides_below,
        "state": record.state.value,
    }
    if record.number:
        connection.execute(update(table).filter_by(site_id=site_id, id=record.number), values)
        return record
    highest = connection.scalar(select(func.max(table.c.id)).filter_by(site_id=site_id)) or 0
    connection.execute(insert(table), {"site_id": site_id, "id": highest + 1, **values})
    return replace(record, number=highest + 1)
