"""Tango's restricted flexible scan: only areas whose own rate is high may join a window."""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.executor import Executor
from ..base.language import tr
from ..base.progress import SILENT, Progress
from ..network.graph import components
from .search import TIE, Cluster, Limits, null_one_by_one
from .study import Study

MAX_AREA_INTERVALS = 5_000_000
# The search of a patch stops after so many branches, with the best set that it has seen.
MAX_BRANCHES = 20_000


@dataclass(frozen=True, eq=False)
class RestrictedSearch:
    """By branch and bound, and exact unless a patch needs more than ``MAX_BRANCHES``.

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

    def within(self, share: float) -> RestrictedSearch:
        return replace(self, limits=replace(self.limits, share=share))

    def clusters(self, count: int, progress: Progress) -> list[Cluster]:
        clusters = list[Cluster]()
        free = np.ones(len(self.nearest), dtype=bool)
        while len(clusters) < count:
            found = self._best(self.study.observed, free, progress)
            if found is None:
                break
            clusters.append(found)
            free[found.locations] = False
        return clusters

    def null(self, seed: int, replicates: int, executor: Executor, progress: Progress) -> Array:
        return null_one_by_one(
            self.best_statistic, self.study, seed, replicates, executor, progress
        )

    def best_statistic(self, table: Array) -> float:
        """The statistic of the best cluster in a table of the study; 0 if none."""
        found = self._best(table, np.ones(len(self.nearest), dtype=bool), SILENT)
        return found.statistic if found else 0.0

    def _best(self, table: Array, free: Array, progress: Progress) -> Cluster | None:
        """The best cluster among the free areas, in a table of the study."""
        *drawn, _ = self.study.tallies(table)
        sums = [*map(self._by_interval, drawn), self._expected]
        is_high = (self.study.excess(sums) >= self._critical) & free[:, None]
        area, interval = np.nonzero(is_high)
        if not len(area):
            return None
        # A patch is a connected set of areas that are all high over the same interval.
        number = np.cumsum(is_high).reshape(is_high.shape) - 1
        first, second = self._pairs
        link, when = np.nonzero(is_high[first] & is_high[second])
        patch = components(len(area), number[first[link], when], number[second[link], when])
        tallies = np.array([each[is_high] for each in sums])
        order = np.lexsort((tallies[1] / tallies[0], patch))
        starts = np.flatnonzero(np.diff(patch[order], prepend=-1))
        prefixes = [_restarting_sums(each, starts, patch[order]) for each in tallies[:, order]]
        bounds = np.maximum.reduceat(self.study.bound(prefixes), starts)
        stops = np.append(starts[1:], len(order))
        best = None
        is_cut_short = False
        for each in np.argsort(-bounds):
            if bounds[each] <= (best.statistic + TIE if best else 0):
                break
            rows = order[starts[each] : stops[each]]
            floor = best.statistic if best else 0.0
            value, chosen, is_exact = self._search_patch(
                area[rows], tallies[:, rows], floor, progress
            )
            is_cut_short |= not is_exact
            if chosen:
                first_periods, stop_periods = self._intervals
                start = first_periods[interval[rows[0]]]
                stop = stop_periods[interval[rows[0]]]
                best = Cluster.prism(area[rows[chosen]], start, stop, value)
        return best and replace(best, is_cut_short=is_cut_short)

    def _search_patch(
        self, areas: Array, tallies: Array, floor: float, progress: Progress
    ) -> tuple[float, list[int], bool]:
        """The best statistic above the floor, its areas' positions, and whether that is certain.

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
        # A branch is minus its bound, the areas that are inside for certain, and those still
        # allowed to join. The most promising one goes first, so a search cut short ends well.
        pending = [(-math.inf, bit_of[area], bits(self.nearest[area])) for area in areas.tolist()]
        best = list[int]()
        largest = self.limits.largest(self.study)
        for _ in range(len(areas) + MAX_BRANCHES):
            if not pending or -pending[0][0] <= floor + TIE:
                return floor, best, True
            progress.check()
            _, inside, allowed = heapq.heappop(pending)
            allowed = _flood(inside, allowed, around)
            held = _positions(inside)
            order = held + _positions(allowed & ~inside)
            values = self.study.bound(tallies[:, order].cumsum(axis=1))
            # The branch's bound is its best prefix that holds all of the inside, connected or not.
            size = len(held) + int(values[len(held) - 1 :].argmax())
            bound = float(values[size - 1])
            if bound <= floor + TIE or sizes[held].sum() > largest:
                continue
            ideal = sum(1 << position for position in order[:size])
            reached = _flood(inside, ideal, around)
            connected = [position for position in order[:size] if reached >> position & 1]
            for members in (connected, held):
                if sizes[members].sum() <= largest:
                    value = float(self.limits.statistic(self.study, *tallies[:, members].sum(1)))
                    if value > floor + TIE:
                        floor = value
                        best = members
                    break
            rim = allowed & ~inside & _beside(inside, around)
            if rim:
                choice = rim & -rim  # The lowest bit: the neighbour with the highest rate.
                heapq.heappush(pending, (-bound, inside, allowed & ~choice))
                heapq.heappush(pending, (-bound, inside | choice, allowed))
        return floor, best, False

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
        return self.study.least_excess(self._expected, self.alpha)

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
