"""Which column of a table tells its units of replication apart.

Taking an animal's rows for replicates makes any difference look significant. So a name settles it,
and otherwise no other column may look like the animal.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from daq.studies.frame import Frame, spelling_of
from drivers.files.header import folded, stem_and_unit
from drivers.files.numbers import is_missing, is_number

_ANIMAL = re.compile(
    "(animal|subject|individual|cow|heifer|steer|bull|calf|buffalo|sheep|ewe|lamb|wether|goat|pig"
    "|sow|horse|bird|hen|eartag)[-.]?(id|no|nr|number|name|tag)?[.#]?|(动物|奶?牛|山?羊|猪)(编?号)?|耳标?号"
)
_TIME = re.compile(
    r"\b(date|datetime|time|hour|day|week|month|year|season|period)\b|^(start|end)$"
    "|日期|时间|天数|周期|阶段"
)
_TRAIT = re.compile(
    "treatment|diet|dose|sex|breed|parity|species|category|block|source|barn|chamber|notes?"
    "|处理|日粮|性别|品种|胎次|备注"
)
_WITH_UNIT = re.compile(r"(?i)_(k?g|mg|mj|l|m3|ppm|percent)(_|$)")
_DATE_OR_CLOCK = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?:\d\d")
_FEWEST_NAMES = 3  # two words are more likely "yes" and "no"


class UnitInDoubtError(ValueError):
    def __init__(self, columns: list[str]) -> None:
        super().__init__(_could_be(columns))
        self.column = columns[0]


@dataclass(frozen=True)
class _Labels:
    """A column that may name things, with each row's group and label."""

    name: str
    pairs: list[tuple[str, str]]

    @property
    def distinct(self) -> set[str]:
        return {label for _, label in self.pairs}

    @property
    def are_numbers(self) -> bool:
        return all(map(is_number, filter(None, self.distinct)))

    @property
    def are_nested(self) -> bool:
        """Each under one of several groups, as animals are that keep to one diet."""
        groups = {group for group, _ in self.pairs}
        return len(groups) > 1 and len(set(self.pairs)) == len(self.distinct)

    @property
    def only_name_the_groups(self) -> bool:
        return len(set(self.pairs)) == len({group for group, _ in self.pairs})

    @property
    def repeat(self) -> bool:
        """Within a group. A few equal numbers may be measurements that agree by chance."""
        rows = sum(count for count in Counter(self.pairs).values() if count > 1)
        return 2 * rows >= len(self.pairs) if self.are_numbers else rows > 0

    def part_rows_like(self, other: "_Labels") -> bool:
        together = set(zip(self.pairs, other.pairs, strict=True))
        return len(together) == len(set(self.pairs)) == len(set(other.pairs))


def animal_columns(frame: Frame) -> list[str]:
    """Those whose names say so, and that are not empty."""
    named = (name for name in frame.names.names if _ANIMAL.fullmatch(_stem(name)))
    return [name for name in named if frame.first_of(name)]


def unit_column(frame: Frame, by: str | None, used: Collection[str]) -> str | None:
    """None where each row is one. The columns `used` are measurements. Raises UnitInDoubtError."""
    group_at = frame.position(by) if by else None
    taken = {group_at, *map(frame.position, used)}
    groups = [spelling_of(line.text(by)) if by else "" for line in frame.lines()]

    def labels(at: int) -> _Labels:
        cells = (spelling_of(line.text(at)) for line in frame.lines())
        return _Labels(frame.names.names[at], list(zip(groups, cells, strict=True)))

    def free(*names: str) -> list[_Labels]:
        found = (frame.position(name) for name in names if frame.first_of(name))
        return [labels(at) for at in found if at not in taken]

    named = animal_columns(frame)
    if animals := free("animal") or free(*named):
        if not all(each.part_rows_like(animals[0]) for each in animals):
            raise UnitInDoubtError([each.name for each in animals])
        return animals[0].name
    # An id that never repeats may only number the rows, so it comes last.
    ids = free("id")
    repeated_ids = [each for each in ids if len(each.distinct) < len(groups)]
    guess = next(iter([*repeated_ids, *free("period"), *ids]), None)
    if group_at not in set(map(frame.position, named)):
        others = [labels(at) for at in _naming_columns(frame) if at not in taken]
        _check(frame, guess, others)
    return guess.name if guess else None


def _check(frame: Frame, guess: _Labels | None, others: list[_Labels]) -> None:
    """A factor that crosses the groups looks just like a crossover's animals, and is only named."""
    is_period = guess is not None and _stem(guess.name) == "period"
    is_over_time = any(_is_time(frame, at) for at in range(len(frame.names.names)))
    likely, possible = [], []
    for each in others:
        if (guess and each.part_rows_like(guess)) or not (is_period or each.repeat):
            continue
        is_trait = _TRAIT.fullmatch(_stem(each.name))
        are_names = not each.are_numbers and len(each.distinct) >= _FEWEST_NAMES
        if each.only_name_the_groups:
            possible += [each.name] * (not is_trait)
        elif (each.are_nested and each.repeat) or (not is_trait and (is_over_time or are_names)):
            likely.append(each.name)
        elif not is_trait:
            possible.append(each.name)
    if likely:
        raise UnitInDoubtError(likely)
    if possible:
        frame.complain(f"{_could_be(possible)}, and is not taken for it")


def _naming_columns(frame: Frame) -> Iterator[int]:
    """Those that are mostly filled, with words or numbers that are no times or amounts."""
    for at, name in enumerate(frame.names.names):
        cells = [cell for line in frame.lines() if not is_missing(cell := line.text(at))]
        numbers = list(filter(is_number, cells))
        has_unit = _WITH_UNIT.search(name) or not is_missing("".join(frame.units[at : at + 1]))
        are_amounts = 2 * len(numbers) > len(cells) and (has_unit or not _may_be_tags(numbers))
        is_filled = 2 * len(cells) > len(frame.rows) and len(set(cells)) > 1
        if is_filled and not are_amounts and not _is_time(frame, at):
            yield at


def _may_be_tags(numbers: list[str]) -> bool:
    """Whole numbers, or such as 2.1 for a pen's first animal, which nearly all come again."""
    counts = list(Counter(numbers).values())
    recur = len(counts) >= _FEWEST_NAMES and 10 * counts.count(1) <= len(numbers)
    return recur or all(re.fullmatch(r"\d+([.,]0*)?", n) for n in numbers)


def _is_time(frame: Frame, at: int) -> bool:
    name = stem_and_unit(frame.names.names[at])[0]
    if _TIME.search(name.casefold().replace("_", " ")) and not _WITH_UNIT.search(name):
        return True
    return all(_DATE_OR_CLOCK.match(line.text(at)) for line in frame.lines())


def _stem(name: str) -> str:
    return folded(stem_and_unit(name)[0])


def _could_be(columns: list[str]) -> str:
    return " or ".join(f'"{name}"' for name in columns) + " could be the animal"
