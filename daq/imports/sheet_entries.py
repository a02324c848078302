"""Storing the rows of a sheet in one transaction."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace

from daq.errors import UserError
from daq.journal.rules import check_alone, require_empty_barn
from daq.journal.stays import Stays
from daq.site.model import Site
from daq.store.database import Database
from daq.store.imported.records import ImportRecord, State, save_import
from daq.store.imported.sheet_book import Claim, SheetBook, facts_of, outcome, outcomes
from daq.store.journal import Batch, Happening, Listed, SheetDay, Trial, What
from daq.store.snapshot import Snapshot
from drivers.files.header import folded
from drivers.files.terms import changed_terms

Key = Callable[[Listed], Hashable]


@dataclass
class StoredSheet:
    fates: Counter[str] = field(default_factory=Counter)
    """How many entries were added, corrected, unchanged and withdrawn."""

    refused: dict[int, str] = field(default_factory=dict)
    """By line."""

    warnings: list[str] = field(default_factory=list)
    record: ImportRecord | None = None


def store_sheet(
    site: Site, database: Database, new: ImportRecord, rows: Mapping[int, Claim], replacing: bool
) -> StoredSheet:
    """`rows` are by line. With `replacing`, the sheet's earlier versions cease to count."""
    with database.writing() as connection:
        data = Snapshot(connection, database.site_id, database.former_names)
        book, stored = SheetBook(data, new.kind), StoredSheet()
        counting = [record for record in book.records if record.counts]
        versions = [record for record in counting if _is_a_version(book, record, new, rows)]
        if not replacing and any(changed_terms(each.terms, new.terms) for each in versions):
            raise UserError(
                f"{new.names[0]} was imported before, in another time zone; add --replace to "
                "withdraw those entries. Nothing was imported"
            )
        timelines = book.timelines([r for r in counting if not (replacing and r in versions)])
        earlier = {n: claim.entry for r in versions for n, claim in book.claims(r).items()}
        present = outcomes(book.timelines(counting))
        latest = {n: earlier[n] for r in versions[-1:] for n in book.claims(r)}
        numbers = _Numbers(book, present, earlier, latest, rows, replacing)
        corrected = {n: _corrected(entry, present[n]) for n, entry in earlier.items()}
        claims = _apply(site, rows, numbers, timelines, corrected, stored)
        wanted = outcomes(timelines)
        changed = book.differing(wanted)
        if replacing and not claims:
            line, cause = next(iter(stored.refused.items()))
            raise UserError(f"no row can be stored, starting with line {line}: {cause}")
        _count(book, claims, changed, stored)
        if not replacing and (
            left := [n for n in earlier.keys() - claims.keys() if not wanted[n].withdrawn]
        ):
            stored.warnings.append(
                f"{len(left)} entries of {versions[-1]} have no usable row in the sheet now, and "
                "still count as they were; mend those rows, or withdraw them with --replace"
            )
        stored.warnings += [
            f"no row of {each} is in the sheet now, so it no longer counts. If it was an earlier "
            f"sheet under the same name, run `barndaq imports restore {each.number}`"
            for each in versions
            if replacing and book.claims(each).keys().isdisjoint(claims)
        ]
        is_repeat = not changed and [each.digest for each in versions[-1:]] == [new.digest]
        if is_repeat and not replacing:
            stored.record = save_import(
                connection,
                data.site_id,
                replace(versions[-1], paths=new.with_paths_of(versions[-1:]).paths),
            )
        elif claims:
            for version in versions if replacing else ():
                save_import(connection, data.site_id, replace(version, state=State.REPLACED))
            stored.record = save_import(connection, data.site_id, new.with_paths_of(versions))
            book.note_claims(stored.record, claims)
            book.save(changed, stored.record)
    return stored


def _is_a_version(
    book: SheetBook, earlier: ImportRecord, new: ImportRecord, rows: Mapping[int, Claim]
) -> bool:
    if earlier.sheet != new.sheet:
        return False
    if earlier.digest == new.digest or new.paths[0] in earlier.paths:
        return True
    if new.names[0] not in earlier.names:
        return False
    known = {_identity(claim.entry) for claim in book.claims(earlier).values()}
    return any(_identity(claim.entry) in known for claim in rows.values())


def _corrected(given: Listed, present: Listed) -> dict[str, object]:
    """What a row gave that has since been changed, by hand or by another sheet."""
    now = facts_of(present)
    return {key: fact for key, fact in facts_of(given).items() if fact != now[key]}


def _apply(
    site: Site,
    rows: Mapping[int, Claim],
    numbers: "_Numbers",
    timelines: dict[int, list[Claim]],
    corrected: Mapping[int, Mapping[str, object]],
    stored: StoredSheet,
) -> dict[int, Claim]:
    """Adds each sound row to its entry's timeline, and returns those by the entry's number."""
    claims: dict[int, Claim] = {}
    lines: dict[int, int] = {}
    stays = Stays(each for each in outcomes(timelines).values() if isinstance(each, Trial))
    for line, row in rows.items():
        number = numbers.of(row.entry)
        # A correction stands until the sheet says something new about that very field.
        facts = facts_of(row.entry)
        as_before = {key for key, was in corrected.get(number, {}).items() if facts[key] == was}
        claim = Claim(row.entry.changed(number=number), row.keys - as_before)
        timeline = timelines.get(number, [])
        was, entry = outcome(timeline), outcome([*timeline, claim])
        assert entry is not None
        try:
            if number in lines and was and facts_of(entry) != facts_of(was):
                raise UserError(f"it contradicts line {lines[number]}")
            check_alone(site, entry)
            if isinstance(entry, Trial):
                stays.enter(entry)
            elif isinstance(entry, Batch):
                require_empty_barn(entry, outcomes(timelines).values())
        except UserError as error:
            stored.refused[line] = str(error)
            continue
        numbers.use(row.entry, number)
        if lines.setdefault(number, line) == line:
            timelines[number], claims[number] = [*timeline, claim], claim
        else:
            stored.fates["unchanged"] += 1
    return claims


def _count(
    book: SheetBook, claims: Mapping[int, Claim], changed: list[Listed], stored: StoredSheet
) -> None:
    for entry in changed:
        was = book.stored.get(entry.number)
        is_new = was is None or (was.withdrawn and not entry.withdrawn)
        is_gone = entry.withdrawn and entry.number not in claims
        stored.fates["withdrawn" if is_gone else "added" if is_new else "corrected"] += 1
    stored.fates["unchanged"] += len(claims.keys() - {entry.number for entry in changed})
    stored.fates = +stored.fates


class _Numbers:
    """Which entry a row is about. A mended row keeps its entry, with what was added by hand."""

    def __init__(
        self,
        book: SheetBook,
        present: Mapping[int, Listed],
        earlier: Mapping[int, Listed],
        latest: Mapping[int, Listed],
        rows: Mapping[int, Claim],
        replacing: bool,
    ) -> None:
        self._last = max(book.stored, default=0)
        withdrawn_first = sorted(present.values(), key=lambda entry: not entry.withdrawn)
        self._known = {
            _identity(each): each.number for each in (*earlier.values(), *withdrawn_first)
        }
        entries = {_identity(claim.entry): claim.entry for claim in rows.values()}
        for key in _LIKENESSES if replacing else _LIKENESSES[:1]:
            taken = {self._known[each] for each in entries if each in self._known}
            left = _singles(key, (each for number, each in latest.items() if number not in taken))
            fresh = _singles(key, (e for each, e in entries.items() if each not in self._known))
            self._known |= {_identity(fresh[k]): left[k].number for k in fresh.keys() & left.keys()}

    def of(self, entry: Listed) -> int:
        return self._known.get(_identity(entry), self._last + 1)

    def use(self, entry: Listed, number: int) -> None:
        self._known[_identity(entry)], self._last = number, max(self._last, number)


def _identity(entry: Listed) -> Hashable:
    """A row that has this in common with an entry corrects it."""
    if isinstance(entry, Happening):
        return entry.source, entry.start_s, entry.what, entry.note
    return folded(entry.source) if isinstance(entry, SheetDay) else entry.source, entry.start_s


def _but_for_its_note(entry: Listed) -> Hashable:
    """Two notes of one moment may both be meant, but not two meals."""
    is_measured = isinstance(entry, Happening) and entry.what is not What.NOTE
    return _identity(entry.changed(note="") if is_measured else entry)


def _but_for_its_times(entry: Listed) -> Hashable:
    return str(facts_of(entry.changed(start_s=0.0, end_s=None)))


def _but_for_its_place(entry: Listed) -> Hashable:
    return str(facts_of(entry.changed(source="")))


_LIKENESSES = (_but_for_its_note, _but_for_its_place, _but_for_its_times)


def _singles(key: Key, entries: Iterable[Listed]) -> dict[Hashable, Listed]:
    alike = defaultdict(list)
    for entry in entries:
        alike[key(entry)].append(entry)
    return {each: own[0] for each, own in alike.items() if len(own) == 1}
