"""Entries of one kind, as what people typed and the sheets that count make them.

An entry is what results from applying, in the order in which they came, each change by hand and
each row of a sheet that still counts. So withdrawing a sheet takes back its part, and no more.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from daq.store.imported.parts import Parts
from daq.store.imported.records import ImportRecord, Kind
from daq.store.journal import Batch, Happening, HeadCount, Listed, SheetDay, Trial, add_entry
from daq.store.schema import to_ms
from daq.store.snapshot import Snapshot

ENTRIES: dict[Kind, type[Listed]] = {
    Kind.TRIALS: Trial,
    Kind.EVENTS: Happening,
    Kind.ANIMALS: HeadCount,
    Kind.DAYS: SheetDay,
    Kind.BATCHES: Batch,
}
_OF_THE_JOURNAL = {"number", "revision", "entered_s", "by_import"}


@dataclass(frozen=True)
class Claim:
    """What one row, or one change by hand, says of an entry."""

    entry: Listed
    """As this alone would make it."""

    keys: frozenset[str]
    """The fields that it gives."""

    can_make: bool = True
    """False for a correction by hand, which lapses with the last sheet that has the entry."""


def outcome(timeline: Sequence[Claim]) -> Listed | None:
    if (maker := next((claim for claim in timeline if claim.can_make), None)) is None:
        return None
    return maker.entry.changed(**{key: getattr(c.entry, key) for c in timeline for key in c.keys})


def outcomes(timelines: Mapping[int, Sequence[Claim]]) -> dict[int, Listed]:
    return {number: entry for number, claims in timelines.items() if (entry := outcome(claims))}


def facts_of(entry: Listed) -> dict[str, Any]:
    return entry.model_dump(mode="json", exclude=_OF_THE_JOURNAL)


class SheetBook:
    """Within one transaction."""

    def __init__(self, data: Snapshot, kind: Kind) -> None:
        self._data, self._type = data, ENTRIES[kind]
        self._parts = Parts(data.connection, data.site_id)
        self.records = [record for record in data.imports() if record.kind is kind]
        self.stored = data.latest(self._type)
        self._claims: dict[int, dict[int, Claim]] = {}

    def claims(self, record: ImportRecord) -> dict[int, Claim]:
        """By the entry's number."""
        if record.number not in self._claims:
            self._claims[record.number] = {
                row["number"]: Claim(
                    self._type(number=row["number"], **row["facts"]).under_present_name(
                        self._data.names
                    ),
                    frozenset(row["keys"]),
                )
                for row in self._parts.sheet(record.number)
            }
        return self._claims[record.number]

    def note_claims(self, record: ImportRecord, claims: Mapping[int, Claim]) -> None:
        rows = [
            {"number": number, "facts": facts_of(claim.entry), "keys": sorted(claim.keys)}
            for number, claim in claims.items()
        ]
        self._parts.add_sheet(
            record.number, rows, [to_ms(c.entry.start_s) for c in claims.values()]
        )

    def changes_by_hand(self) -> Iterator[Claim]:
        earlier: dict[int, dict[str, Any]] = {}
        for entry in self._data.history(self._type):
            was, facts = earlier.get(entry.number, {}), facts_of(entry)
            if entry.by_import is None:
                keys = frozenset(key for key in facts if key not in was or was[key] != facts[key])
                yield Claim(entry, keys, can_make=not was)
            earlier[entry.number] = facts

    def timelines(self, sheets: list[ImportRecord]) -> dict[int, list[Claim]]:
        """By the entry's number, all that is said of it if just these sheets count."""
        timed = [(r.imported_s, claim) for r in sheets for claim in self.claims(r).values()]
        timed += [(claim.entry.entered_s, claim) for claim in self.changes_by_hand()]
        claims = defaultdict(list)
        for _, claim in sorted(timed, key=lambda each: each[0]):
            claims[claim.entry.number].append(claim)
        return dict(claims)

    def differing(self, wanted: Mapping[int, Listed]) -> list[Listed]:
        """What must be saved so that the journal has these entries, and no others."""
        gone = {n: e.changed(withdrawn=True) for n, e in self.stored.items() if n not in wanted}
        return [
            entry
            for number, entry in sorted({**gone, **wanted}.items())
            if number not in self.stored or facts_of(entry) != facts_of(self.stored[number])
        ]

    def save(self, entries: list[Listed], by: ImportRecord) -> None:
        for entry in entries:
            add_entry(self._data.connection, self._data.site_id, entry.changed(by_import=by.number))
