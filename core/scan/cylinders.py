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
# A search is judged too large before the number of replicates is known, by this usual one.
USUAL_REPLICATES = 1000
# Halvings beyond those that find a critical count to within one case.
EXTRA_HALVINGS = 6


@dataclass(frozen=True, eq=False)
class CylinderSearch:
    """The search of every window of the groups over every interval that the limits allow."""

    study: Study
    groups: Sequence[Windows]
    limits: Limits
    tables: dict[Any, Array] = field(default_factory=dict)
    """The critical counts worked out so far."""

    def clusters(self, count: int, progress: Progress) -> list[Cluster]:
        edges = np.cumsum([len(group.codes) for group in self.groups])[:-1]
        all_statistics, all_intervals = self._best_intervals(progress)
        found = list(zip(np.split(all_statistics, edges), np.split(all_intervals, edges)))
        starts, stops = self._intervals
        taken = np.zeros(len(self.study.cases), dtype=np.int32)
        clusters = list[Cluster]()
        # A group's bound may count windows that overlap a cluster taken since. They are struck
        # out only when the group leads, which saves summing every group for every cluster.
        bounds = np.array([statistics.max() for statistics, _ in found])
        while len(clusters) < count and bounds.max() > 0:
            progress.check()
            number = int(bounds.argmax())
            group = self.groups[number]
            statistics, intervals = found[number]
            statistics[group.all_sums(taken) > 0] = 0
            window = int(statistics.argmax())
            if statistics[window] == bounds[number]:
                start = starts[intervals[window]]
                stop = stops[intervals[window]]
                members = group.members(window)
                outline = group.outline(window)
                clusters.append(Cluster.prism(members, start, stop, statistics[window], outline))
                taken[members] = 1
            bounds[number] = statistics[window]
        return clusters

    def null(self, seed: int, replicates: int, executor: Executor, progress: Progress) -> Array:
        replicate_bytes = 2 * self._expected.size  # Counts usually fit in two bytes.
        batch_size = min(MAX_BATCH, max(1, CUBE_BYTES // replicate_bytes))
        batches = np.array_split(np.arange(replicates), math.ceil(replicates / batch_size))
        maxima = [
            self._batch(seed, numbers, executor, part) for numbers, part in progress.parts(batches)
        ]
        return np.concatenate(maxima)

    def __post_init__(self) -> None:
        work = sum(len(group.codes) for group in self.groups) * len(self._intervals[0])
        if USUAL_REPLICATES * work > MAX_WORK:
            raise NetKrigError(
                tr(
                    "The scan would test {count:,} windows and intervals, which would take many "
                    "hours. Limit the radius, size or duration, or use a longer time step.",
                    count=work,
                )
            )

    def _batch(self, seed: int, numbers: Array, executor: Executor, progress: Progress) -> Array:
        """The best statistic in each of the replicates with these numbers."""
        cube = self._cube(seed, numbers, progress)
        best = np.zeros(len(numbers))
        # Neighbouring groups score alike. Shuffled, they soon give each replicate a high best,
        # which prunes the groups that follow.
        order = np.random.default_rng(0).permutation(len(self.groups))
        windows = [len(self.groups[number].codes) for number in order]
        windows_so_far = np.cumsum(windows, dtype=np.int64)
        work_so_far = windows_so_far * len(numbers) * len(self._intervals[0])
        task_of_group = work_so_far // TASK_WORK
        tasks = np.split(order, np.flatnonzero(np.diff(task_of_group)) + 1)
        # Made lazily, each task starts from the maxima of all that have finished.
        with_floor = Lazy(lambda groups: (groups, best.copy()), tasks)
        for maxima in executor.map(_raise_maxima, (self, cube), with_floor, progress):
            np.maximum(best, maxima, out=best)
        return best

    def _cube(self, seed: int, numbers: Array, progress: Progress) -> Array:
        """Cumulative counts by location, period and replicate. They may wrap around.

        The difference of two is still right, as long as the true one fits the type.
        """
        starts, stops = self._intervals
        wide_enough = np.min_scalar_type(round(self.study.total) + 1)
        cube = np.empty((len(numbers), *self._expected.shape), wide_enough)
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
        count = sum(len(group.codes) for group in self.groups)
        cube = _cumulative(self.study.cases)[..., None]
        statistics = np.zeros(count)
        intervals = np.zeros(count, np.int32)
        for window, interval, _, value in self.passing(self.groups, cube, np.zeros(1)):
            progress.update(window[0] / count if len(window) else 0)
            np.maximum.at(statistics, window, value)
            is_best = value == statistics[window]
            # The last write wins, so in reverse a tie goes to the first, shortest interval.
            intervals[window[is_best][::-1]] = interval[is_best][::-1]
        return statistics, intervals

    def passing(
        self, groups: Sequence[Windows], cube: Array, best: Array
    ) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Window, interval, replicate and statistic of all that may beat their replicate's best.

        ``cube`` holds cumulative counts, (locations, periods + 1, replicates). ``best`` is
        (replicates,), and the caller may raise it between blocks to prune the later ones. Windows
        are numbered through all the groups.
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
                statistic = penalty * self.limits.statistic(self.study, cases, usual)
                yield offset + window, interval, draw, statistic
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
                block = step * NESTED_STEPS if is_nested else step
                sums = zip(group.sums(cube, block), group.sums(self._expected, block))
                for counts, expected in sums:
                    opens = np.full(len(counts), not is_nested)
                    opens[0] = True
                    size += len(counts)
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
        longest_share = self.limits.longest(periods) / periods
        levels = np.sqrt(expected[:, -1] * longest_share) // BAND_WIDTH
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
        for is_high in self._sides:
            tested = last if is_high else first
            basis = first if is_high else last
            usual = np.maximum(expected[basis][:, stops] - expected[basis][:, starts], 0)
            table = _critical_counts(self, floor, counts.dtype, is_high=is_high)
            critical = table.take((np.sqrt(usual) * self.table_scale).astype(np.intp), mode="clip")
            is_unbanded = len(counts) == len(first)  # Then the counts need no copy.
            hits, cases = self._reaching(
                counts if is_unbanded else counts[tested], critical, is_high=is_high
            )
            band, interval, draw = hits
            bounds = self.study.llr(cases.astype(float), usual[band, interval])
            found.append(hits[:, bounds > best[draw]])
        return np.hstack(found)

    def _reaching(self, counts: Array, critical: Array, *, is_high: bool) -> tuple[Array, Array]:
        """Where the count of an interval reaches the critical one, and that count."""
        extreme = np.maximum if is_high else np.minimum
        reaches = np.greater_equal if is_high else np.less
        places = []
        rows = []
        for column, start, stop, count in self._runs:
            cases = counts[:, stop : stop + count] - counts[:, start : start + count]
            # Few intervals pass in any replicate, so test the most extreme replicate first.
            needed = critical[:, column : column + count]
            band, interval = np.nonzero(reaches(extreme.reduce(cases, axis=2), needed))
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
    def _sides(self) -> list[bool]:
        """``is_high`` for each side of the rate that is sought."""
        sides = []
        if self.limits.high:
            sides.append(True)
        if self.limits.low:
            sides.append(False)
        return sides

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
        return [
            (int(first), int(starts[first]), int(stops[first]), int(count))
            for first, count in zip(firsts, counts)
        ]


def _raise_maxima(shared: tuple[CylinderSearch, Array], task: tuple[Array, Array]) -> Array:
    """Each replicate's best statistic, once the task's groups of windows have been scanned too."""
    search, cube = shared
    numbers, floors = task
    best = floors.copy()
    groups = sorted((search.groups[number] for number in numbers), key=lambda group: -group.penalty)
    has_one_period = cube.shape[1] == 2
    if isinstance(groups[0], Subsets) and has_one_period and not search.limits.low:
        for group in groups:
            draws = _contenders(search, group, cube, best)
            if len(draws):
                best[draws] = _scan(search, [group], cube.take(draws, axis=2), best[draws])
        return best
    return _scan(search, groups, cube, best)


def _scan(search: CylinderSearch, groups: Sequence[Windows], cube: Array, best: Array) -> Array:
    """Raise ``best`` in place to the groups' best statistic in each replicate, and give it."""
    for _, _, draw, value in search.passing(groups, cube, best):
        better = value > best[draw]
        np.maximum.at(best, draw[better], value[better])
    return best


def _contenders(search: CylinderSearch, group: Windows, cube: Array, best: Array) -> Array:
    """The replicates in which some subset of the group's locations beats the best, in one period.

    The best of all subsets is a prefix in order of rate (Neill's linear-time subset scan).
    """
    cases = cube[group.locations, 1].astype(float)
    expected = search.study.expected[group.locations]
    order = np.argsort(-cases / np.maximum(expected, 1e-300), axis=0)
    prefix_cases = np.take_along_axis(cases, order, axis=0).cumsum(axis=0)
    prefix_expected = expected[order, 0].cumsum(axis=0)
    is_high = prefix_cases > prefix_expected
    bounds = np.where(is_high, search.study.llr(prefix_cases, prefix_expected), 0).max(axis=0)
    return np.flatnonzero(bounds > best)


def _critical_counts(
    search: CylinderSearch, floor: float, dtype: np.dtype, *, is_high: bool
) -> Array:
    """By √expected: counts from which a high rate, or below which a low one, may beat the floor."""
    key = (floor, is_high, dtype)
    if key not in search.tables:
        study = search.study
        scale = search.table_scale
        # An entry serves a range of expectations, so it takes the end that lets most counts pass.
        roots = np.arange(math.ceil(scale * math.sqrt(study.total)) + 1) + (0 if is_high else 1)
        expected = np.minimum((roots / scale) ** 2, study.total)
        # Bisect between a count that does not beat the floor and the most extreme possible one.
        inner = expected
        outer = study.most_cases(expected) if is_high else study.fewest_cases(expected)
        for _ in range(math.ceil(math.log2(study.total)) + EXTRA_HALVINGS):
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
    """The blocks' counts, expectations and band openings, each laid end to end."""
    if len(blocks) == 1:
        return blocks[0]
    counts, expected, opens = zip(*blocks)
    return np.concatenate(counts), np.concatenate(expected), np.concatenate(opens)


def _cumulative(table: Array) -> Array:
    """Sums over the periods before each edge."""
    sums = np.zeros((*table.shape[:-1], table.shape[-1] + 1), table.dtype)
    np.cumsum(table, axis=-1, out=sums[..., 1:])
    return sums
