"""What every search has in common: its limits, its clusters, and the test of them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable, Protocol

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.executor import SERIAL, Executor
from ..base.language import tr
from ..base.progress import SILENT, Progress
from .study import Study

SIGNIFICANCE = 0.05
# Statistics this close are tied, whatever order their sums were taken in.
TIE = 1e-9
MIN_CASES = 2
REPLICATES_IN_A_TASK = 2


@dataclass(frozen=True)
class Limits:
    share: float = 0.5
    """Of the expected cases, over the whole study period."""
    radius: float = math.inf
    duration: int | None = None
    """In periods; by default half of them."""
    prospective: bool = False
    """Only clusters that last to the final period."""
    high: bool = True
    low: bool = False

    def longest(self, periods: int) -> int:
        return min(periods, self.duration or max(1, periods // 2))

    def intervals(self, periods: int) -> tuple[Array, Array]:
        """The first period of each interval and the one after its last, shortest first."""
        spans = [
            (start, start + length)
            for length in range(1, self.longest(periods) + 1)
            for start in range(periods - length if self.prospective else 0, periods - length + 1)
        ]
        return np.array(spans)[:, 0], np.array(spans)[:, 1]

    def largest(self, study: Study) -> float:
        return self.share * study.total * (1 + 1e-12)

    def statistic(self, study: Study, cases: Array, expected: Array) -> Array:
        """The log likelihood ratio where the rate is on a wanted side, else zero."""
        wanted = self.high & (cases > expected) & (cases >= MIN_CASES) | self.low & (
            cases < expected
        )
        return np.where(wanted, study.llr(cases, expected), 0.0)

    def require_high(self) -> None:
        if self.low:
            raise NetKrigError(
                tr("This search finds high rates only. For low ones, use Tango's scan.")
            )


@dataclass(frozen=True)
class Outline:
    """An ellipse around a location. Its angle is counter-clockwise from east, in radians."""

    centre: int
    minor: float
    shape: float = 1.0
    angle: float = 0.0


@dataclass(frozen=True)
class Cluster:
    """Runs of periods at locations. A location may have several."""

    locations: Array
    starts: Array
    stops: Array
    statistic: float
    """The log likelihood ratio, times any penalty."""
    outline: Outline | None = None

    @classmethod
    def prism(
        cls,
        locations: Array,
        start: int,
        stop: int,
        statistic: float,
        outline: Outline | None = None,
    ) -> Cluster:
        return cls(
            locations,
            np.full(len(locations), start),
            np.full(len(locations), stop),
            statistic,
            outline,
        )

    def shares(self, table: Array) -> Array:
        """The sum of a table over each run."""
        periods = np.arange(table.shape[1])
        inside = (periods >= self.starts[:, None]) & (periods < self.stops[:, None])
        return (table[self.locations] * inside).sum(axis=1)


class Search(Protocol):
    @property
    def study(self) -> Study: ...

    def clusters(self, count: int, progress: Progress) -> list[Cluster]:
        """The best ones in the observed cases that do not overlap, best first."""

    def null(self, seed: int, replicates: int, executor: Executor, progress: Progress) -> Array:
        """The best statistic of the whole search in each replicate."""


def replicate(study: Study, seed: int, number: int) -> Array:
    """Each replicate has a generator of its own, so no result depends on how work is divided."""
    return study.draw(np.random.default_rng([seed, number]))


def null_one_by_one(
    best: Callable[[Array], float],
    study: Study,
    seed: int,
    replicates: int,
    executor: Executor,
    progress: Progress,
) -> Array:
    starts = range(0, replicates, REPLICATES_IN_A_TASK)
    tasks = [range(start, min(start + REPLICATES_IN_A_TASK, replicates)) for start in starts]
    return np.concatenate(
        list(executor.map(_search_replicates, (best, study, seed), tasks, progress))
    )


def _search_replicates(
    shared: tuple[Callable[[Array], float], Study, int], numbers: range
) -> Array:
    best, study, seed = shared
    return np.array([best(replicate(study, seed, number)) for number in numbers])


@dataclass(frozen=True)
class ScanResult:
    study: Study
    clusters: list[Cluster]
    null: Array

    @classmethod
    def of(
        cls,
        search: Search,
        replicates: int = 999,
        seed: int = 1,
        count: int = 10,
        executor: Executor = SERIAL,
        progress: Progress = SILENT,
    ) -> ScanResult:
        clusters = search.clusters(count, progress.part(0, 0.1))
        null = np.zeros(0)
        if replicates:
            null = search.null(seed, replicates, executor, progress.part(0.1, 1))
        return cls(search.study, clusters, null)

    def scores(self) -> dict[str, Array]:
        """A column for each figure, a row for each cluster."""
        study = self.study
        statistic = np.array([each.statistic for each in self.clusters])
        observed, expected = (
            np.array([each.shares(table).sum() for each in self.clusters])
            for table in (study.cases, study.expected)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            risk = observed / expected / ((study.total - observed) / (study.total - expected))
        return {
            "rank": np.arange(len(statistic)) + 1,
            "observed": observed,
            "expected": expected,
            "rel_risk": risk,
            "llr": study.llr(observed, expected),
            "statistic": statistic,
            "p_value": self._p_values(statistic),
            "p_gumbel": self._gumbel_p_values(statistic),
        }

    def _p_values(self, statistic: Array) -> Array:
        as_large = (self.null >= statistic[:, None] - TIE).sum(axis=1)
        return (1 + as_large) / (1 + len(self.null) if len(self.null) else np.nan)

    def _gumbel_p_values(self, statistic: Array) -> Array:
        """From the Gumbel distribution with the replicates' mean and variance."""
        if len(self.null) < 2 or not np.ptp(self.null):
            return np.full(len(statistic), np.nan)
        scale = self.null.std(ddof=1) * math.sqrt(6) / math.pi
        scores = (statistic - self.null.mean()) / scale + np.euler_gamma
        return -np.expm1(-np.exp(-np.maximum(scores, -30)))
