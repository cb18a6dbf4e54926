"""The scan of fixed windows over marked individuals, with all replicates side by side."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...base.arrays import Array
from ...base.progress import Progress
from ..search import TIE, replicate
from ..window_search import Passing, WindowSearch
from ..windows import Windows
from .study import MarkedStudy

BLOCK_BYTES = 3_000_000


@dataclass(frozen=True, eq=False)
class MarkSearch(WindowSearch):
    """A cube holds sums up to each period with individuals: (locations, those, sums, replicates).

    Only such periods start or end an interval, as any other would give the same sums.
    With a shortest duration any period may, since empty ones can make an interval long enough.
    """

    study: MarkedStudy
    COST: ClassVar[float] = 50.0

    def passing(self, groups: Sequence[Windows], cube: Array, best: Array) -> Iterator[Passing]:
        step = max(1, BLOCK_BYTES // cube[0].nbytes)
        offset = 0
        for group in groups:
            blocks = zip(group.numbered_sums(cube, step), group.numbered_sums(self._people, step))
            for (windows, sums), (_, people) in blocks:
                floor = np.maximum(best / group.penalty - TIE, 0)
                for row, interval, draw, llr in self._of_block(sums, people, floor):
                    kept = windows[row] >= 0
                    window = offset + windows[row[kept]]
                    yield window, interval[kept], draw[kept], group.penalty * llr[kept]
            offset += len(group.codes)

    def _of_block(self, sums: Array, people: Array, floor: Array) -> Iterator[Passing]:
        limits = self.limits
        column = 0
        for start, ends in self._runs:
            inside = sums[:, ends]
            counts = people[:, ends]
            if start:
                inside = inside - sums[:, start - 1, None]
                counts = counts - people[:, start - 1, None]
            tallies = [*inside.transpose(2, 0, 1, 3), counts[..., None]]
            hits = self.study.may_beat(tallies, floor, high=limits.high, low=limits.low)
            if len(hits):
                window, end, draw = np.unravel_index(hits, tallies[0].shape)
                tallies = [*inside[window, end, :, draw].T, counts[window, end]]
                yield window, column + end, draw, limits.statistic(self.study, *tallies)
            column += ends.stop - ends.start

    def cube(self, seed: int, numbers: Array, progress: Progress) -> Array:
        cube = np.empty((*self.observed_cube.shape[:-1], len(numbers)), self.observed_cube.dtype)
        for column, number in enumerate(numbers):
            progress.check()
            cube[..., column] = self._cumulative(replicate(self.study, seed, number))
        return cube

    @cached_property
    def observed_cube(self) -> Array:
        return np.ascontiguousarray(self._cumulative(self.study.observed)[..., None])

    @property
    def replicate_bytes(self) -> int:
        return self.observed_cube.nbytes

    @cached_property
    def intervals(self) -> tuple[Array, Array]:
        periods = self._periods
        starts = [np.full(ends.stop - ends.start, periods[start]) for start, ends in self._runs]
        stops = [periods[ends] + 1 for _, ends in self._runs]
        return np.concatenate(starts), np.concatenate(stops)

    def _cumulative(self, table: Array) -> Array:
        kept = table.take(self._periods, axis=2)
        return kept.cumsum(axis=2, dtype=kept.dtype, out=kept).transpose(1, 2, 0)

    @cached_property
    def _people(self) -> Array:
        return self.study.cases[:, self._periods].cumsum(axis=1)

    @cached_property
    def _periods(self) -> Array:
        """Those with individuals, and the final one, in which a prospective cluster must end."""
        is_kept = self.study.cases.any(axis=0) | (self.limits.shortest > 1)
        is_kept[-1] |= self.limits.prospective
        return np.flatnonzero(is_kept)

    @cached_property
    def _runs(self) -> list[tuple[int, slice]]:
        """Among ``_periods``: each start of an interval, with the ends that it may have."""
        periods = self._periods
        longest = self.limits.longest(self.study.cases.shape[1])
        stops = np.searchsorted(periods, periods + longest).tolist()
        firsts = np.searchsorted(periods, periods + self.limits.shortest - 1)
        if self.limits.prospective:
            firsts = np.maximum(firsts, len(periods) - 1)
        ends = map(slice, firsts.tolist(), stops)
        return [(start, each) for start, each in enumerate(ends) if each.start < each.stop]
