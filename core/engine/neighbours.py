"""Which observations count as near on the large-data path: the most correlated ones."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Callable, NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..base.arrays import Array
from ..base.executor import side_by_side
from ..base.progress import Progress
from ..base.rows import renumbered
from ..covariance.kernel import Kernel, Values, coordinates_for, neighbour_finders
from ..covariance.proposals import NONE, blank_repeats, first_by_rank
from ..covariance.sites import Pairs, Sites

TARGETS_IN_A_CHUNK = 2048
ORDERED_IN_A_CHUNK = 1024
MAX_LEVELS = 24
FAR_RANKS = 80
# Larger groups are left out of the search itself, smaller ones out of what it finds.
SMALL_GROUP = 100
# Each step of the ordered search adds this share to the pool, and so few proposals come too late.
POOL_GROWTH = 0.5
# Once this share of the points has its level, the order of the rest hardly matters.
_ORDERED_SHARE = 0.9


class NeighbourSearch:
    """Finds each target's neighbours in a pool. The kernel proposes, and correlation decides."""

    def __init__(self, kernel: Kernel, values: Values, pool: Sites) -> None:
        self._kernel = kernel
        self._values = values
        self._pool = pool
        self._finders = neighbour_finders(kernel, pool, values)
        variance = kernel(Pairs.diagonal(pool), values)
        self._deviation = np.sqrt(np.where(variance > 0, variance, 1.0))

    def find(
        self,
        targets: Sites,
        count: int,
        allowed: Callable[[Array], Array] | None = None,
        spare: int = 0,
    ) -> Array:
        """Rows (m, count) of the pool for each target, with ``NONE`` where it runs short.

        ``allowed`` marks the proposals that may be used; ``spare`` more are asked for.
        """
        proposals = np.hstack([find(targets, count + spare) for find in self._finders])
        if allowed is None and len(self._finders) == 1 and proposals.shape[1] == count:
            return proposals
        if allowed is not None:
            proposals = np.where(allowed(proposals), proposals, NONE)
        if len(self._finders) > 1:
            proposals.sort(axis=1)
            blank_repeats(proposals)
            pairs = Pairs(targets, np.arange(len(targets))[:, None], self._pool, proposals)
            strength = np.abs(self._kernel(pairs, self._values)) / self._deviation[proposals]
            rank = np.where(proposals == NONE, 1.0, -strength)
        else:
            rank = proposals == NONE
        best = first_by_rank(proposals, rank, count)
        return np.pad(best, ((0, 0), (0, count - best.shape[1])), constant_values=NONE)

    def folds(
        self, groups: Array | None, count: int, wanted: Array | None = None
    ) -> Iterator[tuple[Fold, list[Array]]]:
        """Ways to find neighbours outside a row's group, each with its wanted rows in chunks."""
        every = np.arange(len(self._pool))
        labels = every if groups is None else groups
        _, groups, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        if len(sizes) <= 1:
            return
        in_small_groups = every[sizes[groups] <= SMALL_GROUP]
        large = [np.flatnonzero(groups == group) for group in np.flatnonzero(sizes > SMALL_GROUP)]
        for own in [in_small_groups, *large]:
            rows = own if wanted is None else own[wanted[own]]
            if not len(rows):
                continue
            pool = every
            search = self
            spare = int(sizes[groups[rows]].max())
            if spare > SMALL_GROUP:
                pool = np.flatnonzero(groups != groups[rows[0]])
                spare = 0
                search = NeighbourSearch(self._kernel, self._values, self._pool.take(pool))
            chunks = self.compact_groups(self._pool.take(rows), TARGETS_IN_A_CHUNK)
            fold = Fold(search, self._pool, pool, groups, neighbours=count, spare=spare)
            yield fold, [rows[chunk] for chunk in chunks]

    def compact_groups(self, targets: Sites, size: int) -> list[Array]:
        """Rows of the targets, in groups of at most ``size`` that are near by the kernel."""
        return nearby_order(coordinates_for(self._kernel, targets, self._values), size)


class Fold(NamedTuple):
    """A search for neighbours outside each row's own group."""

    search: NeighbourSearch
    sites: Sites
    pool: Array
    """The rows of the sites that the search covers."""
    groups: Array
    neighbours: int
    spare: int
    """How many more to ask for, to make up for those of the row's own group."""

    def members(self, rows: Array) -> Array:
        """The neighbours (m, neighbours) of these rows, as rows of the sites or ``NONE``."""

        def is_other(proposals: Array) -> Array:
            return self.groups[self.pool[proposals]] != self.groups[rows, None]

        found = self.search.find(self.sites.take(rows), self.neighbours, is_other, self.spare)
        return np.where(found == NONE, NONE, self.pool[found])


def by_rank(tree: cKDTree, centre: Array, start: int, stop: int, about: float) -> Array:
    """That slice of the tree's rows, in the order of their distance from the centre.

    They are found sooner if they lie at ``about`` that distance.
    """
    # The tree ranks all that are nearer too, which costs more than a look at every row.
    if stop < tree.n / FAR_RANKS:
        return tree.query(centre, np.arange(start, stop) + 1)[1]
    squares = cdist(centre[None], tree.data, "sqeuclidean")[0]
    middle = max(about**2, np.finfo(float).tiny)
    for width in (0.01, 0.1, 1.0, np.inf):
        is_nearer = squares < middle * (1 - width)
        is_within = squares <= middle * (1 + width)
        nearer = np.count_nonzero(is_nearer)
        if nearer <= start and np.count_nonzero(is_within) >= stop:
            break
    ring = np.flatnonzero(is_within ^ is_nearer)
    ranks = [start - nearer, stop - nearer - 1]
    rows = ring[np.argpartition(squares[ring], ranks)[ranks[0] : ranks[1] + 1]]
    return rows[np.argsort(squares[rows], kind="stable")]


def nearby_order(coordinates: Array, size: int) -> list[Array]:
    """Rows of ``coordinates`` (n, d) in compact groups of at most ``size``.

    The neighbourhoods within such a group overlap a lot.
    """
    axes = np.ascontiguousarray(coordinates.T)
    pending = [np.arange(len(coordinates))]
    groups = []
    while pending:
        rows = pending.pop()
        if len(rows) <= size:
            groups.append(rows)
        else:
            own = axes.take(rows, axis=1)
            half = len(rows) // 2
            order = rows[np.argpartition(own[np.ptp(own, axis=1).argmax()], half)]
            pending += [order[half:], order[:half]]
    return groups


def coarse_to_fine(coordinates: Array) -> Array:
    """The rows (n,) of ``coordinates`` (n, d), nearly in the max-min order.

    Each level halves the boxes, and takes one point from every box that has none yet.
    """
    shuffled = np.random.default_rng(0).permutation(len(coordinates))
    unit = coordinates[shuffled] - coordinates.min(axis=0)
    unit /= max(float(unit.max()), np.finfo(float).tiny) * (1 + 1e-9)
    axes = np.ascontiguousarray((unit.T * 2**MAX_LEVELS).astype(np.int32))
    count = len(unit)
    levels = np.full(count, MAX_LEVELS, dtype=np.int8)
    boxes = np.zeros(count, dtype=np.intp)
    limit = 1
    for level in range(MAX_LEVELS):
        for axis in axes if level else ():
            if limit > count:
                used, boxes = renumbered(boxes, limit)
                limit = len(used)
            boxes = 2 * boxes + ((axis >> (MAX_LEVELS - level)) & 1)
            limit *= 2
        # A point that was the first of its box is also the first of its half of it.
        firsts = np.full(limit, count)
        firsts[boxes[::-1]] = np.arange(count)[::-1]
        firsts = firsts[firsts < count]
        levels[firsts] = np.minimum(levels[firsts], level)
        if len(firsts) > _ORDERED_SHARE * count:
            break
    return shuffled[np.argsort(levels, kind="stable")]


def _find_earlier(search: NeighbourSearch, sites: Sites, count: int, rows: Array) -> Array:
    def is_earlier(proposals: Array) -> Array:
        return proposals < rows[:, None]

    return search.find(sites.take(rows), count, allowed=is_earlier, spare=count)


def earlier_neighbours(
    kernel: Kernel, values: Values, sites: Sites, rows: Array, count: int, progress: Progress
) -> Array:
    """For each of the ascending ``rows`` (m,), its neighbours (m, count) among earlier sites."""
    found = np.empty((len(rows), count), dtype=np.intp)
    start = 0
    while start < len(sites):
        stop = min(len(sites), max(2 * count, start + int(POOL_GROWTH * start)))
        wanted = rows[(rows >= start) & (rows < stop)]
        if len(wanted):
            search = NeighbourSearch(kernel, values, sites.take(slice(stop)))
            parts = search.compact_groups(sites.take(wanted), ORDERED_IN_A_CHUNK)
            chunks = [wanted[part] for part in parts]
            near = side_by_side(partial(_find_earlier, search, sites, count), chunks, progress)
            found[np.searchsorted(rows, np.concatenate(chunks))] = np.vstack(near)
        start = stop
    return found
