"""One figure of an animal's day, with what it inherits from those that it rests on."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from calc.quantities.estimate import Estimate
from calc.quantities.notes import Note

SHORTEST_WHOLE_DAY_S = 23 * 3600.0


@dataclass(frozen=True)
class Figure:
    estimate: Estimate
    coverage: float = 1.0
    notes: Note = Note(0)  # noqa: RUF009 - a flag is immutable
    intake_from: str | None = None
    formula: str | None = None

    def judged(self, low: float, high: float) -> "Figure":
        is_beyond = self.estimate.value < low or self.estimate.value > high
        return self.noted(Note.IMPLAUSIBLE * is_beyond)

    def noted(self, notes: int) -> "Figure":
        return replace(self, notes=Note(self.notes | notes))

    def __add__(self, other: "Figure") -> "Figure":
        return derived(self.estimate + other.estimate, self, other)

    def __sub__(self, other: "Figure") -> "Figure":
        return derived(self.estimate - other.estimate, self, other)

    def __mul__(self, other: "Figure | float") -> "Figure":
        other = other if isinstance(other, Figure) else Figure(Estimate(other))
        return derived(self.estimate * other.estimate, self, other)

    def __truediv__(self, other: "Figure") -> "Figure":
        return derived(self.estimate / other.estimate, self, other)


Named = Iterator[tuple[tuple[str, str], Figure]]
"""Each with its quantity and unit."""


def derived(estimate: Estimate, *inputs: Figure) -> Figure:
    notes = Note(0)
    for each in inputs:
        notes |= each.notes
    return Figure(
        estimate,
        min(each.coverage for each in inputs),
        notes,
        next(filter(None, (each.intake_from for each in inputs)), None),
        next(filter(None, (each.formula for each in inputs)), None),
    )


def weighed(value: float, source: str, tolerance: float | None) -> Figure:
    """`tolerance` is a ± limit, as a share of the value."""
    if tolerance is None:
        return Figure(Estimate(value), notes=Note.ACCURACY_UNSTATED)
    return Figure(Estimate(value, {source: value * tolerance / math.sqrt(3)}))
