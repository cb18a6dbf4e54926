"""Inoue's (2013) hierarchical search over area × period, whose clusters may change shape in time.

Units with events are the candidates. They are split into small groups of adjacent ones, the best
connected combinations of each group become new candidates, and so on until nothing merges.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..base.arrays import Array
from ..base.executor import Executor
from ..base.progress import SILENT, Progress
from ..base.rows import in_parts
from ..network.graph import ragged
from .flexible import connected_subsets
from .search import TIE, Cluster, Limits, null_one_by_one
from .study import Study, Tallies
from .windows import subset_sums

GROUP_SIZE = 10
# The search ends when so many groupings in a row have merged nothing.
IDLE_ROUNDS = 2
MAX_ROUNDS = 60
SUBSETS_IN_A_CHUNK = 65_536
LINKS_AT_ONCE = 100_000
# The columns of a candidate's sums: its units, then the study's tallies, which end with its size.
UNITS = 0
SIZE = -1


class _Candidates(NamedTuple):
    sums: Array
    """The units and the tallies, in columns."""
    lows: Array
    highs: Array
    """The box of each candidate: its periods and, if the radius is limited, its x and y."""
    links: Array
    """The pairs of adjacent candidates, (pairs, 2)."""

    def merged(self, into: Array) -> _Candidates:
        """With each candidate made a part of the new one that ``into`` names."""
        order = np.argsort(into, kind="stable")
        starts = np.flatnonzero(np.diff(into[order], prepend=-1))
        links = np.sort(into[self.links], axis=1)
        links = links[links[:, 0] != links[:, 1]]
        codes = np.unique(links[:, 0].astype(np.int64) * len(starts) + links[:, 1])
        return _Candidates(
            np.add.reduceat(self.sums[order], starts),
            np.minimum.reduceat(self.lows[order], starts),
            np.maximum.reduceat(self.highs[order], starts),
            np.column_stack(np.divmod(codes, len(starts))),
        )


@dataclass(frozen=True, eq=False)
class HierarchicalSearch:
    """The search for clusters of any shape. ``xy`` is (areas, 2), metres."""

    study: Study
    xy: Array
    neighbours: sparse.csr_matrix
    limits: Limits
    max_units: float = math.inf
    alpha: float | None = None
    """Tango's restriction: a unit is a candidate only if its own mid-p value is below this."""

    def __post_init__(self) -> None:
        self.limits.require_high()

    def within(self, share: float) -> HierarchicalSearch:
        return replace(self, limits=replace(self.limits, share=share))

    def clusters(self, count: int, progress: Progress) -> list[Cluster]:
        area, period, owner, values = self._search(self.study.observed, progress)
        clusters = []
        for number in np.argsort(-values, kind="stable")[:count]:
            if values[number] > 0:
                areas = area[owner == number]
                periods = period[owner == number]
                # Units come by area, then period. A run of them ends at a new area or a gap.
                is_first = np.append(True, (np.diff(areas) != 0) | (np.diff(periods) != 1))
                is_last = np.roll(is_first, -1)
                stops = periods[is_last] + 1
                clusters.append(Cluster(areas[is_first], periods[is_first], stops, values[number]))
        return clusters

    def null(self, seed: int, replicates: int, executor: Executor, progress: Progress) -> Array:
        return null_one_by_one(
            self.best_statistic, self.study, seed, replicates, executor, progress
        )

    def best_statistic(self, table: Array) -> float:
        """The statistic of the best cluster in a table of the study; 0 if none."""
        _, _, _, values = self._search(table, SILENT)
        return float(values.max(initial=0))

    def _search(self, table: Array, progress: Progress) -> tuple[Array, Array, Array, Array]:
        """Each unit's area, period and final candidate; and each candidate's statistic."""
        tallies = self.study.tallies(table)
        area, period = np.nonzero(self.study.excess(tallies) > self._too_few)
        candidates = self._units(tallies, area, period)
        owner = np.arange(len(area))
        rng = np.random.default_rng(0)
        idle = 0
        for _ in range(MAX_ROUNDS):
            progress.check()
            if idle == IDLE_ROUNDS or not len(candidates.links):
                break
            into = self._merge_round(candidates, rng, shuffle=idle > 0)
            nothing_merged = into.max() + 1 == len(into)
            idle = idle + 1 if nothing_merged else 0
            candidates = candidates.merged(into)
            owner = into[owner]
        spans = candidates.highs - candidates.lows
        values = self._score(candidates.sums, spans)
        # A small candidate may yet grow, so the lower limits hold only for the final ones.
        is_too_short = spans[:, 0] + 1 < self.limits.shortest
        has_too_few = self.study.counted([*candidates.sums.T[1:]]) < self.limits.fewest_high
        values[is_too_short | has_too_few] = 0
        if self.limits.prospective:
            values[candidates.highs[:, 0] < self.study.cases.shape[1] - 1] = 0
        return area, period, owner, values

    def _units(self, tallies: Tallies, area: Array, period: Array) -> _Candidates:
        """A candidate for each unit, linked to those beside it and to its next period."""
        # The spare column gives the last period a next one, without units.
        number = np.full((len(self.xy), self.study.cases.shape[1] + 1), -1)
        number[area, period] = np.arange(len(area))
        starts = self.neighbours.indptr
        unit, step = ragged(starts[area + 1] - starts[area])
        beside = number[self.neighbours.indices[starts[area[unit]] + step], period[unit]]
        following = number[area, period + 1]
        links = np.column_stack(
            [np.append(unit, number[area, period]), np.append(beside, following)]
        )
        # This drops both the second copy of a link and the links to no unit, which end in −1.
        links = links[links[:, 1] > links[:, 0]]
        sums = np.column_stack([np.ones(len(area)), *(each[area, period] for each in tallies)])
        box = period[:, None]
        if math.isfinite(self.limits.radius):
            box = np.column_stack([period, self.xy[area]])
        return _Candidates(sums, box.astype(float), box.astype(float), links)

    def _score(self, sums: Array, spans: Array) -> Array:
        """The statistic, or −1 beyond a limit."""
        limits = self.limits
        periods = self.study.cases.shape[1]
        fits = sums[:, SIZE] <= limits.largest(self.study)
        fits &= sums[:, UNITS] <= self.max_units
        fits &= spans[:, 0] < limits.longest(periods)
        fits &= (spans[:, 1:] <= 2 * limits.radius).all(axis=1)
        return np.where(fits, self._statistic(sums), -1.0)

    def _statistic(self, sums: Array) -> Array:
        return self.study.statistic(list(sums.T[1:]), high=True, low=False)

    def _merge_round(
        self, candidates: _Candidates, rng: np.random.Generator, *, shuffle: bool
    ) -> Array:
        """The new candidate that each one becomes a part of."""
        sums = candidates.sums
        links = candidates.links
        if shuffle:
            promise = rng.random(len(links))
        else:
            pairs = sums[links[:, 0]] + sums[links[:, 1]]
            promise = self._statistic(pairs)
        group = _group(len(sums), links[np.argsort(-promise, kind="stable")])
        members = np.argsort(group, kind="stable")
        _, starts, sizes = np.unique(group[members], return_index=True, return_counts=True)
        bit = np.empty(len(sums), dtype=np.int64)
        _, position = ragged(sizes)
        bit[members] = 1 << position
        inner = links[group[links[:, 0]] == group[links[:, 1]]]
        # Each end of a link gets the other end's bit: its neighbours within the group.
        other_bits = bit[inner[:, ::-1]].ravel()
        around = np.bincount(inner.ravel(), other_bits, minlength=len(sums)).astype(np.int64)
        leader = np.arange(len(sums))
        for size in np.unique(sizes[sizes > 1]).tolist():
            table = members[starts[sizes == size] + np.arange(size)[:, None]]
            step = max(1, SUBSETS_IN_A_CHUNK // 2**size)
            for start in range(0, table.shape[1], step):
                chunk = table[:, start : start + step]
                leader[chunk] = self._combine(candidates, chunk, around[chunk])
        return np.unique(leader, return_inverse=True)[1]

    def _combine(self, candidates: _Candidates, table: Array, around: Array) -> Array:
        """With a group in each column: the first member of the combination that each one joins."""
        is_connected = connected_subsets(around)
        cells = np.flatnonzero(is_connected)

        def over_subsets(values: Array, combine: np.ufunc, empty: float) -> Array:
            every = subset_sums(values[table], combine, empty)
            return every.reshape(is_connected.size, -1).take(cells, axis=0)

        spans = over_subsets(candidates.highs, np.maximum, -np.inf)
        spans -= over_subsets(candidates.lows, np.minimum, np.inf)
        values = np.full(is_connected.shape, -1.0)
        values.put(cells, self._score(over_subsets(candidates.sums, np.add, 0), spans))
        masks = np.arange(len(values))[:, None]
        bits = 1 << np.arange(len(table))[:, None]
        leader = table.copy()
        groups = np.arange(table.shape[1])
        # Take each group's best combination, strike out those that overlap it, and repeat.
        while len(groups):
            best = values.argmax(axis=0)
            going = values[best, np.arange(len(groups))] > TIE
            groups = groups[going]
            best = best[going]
            chosen = (bits & best) > 0
            first = table[chosen.argmax(axis=0), groups]
            leader[:, groups] = np.where(chosen, first, leader[:, groups])
            values = np.where(masks & best, -1.0, values[:, going])
        return leader

    @cached_property
    def _too_few(self) -> Array:
        """A unit is a candidate with a greater excess than this."""
        study = self.study
        periods = self.study.cases.shape[1]
        counts = np.zeros(study.cases.shape)
        if self.alpha is not None:
            counts = study.least_excess(study.expected, self.alpha) - TIE
        if self.limits.prospective:
            counts[:, : periods - self.limits.longest(periods)] = np.inf
        return counts


def _group(count: int, links: Array) -> Array:
    """Connected groups of limited size, joined along the links in their order."""
    group = list(range(count))
    members = dict[int, list[int]]()
    lots = (lot.tolist() for lot in in_parts(links, LINKS_AT_ONCE))
    for first, second in itertools.chain.from_iterable(lots):
        kept = group[first]
        gone = group[second]
        if kept != gone:
            ours = members.get(kept, [kept])
            theirs = members.get(gone, [gone])
            if len(ours) + len(theirs) <= GROUP_SIZE:
                members[kept] = ours + theirs
                for member in theirs:
                    group[member] = kept
    return np.array(group)
