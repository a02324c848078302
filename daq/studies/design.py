"""Which model a table's design calls for, and why."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calc.quantities.arrays import Floats
from calc.statistics.mixed_model import ConfoundedError, MixedModel, indicators, require_separable
from daq.errors import UserError
from daq.site.in_words import listed
from daq.studies.experimental_unit import animal_columns
from daq.studies.frame import Frame, Line, spelling_of
from daq.studies.replicates import EACH_ROW, Groups, usual_unit
from drivers.files.errors import CellError

_PERIODS = ("period", "试验期", "期", "期次", "周期", "per")
_BLOCKS = ("block", "square", "区组")
_PENS = ("pen", "cage", "paddock", "栏号", "笼号")
_PLACES = ("source", "chamber", "呼吸室")
_DAYS = ("day", "date", "日期")
_MOST_ROWS = 2000
_FAR_OFF_MEDIANS, _FAR_OFF_SHARE = 12, 0.6


@dataclass(frozen=True)
class Terms:
    """The columns that a model is asked to have. With no block or random one, it finds its own."""

    y: str
    by: str | None = None
    blocks: Sequence[str] = ()
    covariates: Sequence[str] = ()
    random: str | None = None
    unit: str | None = None
    log: bool = False


@dataclass(frozen=True)
class Design:
    """A value for each unit, treatment and period."""

    terms: Terms
    groups: list[str]
    y: Floats
    covariates: Mapping[str, Floats]
    labels: Mapping[str, list[str]]
    """By column."""

    period: str | None
    rows: int
    """How many the values are the means of."""

    def fit(self) -> MixedModel:
        blocks, random = self.terms.blocks, self.terms.random
        return MixedModel(
            np.log(self.y) if self.terms.log else self.y,
            self.groups,
            {name: self.labels[name] for name in blocks},
            self.covariates,
            (random, self.labels[random]) if random else None,
        )

    @property
    def kind(self) -> str:
        """As a paper calls it."""
        units = self.labels.get(self.terms.unit or "", range(len(self.y)))
        if len(set(zip(units, self.groups, strict=True))) == len(set(units)):
            return "a randomised block design" if self.terms.blocks else "parallel groups"
        periods, size = self.labels.get(self.period or "", []), len(set(self.groups))
        pairs = Counter(zip(periods, self.groups, strict=False))
        is_square = len(set(periods)) == size > 2 and len(set(units)) % size == 0
        if is_square and max(pairs.values()) <= len(set(units)) // size:
            replicated = "replicated " * (len(set(units)) > size)
            return f"a {replicated}{size} \N{MULTIPLICATION SIGN} {size} Latin square"
        return "a crossover"

    def in_words(self) -> Iterator[str]:
        terms = self.terms
        yield f"The design is {self.kind}."
        if self.rows > len(self.y):
            each = listed([name for name in (terms.unit, self.period) if name] or [*terms.blocks])
            yield f"{self.rows} rows became {len(self.y)} means, one for each {each}."
        fixed = listed([terms.by or "", *terms.blocks, *terms.covariates])
        y = f"the logarithm of {terms.y}" if terms.log else terms.y
        if terms.random:
            yield f"The model of {y} has {fixed} as fixed, and {terms.random} as random (REML)."
            yield f"Each {terms.random} gives several values, which are not independent."
        else:
            yield f"The model of {y} has {fixed} as fixed, and nothing as random."
        if self.period and self.period not in (*terms.blocks, terms.unit):
            yield from [f'It leaves out "{self.period}"; --block adds it.'] * self._has_periods
        elif not self.period and self.kind == "a crossover" and not terms.blocks:
            yield "No period is known, so a change with time may pass for one with the treatment."

    @property
    def _has_periods(self) -> bool:
        return len(set(self.labels[self.period or ""])) > 1


def design_of(frame: Frame, asked: Terms) -> Design:
    """Raises UserError for one that cannot tell the treatments from something else."""
    by, is_free = asked.by or frame.treatment or "treatment", not (asked.blocks or asked.random)
    named = [asked.y, by, *asked.blocks, *asked.covariates, *filter(None, [asked.random])]
    if len(taken := set(map(frame.position, named))) < len(named):
        raise UserError("a column can have only one part in a model")

    def first(columns: Sequence[str]) -> str | None:
        return next((n for n in columns if frame.first_of(n) and _differs(frame, n, by)), None)

    unit = asked.unit or first(["animal", *animal_columns(frame)]) or asked.random
    if is_free and not asked.unit and (pen := first(_PENS)) and _is_within(frame, [pen], by):
        unit = pen  # the treatment was given to the pen, so its animals are no replicates
    if is_free and not unit:
        unit = usual_unit(frame, by, [asked.y, *asked.covariates])
    unit = None if unit == EACH_ROW else unit
    period, block, place = map(first, (_PERIODS, _BLOCKS, _PLACES))
    is_by_row = asked.unit == EACH_ROW or not (unit or (asked.blocks and first(_DAYS)))
    keys = [n for n in dict.fromkeys([unit, asked.random, period, *asked.blocks]) if n]
    # Animals may be numbered anew in each square.
    is_renumbered = bool(block and unit and period and not _is_within(frame, [unit, period], block))
    keys += [block] if block and (is_free or is_renumbered) else []
    design = _reduced(frame, replace(asked, by=by, unit=unit), keys, place, period, is_by_row)
    if is_renumbered and block and unit:
        names = [f"{a}|{b}" for a, b in zip(design.labels[block], design.labels[unit], strict=True)]
        design = replace(design, labels={**design.labels, unit: names})
        frame.complain(f"the same {unit} in another {block} is taken for another one")
    blocks = list(asked.blocks)
    if is_free:
        # Where a period of treatment is the replicate, its barn is what it shares with others.
        found = [place if unit == period else period, block]
        blocks = [n for n in found if n and len(set(design.labels[n])) > 1]
        _require_apart(design, [n for n in (period, place) if n and n != unit])
    is_fixed = unit and frame.position(unit) in taken
    repeats = unit and not is_fixed and len(set(design.labels[unit])) < len(design.y)
    random = asked.random or (unit if repeats else None)
    return replace(design, terms=replace(design.terms, blocks=blocks, random=random))


def _is_within(frame: Frame, columns: Sequence[str], other: str) -> bool:
    """Whether the rows that agree in `columns` agree in `other` too."""
    rows = {tuple(spelling_of(line.text(n)) for n in (*columns, other)) for line in frame.lines()}
    filled = [row for row in rows if row[-1]]
    return len({row[:-1] for row in filled}) == len(filled)


def _name_far_off(frame: Frame, y: str, values: Mapping[str, float]) -> None:
    """Such as -999 for a missing value, or a slipped decimal point. `values` are by place."""
    usual = float(np.median(list(values.values())))
    off = {place: abs(value - usual) for place, value in values.items()}
    limit = max(_FAR_OFF_MEDIANS * np.median(list(off.values())), _FAR_OFF_SHARE * abs(usual))
    for place in (place for place in off if off[place] > limit):
        frame.complain(f"{place}: {y} is {values[place]:g}, where {usual:.4g} is usual; it is used")


def _differs(frame: Frame, column: str, other: str) -> bool:
    return frame.position(column) != frame.position(other)


def _reduced(
    frame: Frame,
    terms: Terms,
    keys: Sequence[str],
    place: str | None,
    period: str | None,
    is_by_row: bool,
) -> Design:
    """The rows that agree in their treatment and all `keys` become their mean."""
    alike: dict[tuple[str, ...], list[tuple[Line, list[float]]]] = defaultdict(list)
    group_of = Groups(frame, terms.by)
    for line in frame.lines():
        try:
            key = (group_of(line), *map(line.label, keys), line.place * is_by_row)
            numbers = [line.needed(name) for name in (terms.y, *terms.covariates)]
            alike[key].append((line, numbers))
        except CellError as error:
            frame.leave_out(line, error)
    if not alike:
        raise UserError("no row has all the values that this needs")
    _name_far_off(frame, terms.y, {e.place: n[0] for own in alike.values() for e, n in own})
    if len(alike) > _MOST_ROWS:
        raise UserError(f"a model takes at most {_MOST_ROWS} values; give the animals' column")
    y, *xs = np.array([np.mean([n for _, n in own], axis=0) for own in alike.values()]).T
    if terms.log and y.min() <= 0:
        raise UserError(f"--log needs values above zero, and {terms.y} has {y.min():g}")
    labels = {name: [key[at] for key in alike] for at, name in enumerate(keys, 1)}
    if place:
        labels.setdefault(place, [own[0][0].text(place) for own in alike.values()])
    covariates = dict(zip(terms.covariates, xs, strict=True))
    rows = sum(map(len, alike.values()))
    return Design(terms, [key[0] for key in alike], y, covariates, labels, period, rows)


def _require_apart(design: Design, columns: Sequence[str]) -> None:
    for name in columns:
        try:
            require_separable(design.groups, {name: indicators(design.labels[name])})
        except ConfoundedError:
            raise UserError(
                f'the treatments cannot be told apart from "{name}", since the design does not '
                f"compare them within one {'chamber or barn' if name == 'source' else name}"
            ) from None
