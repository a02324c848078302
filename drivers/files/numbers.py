"""Numbers as people's files spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from drivers.files.errors import CellError, FileError

_MISSING = {"", "na", "n/a", "nan", "null", "none", "nil", "-", "--", "---", "—", ".", "?"}
_MISSING |= {"missing", "inf", "+inf", "-inf", "#n/a", "#div/0!", "#value!", "#num!", "#ref!"}
_TRUTH = {"true": 1.0, "false": 0.0, "on": 1.0, "off": 0.0}
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. ']\d{3})+(?:,\d*)?"),
}


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def parse_number(cell: str, decimal: str) -> float:
    """NaN for a missing value."""
    text = cell.casefold()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    if text in _MISSING:
        return math.nan
    if text in _TRUTH:
        return _TRUTH[text]
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^-\d{decimal}]", "", text)
    if decimal == ",":
        text = text.translate({ord(","): ".", ord("."): ","})
    if not _PLAIN.fullmatch(text) or not math.isfinite(number := float(text)):
        raise CellError(f'"{cell}" is not a number')
    return number


def find_decimal_mark(cells: Iterable[str], separator: str) -> str:
    """The mark of the first number that can be read in only one way."""
    doubtful = None
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in ".," if _is_number(cell, mark)]
            if len(marks) == 1:
                return marks[0]
            if marks and "," in cell:
                doubtful = cell
    if doubtful is None:
        return "."
    if separator == ";":  # chosen where the comma is taken by numbers
        return ","
    raise FileError(
        f'the comma in "{doubtful}" could mark decimals or thousands; '
        'set decimal = "," or decimal = "." on the device'
    )


def _is_number(cell: str, decimal: str) -> bool:
    try:
        return not math.isnan(parse_number(cell, decimal))
    except CellError:
        return False
