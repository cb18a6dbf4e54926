"""Choosing the size of the reported clusters by the Gini coefficient (Han and others, 2016).

One large cluster can hide several smaller and sharper ones. For each of several limits on the size
the significant clusters are collected, and the collection that divides rates most unequally wins.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.progress import Progress
from .search import Cluster, ScanResult, Search
from .study import Study

# SaTScan's limits, in percent of the population.
PERCENTS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50)
MOST_CLUSTERS = 500


@dataclass(frozen=True)
class GiniChoice:
    """The coefficient at each limit in percent, and the clusters at the best of them."""

    coefficients: dict[float, float]
    percent: float
    clusters: list[Cluster]

    @classmethod
    def of(
        cls, search: Search, tested: ScanResult, cutoff: float, progress: Progress
    ) -> GiniChoice:
        """Clusters count if their p-value in the whole search is below the cutoff."""
        largest = round(100 * search.limits.share, 9)
        collections = {}
        for percent, part in progress.parts([*(p for p in PERCENTS if p < largest), largest]):
            found = search.within(percent / 100).clusters(MOST_CLUSTERS, part)
            p_values = replace(tested, clusters=found).p_values()
            # Without replicates the p-values are NaN, and every cluster counts.
            collections[percent] = [each for each, p in zip(found, p_values) if not p >= cutoff]
        coefficients = {size: gini(search.study, each) for size, each in collections.items()}
        best = max(coefficients, key=lambda percent: round(coefficients[percent], 12))
        return cls(coefficients, best, collections[best])


def gini(study: Study, clusters: list[Cluster]) -> float:
    """Of the cases over the expected cases, in clusters that do not overlap and in the rest."""
    cases = np.array([each.shares(study.cases).sum() for each in clusters]) / study.total
    expected = np.array([each.shares(study.expected).sum() for each in clusters]) / study.total
    cases = np.append(cases, 1 - cases.sum())
    expected = np.append(expected, 1 - expected.sum())
    return float(np.abs(np.outer(cases, expected) - np.outer(expected, cases)).sum() / 2)
