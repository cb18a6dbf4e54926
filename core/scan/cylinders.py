"""The scan of fixed windows over intervals of time, with all replicates side by side.

Replicates are the last axis, in the smallest integers that hold them. A window can raise a
replicate's best statistic only if its count reaches a critical one, so the work is subtracting and
comparing bytes, and the few counts that pass get a logarithm. Windows of nearly the same size are
tested together. The maxima are exact.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Array
from ..base.progress import Progress
from ..network.graph import ragged
from .critical import CriticalCounts
from .search import TIE, replicate
from .window_search import Passing, WindowSearch
from .windows import Nested, Subsets, Windows

CACHE_BYTES = 700_000
# Bands make nested windows cheaper to test, so more of them are summed at once.
NESTED_STEPS = 6
# Nested windows are tested together while the root of their expected count grows by less than this.
BAND_WIDTH = 0.12
GROUPS_AT_ONCE = 32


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
        is_plain = cube.shape[1] == 2 and not self.limits.low
        if is_plain and isinstance(groups[0], Nested):
            table = np.ascontiguousarray(cube[:, 1])
            most = max(1, CACHE_BYTES // cube[0].nbytes)
            for penalty, alike in itertools.groupby(groups, lambda group: group.penalty):
                same = list(alike)
                for part in _growing_slices(len(same), most if best.all() else 1, most):
                    self._raise_together(same[part], table, best, penalty)
            return best
        if not is_plain or not isinstance(groups[0], Subsets):
            return super().raise_maxima(groups, cube, best)
        for group in groups:
            draws = _contenders(self, group, cube, best)
            if len(draws):
                best[draws] = super().raise_maxima([group], cube.take(draws, axis=2), best[draws])
        return best

    def _raise_together(
        self, groups: list[Windows], table: Array, best: Array, penalty: float
    ) -> None:
        """Raise ``best`` over nested groups in one period, all growing by a location at each step.

        ``table`` holds the counts, (locations, replicates).
        """
        groups = sorted(groups, key=lambda group: -group.codes[-1])
        depths = np.array([group.codes[-1] + 1 for group in groups])
        locations = np.zeros((depths[0], len(groups)), np.intp)
        is_window = np.zeros(locations.shape, dtype=bool)
        for column, (group, depth) in enumerate(zip(groups, depths)):
            locations[:depth, column] = group.locations[:depth]
            is_window[group.codes, column] = True
        expected = self.study.expected[locations, 0].cumsum(axis=0)
        critical = self._critical.at(
            expected, best.min() / penalty - TIE, table.dtype, is_high=True
        )
        critical[~is_window] = np.iinfo(table.dtype).max
        counts = np.zeros((len(groups), len(best)), table.dtype)
        for step in range(depths[0]):
            growing = counts[: np.count_nonzero(depths > step)]
            growing += table.take(locations[step, : len(growing)], axis=0)
            hits = np.flatnonzero(growing >= critical[step, : len(growing), None])
            column, draw = np.divmod(hits, len(best))
            cases = growing.take(hits).astype(float)
            value = penalty * self.limits.statistic(self.study, cases, expected[step, column])
            better = value > best[draw]
            np.maximum.at(best, draw[better], value[better])

    def cube(self, seed: int, numbers: Array, progress: Progress) -> Array:
        """Cumulative counts by location, period and replicate. They may wrap around.

        The difference of two is still right, as long as the true one fits the type.
        """
        starts, stops = self.intervals
        wide_enough = np.min_scalar_type(round(self.study.total) + 1)
        counts = np.zeros((len(numbers), *self._expected.shape), wide_enough)
        for row, number in enumerate(numbers):
            progress.check()
            counts[row, :, 1:] = replicate(self.study, seed, number)
        totals = counts.sum(axis=1, dtype=wide_enough).cumsum(axis=1, dtype=np.int64)
        most = max(int((row[stops] - row[starts]).max()) for row in totals)
        cube = np.empty((*self._expected.shape, len(numbers)), np.min_scalar_type(most + 1))
        # A location at a time, the turning of the axes stays within the processor's cache.
        for location, own in enumerate(cube):
            own[:] = counts[:, location].T
        for period in range(1, cube.shape[1]):
            cube[:, period] += cube[:, period - 1]
        return cube

    def passing(self, groups: Sequence[Windows], cube: Array, best: Array) -> Iterator[Passing]:
        is_single = cube.shape[1:] == (2, 1)
        return self._every(groups, cube) if is_single else self._screened(groups, cube, best)

    def _every(self, groups: Sequence[Windows], cube: Array) -> Iterator[Passing]:
        """With one period and one replicate, screening would cost more than it saves."""
        table = np.column_stack([cube[:, 1, 0], self.study.expected[:, 0]])
        offset = 0
        for start in range(0, len(groups), GROUPS_AT_ONCE):
            chunk = groups[start : start + GROUPS_AT_ONCE]
            sums = [group.all_sums(table) for group in chunk]
            penalties = np.repeat([group.penalty for group in chunk], list(map(len, sums)))
            values = penalties * self.limits.statistic(self.study, *np.concatenate(sums).T)
            windows = np.flatnonzero(values > 0)
            zeros = np.zeros(len(windows), np.intp)
            yield offset + windows, zeros, zeros, values[windows]
            offset += len(values)

    def _screened(self, groups: Sequence[Windows], cube: Array, best: Array) -> Iterator[Passing]:
        starts, stops = self.intervals
        offset = 0
        step = max(1, CACHE_BYTES // max(cube[0].nbytes, 8 * len(starts)))
        for counts, expected, opens, penalty in self._blocks(groups, cube, step):
            firsts, lasts = self._bands(opens, expected)
            # Until each replicate has a best nearly everything passes, so begin with few bands.
            is_cold = len(best) > 1 and not best.all()
            for part in _growing_slices(len(firsts), 1 if is_cold else step, step):
                first = firsts[part]
                last = lasts[part]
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
        starts, stops = self.intervals
        found = []
        for is_high in self._sides:
            tested = last if is_high else first
            basis = first if is_high else last
            usual = np.maximum(expected[basis][:, stops] - expected[basis][:, starts], 0)
            critical = self._critical.at(usual, best.min(), counts.dtype, is_high=is_high)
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
    def _critical(self) -> CriticalCounts:
        return CriticalCounts(self.study)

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
    def _observed(self) -> Array:
        return _cumulative(self.study.cases)

    @cached_property
    def _runs(self) -> list[tuple[int, int, int, int]]:
        """For each duration: its first interval, that one's start and stop, and their number."""
        starts, stops = self.intervals
        _, firsts, counts = np.unique(stops - starts, return_index=True, return_counts=True)
        return [
            (int(first), int(starts[first]), int(stops[first]), int(count))
            for first, count in zip(firsts, counts)
        ]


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
