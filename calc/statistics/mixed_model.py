"""Treatments, fixed blocks, covariates and one random factor, on unbalanced data too.

Degrees of freedom are Satterthwaite's, as in lmerTest (Kuznetsova et al. 2017).
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy

from calc.quantities.arrays import Floats
from calc.statistics.reml import variances

Labels = Sequence[Hashable]
_DUNNETT_POINTS = 50_000
_FEWEST_DF = 0.9


class ConfoundedError(ValueError):
    def __init__(self, factors: Sequence[str]) -> None:
        super().__init__(f"the treatments cannot be told apart from {' and '.join(factors)}")
        self.factors = factors


@dataclass(frozen=True)
class Contrast:
    value: float
    se: float
    df: float

    @property
    def t(self) -> float:
        return abs(self.value) / self.se

    @property
    def p(self) -> float:
        return float(2 * scipy.stats.t.sf(self.t, self.df))

    def interval(self) -> tuple[float, float]:
        """Of 95 %."""
        half = self.se * float(scipy.stats.t.ppf(0.975, self.df))
        return self.value - half, self.value + half


@dataclass(frozen=True)
class FTest:
    f: float
    df_between: int
    df_within: float
    p: float


def indicators(labels: Labels) -> Floats:
    """A column for each level, in the order in which they come."""
    return np.array([[each == level for level in dict.fromkeys(labels)] for each in labels], float)


def require_separable(groups: Labels, terms: Mapping[str, Floats]) -> None:
    """Raises ConfoundedError, with the fewest terms that hide a difference between groups."""
    own = indicators(groups)
    for count in range(1, len(terms) + 1):
        for names in combinations(terms, count):
            others = np.column_stack([np.ones(len(own)), *(terms[name] for name in names)])
            if _rank(others, own) - _rank(others) < own.shape[1] - 1:
                raise ConfoundedError(names)


def _rank(*columns: Floats) -> int:
    return int(np.linalg.matrix_rank(np.column_stack(columns)))


class MixedModel:
    """Its `groups` are in alphabetical order. A design that cannot be fitted raises ValueError."""

    def __init__(
        self,
        y: Floats,
        groups: Sequence[str],
        blocks: Mapping[str, Labels],
        covariates: Mapping[str, Floats],
        random: tuple[str, Labels] | None = None,
    ) -> None:
        self.groups = sorted(set(groups), key=str.casefold)
        if len(self.groups) < 2:
            raise ValueError("a comparison needs two or more groups")
        terms = {name: indicators(labels) for name, labels in blocks.items()}
        centres = [np.full(each.shape[1], 1 / each.shape[1]) for each in terms.values()]
        terms |= {n: ((x - x.mean()) / (x.std() or 1))[:, None] for n, x in covariates.items()}
        require_separable(groups, terms)
        own = np.array([[each == name for name in self.groups] for each in groups], float)
        fixed = np.column_stack([own, _around_their_centre(terms, centres, len(y))])
        shared = indicators(random[1]) if random else np.zeros((len(y), 1))
        if random and _rank(fixed, shared) == _rank(fixed) < len(y):
            require_separable(groups, {random[0]: shared})  # no group has a second animal
        kernel, identity = shared @ shared.T, np.eye(len(y))
        self.variances = found = variances(fixed, kernel, y)
        weighted = scipy.linalg.solve(found.shared * kernel + found.residual * identity, fixed)
        weights = scipy.linalg.solve(fixed.T @ weighted, weighted.T)[: len(self.groups)]
        self._means = weights @ y
        # The means' covariance is a·parts[0] + e·parts[1], and these are its derivatives too.
        self._parts = np.array([weights @ kernel @ weights.T, weights @ weights.T])
        self._covariance = found.shared * self._parts[0] + found.residual * self._parts[1]

    def contrast(self, weights: Floats) -> Contrast:
        """With a weight for each of `groups`."""
        variance, slopes = weights @ self._covariance @ weights, self._parts @ weights @ weights
        df = 2 * variance**2 / (slopes @ self.variances.covariance @ slopes)
        return Contrast(float(weights @ self._means), float(np.sqrt(variance)), float(df))

    def mean(self, group: str) -> Contrast:
        """The least-squares mean: over all blocks alike, and at the covariates' means."""
        return self.contrast(self._only(group))

    def f_test(self) -> FTest:
        """By independent contrasts, with pooled degrees of freedom (Fai and Cornelius 1996)."""
        rows = self._differences(self.groups[0])
        _, turn = scipy.linalg.eigh(rows @ self._covariance @ rows.T)
        parts = [self.contrast(each) for each in turn.T @ rows]
        dfs, count = np.array([each.df for each in parts]), len(parts)
        if dfs.min() < _FEWEST_DF:
            raise ValueError("too few values are left to judge the scatter by; check the names")
        if np.allclose(dfs, dfs[0]):
            df = float(dfs.mean())
        else:
            expected = float(np.sum(dfs / (dfs - 2))) if dfs.min() > 2 else np.inf
            df = 2 / (1 - count / expected)
        f = sum(each.t**2 for each in parts) / count
        return FTest(f, count, df, float(scipy.stats.f.sf(f, count, df)))

    def tukey_p(self, one: str, other: str) -> float:
        found = self.contrast(self._only(one) - self._only(other))
        return float(scipy.stats.studentized_range.sf(found.t * 2**0.5, len(self.groups), found.df))

    def dunnett_p(self, control: str) -> dict[str, float]:
        """Two-sided, by the multivariate t. Its integral is too coarse for the very smallest."""
        rows = self._differences(control)
        covariance = rows @ self._covariance @ rows.T
        errors = np.sqrt(np.diag(covariance))
        found, shape = {}, covariance / np.outer(errors, errors)
        for name, row in zip((n for n in self.groups if n != control), rows, strict=True):
            own = self.contrast(row)
            joint = scipy.stats.multivariate_t(shape=shape, df=own.df)  # type: ignore[arg-type]
            edge = np.full(len(rows), own.t)
            inside = joint.cdf(edge, lower_limit=-edge, maxpts=_DUNNETT_POINTS, random_state=0)
            found[name] = float(np.clip(1 - inside, own.p, min(len(rows) * own.p, 1)))
        return found

    def trends(self, doses: Mapping[str, float]) -> list[Contrast]:
        """The linear and the quadratic, by orthogonal polynomials on the doses as they are."""
        levels = np.array([doses[name] for name in self.groups])
        powers = np.vander((levels - levels.mean()) / levels.std(), 3, increasing=True)
        return [self.contrast(each) for each in np.linalg.qr(powers)[0].T[1:]]

    def _only(self, group: str) -> Floats:
        return np.array([name == group for name in self.groups], float)

    def _differences(self, base: str) -> Floats:
        return np.array([self._only(n) - self._only(base) for n in self.groups if n != base])


def _around_their_centre(terms: Mapping[str, Floats], centres: list[Floats], rows: int) -> Floats:
    """Independent columns that are zero where all blocks weigh alike, so the rest are the means.

    Where blocks lie within others, no such point exists, and the nearest that does is taken.
    """
    if not terms:
        return np.zeros((rows, 0))
    columns = np.column_stack(list(terms.values()))
    centre = np.concatenate([*centres, np.zeros(len(terms) - len(centres))])
    around = columns - columns.mean(axis=0)
    directions = scipy.linalg.orth(around.T)
    found: Floats = (columns - centre) @ directions
    return found
