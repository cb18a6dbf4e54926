"""The normal model: one mean inside a window and another outside, with a common variance.

Its likelihood ratio is that of Kulldorff, Huang and Konty (2009); with weights, of Huang and others
(2009). The replicates shuffle the values, so the test does not need them to be normal.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ...base.arrays import Array
from ..study import MIN_CASES, Tallies, Wanted
from .study import Individuals, MarkedStudy

# Keeps the ratio finite where a window explains all of the variance.
LEAST_UNEXPLAINED = 1e-12


@dataclass(frozen=True)
class NormalStudy(MarkedStudy):
    """The sums are of weight × standardised value and, if there are any, of the weights.

    Weights are scaled to a mean of 1, so that without them the number of individuals serves.
    """

    def marks(self, rows: Individuals) -> Array:
        mean, deviation = self.moments
        scores = (rows.values - mean) / deviation
        if rows.weights is None:
            return scores[None]
        weights = rows.weights / rows.weights.mean()
        return np.array([weights * scores, weights])

    def bound(self, tallies: Tallies) -> Array:
        return np.where(tallies[0] > 0, self._llr(tallies), 0.0)

    def counted(self, tallies: Tallies) -> Array:
        return tallies[-1]

    def statistic(self, tallies: Tallies, *, high: Wanted, low: Wanted) -> Array:
        wanted = (high & (tallies[0] > 0)) | (low & (tallies[0] < 0))
        # A single value is an outlier, whether it is high or low.
        return np.where(wanted & (tallies[-1] >= MIN_CASES), self._llr(tallies), 0.0)

    def may_beat(self, tallies: Tallies, floor: Array, *, high: bool, low: bool) -> Array:
        # Scaled so that one test of a window's most extreme sum serves all of its replicates.
        needed = np.sqrt(1e-200 - np.expm1(-2 * floor / self.total))
        sums = (tallies[0] * (1 / needed)).reshape(-1, len(floor))
        spread = self._spread(tallies).reshape(len(sums), -1)
        reach = np.maximum(sums.max(axis=1) if high else 0, -sums.min(axis=1) if low else 0)
        rows = np.flatnonzero(reach > np.sqrt(spread.min(axis=1)))
        row, draw = np.divmod(np.flatnonzero(sums[rows] ** 2 > spread[rows]), len(floor))
        return rows[row] * len(floor) + draw

    def excess(self, tallies: Tallies) -> Array:
        return tallies[0] / np.sqrt(np.maximum(tallies[1], 1e-300))

    def least_excess(self, expected: Array, alpha: float) -> Array:
        return np.full(expected.shape, max(-special.ndtri(alpha), 1e-9))

    def compare(self, tallies: Tallies, whole: Tallies) -> tuple[Array, Array]:
        mean, deviation = self.moments
        weight = np.where(tallies[-1] > 0, tallies[1], np.nan)
        inside = mean + deviation * tallies[0] / weight
        return inside, np.full(np.shape(inside), mean)

    def figures(self, tallies: Tallies, *, high: bool, low: bool) -> dict[str, Any]:
        common = super().figures(tallies, high=high, low=low)
        mean, deviation = self.moments
        outside = mean - deviation * tallies[0] / (self.total - tallies[1])
        return {**common, "rel_risk": np.nan, "mean_in": common["observed"], "mean_out": outside}

    @cached_property
    def moments(self) -> tuple[float, float]:
        """The weighted mean and standard deviation of all values."""
        rows = self.rows
        weights = rows.counts if rows.weights is None else rows.counts * rows.weights
        mean = np.average(rows.values, weights=weights)
        return float(mean), float(np.sqrt(np.average((rows.values - mean) ** 2, weights=weights)))

    def _llr(self, tallies: Tallies) -> Array:
        explained = np.minimum(tallies[0] ** 2 / self._spread(tallies), 1 - LEAST_UNEXPLAINED)
        return -self.total / 2 * np.log1p(-explained)

    def _spread(self, tallies: Tallies) -> Array:
        """The weight inside times that outside; infinite where one side has nobody."""
        product = tallies[1] * (self.total - tallies[1])
        has_two_sides = (tallies[-1] > 0) & (tallies[-1] < self.total)
        return np.where(has_two_sides & (product > 0), product, np.inf)
