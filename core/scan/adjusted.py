"""The test of clusters among replicates that are as overdispersed as the data.

Its statistic is the scan's, with locations and durations put on an equal footing. Otherwise chance
in the noisiest of them would hide a real cluster in the others.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from ..base.arrays import Array
from ..base.executor import Executor
from ..base.progress import Progress
from .cylinders import CylinderSearch
from .overdispersion import DispersedStudy, Dispersion
from .search import Cluster, Search
from .study import PermutationStudy

# Durations whose factors lie within this ratio share one factor, and one search.
FACTOR_RATIO = 1.2
# A factor grows no further beyond this share of the study period.
LARGEST_SHARE = 0.5


@dataclass(frozen=True)
class AdjustedTest:
    """A search of the plain study, and what its statistic becomes."""

    search: Search
    dispersed: DispersedStudy
    factors: Array | None
    """On the statistic, by duration from one period on. ``None`` if they are all alike."""

    @classmethod
    def of(cls, search: Search, dispersion: Dispersion) -> AdjustedTest:
        study = search.study
        locations, periods = study.cases.shape
        if not isinstance(search, CylinderSearch):
            # Weights would change which shapes a search by rates can reach, and so spoil its test.
            return cls(search, DispersedStudy.of(study, dispersion, np.ones(locations)), None)
        longest = search.limits.longest(periods)
        weights = dispersion.weights(study, longest / periods)
        factors = _factors(longest, periods) if isinstance(study, PermutationStudy) else None
        return cls(search, DispersedStudy.of(study, dispersion, weights), factors)

    def statistic(self, cluster: Cluster) -> float:
        study = self.search.study
        limits = self.search.limits
        factor = cluster.statistic / limits.statistic(study, *cluster.tallies(study))  # Penalty.
        if self.factors is not None:
            factor *= self.factors[cluster.stops[0] - cluster.starts[0] - 1]
        # It has enough cases, even if the weights make them look fewer.
        weighted = cluster.tallies(self.dispersed)
        return float(factor * self.dispersed.statistic(weighted, high=limits.high, low=limits.low))

    def null(self, seed: int, replicates: int, executor: Executor, progress: Progress) -> Array:
        """The best statistic in each replicate."""
        search = replace(cast(Any, self.search), study=self.dispersed)
        if self.factors is None:
            return search.null(seed, replicates, executor, progress)
        best = np.zeros(replicates)
        shortest = search.limits.shortest
        for factor, part in progress.parts(np.unique(self.factors[shortest - 1 :]).tolist()):
            durations = (1 + np.flatnonzero(self.factors == factor)).tolist()
            limits = replace(search.limits, shortest=max(durations[0], shortest))
            alike = replace(search, limits=replace(limits, duration=durations[-1]))
            best = np.maximum(best, factor * alike.null(seed, replicates, executor, part))
        return best


def _factors(longest: int, periods: int) -> Array:
    """The permutation model fixes each location's total, which leaves long intervals less to vary.

    Over a share s of the study period a count has only 1 − s of the variance that the likelihood
    ratio assumes. Dividing by that makes every duration as likely to win by chance.
    """
    exact = 1 / (1 - np.minimum(np.arange(1, longest + 1) / periods, LARGEST_SHARE))
    classes = (np.log(exact / exact[0]) / math.log(FACTOR_RATIO)).astype(int)
    return np.bincount(classes, exact)[classes] / np.bincount(classes)[classes]
