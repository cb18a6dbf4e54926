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
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Array
from ..base.progress import Progress
from ..network.graph import ragged
from .critical import CriticalCounts, Screen
from .nested import Nested, Sheaf
from .search import replicate
from .window_search import Passing, WindowSearch
from .windows import Subsets, Windows, in_lots

CACHE_BYTES = 700_000
# Bands make nested windows cheaper to test, so more of them are summed at once.
NESTED_STEPS = 6
# Nested windows are tested together while the root of their expected count grows by less than this.
BAND_WIDTH = 0.25
WINDOWS_AT_ONCE = 10_000
DRAWS_AT_ONCE = 64
# In windows × intervals × replicates. Each that passes the screen takes about 150 bytes.
CYLINDERS_AT_ONCE = 1_000_000
# A critical count may be this far above the expected one rounded down, even for low rates.
HEADROOM = 2


@dataclass(frozen=True, eq=False)
class CylinderSearch(WindowSearch):
    """Of counts. A cube holds cumulative ones: (locations, periods + 1, replicates)."""

    @property
    def observed_cube(self) -> Array:
        return self._observed[..., None]

    @property
    def replicate_bytes(self) -> int:
        return 2 * self._expected.size  # Counts usually fit in two bytes.

    def raise_maxima(self, groups: Sequence[Windows], cube: Array, best: Array) -> Array:
        if cube.shape[1] > 2 or self.limits.low or not isinstance(groups[0], Subsets):
            return super().raise_maxima(groups, cube, best)
        for group in groups:
            draws = _contenders(self, group, cube, best)
            if len(draws):
                best[draws] = super().raise_maxima([group], cube.take(draws, axis=2), best[draws])
        return best

    def cube(self, seed: int, numbers: Array, progress: Progress) -> Array:
        """Cumulative counts by location, period and replicate. They may wrap around.

        The difference of two is still right, as long as the true one fits the type.
        """
        wide_enough = np.min_scalar_type(round(self.study.total) + 1)
        cube = np.zeros((*self._expected.shape, len(numbers)), np.uint8)
        for start in range(0, len(numbers), DRAWS_AT_ONCE):
            some = numbers[start : start + DRAWS_AT_ONCE]
            tables = np.empty((len(some), *self.study.cases.shape), wide_enough)
            for table, number in zip(tables, some):
                progress.check()
                table[:] = replicate(self.study, seed, number)
            cube = cube.astype(np.promote_types(cube.dtype, self._count_type(tables)), copy=False)
            cube[:, 1:, start : start + len(some)] = tables.transpose(1, 2, 0)
        for period in range(2, cube.shape[1]):
            cube[:, period] += cube[:, period - 1]
        return cube

    def _count_type(self, tables: Array) -> np.dtype:
        """One that holds any cylinder's cases in these replicates, and its expected ones."""
        starts, stops = self.intervals
        by_period = np.vstack([tables.sum(1, tables.dtype), self.study.expected.sum(axis=0)])
        most = max((row[stops] - row[starts]).max() for row in _cumulative(by_period))
        if most + HEADROOM > np.iinfo(np.uint8).max:
            # No window has more than twice its expected cases and all that locations have beyond.
            beyond = tables.sum(2, tables.dtype) - 2 * self.study.expected.sum(axis=1)
            most = min(most, 2 * self._largest_size + beyond.clip(0).sum(axis=1).max())
        return np.min_scalar_type(math.ceil(most) + HEADROOM)

    def passing(self, groups: Sequence[Windows], cube: Array, best: Array) -> Iterator[Passing]:
        if cube.shape[1:] == (2, 1):
            yield from self._every(groups, cube)
            return
        offset = 0
        for penalty, alike in itertools.groupby(groups, lambda group: group.penalty):
            same = list(alike)
            screens = [Screen(side, best, penalty, cube.dtype) for side in self._sides]
            scan = self._in_sheaves if isinstance(same[0], Sheaf) else self._in_bands
            for window, interval, draw, llr in scan(same, cube, screens, best):
                yield offset + window, interval, draw, penalty * llr
            offset += sum(len(group.codes) for group in same)

    def _every(self, groups: Sequence[Windows], cube: Array) -> Iterator[Passing]:
        """With one period and one replicate, screening would cost more than it saves."""
        table = np.column_stack([cube[:, 1, 0], self.study.expected[:, 0]])
        offset = 0
        for lot in in_lots(groups, WINDOWS_AT_ONCE):
            sums = [group.all_sums(table) for group in lot]
            penalties = np.repeat([group.penalty for group in lot], list(map(len, sums)))
            values = penalties * self.limits.statistic(self.study, *np.concatenate(sums).T)
            windows = np.flatnonzero(values > 0)
            zeros = np.zeros(len(windows), np.intp)
            yield offset + windows, zeros, zeros, values[windows]
            offset += len(values)

    def _in_sheaves(
        self, groups: Sequence[Windows], cube: Array, screens: list[Screen], best: Array
    ) -> Iterator[Passing]:
        """In one period, before any penalty."""
        table = np.ascontiguousarray(cube[:, 1])
        step = max(1, CACHE_BYTES // table[0].nbytes)
        offset = 0
        for group in groups:
            sizes = group.all_sums(self.study.expected[:, 0])
            for windows, counts in group.numbered_sums(table, step):
                for screen in screens:
                    rows = screen.promising(screen.extremes(counts), sizes[windows])
                    rows = rows[windows[rows] >= 0]
                    row, draw = screen.passing(counts.take(rows, axis=0), sizes[windows[rows]])
                    window = windows[rows[row]]
                    cases = counts[rows[row], draw].astype(float)
                    llr = self.limits.statistic(self.study, cases, sizes[window])
                    yield offset + window, np.zeros_like(window), draw, llr
            offset += len(sizes)

    def _in_bands(
        self, groups: Sequence[Windows], cube: Array, screens: list[Screen], best: Array
    ) -> Iterator[Passing]:
        """Over all intervals, before any penalty."""
        offset = 0
        step = max(1, CACHE_BYTES // max(cube[0].nbytes, 8 * len(self.intervals[0])))
        for counts, expected, opens in self._blocks(groups, cube, step):
            firsts, lasts = self._bands(opens, expected)
            # Until each replicate has a best nearly everything passes, so begin with few bands.
            is_cold = len(best) > 1 and not best.all()
            for part in _growing_slices(len(firsts), 1 if is_cold else step, step):
                first = firsts[part]
                last = lasts[part]
                for screen in screens:
                    for band, interval, draw in self._screen(screen, counts, expected, first, last):
                        hit, depth = ragged((last - first + 1)[band])
                        window = first[band[hit]] + depth
                        cylinders = window, interval[hit], draw[hit]
                        llr = self._statistics(counts, expected, *cylinders)
                        yield offset + window, cylinders[1], cylinders[2], llr
            offset += len(counts)

    def _statistics(
        self, counts: Array, expected: Array, window: Array, interval: Array, draw: Array
    ) -> Array:
        starts, stops = self.intervals
        replicates = counts.shape[2]
        begin = window * counts.shape[1] + starts[interval]
        end = window * counts.shape[1] + stops[interval]
        cases = counts.take(end * replicates + draw) - counts.take(begin * replicates + draw)
        usual = expected.take(end) - expected.take(begin)
        return self.limits.statistic(self.study, cases.astype(float), usual)

    def _blocks(
        self, groups: Sequence[Windows], cube: Array, step: int
    ) -> Iterator[tuple[Array, Array, Array]]:
        """Counts and expectations of many windows, and which of them do not hold the one before."""
        held: list[tuple[Array, Array, Array]] = []
        size = 0
        for group in groups:
            is_nested = isinstance(group, Nested)
            block = step * NESTED_STEPS if is_nested else step
            for counts, expected in zip(group.sums(cube, block), group.sums(self._expected, block)):
                opens = np.full(len(counts), not is_nested)
                opens[0] = True
                size += len(counts)
                held.append((counts, expected, opens))
                if 2 * size >= step:
                    yield _joined(held)
                    held = []
                    size = 0
        if held:
            yield _joined(held)

    def _bands(self, opens: Array, expected: Array) -> tuple[Array, Array]:
        """The first and the last window of each run that is tested as one."""
        periods = self.study.cases.shape[1]
        longest_share = self.limits.longest(periods) / periods
        levels = np.sqrt(expected[:, -1] * longest_share) // BAND_WIDTH
        opens[1:] |= levels[1:] != levels[:-1]
        firsts = np.flatnonzero(opens)
        return firsts, np.append(firsts[1:], len(expected)) - 1

    def _screen(
        self, screen: Screen, counts: Array, expected: Array, first: Array, last: Array
    ) -> Iterator[Array]:
        """The band, interval and replicate, in rows, of each bound that beats its replicate's best.

        The bound is a band's largest count on its least expectation; for low rates, the reverse.
        """
        starts, stops = self.intervals
        basis = expected[first if screen.is_high else last]
        usual = np.maximum(basis.take(stops, axis=1) - basis.take(starts, axis=1), 0)
        if len(counts) > len(first):
            counts = counts.take(last if screen.is_high else first, axis=0)
        extremes = [
            screen.extremes(counts[:, stop : stop + count] - counts[:, start : start + count])
            for start, stop, count in self._runs
        ]
        rows = screen.promising(np.hstack(extremes), usual)
        by_edge = counts.reshape(-1, counts.shape[2])
        work = ((last - first + 1) * counts.shape[2]).take(rows // len(starts)).cumsum()
        # Backwards, since of tied cylinders the caller keeps the one from the latest lot.
        for lot in reversed(_cut(rows, work)):
            band, interval = np.divmod(lot, len(starts))
            cases = by_edge.take(band * counts.shape[1] + stops[interval], axis=0)
            cases -= by_edge.take(band * counts.shape[1] + starts[interval], axis=0)
            row, draw = screen.passing(cases, usual.take(lot))
            bounds = self.study.llr(cases[row, draw].astype(float), usual.take(lot[row]))
            yield np.array([band[row], interval[row], draw])[:, bounds > screen.floors()[draw]]

    @cached_property
    def _sides(self) -> list[CriticalCounts]:
        """For each side of the rate that is sought."""
        sought = {True: self.limits.high, False: self.limits.low}
        return [CriticalCounts(self.study, is_high=side) for side in sought if sought[side]]

    @cached_property
    def _largest_size(self) -> float:
        return max(sizes.max() for sizes in self.sizes)

    @cached_property
    def _expected(self) -> Array:
        return _cumulative(self.study.expected)

    @cached_property
    def _observed(self) -> Array:
        return _cumulative(self.study.cases)

    @cached_property
    def _runs(self) -> list[tuple[int, int, int]]:
        """For each duration: the start and stop of its first interval, and the number of them."""
        starts, stops = self.intervals
        _, firsts, counts = np.unique(stops - starts, return_index=True, return_counts=True)
        return [
            (int(starts[first]), int(stops[first]), int(count))
            for first, count in zip(firsts, counts)
        ]


def _cut(rows: Array, work: Array) -> list[Array]:
    """The rows in lots of about ``CYLINDERS_AT_ONCE``, by the running sum of their cylinders."""
    if not len(rows):
        return []
    if work[-1] <= CYLINDERS_AT_ONCE:
        return [rows]
    return np.split(rows, 1 + np.flatnonzero(np.diff(work // CYLINDERS_AT_ONCE)))


def _growing_slices(count: int, first: int, most: int) -> Iterator[slice]:
    """Through so many items, each twice as long as the one before, up to the most."""
    start = 0
    size = first
    while start < count:
        yield slice(start, start + size)
        start += size
        size = min(2 * size, most)


def _contenders(search: CylinderSearch, group: Windows, cube: Array, best: Array) -> Array:
    """The replicates in which some subset of the group's locations beats the best, in one period.

    The best of all subsets is a prefix in order of rate (Neill's linear-time subset scan).
    """
    cases = cube[group.locations, 1].astype(float)
    expected = search.study.expected[group.locations]
    order = np.argsort(-cases / np.maximum(expected, 1e-300), axis=0)
    prefix_cases = np.take_along_axis(cases, order, axis=0).cumsum(axis=0)
    prefix_expected = expected[order, 0].cumsum(axis=0)
    bounds = search.study.bound([prefix_cases, prefix_expected]).max(axis=0)
    return np.flatnonzero(bounds > best)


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
