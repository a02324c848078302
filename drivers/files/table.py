"""A file's table of timed rows, whatever its format."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal

import numpy as np

from drivers.files.errors import Problems
from drivers.files.header import Names
from drivers.files.labels import Statement, in_cells
from drivers.files.numbers import Floats
from drivers.files.sheet import START, Mark

Kind = Literal["number", "bits", "time", "text", "either"]


@dataclass(frozen=True)
class Field:
    name: str
    unit: str = ""
    covers_interval: bool = False
    kind: Kind = "number"
    full_scale: float | None = None
    """The size at which its number format runs out."""


@dataclass(frozen=True)
class Column:
    numbers: Floats
    """NaN where there is text, or no value."""

    texts: dict[int, str] = field(default_factory=dict)
    """By row."""

    def take(self, rows: np.ndarray) -> "Column":
        texts = self.texts and {
            new: self.texts[old] for new, old in enumerate(rows.tolist()) if old in self.texts
        }
        return Column(self.numbers[rows], texts)


@dataclass(frozen=True)
class Page:
    """Some rows, by column."""

    shown_s: Floats
    """What the clock showed, in seconds since 1970 on that clock."""

    offset_s: Floats
    """From UTC; NaN where the row does not say."""

    columns: list[Column]


@dataclass(frozen=True)
class LoggerTable:
    """What a Campbell logger's file says of itself."""

    name: str
    serial_number: str
    interval_s: float | None
    record: int | None
    """The position of the record number among the fields."""


class Table(ABC):
    fields: list[Field]
    """In a logger's file, those that hold the rows' time have no name."""

    names: Names
    problems: Problems
    logger: LoggerTable | None = None
    zone: tzinfo | None = None
    """As its header states it."""

    likely_zone: tzinfo | None = None
    """As the lines around its header state it, which may be of the program that wrote them."""

    missing: Sequence[float] = ()
    """Numbers that mean no value in its format."""

    @abstractmethod
    def pages(self, positions: Sequence[int], start: Mark = START) -> Iterator[Page]:
        """The fields at `positions`. What cannot be read goes into `problems`."""

    def statements(self, position: int) -> Iterator[Statement]:
        """Wherever it may state a field's unit. Some are known only once it has been read."""
        return in_cells("below its name", [self.fields[position].unit])

    @abstractmethod
    def facts(self) -> dict[str, str]:
        """How it is read, for people. Some are known only once it has been."""

    @abstractmethod
    def share_read(self) -> float: ...

    @abstractmethod
    def reached(self) -> Mark:
        """Where to read on from, once all its pages have been taken."""
