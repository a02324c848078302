"""Reducing a table to its units of replication."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calc.quantities.arrays import Floats
from daq.errors import UserError
from daq.studies.experimental_unit import UnitInDoubtError, unit_column
from daq.studies.frame import Frame, Line
from drivers.files.errors import CellError
from drivers.files.numbers import is_number

EACH_ROW = "row"


@dataclass(frozen=True)
class Replicates:
    groups: list[str]
    y: Floats
    xs: dict[str, Floats]

    def by_group(self) -> dict[str, Floats]:
        return {name: self.y[np.array(self.groups) == name] for name in dict.fromkeys(self.groups)}


def replicates(
    frame: Frame,
    y: str,
    xs: Sequence[str],
    by: str | None,
    unit: str | None,
    *,
    needs_positive_xs: bool = False,
) -> Replicates:
    """The rows of one unit under one treatment become their mean."""
    by = by or frame.treatment
    if not (by or xs):
        frame.complain('there is no "treatment", so all rows are one group; --by names the groups')
    if not (unit := unit or usual_unit(frame, by, [y, *xs])) and not xs:
        frame.complain("each row counts as a replicate; if several are of one animal, give --unit")
    unit = None if unit == EACH_ROW else unit
    for name in filter(None, (y, *xs, by, unit)):
        frame.position(name)
    rows, group_of = defaultdict(list), Groups(frame, by)
    for line in frame.lines():
        try:
            group = group_of(line)
            numbers = [line.needed(name) for name in (y, *xs)]
            if needs_positive_xs and min(numbers[1:]) <= 0:
                raise CellError("a power law needs its variables above zero")
            rows[group, line.label(unit) if unit else line.place].append(numbers)
        except CellError as error:
            frame.leave_out(line, error)
    if not rows:
        raise UserError("no row has all the values that this needs")
    if (count := sum(map(len, rows.values()))) > len(rows):
        frame.complain(
            f"{count} rows are averaged to {len(rows)}, one for each {unit} and treatment"
        )
    if not xs and max(Counter(name for _, name in rows).values()) > 1:
        frame.complain(
            f"one {unit} has several treatments; a one-way analysis takes them as independent. "
            "`analyse model` fits the design"
        )
    elif not xs and (block := frame.first_of("block", "区组")) and block not in (by, unit):
        frame.complain(f'a one-way analysis ignores "{block}"; `analyse model` fits the design')
    response, *others = np.array([np.mean(each, axis=0) for each in rows.values()]).T
    return Replicates([group for group, _ in rows], response, dict(zip(xs, others, strict=True)))


def usual_unit(frame: Frame, by: str | None, used: Sequence[str]) -> str | None:
    try:
        return unit_column(frame, by, used)
    except UnitInDoubtError as doubt:
        raise UserError(
            f'{doubt}, so say what is replicated: --unit "{doubt.column}", another column, '
            f"or --unit {EACH_ROW} if each row stands alone"
        ) from None


class Groups:
    """Gives each line's group, as it was first spelt. A dose of 0.4 is one of 0.40."""

    def __init__(self, frame: Frame, column: str | None) -> None:
        self._frame, self._column, self._spellings = frame, column, dict[str | float, str]()

    def __call__(self, line: Line) -> str:
        if (column := self._column) is None:
            return "all"
        label, text = line.label(column), line.text(column)
        key = line.number(column) if label[:1].isdigit() and is_number(label) else label
        if (group := self._spellings.setdefault(key, text)) != text:
            self._frame.complain(f'{line.place}: "{text}" is taken for "{group}"')
        return group
