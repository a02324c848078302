"""Reading files as another program writes them.

A row that is read twice is stored once. So whenever it is in doubt, a file is read from its start.
"""

import asyncio
import glob
import hashlib
import json
import math
import re
from collections.abc import AsyncIterator, Iterator
from contextlib import closing, suppress
from dataclasses import asdict, dataclass, replace
from itertools import count
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from drivers.campbell.naming import Naming
from drivers.device import Context, Source, SourceSettings
from drivers.errors import RefusedError
from drivers.files.blocks import Spool
from drivers.files.errors import FileError, NoRowsError
from drivers.files.own_files import is_own
from drivers.files.reader import Contents, Growth, Reader
from drivers.files.settings import FileSettings
from drivers.files.sheet import Mark
from drivers.files.terms import terms_of
from drivers.readings import Batch, EventKind, Origin, Step
from drivers.settings import Duration, as_list

_SET_ASIDE = re.compile(r".*\.(\d+|backup)")
_POSITION = "follow "
_END_BYTES = 4096
_SETTLING_S = 10.0  # a file that is being saved is unreadable for a moment
_SAMPLES_PER_S = 30_000  # so that catching up does not outrun the database

Pattern = Annotated[
    str,
    Field(min_length=1),
    AfterValidator(lambda text, info: str(Path(glob.escape(str(info.context or ""))) / text)),
]


class FollowSettings(FileSettings, SourceSettings):
    follow: Annotated[list[Pattern], BeforeValidator(as_list)] = Field(min_length=1)
    every_s: Duration = Field(2.0, alias="every")

    has_port = False

    def at_rest(self) -> FileSettings:
        """The same device, but for following."""
        return FileSettings.model_construct(
            **{key: getattr(self, key) for key in FileSettings.model_fields}
        )

    def build(self, context: Context) -> "Follower":
        return Follower(self, context)


@dataclass(frozen=True)
class Bookmark:
    byte: int = 0
    line: int = 0
    digest: str = ""
    """Of both ends of what has been read. It tells the file again under any name."""

    last_s: float | None = None
    date_order: str | None = None
    decimal: str | None = None
    seen: str = ""
    """Its size and time of change."""

    key: str = ""
    """Under which what it gives is recorded."""

    first_s: float | None = None
    terms: str = ""
    """A digest of the settings under which it was read."""

    unrecorded_terms: str | None = None
    """That digest when imports began to be recorded, if the file had been read by then."""

    def marks(self, path: Path) -> bool:
        return self.digest == _digest(path, self.byte)


class Follower(Source):
    uses_port = False

    def __init__(self, settings: FollowSettings, context: Context) -> None:
        self.every_s = settings.every_s
        self._settings = settings
        self._context = context
        self._reader = Reader(
            settings, context.site_zone, Naming(context.positions), context.units_differ
        )
        self._terms = terms_of(settings, context.site_zone)
        self._terms_digest = digest = _digest_of_text(json.dumps(self._terms, sort_keys=True))
        from_earlier: dict[str, Any] = {"terms": digest, "unrecorded_terms": digest, "seen": ""}
        self._bookmarks = {
            Path(name.removeprefix(_POSITION)): Bookmark(
                **saved if "terms" in saved else {**saved, **from_earlier}
            )
            for name, saved in context.positions.items()
            if name.startswith(_POSITION)
        }
        self._displaced: dict[Path, Bookmark] = {}
        """Of files whose contents have changed, for telling a mended one from a new one."""

        self._refused: dict[Path, tuple[str, float, str]] = {}
        """How each unreadable file looked, since when, and what has been said of it."""

    async def connect(self) -> str:
        return f"following {', '.join(self._settings.follow)}"

    async def probe(self) -> AsyncIterator[str]:
        for path in await asyncio.to_thread(self._matches):
            with closing(Spool()) as spool:
                try:
                    contents, _ = await asyncio.to_thread(self._read, path, Bookmark(), spool)
                    yield f"{path.name} has {contents.rows} rows."
                except FileError as error:
                    yield f"{path.name} cannot be read: {error}."

    async def poll(self) -> AsyncIterator[Batch]:
        for path, bookmark in await asyncio.to_thread(lambda: list(self._changed())):
            with closing(Spool()) as spool:
                seen, is_anew = _seen(path), not bookmark.byte
                try:
                    contents, bookmark = await asyncio.to_thread(self._read, path, bookmark, spool)
                except FileError as error:
                    self._refuse(path, seen, error)
                    continue
                origin = Origin(bookmark.key, str(path), self._terms, Step.ROWS)
                if is_anew:
                    yield Batch([], origin=origin._replace(step=Step.ANEW))
                for blocks in spool.get(contents.places):
                    for samples in (block.samples() for block in blocks):
                        await asyncio.sleep(len(samples) / _SAMPLES_PER_S)
                        yield Batch(samples, origin=origin)
            if problems := contents.table.problems.lines():
                self._context.report(
                    EventKind.BAD_BYTES, f"{path.name}, {'. '.join(problems[:20])}"
                )
            self._refused.pop(path, None)
            self._bookmarks[path] = bookmark
            self._displaced.pop(path, None)
            positions = {f"{_POSITION}{path}": asdict(bookmark), **self._reader.naming.positions()}
            yield Batch([], positions, origin=origin._replace(step=Step.WHOLE) if is_anew else None)
        said = [(path, message) for path, (_, _, message) in self._refused.items() if message]
        if said and not self._bookmarks.keys() - self._refused.keys():
            raise RefusedError(f"{said[0][0].name}: {said[0][1]}")

    def _refuse(self, path: Path, seen: str, error: FileError) -> None:
        now_s = self._context.clock.monotonic_s()
        _, since_s, said = self._refused.get(path, ("", now_s, ""))
        if isinstance(error, NoRowsError):
            self._refused[path] = seen, now_s, ""
        elif now_s - since_s < _SETTLING_S:
            self._refused[path] = "", since_s, said
        else:
            self._refused[path] = seen, since_s, str(error)
            if str(error) != said:
                self._context.report(EventKind.DEVICE_STATUS, f"{path.name} is not read: {error}")

    def _matches(self) -> list[Path]:
        """With those that were set aside, as X.dat.backup or X.dat.1."""
        found = set()
        for pattern in self._settings.follow:
            found |= set(glob.glob(pattern, recursive=True))  # noqa: PTH207 - the pattern is absolute
            longer = glob.glob(f"{pattern}.*", recursive=True)  # noqa: PTH207
            found |= set(filter(_SET_ASIDE.fullmatch, longer))
        # Office keeps a lock file beside a workbook that is open.
        paths = [p for p in map(Path, found) if self._is_users(p) and not p.name.startswith("~$")]
        if not paths and not self._bookmarks:
            raise RefusedError(f"no file matches {', '.join(self._settings.follow)}")
        return [path.absolute() for path in paths]

    def _changed(self) -> Iterator[tuple[Path, Bookmark]]:
        """Each file that has news, the oldest first, with where to read it from."""
        self._bookmarks = {p: mark for p, mark in self._bookmarks.items() if not self._is_own(p)}
        seen = {path: _seen(path) for path in {*self._matches(), *self._bookmarks}}
        displaced = []
        for path, bookmark in list(self._bookmarks.items()):
            if seen[path] != bookmark.seen and not bookmark.marks(path):
                displaced.append((path, self._bookmarks.pop(path)))
        for path, bookmark in displaced:
            if moved := self._find_moved(path, bookmark):
                self._bookmarks[moved], seen[moved] = replace(bookmark, seen=""), _seen(moved)
            else:
                self._displaced[path] = bookmark
        for path in sorted(filter(seen.get, seen), key=lambda path: (seen[path], path)):
            bookmark = self._where_to_read_from(path, seen[path])
            if seen[path] not in (bookmark.seen, self._refused.get(path, [""])[0]):
                yield path, bookmark

    def _where_to_read_from(self, path: Path, seen: str) -> Bookmark:
        if (bookmark := self._bookmarks.get(path)) is None:
            return Bookmark()
        anew = Bookmark(unrecorded_terms=bookmark.unrecorded_terms)
        # One that is always read whole may be another file by now. And a change that leaves the
        # size as it was is an edit, which may be anywhere.
        if seen != bookmark.seen and (not bookmark.byte or _size(seen) == _size(bookmark.seen)):
            self._displaced[path] = bookmark
            return anew
        return bookmark if bookmark.terms == self._terms_digest else replace(anew, key=bookmark.key)

    def _find_moved(self, path: Path, bookmark: Bookmark) -> Path | None:
        """Its last rows may have come just before it was renamed, to whatever name."""
        with suppress(OSError):
            others = (each for each in path.parent.iterdir() if each not in self._bookmarks)
            found = (each for each in others if self._is_users(each) and bookmark.marks(each))
            return next(found, None) if bookmark.byte else None
        return None

    def _is_users(self, path: Path) -> bool:
        return path.is_file() and not self._is_own(path)

    def _is_own(self, path: Path) -> bool:
        return is_own(path, self._context.own_files)

    def _read(self, path: Path, bookmark: Bookmark, spool: Spool) -> tuple[Contents, Bookmark]:
        seen = _seen(path)
        size = _size(seen)
        before = _digest(path, size)
        learnt = {
            key: getattr(self._settings, key) or getattr(bookmark, key)
            for key in ("date_order", "decimal")
        }
        reader = replace(self._reader, settings=self._settings.model_copy(update=learnt))
        last_s = -math.inf if bookmark.last_s is None else bookmark.last_s
        growth = Growth(Mark(bookmark.byte, bookmark.line), last_s, self._context.clock.now_s())
        contents = reader.read(path, spool, growth)
        mark, facts = contents.table.reached(), contents.table.facts()
        digest = _digest(path, mark.byte)
        if before != _digest(path, size) or (bookmark.byte and not bookmark.marks(path)):
            raise NoRowsError("it was replaced while it was being read")
        later = Bookmark(
            *mark,
            digest,
            float(contents.last_s) if contents.rows else bookmark.last_s,
            facts.get("date_order", bookmark.date_order),
            facts.get("decimal", bookmark.decimal),
            seen,
            bookmark.key,
            bookmark.first_s if bookmark.byte else float(contents.first_s),
            self._terms_digest,
            bookmark.unrecorded_terms,
        )
        return contents, replace(later, key=self._key(path, bookmark, later))

    def _key(self, path: Path, before: Bookmark, now: Bookmark) -> str:
        """Other rows under the same name are a new file, unless they start or end as before."""
        if before.key:
            return before.key
        earlier = self._displaced.get(path, Bookmark())
        ends_alike = (earlier.last_s, earlier.line) == (now.last_s, now.line)
        if earlier.key and (earlier.first_s == now.first_s or ends_alike):
            return earlier.key
        # The same after a kill; but not that of a file which was set aside, and began alike.
        taken = {each.key for other, each in self._bookmarks.items() if other != path}
        keys = (_digest_of_text(f"{path} {now.first_s or now.digest} {n}") for n in count())
        return next(key for key in keys if key not in taken)


def _seen(path: Path) -> str:
    """It sorts by age, and is empty for a file that is gone."""
    try:
        status = path.stat()
    except OSError:
        return ""
    return f"{status.st_mtime_ns:020} {status.st_size} {status.st_ino}"


def _size(seen: str) -> int:
    return int(seen.split()[1]) if seen else 0


def _digest_of_text(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def _digest(path: Path, end: int) -> str:
    """Empty unless it is a file that is at least that long."""
    with suppress(OSError):
        if path.is_file() and path.stat().st_size >= end:
            with path.open("rb") as file:
                first = file.read(min(end, _END_BYTES))
                file.seek(max(end - _END_BYTES, 0))
                return hashlib.sha256(first + file.read(min(end, _END_BYTES))).hexdigest()
    return ""
