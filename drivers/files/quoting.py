"""Quoted cells that run over several lines, and quotes that are never closed."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress

from drivers.files.sheet import Cells

MOST_LINES_OF_A_ROW = 100
_BREAK = "\uffff"  # no character, so it can stand for a line end within a cell
_ALL_BUT_MARKS = bytes(set(range(256)) - set(b'"\n'))


def gathered(text: str, separator: str) -> tuple[str, int]:
    """`text`, which is whole lines, with each row on the line where it starts; and how many of
    its last lines may be a row that goes on.

    The lines that a row gives up stay, empty, so that all keep their numbers.
    """
    if len(separator) > 1 or not (unbalanced := _unbalanced(text)):
        return text, 0
    lines, unfinished = text.split("\n")[:-1], 0
    for first in unbalanced:
        count = _lines_of_row(lines[first : first + MOST_LINES_OF_A_ROW], separator)
        if count is None:
            unfinished = unfinished or len(lines) - first
        elif count > 1:
            row = _BREAK.join(lines[first : first + count])
            lines[first : first + count] = [row, *[""] * (count - 1)]
    return "\n".join([*lines, ""]), unfinished


def split_lines(text: str, separator: str) -> list[Cells]:
    """Of whole lines that have been gathered."""
    lines = text.split("\n")[:-1]
    if _BREAK not in text:
        with suppress(csv.Error):
            rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
            if len(rows) == len(lines):
                return rows
    return [split_line(line, separator) for line in lines]


def split_line(line: str, separator: str) -> Cells:
    """A quote that is never closed is part of its cell, and does not hide the cells after it."""
    if '"' not in line:
        return line.split(separator)
    cells, is_open = _parsed(line, separator)
    if is_open:
        cells[-1:] = f'"{cells[-1]}'.split(separator)
    return [cell.replace(_BREAK, "\n") for cell in cells]


def _unbalanced(text: str) -> list[int]:
    """The lines with an odd number of quotes."""
    if '"' not in text:
        return []
    marks = text.encode(errors="replace").translate(None, _ALL_BUT_MARKS).replace(b'""', b"")
    return [at for at, odd in enumerate(marks.split(b"\n")) if odd] if b'"' in marks else []


def _parsed(line: str, separator: str) -> tuple[Cells, bool]:
    """Its cells, and whether the last is still open."""
    reader = csv.reader([line, ""], delimiter=separator, skipinitialspace=True)
    try:
        return next(reader), reader.line_num > 1
    except csv.Error:
        return [line], False


def _lines_of_row(lines: Sequence[str], separator: str) -> int | None:
    """How many the first row takes; None if it may go on below them.

    A stray quote must not swallow rows, so a cell that is closed badly, or that would take in
    another row, is none.
    """
    cells, is_open = _parsed(lines[0], separator)
    if not is_open:
        return 1
    inside = '(?:[^"]|"")*+'
    closing = re.compile(f'{inside}(?:$|" *(?:$|{re.escape(separator)}))')
    for count, line in enumerate(lines[1:], 2):
        if not closing.match(line) or _is_like(line.split(separator), cells):
            return 1
        if '"' in line and not _parsed(_BREAK.join(lines[:count]), separator)[1]:
            return count
    return None if len(lines) < MOST_LINES_OF_A_ROW else 1


def _is_like(cells: Cells, opened: Cells) -> bool:
    """Whether it has the first number or time of the row with the open cell, but for the digits."""
    shapes = (
        [re.sub(r"\d[\d.]*", "0", cell.strip()) for cell in row] for row in (opened[:-1], cells)
    )
    pairs = (pair for pair in zip(*shapes, strict=False) if pair[0].startswith("0"))
    return len(cells) >= len(opened) and len(set(next(pairs, ()))) == 1
