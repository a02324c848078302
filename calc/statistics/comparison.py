"""Comparing groups, and predictions with measurements. Each value is one unit of replication."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from string import ascii_lowercase

import numpy as np
import scipy

from calc.quantities.arrays import Floats

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Summary:
    n: int
    mean: float
    sd: float
    se: float
    low: float
    high: float
    """With `low`, the 95 % interval of the mean."""


def summary(values: Sequence[float] | Floats) -> Summary:
    n, mean = len(values), float(np.mean(values))
    sd = float(np.std(values, ddof=1)) if n > 1 else math.nan
    half = sd / math.sqrt(n) * float(scipy.stats.t.ppf(0.975, n - 1))
    return Summary(n, mean, sd, sd / math.sqrt(n), mean - half, mean + half)


@dataclass(frozen=True)
class Anova:
    df_between: int
    df_within: int
    ms_between: float
    ms_within: float
    f: float
    p: float


def anova(groups: Sequence[Floats]) -> Anova:
    between, within = len(groups) - 1, sum(map(len, groups)) - len(groups)
    if between < 1:
        raise ValueError("a comparison needs two or more groups")
    if within < 1:
        raise ValueError("a comparison needs replicates, and each group has only one")
    ms_within = sum(float(each.var()) * len(each) for each in groups) / within
    if all(np.ptp(each) <= _ROUNDING * np.abs(each).max() for each in groups):
        raise ValueError("a comparison needs scatter, and the replicates are all alike")
    grand = np.concatenate(groups).mean()
    ms_between = sum(len(each) * float(each.mean() - grand) ** 2 for each in groups) / between
    f = ms_between / ms_within
    return Anova(
        between, within, ms_between, ms_within, f, float(scipy.stats.f.sf(f, between, within))
    )


def letters(groups: Mapping[str, Floats], alpha: float, *, by_duncan: bool) -> dict[str, str]:
    """Groups that share a letter do not differ. Unequal sizes are met by Kramer's rule."""
    if len(groups) > len(ascii_lowercase):
        raise ValueError(f"letters are given for at most {len(ascii_lowercase)} groups")
    table = anova(list(groups.values()))
    names = sorted(groups, key=lambda name: -groups[name].mean())

    def differ(high: int, low: int) -> bool:
        a, b = groups[names[high]], groups[names[low]]
        q = (a.mean() - b.mean()) / math.sqrt(table.ms_within / 2 * (1 / len(a) + 1 / len(b)))
        span = low - high + 1 if by_duncan else len(names)
        level = 1 - (1 - alpha) ** (span - 1) if by_duncan else alpha
        return bool(scipy.stats.studentized_range.sf(q, span, table.df_within) < level)

    pairs = list(combinations(range(len(names)), 2))
    alike = [pair for pair in pairs if not differ(*pair)]
    if by_duncan:  # no pair differs within a range that does not
        alike = [(i, j) for i, j in pairs if any(a <= i and j <= b for a, b in alike)]
    return lettered(names, [(names[i], names[j]) for i, j in pairs if (i, j) not in alike])


def lettered(names: Sequence[str], differing: Iterable[tuple[str, str]]) -> dict[str, str]:
    """The first of `names` gets an a, and those that differ share no letter."""
    sets = {frozenset(range(len(names)))}
    for pair in ({names.index(one), names.index(other)} for one, other in differing):
        sets = {s - {out} if pair <= s else s for s in sets for out in pair}
        sets = {s for s in sets if not any(s < other for other in sets)}
    marks = list(
        zip(ascii_lowercase + ascii_lowercase.upper(), sorted(sets, key=sorted), strict=False)
    )
    return {name: "".join(m for m, s in marks if rank in s) for rank, name in enumerate(names)}


@dataclass(frozen=True)
class Agreement:
    n: int
    bias_g_per_d: float
    """Predicted less measured."""

    rmspe_g_per_d: float
    rmspe_percent: float
    concordance: float
    """Lin's coefficient (1989)."""


def agreement(predicted: Floats, measured: Floats) -> Agreement:
    bias, mean = float(np.mean(predicted - measured)), float(measured.mean())
    rmspe = math.sqrt(np.mean((predicted - measured) ** 2))
    covariance = float(np.mean((predicted - predicted.mean()) * (measured - mean)))
    spread = float(predicted.var() + measured.var()) + bias**2
    concordance = 2 * covariance / spread if spread and len(measured) > 1 else math.nan
    return Agreement(len(measured), bias, rmspe, 100 * rmspe / (mean or math.nan), concordance)
