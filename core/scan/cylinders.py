"""The scan of fixed windows over intervals of time, with all replicates side by side.

Replicates are the last axis, in the smallest integers that hold them. A window can raise a
replicate's best statistic only if its count reaches a critical one, so the work is subtracting and
comparing bytes, and the few counts that pass get a logarithm. Windows of nearly the same size are
tested together. The maxima are exact.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.executor import Executor, Lazy
from ..base.language import tr
from ..base.progress import Progress
from ..network.graph import ragged
from .search import MIN_CASES, TIE, Cluster, Limits, replicate
from .study import Study
from .windows import Nested, Subsets, Windows

CUBE_BYTES = 300_000_000
MAX_BATCH = 1024
CACHE_BYTES = 700_000
# Bands make nested windows cheaper to test, so more of them are summed at once.
NESTED_STEPS = 6
# Nested windows are tested together while the root of their expected count grows by less than this.
BAND_WIDTH = 0.12
# The floor is rounded down to this, so that few tables of critical counts are needed.
FLOOR_STEP = 0.25
# In windows × intervals × replicates.
TASK_WORK = 2e9
MAX_WORK = 1e14


@dataclass(frozen=True, eq=False)
class CylinderSearch:
    study: Study
    groups: Sequence[Windows]
    limits: Limits
    tables: dict[Any, Array] = field(default_factory=dict)
    """The critical counts worked out so far."""

    def clusters(self, count: int, progress: Progress) -> list[Cluster]:
        edges = np.cumsum([len(group.codes) for group in self.groups])[:-1]
        found = list(zip(*(np.split(each, edges) for each in self._best_intervals(progress))))
        taken = np.zeros(len(self.study.cases), dtype=np.int32)
        clusters = list[Cluster]()
        bounds = np.array([statistics.max() for statistics, _ in found])
        while len(clusters) < count and bounds.max() > 0:
            progress.check()
            number = int(bounds.argmax())
            group = self.groups[number]
            statistics, intervals = found[number]
            statistics[group.all_sums(taken) > 0] = 0
            window = int(statistics.argmax())
            if statistics[window] == bounds[number]:
                start, stop = (side[intervals[window]] for side in self._intervals)
                members = group.members(window)
                outline = group.outline(window)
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
        cube = self._cube(seed, numbers, progress)
        best = np.zeros(len(numbers))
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
            cube[row] = _cumulative(counts)
            totals = _cumulative(counts.sum(axis=0))
            most = max(most, int((totals[stops] - totals[starts]).max()))
        return np.moveaxis(cube, 0, -1).astype(np.min_scalar_type(most + 1), order="C")

    def _best_intervals(self, progress: Progress) -> tuple[Array, Array]:
        """The best statistic of every window in the observed cases, and its interval."""
        count = sum(len(g.codes) for g in self.groups)
        cube = _cumulative(self.study.cases)[..., None]
        statistics = np.zeros(count)
        intervals = np.zeros(count, np.int32)
        for window, interval, _, value in self.passing(self.groups, cube, np.zeros(1)):
            progress.update(window[0] / count if len(window) else 0)
            np.maximum.at(statistics, window, value)
            is_best = value == statistics[window]
            intervals[window[is_best][::-1]] = interval[is_best][::-1]
        return statistics, intervals

    def passing(
        self, groups: Sequence[Windows], cube: Array, best: Array
    ) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Window, interval, replicate and statistic of all that may beat their replicate's best.

        Windows are numbered through all the groups.
        """
        starts, stops = self._intervals
        offset = 0
        step = max(1, CACHE_BYTES // max(cube[0].nbytes, 8 * len(starts)))
        for counts, expected, opens, penalty in self._blocks(groups, cube, step):
            firsts, lasts = self._bands(opens, expected)
            for start in range(0, len(firsts), step):
                first = firsts[start : start + step]
                last = lasts[start : start + step]
                band, interval, draw = self._screen(
                    counts, expected, first, last, best / penalty - TIE
                )
                hit, depth = ragged((last - first + 1)[band])
                window = first[band[hit]] + depth
                interval = interval[hit]
                draw = draw[hit]
                begin = starts[interval]
                end = stops[interval]
                cases = (counts[window, end, draw] - counts[window, begin, draw]).astype(float)
                usual = expected[window, end] - expected[window, begin]
                yield (
                    offset + window,
                    interval,
                    draw,
                    penalty * self.limits.statistic(self.study, cases, usual),
                )
            offset += len(counts)

    def _blocks(
        self, groups: Sequence[Windows], cube: Array, step: int
    ) -> Iterator[tuple[Array, Array, Array, float]]:
        """Sums over many windows, which of them do not hold the one before, and their penalty."""
        for penalty, alike in itertools.groupby(groups, lambda group: group.penalty):
            held: list[tuple[Array, Array, Array]] = []
            size = 0
            for group in alike:
                is_nested = isinstance(group, Nested)
                sums = (
                    group.sums(t, step * (NESTED_STEPS if is_nested else 1))
                    for t in (cube, self._expected)
                )
                for counts, expected in zip(*sums):
                    opens = np.full(len(counts), not is_nested)
                    opens[0] = True
                    size = size + len(counts)
                    held.append((counts, expected, opens))
                    if 2 * size >= step:
                        yield (*_joined(held), penalty)
                        held = []
                        size = 0
            if held:
                yield (*_joined(held), penalty)

    def _bands(self, opens: Array, expected: Array) -> tuple[Array, Array]:
        """The first and the last window of each run that is tested as one."""
        periods = self.study.cases.shape[1]
        levels = np.sqrt(expected[:, -1] * (self.limits.longest(periods) / periods)) // BAND_WIDTH
        opens[1:] |= levels[1:] != levels[:-1]
        firsts = np.flatnonzero(opens)
        return firsts, np.append(firsts[1:], len(expected)) - 1

    def _screen(
        self, counts: Array, expected: Array, first: Array, last: Array, best: Array
    ) -> Array:
        """The band, interval and replicate, in rows, of each bound that beats its replicate's best.

        The bound is a band's largest count on its least expectation; for low rates, the reverse.
        """
        starts, stops = self._intervals
        found = []
        floor = max(0.0, FLOOR_STEP * math.floor(best.min() / FLOOR_STEP))
        for is_high in [True] * self.limits.high + [False] * self.limits.low:
            tested, basis = (last, first) if is_high else (first, last)
            usual = np.maximum(expected[basis][:, stops] - expected[basis][:, starts], 0)
            table = _critical_counts(self, floor, is_high, counts.dtype)
            critical = table.take((np.sqrt(usual) * self.table_scale).astype(np.intp), mode="clip")
            hits, cases = self._reaching(
                counts if len(counts) == len(first) else counts[tested], critical, is_high
            )
            bounds = self.study.llr(cases.astype(float), usual[hits[0], hits[1]])
            found.append(hits[:, bounds > best[hits[2]]])
        return np.hstack(found)

    def _reaching(self, counts: Array, critical: Array, is_high: bool) -> tuple[Array, Array]:
        """Where the count of an interval reaches the critical one, and that count."""
        extreme, reaches = (np.maximum, np.greater_equal) if is_high else (np.minimum, np.less)
        places = []
        rows = []
        for column, start, stop, count in self._runs:
            cases = counts[:, stop : stop + count] - counts[:, start : start + count]
            band, interval = np.nonzero(
                reaches(extreme.reduce(cases, 2), critical[:, column : column + count])
            )
            places.append((band, interval + column))
            rows.append(cases[band, interval])
        band, interval = np.concatenate(places, axis=1)
        cases = np.concatenate(rows)
        hits = np.flatnonzero(reaches(cases, critical[band, interval, None]))
        row, draw = np.divmod(hits, cases.shape[1])
        return np.array([band[row], interval[row], draw]), cases.take(hits)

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
    search, cube = shared
    best = task[1].copy()
    groups = sorted((search.groups[number] for number in task[0]), key=lambda group: -group.penalty)
    is_prunable = isinstance(groups[0], Subsets) and cube.shape[1] == 2 and not search.limits.low
    for part in [[group] for group in groups] if is_prunable else [groups]:
        draws = _contenders(search, part[0], cube, best) if is_prunable else np.arange(len(best))
        if len(draws):
            own = best[draws]
            for _, _, draw, value in search.passing(
                part, cube.take(draws, 2) if is_prunable else cube, own
            ):
                better = value > own[draw]
                np.maximum.at(own, draw[better], value[better])
            best[draws] = own
    return best


def _contenders(search: CylinderSearch, group: Windows, cube: Array, best: Array) -> Array:
    """The replicates in which some subset of the group's locations beats the best, in one period.

    The best of all subsets is a prefix in order of rate (Neill's linear-time subset scan).
    """
    cases = cube[group.locations, 1].astype(float)
    expected = search.study.expected[group.locations]
    order = np.argsort(-cases / np.maximum(expected, 1e-300), axis=0)
    running = np.take_along_axis(cases, order, 0).cumsum(axis=0), expected[order, 0].cumsum(axis=0)
    bounds = np.where(running[0] > running[1], search.study.llr(*running), 0).max(axis=0)
    return np.flatnonzero(bounds > best)


def _critical_counts(search: CylinderSearch, floor: float, is_high: bool, dtype: np.dtype) -> Array:
    """By √expected: counts from which a high rate, or below which a low one, may beat the floor."""
    key = floor, is_high, dtype
    if key not in search.tables:
        study = search.study
        scale = search.table_scale
        roots = np.arange(math.ceil(scale * math.sqrt(study.total)) + 1) + (0 if is_high else 1)
        expected = np.minimum((roots / scale) ** 2, study.total)
        inner = expected
        outer = study.most_cases(expected) if is_high else study.fewest_cases(expected)
        for _ in range(math.ceil(math.log2(study.total)) + 6):
            middle = (inner + outer) / 2
            beats = study.llr(middle, expected) > floor
            inner = np.where(beats, inner, middle)
            outer = np.where(beats, middle, outer)
        counts = np.maximum(inner, MIN_CASES) if is_high else inner + 1e-9
        if dtype.kind == "u":
            counts = np.minimum(np.ceil(counts), np.iinfo(dtype).max)
        search.tables[key] = counts.astype(dtype)
    return search.tables[key]


def _joined(blocks: list[tuple[Array, Array, Array]]) -> tuple[Array, Array, Array]:
    if len(blocks) == 1:
        return blocks[0]
    counts, expected, opens = (np.concatenate(parts) for parts in zip(*blocks))
    return counts, expected, opens


def _cumulative(table: Array) -> Array:
    """Sums over the periods before each edge."""
    sums = np.zeros((*table.shape[:-1], table.shape[-1] + 1), table.dtype)
    np.cumsum(table, axis=-1, out=sums[..., 1:])
    return sums
