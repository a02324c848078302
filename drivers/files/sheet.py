"""Lines of cells: what a text file and a worksheet have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from drivers.files.errors import FileError
from drivers.files.lattice import Lattice

HEAD_LINES = 200
MAX_COLUMNS = 16_384

Cells = list[str]


class Mark(NamedTuple):
    """Where to read on from, in a file that grows."""

    byte: int = 0
    line: int = 0
    """How many lines, or records, lie before it."""


START = Mark()


class Lines:
    def __init__(self, numbers: Sequence[int], cells: list[Cells]) -> None:
        self.numbers, self._cells = numbers, cells

    @property
    def cells(self) -> list[Cells]:
        """Not yet trimmed."""
        return self._cells

    def __iter__(self) -> Iterator[tuple[int, Cells]]:
        return zip(self.numbers, self.cells, strict=True)

    def count_cells(self, width: int) -> int:
        """With each row at least `width` wide."""
        return sum(max(len(row), width) for row in self.cells)

    def after(self, count: int) -> "Lines":
        return Lines(self.numbers[count:], self.cells[count:])

    def lattice(self, width: int) -> Lattice | None:
        """The same cells, if they are regular enough."""
        return None


class LastLine(Lines):
    """One without a line end, which a power cut or a broken copy may have cut short."""

    def __init__(self, number: int, cells: Cells, doubtful: str | None) -> None:
        super().__init__([number], [cells])
        self.doubt = doubtful and (
            f'the file ends in "{doubtful[:80]}" with no line end, so that may be cut short; it is '
            "read as it stands"
        )


class Sheet(ABC):
    head: list[Cells]
    """Its first lines, trimmed."""

    facts: dict[str, str]
    """How it is read, for people."""

    separator = ""
    share_read = 0.0
    reached = START
    """Where the last complete pass ended. It stays at the start if there is no reading on."""

    @abstractmethod
    def lines(self, start: Mark = START) -> Iterator[Lines]:
        """Some at a time."""

    def below(self, line: int, start: Mark = START) -> Iterator[Lines]:
        for lines in self.lines(start):
            if lines.numbers and lines.numbers[-1] > line:
                skipped = line + 1 - lines.numbers[0]
                yield lines.after(skipped) if skipped > 0 else lines

    def is_surely_over(self, cells: int, width: int) -> bool:
        """Whether it has more cells, in rows at least `width` wide, if that is cheap to tell."""
        return False

    def quoted(self, line: int) -> list[bool]:
        """Which cells of a line in the head stand in quotes, if that can be told."""
        return []


def trimmed(cell: str) -> str:
    """Also of a byte-order mark, and of the zeros that a power cut leaves."""
    plain = cell.strip().strip("\ufeff\x1a\0")
    return cell if len(plain) == len(cell) else plain


def width_of(cells: Cells) -> int:
    """Without the empty cells at its end."""
    return next((index for index in range(len(cells), 0, -1) if cells[index - 1]), 0)


def check_width(cells: Sequence[object]) -> None:
    if len(cells) > MAX_COLUMNS:
        raise FileError(f"it has {len(cells)} columns, and the limit is {MAX_COLUMNS}")
