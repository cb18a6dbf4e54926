"""The counts that a window needs in order to beat a statistic, and the screen made of them.

A log likelihood ratio is convex in the cases and the expected cases together. Over a range of
expectations the critical count is therefore nearest to the expected one at an end of the range, and
a small table gives safe values for all.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from .search import TIE
from .study import MIN_CASES, Study

# Expectations are put in ranges by the leading bits of their 32-bit floats, 16 to each doubling.
DROPPED_BITS = 19
# The first range holds all up to about this one.
LEAST_EXPECTED = 2.0**-6
# A floor is rounded down to the lowest one times a power of the ratio, or else to zero.
LOWEST_FLOOR = 1.5
FLOOR_RATIO = 1.05
# Halvings beyond those that find a critical count to within one case.
EXTRA_HALVINGS = 3
# Allows for the rounding to 32 bits.
ROUNDING = 2e-7
# A screen takes up its replicates' new maxima after so many counts for each have passed.
PASSES_TO_A_RENEWAL = 6


class CriticalCounts:
    """For one side of the rate, by range and floor: the critical count less the expected one.

    In a type of whole numbers, it is less the expected one rounded down.
    """

    def __init__(self, study: Study, *, is_high: bool) -> None:
        self.is_high = is_high
        self._study = study
        self._first, last = _leading_bits(np.array([LEAST_EXPECTED, study.total])).tolist()
        bits = np.arange(self._first + 1, last + 2, dtype=np.int32) << DROPPED_BITS
        self._edges = np.append(0, np.minimum(bits.view(np.float32).astype(float), study.total))
        self._by_level: dict[int, Array] = {}

    def ranges(self, expected: Array) -> Array:
        """The range that each expectation lies in, to be clipped to those that there are."""
        return _leading_bits(expected) - self._first

    def margins(self, floors: Array, dtype: np.dtype) -> Array:
        """(ranges, floors). Those of low rates are negative, and wrap around in unsigned types."""
        powers = np.log(np.maximum(floors, LOWEST_FLOOR / 2) / LOWEST_FLOOR) / math.log(FLOOR_RATIO)
        levels, which = np.unique(np.floor(powers).clip(-1).astype(int), return_inverse=True)
        missing = [level for level in levels.tolist() if level not in self._by_level]
        if missing:
            self._by_level.update(zip(missing, self._nearest_excesses(missing)))
        margins = np.array([self._by_level[level] for level in levels.tolist()])
        if dtype.kind != "f":
            margins = self._in_whole_numbers(margins, np.iinfo(dtype).max)
        elif self.is_high:
            margins = np.maximum(margins, MIN_CASES - self._edges[1:] * (1 + ROUNDING))
        return margins.astype(dtype).T.take(which, axis=1)

    def _in_whole_numbers(self, margins: Array, most: int) -> Array:
        lower = self._edges[:-1] * (1 - ROUNDING)
        upper = self._edges[1:] * (1 + ROUNDING)
        whole = np.floor(upper)
        has_step = np.floor(lower) < whole
        if not self.is_high:
            return np.ceil(margins + np.where(has_step, 1, upper - whole)).astype(np.int64)
        margins = np.ceil(margins + np.where(has_step, 0, lower - whole))
        return np.minimum(np.maximum(margins, MIN_CASES - whole), most - whole).clip(0)

    def _nearest_excesses(self, levels: Sequence[int]) -> Array:
        """(levels, ranges): of the critical over the expected count, the one nearest to zero."""
        study = self._study
        expected = self._edges
        floors = np.array(
            [[0 if each < 0 else LOWEST_FLOOR * FLOOR_RATIO**each] for each in levels]
        )
        # Bisect between a count that does not beat the floor and the most extreme possible one.
        inner = expected
        outer = study.most_cases(expected) if self.is_high else study.fewest_cases(expected)
        for _ in range(math.ceil(math.log2(study.total)) + EXTRA_HALVINGS):
            middle = (inner + outer) / 2
            report_periods = study.llr(middle, expected) > floors
            inner = np.where(report_periods, inner, middle)
            outer = np.where(report_periods, middle, outer)
        sizes = np.abs(inner - expected) - ROUNDING * (inner + expected)
        return np.minimum(sizes[:, :-1], sizes[:, 1:]) * (1 if self.is_high else -1)


class Screen:
    """Finds the counts that may beat their replicate's best, which may rise while it is in use.

    Counts come in rows, (rows, replicates). Most rows fail in every replicate, so only a row's
    extreme is tested at first, against the lowest best.
    """

    def __init__(
        self, critical: CriticalCounts, best: Array, penalty: float, dtype: np.dtype
    ) -> None:
        self.is_high = critical.is_high
        self._critical = critical
        self._best = best
        self._penalty = penalty
        self._dtype = dtype
        self._extreme = np.maximum if self.is_high else np.minimum
        self._reaches = np.greater_equal if self.is_high else np.less
        self._renew()

    def extremes(self, cases: Array) -> Array:
        """Over the replicates, which are the last axis."""
        if cases.shape[-1] == 1:
            return cases[..., 0]
        # For many short rows this is twice as fast as a reduction along an axis.
        firsts = np.arange(0, cases.size, cases.shape[-1])
        return self._extreme.reduceat(cases.ravel(), firsts).reshape(cases.shape[:-1])

    def promising(self, extremes: Array, expected: Array) -> Array:
        """The flat numbers of the rows in which some count may pass."""
        self._keep_up()
        needed = self._lowest.take(self._critical.ranges(expected), mode="clip")
        needed += expected.astype(self._dtype)
        return np.flatnonzero(self._reaches(extremes, needed))

    def passing(self, cases: Array, expected: Array) -> tuple[Array, Array]:
        """The row and the replicate of each count that passes. ``expected`` is (rows,)."""
        self._keep_up()
        needed = self._margins.take(self._critical.ranges(expected), axis=0, mode="clip")
        needed += expected.astype(self._dtype)[:, None]
        hits = np.flatnonzero(self._reaches(cases, needed))
        self._passed += len(hits)
        return np.divmod(hits, cases.shape[1])

    def floors(self) -> Array:
        """What a window's statistic must exceed before its penalty, in each replicate."""
        return self._best / self._penalty - TIE

    def _keep_up(self) -> None:
        if self._passed > PASSES_TO_A_RENEWAL * len(self._best) > PASSES_TO_A_RENEWAL:
            self._renew()

    def _renew(self) -> None:
        self._margins = self._critical.margins(self.floors(), self._dtype)
        self._lowest = self._margins[:, self._best.argmin()].copy()
        self._passed = 0


def _leading_bits(expected: Array) -> Array:
    """They rise with the number, as its logarithm does, and take a fraction of the time."""
    return expected.astype(np.float32).view(np.int32) >> DROPPED_BITS
