"""The places where a table may state a column's unit."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from drivers.files.header import Header, stem_and_unit
from drivers.files.sheet import MAX_COLUMNS, Cells, width_of

_UNIT = r"units?|einheit(?:en)?|eenheid|enhed|unidade?|unités?|单位|單位"
_NAMES_UNITS = re.compile(rf"(?i)(?<![a-z])(?:{_UNIT})(?![a-z])")
_UNIT_COLUMN = re.compile(rf"(?i)(?:.*[\s_])?(?:{_UNIT})")
VALUE_COLUMN = re.compile(r"(?i)value|result|conc\w*|valor|valeur|(mess)?wert|waarde|数?值")
_OF_ALL_GASES = re.compile(r"(?i)\W*(?:(?:all|gas|gases|values|data|conc\w*|are|in)\W++)+\S+")
_GAS = re.compile(r"(?i)(?<![a-z])(?:CH4|CO2|N2O|NH3|H2S|SF6|O2)")
_BRACKETED = re.compile(r"[(\[{\uff08]([^()\[\]{}\uff08\uff09]*)[)\]}\uff09]")
_AMOUNT = re.compile(r"(?<![\w^-])\d")
_JOINING = re.compile(r"(?i)(?:\W|and)*")
_WORD = re.compile(r"[^\W_]+")
_LONGEST = 500
_SHORTEST_BEGINNING = 4


@dataclass(frozen=True)
class Statement:
    place: str
    """For messages."""

    text: str
    """A unit's label, or words among which one may stand."""


def in_name(name: str) -> Iterator[Statement]:
    # With a word before it, a name such as "C" is not taken for a label.
    for text in (stem_and_unit(name)[1], f"column {name}"):
        yield from _stated("its name", text)


def in_cells(place: str, cells: Iterable[str]) -> Iterator[Statement]:
    for cell in dict.fromkeys(cells):
        for text in (cell, *_BRACKETED.findall(cell[:_LONGEST])[-1:]):
            yield from _stated(f'"{cell[:80]}" {place}', text)


def in_unit_column(names: Sequence[str], at: int, rows: Sequence[Cells]) -> Iterator[Statement]:
    """As in "CH4, Unit" or "Unit, Value". A "Unit" that is a chamber has labels such as C."""
    found = [each for each, name in enumerate(names) if _UNIT_COLUMN.fullmatch(name)]
    if not (len(found) == 1 and VALUE_COLUMN.fullmatch(names[at])):
        found = [each for each in found if each == at + 1]
    for each in found:
        for label in dict.fromkeys(row[each] for row in rows):
            yield from _stated(f'"{label[:80]}" in "{names[each]}"', f"unit {label}")


def around_header(header: Header, at: int, is_alone: bool) -> Iterator[Statement]:
    """In the lines above and below it. `is_alone` if no other column is read."""
    names, above = header.names.names, header.lines_above()
    for cells in header.lines_below():
        if header.is_aligned and len(cells) != len(names):
            above.append(["units", *cells])  # which of them is whose cannot be told
        else:
            yield from in_cells("below its name", cells[at : at + 1])
    for number, cells in enumerate(above, 1):
        is_titled = bool(_NAMES_UNITS.search(cells[0]))
        is_row = width_of(cells) > 2 if is_titled else number == len(above) and not cells[0]
        if is_row and (len(cells) == len(names) or not header.is_aligned):
            yield from in_cells("above its name", cells[at : at + 1])
            continue
        line = " ".join(filter(None, cells))[:_LONGEST]
        if said := _said_of(line, names, at, is_alone):
            # A unit in the column's own name goes before one that is stated for many.
            yield Statement(f'the line "{line[:80]}"', f"column {names[at][:_LONGEST]}\n{said}")


def _said_of(line: str, names: Sequence[str], at: int, is_alone: bool) -> str:
    """What a line of prose says of a column. An amount, such as a span gas's, is no such thing."""
    subjects = set(map(_subject, names))
    mentions = [(word, subjects & _meanings(word[0])) for word in _WORD.finditer(line)]
    mentions = [(word, meant) for word, meant in mentions if meant or _GAS.fullmatch(word[0])]
    ends = [*(word.start() for word, _ in mentions), len(line)][1:]
    said, is_ours = "", False
    for (word, meant), end in zip(mentions, ends, strict=True):
        is_ours |= _subject(names[at]) in meant
        if is_ours and not _JOINING.fullmatch(line[word.end() : end]):
            said, is_ours = f"{said}\n{line[word.start() : end]}", False
    is_general = _NAMES_UNITS.search(line) or _OF_ALL_GASES.fullmatch(line)
    if not mentions and is_general and (is_alone or _GAS.search(names[at])):
        said = line
    return "" if _AMOUNT.search(said) and not _NAMES_UNITS.search(said) else said


@lru_cache(maxsize=MAX_COLUMNS)
def _subject(name: str) -> str:
    first = _WORD.search(name)
    return first[0].casefold() if first else ""


def _meanings(word: str) -> set[str]:
    """With its beginnings, so that "Temperature" is said of "Temp"."""
    word = word.casefold()
    if len(word) < 2 or re.fullmatch(_UNIT, word):
        return set()
    return {word, *(word[:end] for end in range(_SHORTEST_BEGINNING, len(word)))}


def _stated(place: str, text: str) -> Iterator[Statement]:
    if re.search(r"[^\d\s]", text):  # T(1) is no fraction
        yield Statement(place, text[:_LONGEST])
