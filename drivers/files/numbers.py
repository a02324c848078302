"""Numbers as people's files spell them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from drivers.files.errors import AmbiguousError, CellError
from drivers.files.sheet import trimmed

Floats = NDArray[np.float64]

_MISSING = {"", "na", "n/a", "nan", "null", "none", "nil", "-", "--", "---", "—", ".", "?"}
_MISSING |= {"missing", "#n/a", "#div/0!", "#value!", "#num!", "#ref!", "n.a.", "\N{EN DASH}", "/"}
_INFINITE = re.compile("[-+]?inf(inity)?")
_LONGEST_NUMBER = 400
_POINTS_THAT_SETTLE_IT = 20_000
_TRUTH = {"true": 1.0, "false": 0.0, "on": 1.0, "off": 0.0}
_PLAIN = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. ']\d{3})+(?:,\d*)?"),
}


class Numeral(str):
    """A workbook's number. Its mark is a point, whichever the text around it has."""

    __slots__ = ()


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def parse_number(cell: str, decimal: str) -> float:
    """NaN for a missing value."""
    if isinstance(cell, Numeral):
        return float(cell)
    text = trimmed(cell).casefold()[:_LONGEST_NUMBER]
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    if text in _MISSING:
        return math.nan
    if text in _TRUTH:
        return _TRUTH[text]
    if _INFINITE.fullmatch(text):
        return float(text)
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^-\d{decimal}]", "", text)
    if decimal == ",":
        text = text.translate({ord(","): ".", ord("."): ","})
    if not _PLAIN.fullmatch(text) or not math.isfinite(number := float(text)):
        raise CellError(f'"{cell}" is not a number')
    return number


def parse_numbers(cells: Sequence[str], decimal: Callable[[], str]) -> tuple[Floats, list[int]]:
    """The numbers, and the rows that are unreadable. `decimal` is asked only if it matters."""
    whole = "\n".join(cells)
    mark = decimal() if "." in whole or "," in whole else "."
    with suppress(ValueError):
        if "_" not in whole and (mark == "." or "." not in whole):
            plain = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
            return np.array([c or "nan" for c in plain] if "" in plain else plain, np.float64), []
    numbers, unreadable = np.full(len(cells), np.nan), []
    for row, cell in enumerate(cells):
        try:
            numbers[row] = parse_number(cell, mark)
        except CellError:
            unreadable.append(row)
    return numbers, unreadable


def find_decimal_mark(cells: Iterable[str], separator: str) -> str:
    """The mark of the first number that can be read in only one way."""
    doubtful, points = None, 0
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, Numeral):
            marks = [mark for mark in ".," if is_number(cell, mark)]
            if len(marks) == 1:
                return marks[0]
            if marks and "," in cell:
                doubtful = cell
        points += "." in cell
        if points > _POINTS_THAT_SETTLE_IT and doubtful is None:
            break
    if doubtful is None:
        return "."
    if separator == ";":  # chosen where the comma is taken by numbers
        return ","
    raise AmbiguousError(
        f'the comma in "{doubtful}" could mark decimals or thousands', "decimal", ",."
    )


def is_number(cell: str, marks: str = ".,") -> bool:
    for mark in marks:
        with suppress(CellError):
            return not math.isnan(parse_number(cell, mark))
    return False
