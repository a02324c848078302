"""A mean over a year, from the days that were measured in each stage of a growth cycle."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from calc.quantities.arrays import Floats

_FEWEST_CLUSTERS, _LONGEST_CLUSTER_D = 6, 14


@dataclass(frozen=True)
class SampledDays:
    """In time order."""

    time_d: Floats
    stages: Floats

    @property
    def weights(self) -> Floats:
        """Each stage counts alike, however many days it has."""
        kinds, which, counts = np.unique(self.stages, return_inverse=True, return_counts=True)
        return np.asarray(1 / (len(kinds) * counts[which]), float)

    def standard_error(self, values: Floats) -> tuple[float, int]:
        """Of their weighted mean, with its degrees of freedom. NaN without replicates.

        Neighbouring days share their weather, so up to a fortnight of them counts as one.
        """
        means = np.array([values[self.stages == stage].mean() for stage in self.stages])
        length_d = min(len(values) // _FEWEST_CLUSTERS, _LONGEST_CLUSTER_D) or 0.5
        _, clusters = np.unique((self.time_d - self.time_d[0]) // length_d, return_inverse=True)
        sums = np.bincount(clusters, self.weights * (values - means))
        if (df := len(sums) - len(set(self.stages))) < 1:
            return math.nan, 0
        return math.sqrt(len(sums) / df * np.sum(sums**2)), df

    def ratio_margin(self, treated: Floats, control: Floats, u_of_instruments: float) -> float:
        """Half the 95 % interval of the ratio of their means. The days are pairs."""
        base = float(self.weights @ control)
        se, df = self.standard_error((treated - self.weights @ treated / base * control) / base)
        return math.hypot(
            scipy.stats.t.ppf(0.975, df or 1) * se, scipy.stats.norm.ppf(0.975) * u_of_instruments
        )
