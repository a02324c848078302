"""A fitted design as rows: a mean for each treatment, and the tests between them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from calc.statistics.comparison import lettered
from calc.statistics.mixed_model import MixedModel
from daq.errors import InputError
from daq.studies.design import Design
from daq.studies.frame import spelling_of
from drivers.settings import suggest

_DOSE = re.compile(r"(\D*?)(\d+(?:\.\d+)?)(\D*)")
_NO_DOSE = {"control", "con", "ctrl", "ctl", "none", "对照", "对照组"}
_MOST_GROUPS = 26


@dataclass(frozen=True)
class GroupRow:
    """The fields are the columns of `barndaq analyse model`."""

    group: str
    n: int
    mean: float
    se: float
    df: float
    low: float
    high: float
    letters: str
    p_against_control: float | None
    f: float
    df_between: int
    df_within: float
    p: float
    p_linear: float | None
    p_quadratic: float | None


def compared(design: Design, control: str | None = None, alpha: float = 0.05) -> list[GroupRow]:
    """Raises ValueError where the design cannot be fitted."""
    if len(set(design.groups)) > _MOST_GROUPS:
        raise ValueError(f"a model compares at most {_MOST_GROUPS} groups")
    model, order = design.fit(), in_order(design.groups)
    test, means = model.f_test(), {name: model.mean(name) for name in order}
    differing = [pair for pair in combinations(order, 2) if model.tukey_p(*pair) < alpha]
    letters = lettered(sorted(order, key=lambda name: -means[name].value), differing)
    against = model.dunnett_p(control_among(order, control)) if control else {}
    linear, quadratic = _trends_p(model)
    rows = []
    for name, mean in means.items():
        value, low, high = (
            math.exp(each) if design.terms.log else each for each in (mean.value, *mean.interval())
        )
        se = mean.se * (value if design.terms.log else 1)
        own = design.groups.count(name), value, se, mean.df, low, high, letters[name]
        shared = test.f, test.df_between, test.df_within, test.p, linear, quadratic
        rows.append(GroupRow(name, *own, against.get(name), *shared))
    return rows


def in_order(groups: Sequence[str]) -> list[str]:
    """By dose, if they are doses. Otherwise as they come, but for a control, which is first."""
    names = list(dict.fromkeys(groups))
    doses = doses_of(names)
    return sorted(names, key=lambda name: doses.get(name, spelling_of(name) not in _NO_DOSE))


def doses_of(groups: Sequence[str]) -> dict[str, float]:
    """Of three or more such as 0, 40 and 80, or "control", "oil 2 %" and "oil 4 %"."""
    matches = {n: _DOSE.fullmatch(n) for n in groups if spelling_of(n) not in _NO_DOSE}
    doses = dict.fromkeys(groups, 0.0) | {n: float(m[2]) for n, m in matches.items() if m}
    words = {m and (spelling_of(m[1]), spelling_of(m[3])) for m in matches.values()}
    levels = sorted(float(match[2]) for match in matches.values() if match)
    # T1, T2 and T3 only number the groups.
    are_numbered = levels == list(range(1, len(levels) + 1)) and not any(w and w[1] for w in words)
    is_one_series = len(words) == 1 and None not in words and not are_numbered
    return doses if is_one_series and len(set(doses.values())) == len(groups) > 2 else {}


def control_among(groups: Sequence[str], control: str) -> str:
    for name in groups:
        if spelling_of(name) == spelling_of(control):
            return name
    raise InputError("control", f'there is no group "{control}"; {suggest(control, groups)}')


def _trends_p(model: MixedModel) -> list[float | None]:
    doses = doses_of(model.groups)
    return [each.p for each in model.trends(doses)] if doses else [None, None]
