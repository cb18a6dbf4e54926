"""Tango's restricted flexible scan: only areas whose own rate is high may join a window."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, special

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.executor import Executor
from ..base.language import tr
from ..base.progress import SILENT, Progress
from ..network.graph import components
from .search import TIE, Cluster, Limits, null_one_by_one
from .study import Study

MAX_AREA_INTERVALS = 5_000_000
MAX_BRANCHES = 200_000


def critical_counts(expected: Array, alpha: float) -> Array:
    """The fewest cases whose one-sided mid-p value under the Poisson law is below alpha."""
    # Bisect, from a count so far in the tail that it passes at any usable alpha.
    low = np.zeros(expected.shape)
    high = np.ceil(expected + 10 * np.sqrt(expected) + 20)
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        mid_p = (special.pdtrc(middle, expected) + special.pdtrc(middle - 1, expected)) / 2
        passes = mid_p < alpha
        low = np.where(passes, low, middle)
        high = np.where(passes, middle, high)
    return high


@dataclass(frozen=True, eq=False)
class RestrictedSearch:
    """Exact, by branch and bound.

    No subset of some areas beats the best of their prefixes in order of rate (Neill's linear-time
    subset scan), so most patches of high areas need no search at all.
    """

    study: Study
    nearest: list[Array]
    neighbours: sparse.csr_matrix
    limits: Limits
    alpha: float

    def __post_init__(self) -> None:
        self.limits.require_high()
        if len(self.nearest) * len(self._intervals[0]) > MAX_AREA_INTERVALS:
            raise NetKrigError(tr("There are too many areas and intervals. Limit the duration."))

    def clusters(self, count: int, progress: Progress) -> list[Cluster]:
        clusters = list[Cluster]()
        free = np.ones(len(self.nearest), dtype=bool)
        while len(clusters) < count:
            found = self._best(self.study.cases, free, progress)
            if found is None:
                break
            clusters.append(found)
            free[found.locations] = False
        return clusters

    def null(self, seed: int, replicates: int, executor: Executor, progress: Progress) -> Array:
        return null_one_by_one(
            self.best_statistic, self.study, seed, replicates, executor, progress
        )

    def best_statistic(self, cases: Array) -> float:
        """The statistic of the best cluster in these cases, (areas, periods); 0 if none."""
        found = self._best(cases, np.ones(len(cases), dtype=bool), SILENT)
        return found.statistic if found else 0.0

    def _best(self, table: Array, free: Array, progress: Progress) -> Cluster | None:
        """The best cluster among the free areas, for a table of cases by area and period."""
        counts = self._by_interval(table)
        is_high = (counts >= self._critical) & free[:, None]
        area, interval = np.nonzero(is_high)
        if not len(area):
            return None
        # A patch is a connected set of areas that are all high over the same interval.
        number = np.cumsum(is_high).reshape(is_high.shape) - 1
        first, second = self._pairs
        link, when = np.nonzero(is_high[first] & is_high[second])
        patch = components(len(area), number[first[link], when], number[second[link], when])
        cases = counts[is_high]
        expected = self._expected[is_high]
        order = np.lexsort((expected / cases, patch))
        starts = np.flatnonzero(np.diff(patch[order], prepend=-1))
        bounds = self._patch_bounds(cases[order], expected[order], patch[order], starts)
        stops = np.append(starts[1:], len(order))
        best = None
        for each in np.argsort(-bounds):
            if bounds[each] <= (best.statistic + TIE if best else 0):
                break
            rows = order[starts[each] : stops[each]]
            floor = best.statistic if best else 0.0
            value, chosen = self._search_patch(
                area[rows], cases[rows], expected[rows], floor, progress
            )
            if chosen:
                first_periods, stop_periods = self._intervals
                start = first_periods[interval[rows[0]]]
                stop = stop_periods[interval[rows[0]]]
                best = Cluster.prism(area[rows[chosen]], start, stop, value)
        return best

    def _patch_bounds(self, cases: Array, expected: Array, patch: Array, starts: Array) -> Array:
        """The best statistic of any prefix of each patch. Rows come by patch, then falling rate."""
        prefix_cases = _restarting_sums(cases, starts, patch)
        prefix_expected = _restarting_sums(expected, starts, patch)
        statistics = self.limits.statistic(self.study, prefix_cases, prefix_expected)
        return np.maximum.reduceat(statistics, starts)

    def _search_patch(
        self, areas: Array, cases: Array, expected: Array, floor: float, progress: Progress
    ) -> tuple[float, list[int]]:
        """The best statistic above the floor and its areas' positions, or the floor and none.

        The areas come by falling rate. Sets of them are the bits of Python integers.
        """
        bit_of = {area: 1 << position for position, area in enumerate(areas.tolist())}

        def bits(others: Array) -> int:
            return sum(bit_of.get(other, 0) for other in others.tolist())

        matrix = self.neighbours
        sizes = self._sizes[areas]
        around = [
            bits(matrix.indices[matrix.indptr[area] : matrix.indptr[area + 1]]) for area in areas
        ]
        # A branch is the areas that are inside for certain, and those still allowed to join.
        pending = [(bit_of[area], bits(self.nearest[area])) for area in areas[::-1].tolist()]
        best = list[int]()
        largest = self.limits.largest(self.study)
        for _ in range(MAX_BRANCHES):
            if not pending:
                return floor, best
            progress.check()
            inside, allowed = pending.pop()
            allowed = _flood(inside, allowed, around)
            held = _positions(inside)
            order = held + _positions(allowed & ~inside)
            values = self.limits.statistic(
                self.study, cases[order].cumsum(), expected[order].cumsum()
            )
            # The branch's bound is its best prefix that holds all of the inside, connected or not.
            size = len(held) + int(values[len(held) - 1 :].argmax())
            if values[size - 1] <= floor + TIE or sizes[held].sum() > largest:
                continue
            ideal = sum(1 << position for position in order[:size])
            if _flood(inside, ideal, around) == ideal and sizes[order[:size]].sum() <= largest:
                floor = float(values[size - 1])
                best = order[:size]
                continue
            rim = allowed & ~inside & _beside(inside, around)
            choice = rim & -rim  # The lowest bit: the neighbour with the highest rate.
            pending.append((inside, allowed & ~choice))
            pending.append((inside | choice, allowed))
        raise NetKrigError(
            tr("Too many neighbouring areas have high rates to search. Lower alpha.")
        )

    def _by_interval(self, table: Array) -> Array:
        """From (areas, periods) to the sums over each interval, (areas, intervals)."""
        sums = np.hstack([np.zeros((len(table), 1)), table.cumsum(axis=1)])
        starts, stops = self._intervals
        return sums[:, stops] - sums[:, starts]

    @cached_property
    def _intervals(self) -> tuple[Array, Array]:
        return self.limits.intervals(self.study.cases.shape[1])

    @cached_property
    def _expected(self) -> Array:
        return self._by_interval(self.study.expected)

    @cached_property
    def _critical(self) -> Array:
        return critical_counts(self._expected, self.alpha)

    @cached_property
    def _sizes(self) -> Array:
        return self.study.expected.sum(axis=1)

    @cached_property
    def _pairs(self) -> tuple[Array, Array]:
        return sparse.triu(self.neighbours).nonzero()


def _restarting_sums(values: Array, starts: Array, groups: Array) -> Array:
    """Cumulative sums that begin anew at the start of each group."""
    sums = values.cumsum()
    return sums - (sums - values)[starts][groups]


def _positions(bits: int) -> list[int]:
    """The positions of the bits that are set."""
    return [position for position in range(bits.bit_length()) if bits >> position & 1]


def _beside(bits: int, around: list[int]) -> int:
    """All neighbours of a set's members. ``around`` has each member's neighbours as bits."""
    found = 0
    while bits:
        lowest = bits & -bits
        found |= around[lowest.bit_length() - 1]
        bits ^= lowest
    return found


def _flood(start: int, allowed: int, around: list[int]) -> int:
    """The set that can be reached from the start through allowed members."""
    reached = start
    fresh = start
    while fresh:
        fresh = _beside(fresh, around) & allowed & ~reached
        reached |= fresh
    return reached
