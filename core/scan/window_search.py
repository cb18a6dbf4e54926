"""What the exact searches of fixed windows over intervals of time have in common."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.executor import Executor, Lazy
from ..base.language import tr
from ..base.progress import Progress
from .nested import bundled, unbundled
from .search import Cluster, Limits
from .study import Study
from .windows import Windows, distinct, in_lots

CUBE_BYTES = 300_000_000
MAX_BATCH = 1024
# The scratch rows of so many threads together take no more than a cube.
USUAL_THREADS = 8
# In windows × intervals × replicates.
TASK_WORK = 2e9
MAX_WORK = 1e14
# A search is judged too large before the number of replicates is known, by this usual one.
USUAL_REPLICATES = 1000
# Clusters are sought above each of these statistics in turn, as a high one prunes most intervals.
FLOORS = (5.0, 2.5, 0.0)
# The first look at the replicates takes this share of the groups, and of their windows.
SAMPLED_GROUPS = 0.12
SAMPLED_WINDOWS = 0.1
PLAIN_WRITES = 3

Passing = tuple[Array, Array, Array, Array]
"""The window, the interval, the replicate and the statistic of some cylinders."""


@dataclass(frozen=True, eq=False)
class WindowSearch:
    """The search of every window of the groups over every interval that the limits allow.

    A subclass says how replicates are held side by side, in a cube, and how that is searched.
    """

    study: Study
    groups: Sequence[Windows]
    limits: Limits
    by_centre: bool = False
    """Whether only the best windows of each centre may be clusters. Groups then repeat windows."""
    COST: ClassVar[float] = 1.0
    """Of one window, interval and replicate, relative to a count in a byte."""

    def __post_init__(self) -> None:
        # In one period a centre's windows are too little work for an operation of their own.
        arranged = bundled if self.study.cases.shape[1] == 1 and not self.by_centre else unbundled
        object.__setattr__(self, "groups", arranged(self.groups))
        work = sum(len(group.codes) for group in self.groups) * len(self.intervals[0])
        if USUAL_REPLICATES * self.COST * work > MAX_WORK:
            raise NetKrigError(
                tr(
                    "The scan would test {count:,} windows and intervals, which would take many "
                    "hours. Limit the radius, size or duration, or use a longer time step.",
                    count=work,
                )
            )

    def cube(self, seed: int, numbers: Array, progress: Progress) -> Array:
        """The replicates with these numbers: locations on the first axis, and they on the last."""
        raise NotImplementedError

    @property
    def observed_cube(self) -> Array:
        """The data as a cube of one replicate."""
        raise NotImplementedError

    @property
    def replicate_bytes(self) -> int:
        raise NotImplementedError

    @cached_property
    def intervals(self) -> tuple[Array, Array]:
        """The first period of each interval, and the one after its last."""
        return self.limits.intervals(self.study.cases.shape[1])

    @cached_property
    def sizes(self) -> list[Array]:
        """The expected cases of each group's windows, over the whole study period."""
        of_locations = self.study.expected.sum(axis=1)
        return [group.all_sums(of_locations) for group in self.groups]

    def passing(self, groups: Sequence[Windows], cube: Array, best: Array) -> Iterator[Passing]:
        """All cylinders that may beat their replicate's best.

        ``best`` is (replicates,), and the caller may raise it between blocks to prune the later
        ones. Windows are numbered through all the groups.
        """
        raise NotImplementedError

    def raise_maxima(self, groups: Sequence[Windows], cube: Array, best: Array) -> Array:
        """Raise ``best`` in place to the groups' best statistic in each replicate, and give it."""
        for _, _, draw, value in self.passing(groups, cube, best):
            _raise_at(best, draw, value)
        return best

    def within(self, share: float) -> WindowSearch:
        limits = replace(self.limits, share=share)
        largest = limits.largest(self.study)
        return replace(self._keeping(sizes <= largest for sizes in self.sizes), limits=limits)

    def clusters(self, count: int, progress: Progress) -> list[Cluster]:
        if not self.groups:
            return []
        return (self._by_centre if self.by_centre else self._among_all)(count, progress)

    def null(self, seed: int, replicates: int, executor: Executor, progress: Progress) -> Array:
        if self.by_centre:
            groups = distinct(self.groups, len(self.study.cases))
            once_each = replace(self, groups=groups, by_centre=False)
            return once_each.null(seed, replicates, executor, progress)
        scratch = USUAL_THREADS * max((group.scratch_rows() for group in self.groups), default=0)
        each = self.replicate_bytes * max(1, scratch / len(self.study.cases))
        batch_size = min(MAX_BATCH, max(1, CUBE_BYTES // each))
        batches = np.array_split(np.arange(replicates), math.ceil(replicates / batch_size))
        maxima = [
            self._batch(seed, numbers, executor, part) for numbers, part in progress.parts(batches)
        ]
        return np.concatenate(maxima)

    def _keeping(self, masks: Iterable[Array]) -> WindowSearch:
        """Only the windows under each group's mask."""
        groups = [group.keeping(kept) for group, kept in zip(self.groups, masks) if kept.any()]
        return replace(self, groups=groups)

    def _among_all(self, count: int, progress: Progress) -> list[Cluster]:
        """The best window, then the best of those that share no location with it, and so on."""
        is_taken = np.zeros(len(self.study.cases), dtype=bool)
        clusters = list[Cluster]()
        rest = self
        for floor, part in progress.parts(FLOORS if len(self.intervals[0]) > 1 else [0.0]):
            if clusters:
                rest = rest._keeping(~group.touching(is_taken) for group in rest.groups)
            if not rest.groups:
                break
            for cluster in rest._disjoint_above(floor, part):
                clusters.append(cluster)
                is_taken[cluster.locations] = True
                if len(clusters) == count:
                    return clusters
        return clusters

    def _disjoint_above(self, floor: float, progress: Progress) -> Iterator[Cluster]:
        """Those of ``_among_all`` whose statistic is above the floor."""
        edges = np.cumsum([0] + [len(group.codes) for group in self.groups])
        statistics, intervals = self._best_intervals(int(edges[-1]), floor, progress)
        is_taken = np.zeros(len(self.study.cases), dtype=bool)
        # A group's bound may count windows that overlap a cluster taken since. They are struck
        # out only when the group leads, which saves summing every group for every cluster.
        bounds = np.maximum.reduceat(statistics, edges[:-1])
        while bounds.max() > floor:
            progress.check()
            number = int(bounds.argmax())
            group = self.groups[number]
            own = statistics[edges[number] : edges[number + 1]]
            own[group.touching(is_taken)] = 0
            window = int(own.argmax())
            if own[window] == bounds[number]:
                yield self._cluster(group, window, intervals[edges[number] + window], own[window])
                is_taken[group.members(window)] = True
            bounds[number] = own[window]

    def _by_centre(self, count: int, progress: Progress) -> list[Cluster]:
        """As SaTScan ranks them: the best of the centres, apart in place or else in time."""
        of_centre = dict[int, list[Windows]]()
        for group in self.groups:
            of_centre.setdefault(int(group.locations[0]), []).append(group)
        candidates = [
            cluster
            for groups in progress.each(list(of_centre.values()))
            for cluster in self._apart_in_time(groups)
        ]
        is_taken = np.zeros(self.study.cases.shape, dtype=bool)
        clusters = list[Cluster]()
        for cluster in sorted(candidates, key=lambda each: -each.statistic):
            cells = cluster.locations, slice(cluster.starts[0], cluster.stops[0])
            if len(clusters) < count and not is_taken[cells].any():
                clusters.append(cluster)
                is_taken[cells] = True
        return clusters

    def _apart_in_time(self, groups: Sequence[Windows]) -> Iterator[Cluster]:
        """The groups' best cylinder, then the best that shares no period with it, and so on."""
        starts, stops = self.intervals
        statistics = np.zeros(len(starts))
        windows = np.zeros(len(starts), np.intp)
        for window, interval, _, value in self.passing(groups, self.observed_cube, np.zeros(1)):
            _keep_best(statistics, windows, interval, window, value)
        edges = np.cumsum([0] + [len(group.codes) for group in groups])
        is_taken = np.zeros(self.study.cases.shape[1], dtype=bool)
        while statistics.max() > 0:
            tied = np.flatnonzero(statistics == statistics.max())
            # Of tied intervals SaTScan keeps the first to end, but after the best one the last.
            ends = -stops[tied] if is_taken.any() else stops[tied]
            best = tied[np.lexsort((-starts[tied], ends))[0]]
            number = int(np.searchsorted(edges, windows[best], "right")) - 1
            window = windows[best] - edges[number]
            cluster = self._cluster(groups[number], window, best, statistics[best])
            if is_taken.any():
                cluster = self._prolonged(cluster, is_taken)
            yield cluster
            is_taken[cluster.starts[0] : cluster.stops[0]] = True
            statistics[(starts < cluster.stops[0]) & (stops > cluster.starts[0])] = 0

    def _prolonged(self, cluster: Cluster, is_taken: Array) -> Cluster:
        """Through the free periods that follow it, for as long as they add nobody."""
        stop = cluster.stops[0]
        latest = cluster.starts[0] + self.limits.longest(len(is_taken))
        ends_it = (is_taken | self.study.expected[cluster.locations].any(axis=0))[stop:latest]
        return replace(cluster, stops=cluster.stops + np.append(ends_it, True).argmax())

    def _cluster(self, group: Windows, window: int, interval: int, statistic: float) -> Cluster:
        starts, stops = self.intervals
        members = group.members(window)
        outline = group.outline(window)
        return Cluster.prism(members, starts[interval], stops[interval], statistic, outline)

    def _best_intervals(self, count: int, floor: float, progress: Progress) -> tuple[Array, Array]:
        """The best statistic of each window in the data, if above the floor, and its interval."""
        statistics = np.zeros(count)
        intervals = np.zeros(count, np.int32)
        passing = self.passing(self.groups, self.observed_cube, np.full(1, floor))
        for window, interval, _, value in passing:
            progress.update(window[0] / count if len(window) else 0)
            if len(self.intervals[0]) == 1:
                statistics[window] = value
            else:
                above = value > floor
                _keep_best(statistics, intervals, window[above], interval[above], value[above])
        return statistics, intervals

    def _batch(self, seed: int, numbers: Array, executor: Executor, progress: Progress) -> Array:
        """The best statistic in each of the replicates with these numbers."""
        cube = self.cube(seed, numbers, progress)
        best = np.zeros(len(numbers))
        # Neighbouring windows score alike. A thin sample, and then all in a shuffled order, soon
        # give each replicate a high best, which prunes the windows that follow.
        rng = np.random.default_rng(0)
        shuffled = [self.groups[number] for number in rng.permutation(len(self.groups))]
        thinned = [
            group.keeping(rng.random(len(group.codes)) < SAMPLED_WINDOWS)
            for group in shuffled[len(shuffled) - int(SAMPLED_GROUPS * len(shuffled)) :]
        ]
        sample = [group for group in thinned if len(group.codes)]
        task_windows = TASK_WORK / (len(numbers) * len(self.intervals[0]) * self.COST)
        for groups, part in (sample, progress.part(0, 0.05)), (shuffled, progress.part(0.05, 1)):
            # Made lazily, each task starts from the maxima of all that have finished.
            tasks = Lazy(lambda lot: (lot, best.copy()), in_lots(groups, task_windows))
            for maxima in executor.map(_raise_maxima, (self, cube), tasks, part):
                np.maximum(best, maxima, out=best)
        return best


def _raise_at(maxima: Array, keys: Array, values: Array) -> None:
    """As ``np.maximum.at``, which is slow before numpy 1.25 and so gets only what is left."""
    for _ in range(PLAIN_WRITES):
        better = np.flatnonzero(values > maxima[keys])
        keys = keys[better]
        values = values[better]
        maxima[keys] = values  # Of several for a key one is written, and the higher try again.
    np.maximum.at(maxima, keys, values)


def _keep_best(
    statistics: Array, winners: Array, keys: Array, rivals: Array, values: Array
) -> None:
    """Raise the statistic of each key to its best value, and keep the rival that has it."""
    _raise_at(statistics, keys, values)
    is_best = values == statistics[keys]
    # The last write wins, so in reverse a tie goes to the first: the shortest or the smallest.
    winners[keys[is_best][::-1]] = rivals[is_best][::-1]


def _raise_maxima(
    shared: tuple[WindowSearch, Array], task: tuple[Sequence[Windows], Array]
) -> Array:
    """Each replicate's best statistic, once the task's groups of windows have been scanned too."""
    search, cube = shared
    groups, floors = task
    return search.raise_maxima(sorted(groups, key=lambda each: -each.penalty), cube, floors.copy())
