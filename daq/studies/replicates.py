"""Reducing a table to its units of replication."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calc.arrays import Floats
from daq.errors import UserError
from daq.studies.frame import Frame
from drivers.files.errors import CellError

EACH_ROW = "row"
_USUAL_UNITS = ("animal", "period")


@dataclass(frozen=True)
class Replicates:
    groups: list[str]
    y: Floats
    xs: dict[str, Floats]

    def by_group(self) -> dict[str, Floats]:
        return {name: self.y[np.array(self.groups) == name] for name in dict.fromkeys(self.groups)}


def replicates(
    frame: Frame, y: str, xs: Sequence[str], by: str | None, unit: str | None
) -> Replicates:
    """The rows of one unit under one treatment become their mean."""
    if by is None and frame.has("treatment"):
        by = "treatment" if any(line.text("treatment") for line in frame.lines()) else None
    usable = (
        n for n in _USUAL_UNITS if frame.has(n) and any(line.text(n) for line in frame.lines())
    )
    unit = unit or next((name for name in usable if name != by), EACH_ROW)
    labels = [name for name in (by, None if unit == EACH_ROW else unit) if name]
    for name in (y, *xs, *labels):
        frame.position(name)
    rows = defaultdict(list)
    for line in frame.lines():
        try:
            for name in (name for name in labels if not line.text(name)):
                raise CellError(f"it has no {name}")
            numbers = [line.needed(name) for name in (y, *xs)]
        except CellError as error:
            frame.leave_out(line, error)
            continue
        rows[
            line.text(by) if by else "all", line.place if unit == EACH_ROW else line.text(unit)
        ].append(numbers)
    if not rows:
        raise UserError("no row has all the values that this needs")
    if (count := sum(map(len, rows.values()))) > len(rows):
        frame.complain(
            f"{count} rows are averaged to {len(rows)}, one for each {unit} and treatment"
        )
    if not xs and max(Counter(name for _, name in rows).values()) > 1:
        frame.complain(
            f"one {unit} has several treatments; a one-way analysis takes them as independent"
        )
    response, *others = np.array([np.mean(each, axis=0) for each in rows.values()]).T
    return Replicates([group for group, _ in rows], response, dict(zip(xs, others, strict=True)))
