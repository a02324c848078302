"""The ways in which a file can fail us."""

from collections.abc import Iterable

_MOST_PROBLEMS_KEPT = 100


class FileError(Exception):
    """The file cannot be read as a whole. The message names the cause and the mend."""


class NoRowsError(FileError):
    """It holds no data, or none yet."""


class AmbiguousError(FileError):
    """It can be read in several ways, and the setting `key` chooses among them."""

    def __init__(self, doubt: str, key: str, choices: Iterable[str], other_mend: str = "") -> None:
        self.doubt, self.key, self.choices = doubt, key, list(choices)
        listed = " or ".join(f'"{choice}"' for choice in self.choices)
        super().__init__(f"{doubt}; set {key} to {listed}{other_mend}")


class CellError(Exception):
    """One cell cannot be read. The rest of the file still can."""


class Problems:
    """What could not be read: all are counted, and the first are kept."""

    def __init__(self, place: str = "line") -> None:
        self.count = 0
        self._place = place
        self._first: list[tuple[int, str]] = []

    def add(self, number: int, message: str) -> None:
        self.count += 1
        if len(self._first) < _MOST_PROBLEMS_KEPT:
            self._first.append((number, message))

    def lines(self) -> list[str]:
        kept = [f"{self._place} {number}: {message}" for number, message in sorted(self._first)]
        return kept + [f"and {self.count - len(kept)} more problems"] * (self.count > len(kept))
