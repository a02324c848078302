"""What a question gives back, for any face to show."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from daq.errors import UserError

_T = TypeVar("_T")


@dataclass(frozen=True)
class Answer(Generic[_T]):
    """Rows are dataclasses or dicts; or tuples of raw readings, which are never rounded.

    They may be worked out as they are taken, and then the warnings are complete after the last.
    """

    columns: Sequence[str]
    rows: Iterable[_T]
    warnings: list[str] = field(default_factory=list)
    brief: Sequence[str] = ()
    """The columns that matter most, if there are too many for a screen."""

    remarks: Sequence[str] = ()
    """How it was worked out, where the user did not say."""


@dataclass(frozen=True)
class Reply(Generic[_T]):
    """What came of an action, or an answer that is no table."""

    value: _T
    warnings: list[str] = field(default_factory=list)


@contextmanager
def gathering() -> Iterator[list[str]]:
    """A list for warnings, which a refusal carries with it."""
    warnings: list[str] = []
    try:
        yield warnings
    except UserError as error:
        error.warnings = [*warnings, *error.warnings]
        raise
