"""Which observations count as near on the large-data path: the most correlated ones."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.progress import Progress
from ..covariance.kernel import Kernel, Values, side_by_side
from ..covariance.sites import Pairs, Sites

NONE = -1
TARGETS_IN_A_CHUNK = 2048
ORDERED_IN_A_CHUNK = 1024
MAX_LEVELS = 24
# Larger groups are left out of the search itself, smaller ones out of what it finds.
SMALL_GROUP = 100
# Each step of the ordered search adds this share to the pool, and so few proposals come too late.
POOL_GROWTH = 0.5


class Search:
    """Finds each target's neighbours in a pool. The kernel proposes, and correlation decides."""

    def __init__(self, kernel: Kernel, values: Values, pool: Sites) -> None:
        self._kernel = kernel
        self._values = values
        self._pool = pool
        self._finders = kernel.finders(pool, values)
        variance = kernel(Pairs.diagonal(pool), values)
        self._deviation = np.sqrt(np.where(variance > 0, variance, 1.0))

    def find(
        self,
        targets: Sites,
        count: int,
        allowed: Callable[[Array], Array] | None = None,
        spare: int = 0,
    ) -> Array:
        """``count`` rows of the pool for each target, with ``NONE`` where it runs short.

        ``allowed`` marks the proposals that may be used; ``spare`` more are asked for.
        """
        proposals = np.hstack([find(targets, count + spare) for find in self._finders])
        if allowed is None and len(self._finders) == 1 and proposals.shape[1] == count:
            return proposals
        if allowed is not None:
            proposals = np.where(allowed(proposals), proposals, NONE)
        if len(self._finders) > 1:
            proposals.sort(axis=1)
            proposals[:, 1:][proposals[:, 1:] == proposals[:, :-1]] = NONE
            pairs = Pairs(targets, np.arange(len(targets))[:, None], self._pool, proposals)
            strength = np.abs(self._kernel(pairs, self._values)) / self._deviation[proposals]
            rank = np.where(proposals == NONE, 1.0, -strength)
        else:
            rank = proposals == NONE
        best = np.take_along_axis(proposals, np.argsort(rank, axis=1, kind="stable")[:, :count], 1)
        return np.pad(best, ((0, 0), (0, count - best.shape[1])), constant_values=NONE)

    def folds(self, groups: Array | None, count: int) -> Iterator[tuple[Fold, list[Array]]]:
        """Ways to find neighbours outside a row's group, each with its rows in compact chunks."""
        every = np.arange(len(self._pool))
        _, groups, sizes = np.unique(
            every if groups is None else groups, return_inverse=True, return_counts=True
        )
        large = [np.flatnonzero(groups == group) for group in np.flatnonzero(sizes > SMALL_GROUP)]
        for rows in [every[sizes[groups] <= SMALL_GROUP], *large] if len(sizes) > 1 else []:
            if not len(rows):
                continue
            pool = every
            search = self
            spare = int(sizes[groups[rows]].max())
            if spare > SMALL_GROUP:
                pool = np.flatnonzero(groups != groups[rows[0]])
                spare = 0
                search = Search(self._kernel, self._values, self._pool.take(pool))
            chunks = self.compact_groups(self._pool.take(rows), TARGETS_IN_A_CHUNK)
            yield Fold(search, self._pool, pool, groups, count, spare), [rows[c] for c in chunks]

    def compact_groups(self, targets: Sites, size: int) -> list[Array]:
        return nearby_order(side_by_side(self._kernel.spaces(self._values), targets), size)


class Fold(NamedTuple):
    search: Search
    sites: Sites
    pool: Array
    """The rows of the sites that the search covers."""
    groups: Array
    neighbours: int
    spare: int

    def members(self, rows: Array) -> Array:
        def is_other(proposals: Array) -> Array:
            return self.groups[self.pool[proposals]] != self.groups[rows, None]

        found = self.search.find(self.sites.take(rows), self.neighbours, is_other, self.spare)
        return np.where(found == NONE, NONE, self.pool[found])


def nearby_order(coordinates: Array, size: int) -> list[Array]:
    """Rows in compact groups of at most ``size``, whose neighbourhoods overlap a lot."""
    pending = [np.arange(len(coordinates))]
    groups = []
    while pending:
        rows = pending.pop()
        if len(rows) <= size:
            groups.append(rows)
        else:
            along = coordinates[rows, np.ptp(coordinates[rows], axis=0).argmax()]
            order = rows[np.argpartition(along, len(rows) // 2)]
            pending += [order[len(rows) // 2 :], order[: len(rows) // 2]]
    return groups


def coarse_to_fine(coordinates: Array) -> Array:
    """Nearly the max-min order: each level takes one point from every box that has none yet."""
    shuffled = np.random.default_rng(0).permutation(len(coordinates))
    unit = coordinates[shuffled] - coordinates.min(axis=0)
    unit /= max(float(unit.max()), np.finfo(float).tiny) * (1 + 1e-9)
    mixers = np.random.default_rng(1).integers(1, 2**62, unit.shape[1])
    levels = np.full(len(unit), MAX_LEVELS)
    taken = np.zeros(0, dtype=np.intp)
    for level in range(MAX_LEVELS):
        queue = np.concatenate([taken, np.flatnonzero(levels == MAX_LEVELS)])
        boxes = (unit[queue] * 2**level).astype(np.int64) @ mixers
        firsts = np.unique(boxes, return_index=True)[1]
        chosen = queue[firsts[firsts >= len(taken)]]
        levels[chosen] = level
        taken = np.concatenate([taken, chosen])
        if len(taken) > 0.9 * len(unit):
            break
    return shuffled[np.argsort(levels, kind="stable")]


def earlier_neighbours(
    kernel: Kernel, values: Values, sites: Sites, rows: Array, count: int, progress: Progress
) -> Array:
    """For each of the ascending ``rows``, its neighbours among the sites that come before it."""
    found = np.empty((len(rows), count), dtype=np.intp)
    start = 0
    while start < len(sites):
        stop = min(len(sites), max(2 * count, start + int(POOL_GROWTH * start)))
        wanted = rows[(rows >= start) & (rows < stop)]
        if len(wanted):
            search = Search(kernel, values, sites.take(slice(stop)))
            for part in search.compact_groups(sites.take(wanted), ORDERED_IN_A_CHUNK):
                progress.check()
                chunk = wanted[part]
                near = search.find(sites.take(chunk), count, chunk[:, None].__gt__, count)
                found[np.searchsorted(rows, chunk)] = near
        start = stop
    return found
