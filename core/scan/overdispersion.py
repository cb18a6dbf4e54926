"""Rates that vary from place to place beyond chance, without any cluster.

The variation is measured on the differences between neighbours, which a cluster or a smooth trend
hardly touches. Replicates with as much variation then give p-values that allow for it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.progress import Progress
from .study import Study

NEIGHBOURS = 3
DRAWS = 99
FEWEST_LOCATIONS = 4
REWEIGHTINGS = 3
# Pairs share their locations, so each is worth about this many degrees of freedom.
FREEDOM_OF_A_PAIR = 0.35
MAX_VARIANCE = 25.0
# Beyond so many pairs × periods, every second or third pair serves.
MAX_CONTRASTS = 16_000_000


@dataclass(frozen=True)
class Contrast:
    """Half of the weighted mean square difference between neighbours' observed / expected."""

    value: float
    by_chance: float
    """Its mean if there is no overdispersion."""
    p_value: float
    freedom: float

    def excess(self, rng: np.random.Generator | None = None) -> float:
        """The variance of the rates; with a generator, one that is plausible given the data."""
        value = self.value
        if rng is not None:
            value *= self.freedom / rng.chisquare(self.freedom)
        return min(max(value - self.by_chance, 0.0), MAX_VARIANCE)


@dataclass(frozen=True)
class Dispersion:
    """The contrasts of locations over the whole study, and of locations within a period."""

    overall: Contrast
    by_period: Contrast | None
    period_share: float
    """The part of a variance within periods that is left in a location's total."""

    @classmethod
    def of(
        cls, study: Study, xy: Array, cluster: Array, seed: int, progress: Progress
    ) -> Dispersion | None:
        """``None`` with too few locations. Pairs across the cluster's border do not count.

        ``xy`` is (locations, 2), and ``cluster`` a mask, (locations, periods).
        """
        places = np.flatnonzero(study.expected.any(axis=1))
        if len(places) < FEWEST_LOCATIONS:
            return None
        pairs = places[_pairs(xy[places])]
        cluster = study.affected(cluster)
        meters = [_Meter.of(study, pairs, cluster, over_periods=True)]
        if study.cases.shape[1] > 1:
            meters.append(_Meter.of(study, pairs, cluster, over_periods=False))
        rng = np.random.default_rng([seed, 0, 1])
        tables = (study.draw(rng) for _ in progress.each(range(DRAWS)))
        by_chance = np.array([[meter.read(table) for meter in meters] for table in tables])
        contrasts = [meter.contrast(study.cases, null) for meter, null in zip(meters, by_chance.T)]
        shares = study.expected.sum(axis=0) / study.total
        return cls(contrasts[0], (*contrasts, None)[1], float((shares**2).sum()))

    @property
    def p_value(self) -> float:
        """Of the test for overdispersion of either kind."""
        if self.by_period is None:
            return self.overall.p_value
        return min(1.0, 2 * min(self.overall.p_value, self.by_period.p_value))

    @property
    def variation(self) -> float:
        """The coefficient of variation of a location's rate in a period."""
        return math.sqrt(sum(self.variances()))

    def variances(self, rng: np.random.Generator | None = None) -> tuple[float, float]:
        """Of the factor that a location keeps, and of the one that is new in each period."""
        overall = self.overall.excess(rng)
        if self.by_period is None or self.period_share > 1 - 1e-9:
            return overall, 0.0
        passing = max(self.by_period.excess(rng) - overall, 0) / (1 - self.period_share)
        return max(overall - self.period_share * passing, 0.0), passing

    def weights(self, study: Study, duration: float) -> Array:
        """What a case tells in each location, if clusters last this share of the study period."""
        lasting, passing = self.variances()
        variance = lasting * duration + passing * self.period_share
        return 1 / (1 + variance * study.expected.sum(axis=1))


@dataclass(frozen=True)
class DispersedStudy(Study):
    """A study whose replicates have overdispersion, and whose locations are weighted.

    Unweighted, chance in the largest location would hide a real cluster of smaller ones.
    """

    plain: Study
    dispersion: Dispersion
    weights: Array
    """(locations, 1)."""

    @classmethod
    def of(cls, study: Study, dispersion: Dispersion, weights: Array) -> DispersedStudy:
        weights = weights[:, None]
        cases = _scaled(study.cases * weights, study.total)
        expected = _scaled(study.expected * weights, study.total)
        return cls(cases, expected, study.total, study, dispersion, weights)

    def llr(self, cases: Array, expected: Array) -> Array:
        return self.plain.llr(cases, expected)

    def most_cases(self, expected: Array) -> Array:
        return self.plain.most_cases(expected)

    def fewest_cases(self, expected: Array) -> Array:
        return self.plain.fewest_cases(expected)

    def draw(self, rng: np.random.Generator) -> Array:
        lasting, passing = self.dispersion.variances(rng)
        factors = _noise(rng, lasting, self.weights.shape) * _noise(rng, passing, self.cases.shape)
        cases = _scaled(self.plain.draw_at(rng, factors) * self.weights, round(self.total))
        # The searches count in whole numbers. Rounding running sums keeps every total close.
        running = np.minimum(np.floor(cases.cumsum() + rng.random()), round(self.total))
        return np.diff(running, prepend=0).astype(np.intp).reshape(cases.shape)


@dataclass(frozen=True)
class _Meter:
    """Measures one contrast in any table of cases. Cells are numbered through the table."""

    over_periods: bool
    first: Array
    second: Array
    scale: Array
    """For each cell, one over its expected cases."""
    weights: Array
    freedom: float

    @classmethod
    def of(cls, study: Study, pairs: Array, cluster: Array, *, over_periods: bool) -> _Meter:
        cases = _cells(study.cases, over_periods)
        expected = _cells(study.expected, over_periods)
        is_inside = _cells(cluster, over_periods) > 0
        periods = len(cases) // len(study.cases)
        pairs = pairs[:: math.ceil(len(pairs) * periods / MAX_CONTRASTS)]
        first, second = (pairs.T[:, :, None] * periods + np.arange(periods)).reshape(2, -1)
        counts = (expected[first] > 0) & (expected[second] > 0)
        counts &= is_inside[first] == is_inside[second]
        first = first[counts]
        second = second[counts]
        scale = 1 / np.where(expected > 0, expected, np.inf)
        chance = (scale[first] + scale[second]) / 2
        squares = (cases[first] * scale[first] - cases[second] * scale[second]) ** 2 / 2
        if not len(first):
            return cls(over_periods, first, second, scale, np.zeros(0), 1.0)
        # A square is weighted by one over its variance, which depends on what is being measured.
        variance = 0.0
        for _ in range(REWEIGHTINGS):
            weights = (chance + variance) ** -2
            variance = max(np.average(squares - chance, weights=weights), 0.0)
        parts = 1 / (chance + variance)
        freedom = max(FREEDOM_OF_A_PAIR * parts.sum() ** 2 / (parts**2).sum(), 1.0)
        return cls(over_periods, first, second, scale, parts**2 / (parts**2).sum(), freedom)

    def read(self, table: Array) -> float:
        ratios = _cells(table, self.over_periods) * self.scale
        gaps = ratios.take(self.first) - ratios.take(self.second)
        return float(np.einsum("i,i,i", gaps, gaps, self.weights)) / 2

    def contrast(self, cases: Array, null: Array) -> Contrast:
        value = self.read(cases)
        as_large = int((null >= value - 1e-12).sum())
        return Contrast(value, float(null.mean()), (1 + as_large) / (1 + len(null)), self.freedom)


def _cells(table: Array, over_periods: bool) -> Array:
    return table.sum(axis=1) if over_periods else table.ravel()


def _pairs(xy: Array) -> Array:
    """(pairs, 2): each place with its nearest others, once."""
    _, near = cKDTree(xy).query(xy, NEIGHBOURS + 1)
    pairs = np.column_stack([np.repeat(np.arange(len(xy)), NEIGHBOURS + 1), near.ravel()])
    return np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0)


def _noise(rng: np.random.Generator, variance: float, shape: tuple[int, ...]) -> Array:
    """Log-normal factors with a mean of 1."""
    if not variance:
        return np.ones(shape)
    of_logs = math.log1p(variance)
    return rng.lognormal(-of_logs / 2, math.sqrt(of_logs), shape)


def _scaled(table: Array, total: float) -> Array:
    return table * (total / max(table.sum(), 1e-300))
