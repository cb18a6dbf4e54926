"""What every search has in common: its limits, its clusters, and the test of them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Callable, Protocol

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.executor import SERIAL, Executor
from ..base.language import tr
from ..base.progress import SILENT, Progress
from ..network.graph import ragged
from .study import MIN_CASES, Study, Tallies

SIGNIFICANCE = 0.05
# Statistics this close are tied, whatever order their sums were taken in.
TIE = 1e-9
REPLICATES_IN_A_TASK = 2


@dataclass(frozen=True)
class Limits:
    """Which clusters are sought: how large, how long, and whether of high or low rates."""

    share: float = 0.5
    """Of the expected cases, over the whole study period."""
    radius: float = math.inf
    """In metres."""
    duration: int | None = None
    """In periods; by default half of them."""
    prospective: bool = False
    """Only clusters that last to the final period."""
    high: bool = True
    low: bool = False
    shortest: int = 1
    """In periods."""
    fewest_high: int = MIN_CASES
    fewest_low: int = 0
    """The fewest cases in a cluster of high rates, and in one of low rates."""

    def longest(self, periods: int) -> int:
        """The most periods that a cluster may last, in a study of so many."""
        return min(periods, self.duration or max(1, periods // 2))

    def intervals(self, periods: int) -> tuple[Array, Array]:
        """The first period of each interval and the one after its last, shortest first."""
        lengths = np.arange(self.shortest, self.longest(periods) + 1)
        if self.prospective:
            return periods - lengths, np.full(len(lengths), periods)
        which, starts = ragged(periods - lengths + 1)
        return starts, starts + lengths[which]

    def largest(self, study: Study) -> float:
        """The most expected cases that a cluster may hold, with room for rounding."""
        return self.share * study.total * (1 + 1e-12)

    def statistic(self, study: Study, *tallies: Array) -> Array:
        """The log likelihood ratio of windows on a wanted side with enough cases, else 0."""
        if self.fewest_high == MIN_CASES and not self.fewest_low:
            return study.statistic(tallies, high=self.high, low=self.low)
        cases = study.counted(tallies)
        high = self.high & (cases >= self.fewest_high)
        low = self.low & (cases >= self.fewest_low)
        return study.statistic(tallies, high=high, low=low)

    def require_high(self) -> None:
        """Refuse low rates, for a search that cannot find them."""
        if self.low:
            raise NetKrigError(
                tr("This search finds high rates only. For low ones, use Tango's scan.")
            )


@dataclass(frozen=True)
class Outline:
    """An ellipse around a location. Its angle is counter-clockwise from east, in radians."""

    centre: int
    minor: float
    """Half of the shorter axis, in metres."""
    shape: float = 1.0
    """The longer axis over the shorter one."""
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
    is_cut_short: bool = False
    """Whether a search that is otherwise exact stopped at its limit, and may have missed better."""

    @classmethod
    def prism(
        cls,
        locations: Array,
        start: int,
        stop: int,
        statistic: float,
        outline: Outline | None = None,
    ) -> Cluster:
        """The cluster that has the same run of periods, up to ``stop``, at all its locations."""
        starts = np.full(len(locations), start)
        stops = np.full(len(locations), stop)
        return cls(locations, starts, stops, statistic, outline)

    def shares(self, table: Array) -> Array:
        """The sum of a table, (locations, periods), over each run: (runs,)."""
        return (table[self.locations] * self._inside(table.shape[1])).sum(axis=1)

    def tallies(self, study: Study) -> Tallies:
        """Its own in the data, each a single number."""
        return [self.shares(table).sum() for table in study.tallies(study.observed)]

    def mask(self, shape: tuple[int, ...]) -> Array:
        """(locations, periods): whether it holds each."""
        mask = np.zeros(shape, dtype=bool)
        run, period = np.nonzero(self._inside(shape[1]))
        mask[self.locations[run], period] = True
        return mask

    def outside(self, mask: Array) -> Cluster:
        """Without the runs that lie wholly under a mask, (locations, periods)."""
        kept = self.shares(~mask) > 0
        return replace(
            self, locations=self.locations[kept], starts=self.starts[kept], stops=self.stops[kept]
        )

    def key(self) -> frozenset[tuple[int, int, int]]:
        """The same for clusters with the same runs."""
        return frozenset(zip(self.locations.tolist(), self.starts.tolist(), self.stops.tolist()))

    def _inside(self, count: int) -> Array:
        periods = np.arange(count)
        return (periods >= self.starts[:, None]) & (periods < self.stops[:, None])


class Search(Protocol):
    """A way to find clusters in a study, and to repeat itself on replicates."""

    @property
    def study(self) -> Study: ...

    @property
    def limits(self) -> Limits: ...

    def within(self, share: float) -> Search:
        """The same search for clusters up to a smaller share."""

    def clusters(self, count: int, progress: Progress) -> list[Cluster]:
        """The best ones in the observed cases that do not overlap, best first."""

    def null(self, seed: int, replicates: int, executor: Executor, progress: Progress) -> Array:
        """The best statistic of the whole search in each replicate."""


def replicate(study: Study, seed: int, number: int) -> Array:
    """Cases drawn by chance, (locations, periods).

    Each replicate has a generator of its own, so no result depends on how work is divided.
    """
    return study.draw(np.random.default_rng([seed, number]))


def null_one_by_one(
    best: Callable[[Array], float],
    study: Study,
    seed: int,
    replicates: int,
    executor: Executor,
    progress: Progress,
) -> Array:
    """The ``best`` statistic of each replicate, for a search that takes one at a time."""
    starts = range(0, replicates, REPLICATES_IN_A_TASK)
    tasks = [range(start, min(start + REPLICATES_IN_A_TASK, replicates)) for start in starts]
    maxima = executor.map(_search_replicates, (best, study, seed), tasks, progress)
    return np.concatenate(list(maxima))


def _search_replicates(
    shared: tuple[Callable[[Array], float], Study, int], numbers: range
) -> Array:
    best, study, seed = shared
    return np.array([best(replicate(study, seed, number)) for number in numbers])


def monte_carlo_p(statistics: Array, null: Array) -> Array:
    """The share of the replicates and the data together that reach each statistic."""
    if not len(null):
        return np.full(len(statistics), np.nan)
    as_large = (null >= statistics[:, None] * (1 - 1e-12) - TIE).sum(axis=1)
    return (1 + as_large) / (1 + len(null))


@dataclass(frozen=True)
class ScanResult:
    """The clusters, and the best statistic of each replicate to test them against."""

    study: Study
    clusters: list[Cluster]
    null: Array
    limits: Limits

    @classmethod
    def of(
        cls,
        search: Search,
        replicates: int = 999,
        seed: int = 1,
        count: int = 10,
        executor: Executor = SERIAL,
        progress: Progress = SILENT,
        among: Search | None = None,
    ) -> ScanResult:
        """Find up to ``count`` clusters, and repeat the search on so many replicates.

        The clusters may be sought ``among`` those of a narrower search.
        """
        stages = progress.stages(clusters=1, replicates=9)
        clusters = (among or search).clusters(count, stages["clusters"])
        null = np.zeros(0)
        if replicates:
            null = search.null(seed, replicates, executor, stages["replicates"])
        return cls(search.study, clusters, null, search.limits)

    def scores(self) -> dict[str, Array]:
        """A column for each figure, a row for each cluster."""
        study = self.study
        statistic = np.array([each.statistic for each in self.clusters])
        # The first period of the first location is a stand-in that names the columns.
        stand_in = Cluster.prism(np.zeros(1, np.intp), 0, 1, 0.0)
        with np.errstate(divide="ignore", invalid="ignore"):
            rows = [
                study.figures(each.tallies(study), high=self.limits.high, low=self.limits.low)
                for each in [stand_in, *self.clusters]
            ]
        figures = {name: np.array([row[name] for row in rows])[1:] for name in rows[0]}
        return {
            "rank": np.arange(len(statistic)) + 1,
            **{name: figures.pop(name) for name in ("observed", "expected", "rel_risk", "llr")},
            "statistic": statistic,
            "p_value": self.p_values(),
            "p_gumbel": self._gumbel_p_values(statistic),
            **figures,
        }

    def p_values(self) -> Array:
        """Of each cluster; NaN without replicates."""
        return monte_carlo_p(np.array([each.statistic for each in self.clusters]), self.null)

    def _gumbel_p_values(self, statistic: Array) -> Array:
        """From the Gumbel distribution with the replicates' mean and variance."""
        if len(self.null) < 2 or not np.ptp(self.null):
            return np.full(len(statistic), np.nan)
        scale = self.null.std(ddof=1) * math.sqrt(6) / math.pi
        scores = (statistic - self.null.mean()) / scale + np.euler_gamma
        # Far below the mean the p value is 1 already, and the inner exponential could overflow.
        return -np.expm1(-np.exp(-np.maximum(scores, -30)))
