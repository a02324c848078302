"""Finding the header among a file's first lines, and a column in it."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property
from itertools import takewhile

from drivers.files.errors import AmbiguousError, FileError, NoRowsError
from drivers.files.sheet import Cells, Sheet, check_width, width_of
from drivers.files.text import GAPS, SPACES, rejoined
from drivers.settings import parse_zone

_STEM = re.compile(r"(.*?)\s*(?:,\s*([^(\[]*?)\s*(?:[(\[].*)?|[(\[]\s*(.*?)\s*[)\]]\s*(?:\(.*)?)")
_ZONE = re.compile(r"(?i)(?<![a-z])(?:GMT|UTC)(?![a-z\d])\s*([-+]\s*[01]?\d(?::?[0-5]\d)?)?")
_ZONE_NAMED = re.compile(r"(?i)\W*(?:time[ _]?zone|时区)[\s:=]+(.+)")
_NUMERAL = re.compile(r"[-+.]?\d[-+\d.,:/ eET]*|NAN|")
_NTH = re.compile(r"(.+?) ?#([1-9]\d{0,4})")
_MOST_LINES_TRIED = 10
Spellings = str | Sequence[str]
"""A column's name, or the several that it may have."""


def folded(name: str) -> str:
    return re.sub(r"[\s_\u200b]", "", unicodedata.normalize("NFKC", name)).casefold()


def stem_and_unit(name: str) -> tuple[str, str]:
    """Of "Temp (°C)", "Temp [°C]", or HOBO's "Temp, °C (LGR S/N: 1)". T(1) has no unit."""
    match = _STEM.fullmatch(name[:500].replace("\uff08", "(").replace("\uff09", ")"))
    unit = (match[2] or match[3] or "") if match else ""
    return (match[1], unit) if match and match[1] and re.search(r"[^\d,\s]", unit) else (name, "")


def zone_in(names: Iterable[str]) -> tzinfo | None:
    """As in HOBO's "Date Time, GMT+08:00"."""
    match = _ZONE.search(" ".join(names))
    return parse_zone((match[1] or "+0").replace(" ", "")) if match else None


def _zone_named(cells: Cells) -> tzinfo | None:
    """In a line such as LI-COR's "Timezone: Europe/Amsterdam"."""
    if match := _ZONE_NAMED.fullmatch(" ".join(cells).strip()):
        with suppress(ValueError):
            # Abbreviations such as EST are left alone: they name several zones, or a season.
            return parse_zone(match[1]) if "/" in match[1] else zone_in([match[1]])
    return None


class Names:
    """A name matches in full; or else but for case and spaces; or else without its unit.

    "Temp#2" is the second of those that "Temp" matches.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names

    @cached_property
    def _indices(self) -> list[dict[str, list[int]]]:
        indices: list[dict[str, list[int]]] = [{}, {}, {}]
        for position, name in enumerate(self.names):
            forms = name, folded(name), folded(stem_and_unit(name)[0])
            for index, form in zip(indices, forms, strict=True):
                index.setdefault(form, []).append(position)
        return indices

    def matches(self, column: str) -> list[int]:
        forms = column.strip(), folded(column), folded(column)
        found = (index.get(form) for index, form in zip(self._indices, forms, strict=True))
        if not (named := next(filter(None, found), [])) and (nth := _NTH.fullmatch(column)):
            return self.matches(nth[1])[int(nth[2]) - 1 :][:1]
        return named

    def position(self, column: str) -> int:
        found = self.matches(column)
        if not found:
            close = difflib.get_close_matches(folded(column), self._indices[1], 1, 0)
            nearest = self.names[self._indices[1][close[0]][0]] if close else ""
            raise FileError(f'there is no column "{column}"; the nearest is "{nearest}"')
        if len(found) > 1:
            in_full = ", ".join(dict.fromkeys(f'"{self.names[each]}"' for each in found))
            choice = in_full if '", "' in in_full else f'"{column}#1", "{column}#2"'
            raise FileError(f'{len(found)} columns are named "{column}"; give one of {choice}')
        return found[0]

    def shortest(self, position: int) -> str:
        """Without its unit, zone or serial number, so that it fits the next file too."""
        stem = stem_and_unit(self.names[position])[0]
        for name in (stem, self.names[position]):
            if self.matches(name) == [position]:
                return name
        name = stem if position in self.matches(stem) else self.names[position]
        return f"{name}#{self.matches(name).index(position) + 1}"


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    line: int
    """0 for a table that has none. Its columns are then named by their numbers."""

    @cached_property
    def names(self) -> Names:
        if not self.line:
            check_width(widest := max(self.sheet.head, key=len))
            return Names([str(number) for number in range(1, len(widest) + 1)])
        cells = self.sheet.head[self.line - 1]
        check_width(cells[: width_of(cells)])
        return Names(cells)

    @property
    def is_aligned(self) -> bool:
        """With spaces between its columns, so that an empty cell cannot be seen."""
        return self.sheet.separator in (SPACES, GAPS)

    def fitted(self, cells: Cells) -> Cells:
        is_parted = self.sheet.separator == SPACES and len(cells) > len(self.names.names)
        return rejoined(cells) if is_parted else cells

    def rows_in_head(self) -> Iterator[Cells]:
        return (self.fitted(cells) for cells in self.sheet.head[self.line :] if any(cells))

    def lines_above(self) -> list[Cells]:
        return [cells for cells in self.sheet.head[: max(self.line - 1, 0)] if any(cells)]

    def lines_below(self) -> list[Cells]:
        """Those between it and the first number, such as a line of units."""
        return list(
            takewhile(lambda row: all(map(_is_word, filter(None, row))), self.rows_in_head())
        )

    def zone_nearby(self, time: Sequence[int]) -> tzinfo | None:
        """As stated under the names of the `time` columns, or in a line above."""
        under = zone_in(row[at] for row in self.lines_below() for at in time if at < len(row))
        return under or next(filter(None, map(_zone_named, self.lines_above())), None)

    def fits_its_rows(self) -> bool:
        rows = [row for row in self.rows_in_head() if re.search(r"\d", row[0])][:_MOST_LINES_TRIED]
        fitting = sum(len(row) == len(self.names.names) for row in rows)
        return not self.is_aligned or 2 * fitting >= len(rows)


def find_header(sheets: Iterable[Sheet], columns: Sequence[Spellings]) -> Header:
    """The first line that has all of `columns`, in the first way to read the file that has one.

    A code page cannot be told from the bytes alone. The one that makes the wanted names appear is
    right wherever it matters.
    """
    spelt = [[column] if isinstance(column, str) else column for column in columns]
    found: list[Header] = []
    nearest: tuple[int, Names] = (0, Names([]))
    wanted = [folded(name) for names in spelt for name in names]
    for sheet in sheets:
        for line, cells in enumerate(sheet.head, 1):
            whole = folded("".join(cells))
            if sum(map(bool, cells)) < 2 or not any(name in whole for name in wanted):
                continue
            header = Header(sheet, line)
            count = sum(any(map(header.names.matches, names)) for names in spelt)
            nearest = max(nearest, (count, header.names), key=lambda each: each[0])
            if count == len(columns):
                if "sheet" not in sheet.facts and header.fits_its_rows():
                    return header
                found.append(header)
                break
    return _only(found) if found else _refuse(spelt, *nearest)


def first_header(sheets: Iterable[Sheet]) -> Header:
    """Of a table whose names are unknown: the fullest line of words above its first numbers."""
    found = []
    for sheet in sheets:
        words = [sum(map(_is_word, cells)) * (not is_rule(cells)) for cells in sheet.head]
        numbered = [
            len(set(c) - {""}) > max(n, 1) - (n == 0)
            for c, n in zip(sheet.head, words, strict=True)
        ]
        best = max(words, default=0)
        line = words.index(best) + 1 if words else 0
        if best >= 2 and any(numbered[line:]) and (header := Header(sheet, line)).fits_its_rows():
            widths = [len(row) for row in header.rows_in_head()]
            if "sheet" in sheet.facts:
                found.append(header)
            elif 2 * sum(width > 1 for width in widths) > len(widths):
                return header
    if not found:
        raise NoRowsError("no table with a header and numbers was found in it")
    return _only(found)


def no_header(sheets: Iterable[Sheet]) -> Header:
    """Of a table that has numbers from its first line on."""
    for sheet in sheets:
        rows = [list(filter(None, cells)) for cells in sheet.head if any(cells)]
        counts = [sum(bool(_NUMERAL.fullmatch(cell)) for cell in cells) for cells in rows]
        if rows and counts[0] == len(rows[0]) and 2 * sum(n > 1 for n in counts) > len(rows):
            return Header(sheet, 0)
    raise NoRowsError("no table of numbers without a header was found in it")


def is_rule(cells: Cells) -> bool:
    """A line that is drawn between others."""
    return bool(re.fullmatch(r"[-=_*]{5,}", "".join(cells)))


def _is_word(cell: str) -> bool:
    return bool(cell) and not re.match(r"[-+.]?\d", cell)


def _only(found: list[Header]) -> Header:
    titles = [header.sheet.facts["sheet"] for header in found if "sheet" in header.sheet.facts]
    if len(titles) > 1:
        raise AmbiguousError("several of its sheets could be meant", "sheet", titles)
    return found[0]


def _refuse(columns: Sequence[Sequence[str]], count: int, nearest: Names) -> Header:
    for names in columns if count else ():
        nearest.position(next(filter(nearest.matches, names), names[0]))
    listed = ", ".join(f'"{names[0]}"' for names in columns)
    raise FileError(f"it has none of the columns {listed}, so it may be another table")
