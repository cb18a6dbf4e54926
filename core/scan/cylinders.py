"""The scan of fixed windows over intervals of time, with all replicates side by side.

Replicates are the last axis, in the smallest integers that hold them. A window can raise a
replicate's best statistic only if its count reaches a critical one, so the work is subtracting and
comparing bytes, and the few counts that pass get a logarithm. Windows of nearly the same size are
tested together. The maxima are exact.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import NetKrigError
from ..executor import Executor, Lazy
from ..language import tr
from ..network.graph import least_by_key, ragged
from ..progress import Progress
from .search import MIN_CASES, TIE, Cluster, Limits, replicate
from .study import Study
from .windows import Nested, Windows

CUBE_BYTES = 300_000_000
MAX_BATCH = 1024
BLOCK_BYTES = 4_000_000
CACHE_BYTES = 500_000
# Nested windows are tested together while the root of their expected count grows by less than this.
BAND_WIDTH = 0.12
# The floor is rounded down to this, so that few tables of critical counts are needed.
FLOOR_STEP = 0.25
# In windows × intervals × replicates.
TASK_WORK, MAX_WORK = 2e9, 1e14


@dataclass(frozen=True, eq=False)
class CylinderSearch:
    study: Study
    groups: Sequence[Windows]
    limits: Limits
    tables: dict[Any, Array] = field(default_factory=dict)
    """The critical counts worked out so far."""

    def clusters(self, count: int, progress: Progress) -> list[Cluster]:
        cube = _cumulative(self.study.cases)[..., None]
        found = [self._best_intervals(group, cube) for group in progress.each(self.groups)]
        taken, clusters = np.zeros(len(cube), dtype=np.int32), list[Cluster]()
        bounds = np.array([statistics.max() for statistics, _ in found])
        while len(clusters) < count and bounds.max() > 0:
            progress.check()
            number = int(bounds.argmax())
            group, (statistics, intervals) = self.groups[number], found[number]
            statistics[group.all_sums(taken) > 0] = 0
            window = int(statistics.argmax())
            if statistics[window] == bounds[number]:
                start, stop = (side[intervals[window]] for side in self._intervals)
                members, outline = group.members(window), group.outline(window)
                clusters.append(Cluster.prism(members, start, stop, statistics[window], outline))
                taken[members] = 1
            bounds[number] = statistics[window]
        return clusters

    def null(self, seed: int, replicates: int, executor: Executor, progress: Progress) -> Array:
        cells = self._expected.size
        batches = math.ceil(replicates / min(MAX_BATCH, max(1, CUBE_BYTES // (2 * cells))))
        return np.concatenate(
            [
                self._batch(seed, numbers, executor, part)
                for numbers, part in progress.parts(np.array_split(np.arange(replicates), batches))
            ]
        )

    def __post_init__(self) -> None:
        work = sum(len(group.codes) for group in self.groups) * len(self._intervals[0])
        if 1000 * work > MAX_WORK:
            raise NetKrigError(
                tr(
                    "The scan would test {count:,} windows and intervals, which would take many "
                    "hours. Limit the radius, size or duration, or use a longer time step.",
                    count=work,
                )
            )

    def _batch(self, seed: int, numbers: Array, executor: Executor, progress: Progress) -> Array:
        cube, best = self._cube(seed, numbers, progress), np.zeros(len(numbers))
        # In random order the floor rises early.
        order = np.random.default_rng(0).permutation(len(self.groups))
        work = np.cumsum([len(self.groups[number].codes) for number in order]) * len(numbers)
        tasks = np.split(
            order, np.flatnonzero(np.diff(work * len(self._intervals[0]) // TASK_WORK)) + 1
        )
        with_floor = Lazy(lambda groups: (groups, best.copy()), tasks)
        for maxima in executor.map(_raise_maxima, (self, cube), with_floor, progress):
            np.maximum(best, maxima, out=best)
        return best

    def _cube(self, seed: int, numbers: Array, progress: Progress) -> Array:
        """Cumulative counts by location, period and replicate. They may wrap around.

        The difference of two is still right, as long as the true one fits the type.
        """
        starts, stops = self._intervals
        cube = np.empty(
            (len(numbers), *self._expected.shape), np.min_scalar_type(round(self.study.total) + 1)
        )
        most = 0
        for row, number in enumerate(numbers):
            progress.check()
            counts = replicate(self.study, seed, number)
            cube[row], totals = _cumulative(counts), _cumulative(counts.sum(axis=0))
            most = max(most, int((totals[stops] - totals[starts]).max()))
        return np.moveaxis(cube, 0, -1).astype(np.min_scalar_type(most + 1), order="C")

    def _best_intervals(self, group: Windows, cube: Array) -> tuple[Array, Array]:
        statistics, intervals = np.zeros(len(group.codes)), np.zeros(len(group.codes), np.int32)
        for window, interval, _, value in self.passing(group, cube, np.zeros(1)):
            best = least_by_key(window, -value)
            best = best[value[best] > statistics[window[best]]]
            statistics[window[best]], intervals[window[best]] = value[best], interval[best]
        return statistics, intervals

    def passing(
        self, group: Windows, cube: Array, best: Array
    ) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Window, interval, replicate and statistic of all that may beat the least of ``best``."""
        size, offset = max(1, BLOCK_BYTES // max(cube[0].nbytes, 8 * len(self._intervals[0]))), 0
        for counts, expected in zip(group.sums(cube, size), group.sums(self._expected, size)):
            firsts, lasts = self._bands(group, expected)
            step = max(1, CACHE_BYTES // cube[0].nbytes)
            for start in range(0, len(firsts), step):
                first, last = firsts[start : start + step], lasts[start : start + step]
                floor = FLOOR_STEP * math.floor((best.min() / group.penalty - TIE) / FLOOR_STEP)
                band, interval, draw = self._screen(counts, expected, first, last, max(floor, 0))
                hit, depth = ragged((last - first + 1)[band])
                window, interval, draw = first[band[hit]] + depth, interval[hit], draw[hit]
                begin, end = (side[interval] for side in self._intervals)
                cases = (counts[window, end, draw] - counts[window, begin, draw]).astype(float)
                value = self.limits.statistic(
                    self.study, cases, expected[window, end] - expected[window, begin]
                )
                yield offset + window, interval, draw, value * group.penalty
            offset += len(counts)

    def _bands(self, group: Windows, expected: Array) -> tuple[Array, Array]:
        """The first and the last window of each run that is tested as one."""
        if not isinstance(group, Nested):
            return np.arange(len(expected)), np.arange(len(expected))
        periods = self.study.cases.shape[1]
        levels = np.sqrt(expected[:, -1] * self.limits.longest(periods) / periods) // BAND_WIDTH
        firsts = np.flatnonzero(np.diff(levels, prepend=-1))
        return firsts, np.append(firsts[1:], len(expected)) - 1

    def _screen(
        self, counts: Array, expected: Array, first: Array, last: Array, floor: float
    ) -> tuple[Array, Array, Array]:
        """A band's largest count against its smallest expectation, or the reverse for low rates."""
        starts, stops = self._intervals
        found = []
        for is_high in [True] * self.limits.high + [False] * self.limits.low:
            tested, basis = (
                (counts[last], expected[first]) if is_high else (counts[first], expected[last])
            )
            table = _critical_counts(self, floor, is_high, counts.dtype)
            cells = np.sqrt(np.maximum(basis[:, stops] - basis[:, starts], 0)) * self.table_scale
            critical = table.take(cells.astype(np.intp), mode="clip")[..., None]
            compare = np.greater_equal if is_high else np.less
            for column, start, stop, count in self._runs:
                cases = tested[:, stop : stop + count] - tested[:, start : start + count]
                hits = np.flatnonzero(compare(cases, critical[:, column : column + count]))
                if len(hits):
                    band, interval, draw = np.unravel_index(hits, cases.shape)
                    found.append((band, interval + column, draw))
        band, interval, draw = np.concatenate([np.zeros((3, 0), np.intp), *found], axis=1)
        return band, interval, draw

    @cached_property
    def table_scale(self) -> float:
        """Tables of critical counts have so many entries for each unit of √expected."""
        return max(60.0, 2000 / math.sqrt(self.study.total))

    @cached_property
    def _expected(self) -> Array:
        return _cumulative(self.study.expected)

    @cached_property
    def _intervals(self) -> tuple[Array, Array]:
        return self.limits.intervals(self.study.cases.shape[1])

    @cached_property
    def _runs(self) -> list[tuple[int, int, int, int]]:
        """For each duration: its first interval, that one's start and stop, and their number."""
        starts, stops = self._intervals
        _, firsts, counts = np.unique(stops - starts, return_index=True, return_counts=True)
        return list(
            zip(*(each.tolist() for each in (firsts, starts[firsts], stops[firsts], counts)))
        )


def _raise_maxima(shared: tuple[CylinderSearch, Array], task: tuple[Array, Array]) -> Array:
    (search, cube), best = shared, task[1].copy()
    for number in task[0]:
        for _, _, draw, value in search.passing(search.groups[number], cube, best):
            better = value > best[draw]
            np.maximum.at(best, draw[better], value[better])
    return best


def _critical_counts(search: CylinderSearch, floor: float, is_high: bool, dtype: np.dtype) -> Array:
    """By √expected: counts from which a high rate, or below which a low one, may beat the floor."""
    key = floor, is_high, dtype
    if key not in search.tables:
        study, scale = search.study, search.table_scale
        roots = np.arange(math.ceil(scale * math.sqrt(study.total)) + 1) + (0 if is_high else 1)
        expected = np.minimum((roots / scale) ** 2, study.total)
        inner = expected
        outer = study.most_cases(expected) if is_high else study.fewest_cases(expected)
        for _ in range(math.ceil(math.log2(study.total)) + 6):
            middle = (inner + outer) / 2
            beats = study.llr(middle, expected) > floor
            inner, outer = np.where(beats, inner, middle), np.where(beats, middle, outer)
        counts = np.maximum(inner, MIN_CASES) if is_high else inner + 1e-9
        if dtype.kind == "u":
            counts = np.minimum(np.ceil(counts), np.iinfo(dtype).max)
        search.tables[key] = counts.astype(dtype)
    return search.tables[key]


def _cumulative(table: Array) -> Array:
    """Sums over the periods before each edge."""
    sums = np.zeros((*table.shape[:-1], table.shape[-1] + 1), table.dtype)
    np.cumsum(table, axis=-1, out=sums[..., 1:])
    return sums
